"""The record of all comparisons in a run of the suites, and its table."""

import math
from pathlib import Path
from typing import NamedTuple

from lftorch import Estimate

LARGEST_Z = 4.5
_START, _END = "<!-- table -->", "<!-- end of table -->"


class Comparison(NamedTuple):
    case: str
    exact: float
    lattice: Estimate
    exact_error: float

    @property
    def z(self):
        return (self.lattice.value - self.exact) / math.hypot(self.lattice.error, self.exact_error)


class Ledger(list):
    def compare(self, case, exact, lattice, *, cap, exact_error=0.0):
        """Require agreement within the error, and an error below ``cap`` so that a noisy result cannot pass."""
        comparison = Comparison(case, float(exact), lattice, exact_error)
        self.append(comparison)
        assert abs(comparison.z) < LARGEST_Z, f"{case}: {lattice} against {exact:.6g}, z = {comparison.z:.1f}"
        assert lattice.error <= cap, f"{case}: the error of {lattice} is above {cap:.2g}"

    @property
    def mean_square(self):
        return sum(each.z**2 for each in self) / len(self)

    def write(self, page: Path):
        """Replace the table in a Markdown page, or make a page of it."""
        lines = [f"{len(self)} comparisons, whose z-scores have the mean square {self.mean_square:.2f}.", ""]
        lines += ["| case | exact | lattice | z |", "|---|---|---|---|"]
        lines += [f"| {each.case} | {each.exact:.6g} | {each.lattice} | {each.z:+.1f} |" for each in self]
        text = page.read_text(encoding="utf-8") if page.exists() else ""
        before, after = text.partition(_START)[0], text.partition(_END)[2] or "\n"
        page.write_text("\n".join([before + _START, *lines, _END]) + after, encoding="utf-8")
