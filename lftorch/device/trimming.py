"""A spectrum without the levels that were solved only to reach a state."""

import re
from dataclasses import replace

from lftorch.results.precision import Precision
from lftorch.results.result import Transition
from lftorch.results.spectrum import Spectrum

# A warning gives a frequency to three digits, and so within this factor.
_ROUNDED = 1.01


def trimmed(spectrum: Spectrum, levels: int, used: set[int], precision: Precision | None) -> Spectrum:
    """Return the lowest ``levels``. A warning is dropped if it concerns none of them, nor a level that is ``used``."""
    if all(row.level <= levels for row in spectrum.transitions):
        return spectrum
    relied = used | set(range(levels + 1))
    precise = precision is not None and all(
        row.frequency.error <= precision.allowed(row.frequency.value)
        for row in spectrum.transitions
        if row.level in relied
    )

    highest = max(row.frequency.value for row in spectrum.transitions if row.level <= levels)

    def kept(rows: tuple[Transition, ...]) -> tuple[Transition, ...]:
        return tuple(row for row in rows if row.level <= levels)

    return replace(
        spectrum,
        transitions=kept(spectrum.transitions),
        matrix_elements=tuple(each for each in spectrum.matrix_elements if max(each.levels) <= levels),
        lattices=tuple(replace(each, transitions=kept(each.transitions)) for each in spectrum.lattices),
        warnings=tuple(each for each in spectrum.warnings if _matters(each, relied, precise, highest)),
    )


def _matters(warning: str, relied: set[int], precise: bool, highest: float) -> bool:
    """A warning whose wording is not known here always does."""
    if found := re.match(r"Level (\d+) lies ", warning):
        return int(found[1]) in relied
    if found := re.match(r"(?:Level |f0)(\d+) (?:bends|= .* has an error above) ", warning):  # the lowest such is named
        return int(found[1]) <= max(relied)
    if found := re.match(r"A mode of the inductors at ([\d.]+) GHz lies below", warning):  # it upsets only numbering
        return not float(found[1]) > _ROUNDED * highest
    if re.search(r"\bf0\d+ .*has an? (systematic )?error of ", warning):  # only the worst transition is named
        return not precise
    return True
