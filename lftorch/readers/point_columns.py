"""The header of a table of measured points: which column holds what, and in which unit."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from lftorch.circuit.units import show
from lftorch.errors import InputError

FLUX, BIAS, FREQUENCY, FROM, TO, SIGMA = "flux", "bias", "frequency", "from", "to", "sigma"
# In GHz. No measured line is in millihertz, so the case does not matter.
FREQUENCY_UNITS = {"hz": 1e-9, "khz": 1e-6, "mhz": 1e-3, "ghz": 1.0, "thz": 1e3}

_FREQUENCY, _ERROR = r"(?:frequency|frequencies|freq|f)", r"(?:sigma|σ|error|err|uncertainty|std)"
# A column with one of the names themselves wins over these.
_SYNONYMS = {
    FLUX: r"(?:external |ext |reduced )?(?:flux|fluxes|phi|φ)(?: ?ext| ?e)?",
    BIAS: r"(?:(?:flux|coil|gate|dc) )?(?:bias(?: voltage| current)?|voltage|current)",
    FREQUENCY: rf"(?:(?:transition|measured|qubit) )?{_FREQUENCY}",
    FROM: r"(?:from|initial)(?: ?level| ?state)?|level from",
    TO: r"(?:to|final)(?: ?level| ?state)?|level to",
    SIGMA: rf"(?:{_FREQUENCY} )?{_ERROR}|{_ERROR} {_FREQUENCY}",
}
_QUANTUM = r"(?:phi|φ) ?0|flux quant(?:a|um)"
_BIAS_UNIT = r"[muμn]?[va]|volts?"
_BRACKETED = re.compile(r"(.*?)[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")
_TRAILING = re.compile(rf"(.*?)(?: in | ?/ ?| |, ?)([kmgt]?hz|{_BIAS_UNIT}|m?(?:{_QUANTUM})|rad|rad/s)")


class Column(NamedTuple):
    """A column that is used. Its ``unit`` is as written, or empty."""

    role: str
    place: int
    title: str
    unit: str


def columns_of(titles: Sequence[str]) -> list[Column]:
    """Return the columns whose titles are understood. A role may come twice."""
    named, others = list[Column](), list[Column]()
    for place, title in enumerate(titles):
        text = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", title)).strip(" '\"*:")
        parts = _BRACKETED.fullmatch(text) or _TRAILING.fullmatch(text.lower())
        name, unit = (parts[1].strip().lower(), text[parts.start(2) : parts.end(2)]) if parts else (text.lower(), "")
        name = name.replace("-", " ").rstrip(".")
        if role := next((role for role, pattern in _SYNONYMS.items() if re.fullmatch(pattern, name)), None):
            in_volts = role == FLUX and re.fullmatch(_BIAS_UNIT, unit.lower())
            (named if name == role else others).append(Column(BIAS if in_volts else role, place, title, unit))
    taken = {FLUX if each.role == BIAS else each.role for each in named}
    return named + [each for each in others if (FLUX if each.role == BIAS else each.role) not in taken]


def is_unit(cell: str) -> bool:
    """Return whether a cell names a unit of a frequency, a flux or a bias."""
    return _TRAILING.fullmatch("x " + bare_unit(cell).lower()) is not None


def bare_unit(cell: str) -> str:
    """Return a unit without its brackets."""
    return unicodedata.normalize("NFKC", cell).replace("_", " ").strip(" ()[]{}")


def frequency_factor(column: Column) -> float | None:
    """Return what takes a column's numbers to GHz, or None if it has no unit."""
    if column.unit and column.unit.lower() not in FREQUENCY_UNITS:
        raise InputError(f"the column {show(column.title)} must be in Hz, kHz, MHz or GHz, but is in {column.unit}.")
    return FREQUENCY_UNITS.get(column.unit.lower())


def flux_factor(column: Column) -> float:
    """Return what takes a column's numbers to flux quanta."""
    unit = column.unit.lower()
    if match := re.fullmatch(rf"|-|1|(m)?(?:(?:φ ?/ ?|phi ?/ ?|units of )?(?:{_QUANTUM}))", unit):
        return 1e-3 if match[1] else 1.0
    if unit in ("rad", "radians"):
        return 1 / (2 * math.pi)
    raise InputError(
        f"the column {show(column.title)} must be in flux quanta, but is in {column.unit}. If it is only proportional "
        "to the flux, call it bias."
    )
