"""What a sweep returns: a result for each value."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lftorch.readers.sweep_table import Axis
from lftorch.results.drawing import COLOURS, RED, charge_label, draw_frequencies, literal
from lftorch.results.result import Result, Transition
from lftorch.results.rows import Cell, csv_text, result_rows
from lftorch.results.spelling import spell_charge, spell_frequency

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_WARNINGS, _LONGEST_LEGEND = 12, 12


@dataclass(frozen=True, repr=False)
class SweepResult:
    """The results against one value of the circuit. It prints as a table.

    Attributes:
        axis: all the values that were asked for.
        values: those that have a result, in ``unit``: all of them, unless the sweep was stopped.
        results: one for each of ``values``.
        seed: that from which the points' own are derived.
        faults: why points have no result.
    """

    axis: Axis
    values: tuple[float, ...]
    results: tuple[Result, ...]
    seed: int
    faults: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """The name of what was varied."""
        return self.axis.key

    @property
    def unit(self) -> str:
        """The unit of the values, or "" for plain numbers."""
        return self.axis.unit

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons not to trust a point, each with its value."""
        doubts = (f"At {self.axis.label(value)}: {each}" for value, result in self._points for each in result.warnings)
        return (*self.faults, *doubts)

    @property
    def ok(self) -> bool:
        """Whether every point has a result that passed every diagnostic."""
        return not self.warnings

    @property
    def sampling_seconds(self) -> float:
        """The wall time spent sampling, over all points."""
        return sum(result.sampling_seconds for result in self.results)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        return {
            "sweep": {"key": self.key, "unit": self.unit, "values": list(self.axis.values)},
            "points": [{"value": value, **result.to_dict()} for value, result in self._points],
            "seed": self.seed,
            "diagnostics": {"ok": self.ok, "warnings": list(self.warnings)},
            "seconds": {"sampling": self.sampling_seconds, "total": sum(each.total_seconds for each in self.results)},
        }

    def to_csv(self) -> str:
        """Return the rows of every point's CSV, each after the key, the value and its unit."""
        header: list[str] = []
        rows: list[list[Cell]] = []
        for value, result in self._points:
            header, own = result_rows(result)
            rows += [[self.key, value, self.unit, *row] for row in own]
        return csv_text(["sweep_key", "sweep_value", "sweep_unit", *header], rows)

    def table(self) -> list[tuple[str, ...]]:
        """Return the header, and a row of text for each transition at each value."""
        noisy = any(result.dephasing for result in self.results)
        name = f"{self.key} / {self.unit}" if self.unit else self.key
        header = (name, "gate charge", "levels", "frequency / GHz", *("σ / GHz", "Γ / ns⁻¹") * noisy, "diagnostics")
        rows = [header]
        for value, result in self._points:
            noise = (str(result.dephasing.sigma), str(result.dephasing.rate)) if result.dephasing else ()
            for each in result.transitions:
                cells = (f"{value:.12g}", spell_charge(each.gate_charge), f"0 → {each.level}", spell_frequency(each))
                rows.append((*cells, *(noise or ("", "") * noisy), "passed" if result.ok else "doubtful"))
                noise = ()
        return rows

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Return the transitions against the value, drawn in ``axes`` or in a figure that pyplot does not know of."""
        from matplotlib.figure import Figure

        target = axes or Figure(figsize=(6.4, 4.4), dpi=150, layout="constrained").add_subplot()
        curves: dict[str, list[tuple[float, Transition]]] = {}
        for value, result in self._points:
            for each in result.transitions:
                name = f"$f_{{0{each.level}}}$, {charge_label(each.gate_charge)}"
                curves.setdefault(name, []).append((value, each))
        for number, (name, curve) in enumerate(curves.items()):
            places, transitions = zip(*curve, strict=True)
            draw_frequencies(target, places, transitions, colour=COLOURS[number % len(COLOURS)], label=name, size=5)
        target.set_xlabel(literal(self.key, 60) + f" ({self.unit})" * bool(self.unit))
        target.set_ylabel("frequency (GHz)")
        for number, value in enumerate(value for value, result in self._points if not result.ok):
            label = None if number else "failed a diagnostic"
            target.axvline(value, color=RED, alpha=0.15, linewidth=8, zorder=0, label=label)
        if 1 < len(target.get_legend_handles_labels()[1]) <= _LONGEST_LEGEND:
            target.legend(frameon=False)
        return target.figure.figure  # axes may belong to a subfigure

    @property
    def where(self) -> str:
        """Whether the frequencies are extrapolated, in words."""
        single = sum(not result.continuum for result in self.results)
        if not single:
            return "continuum"
        return "at one Δt, not extrapolated" if single == len(self.results) else f"{single} points not extrapolated"

    def __repr__(self) -> str:
        rows, warnings = self.table(), self.warnings
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [f"Transitions ({self.where})", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]
        lines += [f"Warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
        if len(warnings) > _MOST_WARNINGS:
            lines.append(f"The JSON lists {len(warnings) - _MOST_WARNINGS} more warnings.")
        verdict = "All diagnostics passed." if self.ok else "Do not trust the points that have warnings."
        return "\n".join([*lines, f"{verdict} Sampled for {self.sampling_seconds:.0f} s, with seed {self.seed}."])

    @property
    def _points(self) -> Iterator[tuple[float, Result]]:
        return zip(self.values, self.results, strict=True)
