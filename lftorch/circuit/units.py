"""Units: bare numbers are in GHz, fF, nH, nA and ns, and text or a Pint quantity carries its own."""

import math
import re
import sys
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

# In C and J·s. Both are exact in the SI.
e, h = 1.602176634e-19, 6.62607015e-34

# e²/(2h·C) in GHz, for C = 1 fF.
CHARGING_ENERGY_OF_ONE_FEMTOFARAD: float = e**2 / (2 * h * 1e-15) / 1e9
# (Φ₀/2π)²/(h·L) in GHz, for L = 1 nH.
INDUCTIVE_ENERGY_OF_ONE_NANOHENRY: float = (h / (4 * math.pi * e)) ** 2 / (h * 1e-9) / 1e9
# Φ₀·I_c/(2π·h) in GHz, for I_c = 1 nA.
JOSEPHSON_ENERGY_OF_ONE_NANOAMPERE: float = 1e-9 / (4 * math.pi * e) / 1e9

# Only a number and one word reach Pint, which would evaluate any expression.
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)\s*+([^\W\d_]{0,20})\s*")

# The usual units need no Pint, which takes half a second to start.
_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_BASES = ("Hz", "F", "H", "A", "s", "K", "eV")
_USUAL = {prefix + base: (base, power) for base in _BASES for prefix, power in _PREFIXES.items()}


class WrongUnit(NamedTuple):
    """Bare numbers from ``low`` to below ``high`` were likely meant in ``unit``. Unless ``absurd``, they are used."""

    low: float
    high: float
    unit: str
    absurd: bool = True


class Kind(NamedTuple):
    """What a value measures, and the unit of a bare number.

    Attributes:
        wrong_units: the sizes at which a bare number points to another unit. The first that fits counts.
        counts: for a plain number, the unit of which a Pint quantity is taken as a multiple.
    """

    name: str
    unit: str
    wrong_units: tuple[WrongUnit, ...] = ()
    counts: str = ""

    def wrong_unit(self, number: float) -> WrongUnit | None:
        """Return the other unit that a number points to, unless it was given with a unit."""
        for wrong_unit in self.wrong_units if number and not isinstance(number, Stated) else ():
            if wrong_unit.low <= abs(number) < wrong_unit.high:
                return wrong_unit
        return None

    def advice(self, number: float, wrong_unit: WrongUnit) -> str:
        """Return the clause that names the unit of a bare number, and the likely one."""
        choices = f'"{number:g} {wrong_unit.unit}", or "{number:g} {self.unit}" if that is meant'
        return f"a bare number is in {self.unit}, and this looks like {wrong_unit.unit}: write {choices}"

    def written(self, number: float) -> float | str:
        """Return a value in the kind's unit as a run file may give it: bare, unless that looks like another unit."""
        return f"{number!r} {self.unit}" if self.wrong_unit(float(number)) else number


class Stated(float):
    """A number that came with its unit, and so is never doubted, however often it is checked again."""

    __slots__ = ()


# Circuits have energies from 1 MHz to 1 THz, which is 1e-27 to 1e-21 J, or 4e-9 to 4e-3 eV. Those in eV overlap with
# stand-ins for "no element", and those in MHz with large junctions and small inductors, so neither can be refused.
_JOULES, _ELECTRONVOLTS = WrongUnit(0, 1e-18, "J"), WrongUnit(1e-9, 5e-4, "eV", absurd=False)
ENERGY = Kind(
    "energy", "GHz", (_JOULES, _ELECTRONVOLTS, WrongUnit(2e3, 1e7, "MHz", absurd=False), WrongUnit(1e7, 1e13, "Hz"))
)
# Any large E_C may stand for "no capacitance".
CHARGING_ENERGY = Kind("energy", "GHz", (_JOULES, _ELECTRONVOLTS, WrongUnit(1e7, 1e11, "Hz", absurd=False)))
# No junction oscillates above the gap frequency of niobium, 700 GHz.
FREQUENCY = Kind("frequency", "GHz", (WrongUnit(1e3, 1e6, "MHz"), WrongUnit(1e6, 1e13, "Hz")))
# On a chip, capacitors stay below 1 nF, inductors below 10 µH and critical currents below 100 µA.
CAPACITANCE = Kind("capacitance", "fF", (WrongUnit(0, 1e-9, "F"), WrongUnit(1e-9, 1e-6, "F", absurd=False)))
INDUCTANCE = Kind("inductance", "nH", (WrongUnit(0, 1e-5, "H"),))
CURRENT = Kind("current", "nA", (WrongUnit(0, 1e-4, "A"),))
# A lattice is shorter than 1 µs, and coarser than 1 fs.
TIME = Kind("time", "ns", (WrongUnit(0, 1e-6, "s"),))
DURATION = Kind("duration", "s")
NUMBER = Kind("number", "")
FLUX = Kind("number", "", counts="magnetic_flux_quantum")
CHARGE = Kind("number", "", counts="2 * elementary_charge")
ANGLE = Kind("number", "", counts="radian")

KINDS = {
    **dict.fromkeys(("EJ", "EL"), ENERGY),
    **dict.fromkeys(("C", "Cg"), CAPACITANCE),
    **dict.fromkeys(("L", "LJ", "M"), INDUCTANCE),
    **dict.fromkeys(("flux", "fluxes"), FLUX),
    **dict.fromkeys(("junctions", "k", "z"), NUMBER),
    "EC": CHARGING_ENERGY,
    "Ic": CURRENT,
    "plasma": FREQUENCY,
    "gate_charge": CHARGE,
}
"""What each key of a circuit measures."""


def convert(value: Any, kind: Kind) -> float | None:
    """Return ``value`` in the kind's unit, or None if it is not a finite quantity of that kind.

    An energy may be given as the frequency E/h, or in J or eV.
    """
    if type(value) in (float, np.float64):
        return float(value) if math.isfinite(value) else None
    value = unwrapped(value)
    if is_quantity(value):
        number, stated = magnitude(value, kind), True
    elif isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
        number, stated = float(match[1]), bool(unit := match[2])
        number *= _factor("min" if (kind, unit) == (DURATION, "m") else unit, kind) if unit else 1
    else:
        number, stated = value, isinstance(value, Stated)
    if not isinstance(number, Real | Decimal) or isinstance(number, bool):
        return None
    try:
        result = float(number)
    except (OverflowError, ValueError):
        return None
    if not math.isfinite(result):
        return None
    return Stated(result) if stated and kind.wrong_unit(result) else result


def is_quantity(value: object) -> bool:
    """Return whether a value is a Pint quantity, without loading Pint."""
    return isinstance(value, getattr(sys.modules.get("pint"), "Quantity", ()))


def unwrapped(value: Any) -> Any:
    """Return an array, a tensor or a Pint quantity without a unit as Python's own numbers and lists."""
    if type(value) in (float, int, str):
        return value
    if is_quantity(value):
        return value if value.unit_items() else unwrapped(value.magnitude)
    return value.tolist() if isinstance(getattr(value, "ndim", None), int) and hasattr(value, "tolist") else value


def magnitude(quantity: Any, kind: Kind) -> Any:
    """Return the numbers of a Pint quantity of any registry in the kind's unit, or None if it is of another kind."""
    import pint

    # Pint takes a radian for 1, by which rad/s would pass for Hz, and a phase of π for 3.14 flux quanta.
    if is_angular(quantity) and kind != ANGLE:
        return None
    one, numbers = type(quantity), unwrapped(quantity.magnitude)
    try:
        given = one(np.array(numbers, dtype=float), quantity.units)
        if kind.name == "energy" and given.check("[energy]"):
            given = one(given.m_as("joule") / h, "hertz")
        elif kind.counts and not given.dimensionless:
            given = given / one(kind.counts)
        return np.asarray(given.m_as(kind.unit)).tolist()
    except (pint.PintError, ValueError, TypeError):
        return None


def is_angular(value: Any) -> bool:
    """Return whether a value is a Pint quantity with an angle in its unit."""
    return is_quantity(value) and "radian" in dict(type(value)(1, value.units).to_root_units().unit_items())


def show(value: object) -> str:
    """Return a value as a run file would spell it, shortened to fit a message."""
    text = f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _factor(unit: str, kind: Kind) -> float:
    if not kind.unit or not unit.isalpha():
        return math.nan
    if unit in _USUAL and kind.unit in _USUAL:
        (base, power), (own_base, own_power) = _USUAL[unit], _USUAL[kind.unit]
        if base == own_base:
            return float(f"1e{power - own_power}")
        if (base, own_base) == ("eV", "Hz") and kind.name == "energy":
            return float(f"{10.0 ** (power - own_power) * e / h:.15g}")
        return math.nan
    import pint

    try:
        one = _registry().Quantity(1.0, unit)
        if kind.name == "energy" and one.check("[energy]"):
            one = one / _registry().planck_constant
        return float(f"{one.to(kind.unit).magnitude:.15g}")
    except (pint.PintError, ValueError):
        return math.nan
