"""The record of all comparisons in a run of the suites, and its two tables."""

import math
from pathlib import Path
from typing import NamedTuple

from lftorch import Estimate
from validation.tables import Table

LARGEST_Z = 4.5
_COMPARED = Table("table", ("case", "exact", "lattice", "z"))
_MEASURED = Table("table of measured devices", ("case", "measured", "lumped model", "array"))
# An error below this part of its value does not reach the four digits that are shown.
_UNSEEN = 5e-5


class Comparison(NamedTuple):
    case: str
    exact: float
    lattice: Estimate
    exact_error: float

    @property
    def z(self):
        return (self.lattice.value - self.exact) / math.hypot(self.lattice.error, self.exact_error)


class Ledger(list):
    """The comparisons with exact values. Those with measurements are kept apart, since they have no z-score."""

    def __init__(self):
        super().__init__()
        self.measured = []

    def beside(self, case, measured, *, lumped=None, array=None):
        """Record the estimates of a real device's models beside its measured value."""
        self.measured.append((case, "" if measured is None else f"{measured:g}", _spelled(lumped), _spelled(array)))

    def compare(self, case, exact, lattice, *, cap, exact_error=0.0):
        """Require agreement within the error, and an error below ``cap`` so that a noisy result cannot pass."""
        comparison = Comparison(case, float(exact), lattice, exact_error)
        self.append(comparison)
        assert abs(comparison.z) < LARGEST_Z, f"{case}: {lattice} against {exact:.6g}, z = {comparison.z:.1f}"
        assert lattice.error <= cap, f"{case}: the error of {lattice} is above {cap:.2g}"

    @property
    def mean_square(self):
        return sum(each.z**2 for each in self) / len(self)

    def write(self, page: Path, *, afresh=False):
        """Put the rows into the tables of a Markdown page, which keep those of other cases unless ``afresh``."""
        text = page.read_text(encoding="utf-8") if page.exists() else ""
        old = "" if afresh else text
        new = [(each.case, f"{each.exact:.6g}", str(each.lattice), f"{each.z:+.1f}") for each in self]
        rows = _COMPARED.updated(old, new)
        mean_square = sum(float(row[-1]) ** 2 for row in rows) / max(len(rows), 1)
        summary = f"{len(rows)} comparisons, whose z-scores have the mean square {mean_square:.2f}."
        text = _COMPARED.written(text, rows, summary)
        page.write_text(_MEASURED.written(text, _MEASURED.updated(old, self.measured)), encoding="utf-8")


def _spelled(estimate):
    if estimate is None:
        return ""
    return f"{estimate.value:#.4g}".rstrip(".") if estimate.error < _UNSEEN * abs(estimate.value) else str(estimate)
