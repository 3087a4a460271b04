"""Units: bare numbers are in GHz, fF, nH, nA and ns, and text carries its own."""

import math
import re
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import pint
from scipy.constants import e, h

# e²/(2h·C) in GHz, for C = 1 fF.
CHARGING_ENERGY_OF_ONE_FEMTOFARAD: float = e**2 / (2 * h * 1e-15) / 1e9
# (Φ₀/2π)²/(h·L) in GHz, for L = 1 nH.
INDUCTIVE_ENERGY_OF_ONE_NANOHENRY: float = (h / (4 * math.pi * e)) ** 2 / (h * 1e-9) / 1e9
# Φ₀·I_c/(2π·h) in GHz, for I_c = 1 nA.
JOSEPHSON_ENERGY_OF_ONE_NANOAMPERE: float = 1e-9 / (4 * math.pi * e) / 1e9

# Only a number and one word reach Pint, which would evaluate any expression.
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)\s*+([^\W\d_]{0,20})\s*")


class Kind(NamedTuple):
    """What a value measures, and the unit of a bare number."""

    name: str
    unit: str


ENERGY = Kind("energy", "GHz")
FREQUENCY = Kind("frequency", "GHz")
CAPACITANCE = Kind("capacitance", "fF")
INDUCTANCE = Kind("inductance", "nH")
CURRENT = Kind("current", "nA")
TIME = Kind("time", "ns")
DURATION = Kind("duration", "s")
NUMBER = Kind("number", "")


def convert(value: object, kind: Kind) -> float | None:
    """Return ``value`` in the kind's unit, or None if it is not a finite quantity of that kind.

    An energy may be given as the frequency E/h, or in J or eV.
    """
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            number, unit = float(value), ""
        except OverflowError:
            return None
    elif isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
        number, unit = float(match[1]), match[2]
    else:
        return None
    if unit:
        number *= _factor("min" if (kind, unit) == (DURATION, "m") else unit, kind)
    return number if math.isfinite(number) else None


def show(value: object) -> str:
    """Return a value as a run file would spell it, shortened to fit a message."""
    text = f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


@cache
def _registry() -> Any:
    return pint.UnitRegistry()


@cache
def _factor(unit: str, kind: Kind) -> float:
    if not kind.unit or not unit.isalpha():
        return math.nan
    try:
        one = _registry().Quantity(1.0, unit)
        if kind == ENERGY and one.check("[energy]"):
            one = one / _registry().planck_constant
        return float(f"{one.to(kind.unit).magnitude:.15g}")
    except (pint.PintError, ValueError):
        return math.nan
