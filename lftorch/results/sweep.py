"""What a sweep returns: a result for each value."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from lftorch.readers.keys import GATE_CHARGE
from lftorch.readers.sweep_table import Axis
from lftorch.results.coherence_tables import totals_table
from lftorch.results.display import Displayed
from lftorch.results.drawing import COLOURS, RED, charge_label, draw_frequencies, literal
from lftorch.results.level_lines import BESIDE, draw_level_lines, ladders
from lftorch.results.mode_lines import draw_labelled_lines, draw_shift_lines
from lftorch.results.mode_tables import Rows, gradient_table, has_labels, shift_table
from lftorch.results.modes import spell_label
from lftorch.results.result import DephasingUnits, Result, Transition
from lftorch.results.rows import Cell, csv_text, result_rows
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_charge, spell_choice, spell_frequency, spell_timing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_WARNINGS, _LONGEST_LEGEND = 12, 12
# Of a table with a column for each level. More of them get a row each.
_MOST_COLUMNS = 8

Answer = TypeVar("Answer", bound=Result | Spectrum, covariant=True)


@dataclass(frozen=True, repr=False)
class SweepResult(Displayed, Generic[Answer]):
    """The results against one value of the circuit. It prints as a table.

    Attributes:
        axis: all the values that were asked for.
        values: those that have a result, in ``unit``: all of them, unless the sweep was stopped.
        results: one for each of ``values``: a ``Spectrum`` from ``spectrum``, or a ``Result`` from ``sweep``.
        seed: that from which the points' own are derived; None if nothing was sampled.
        faults: why points have no result.

    Examples:
        >>> sweep = lftorch.spectrum(lftorch.load("flux_sweep.toml"), [0.4, 0.5])
        >>> sweep.values, [f"{point.transitions[0].frequency:.4f}" for point in sweep.results]
        ((0.4, 0.5), ['2.6398', '0.5818'])
    """

    axis: Axis
    values: tuple[float, ...]
    results: tuple[Answer, ...]
    seed: int | None
    faults: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """What was varied, written in full."""
        return self.axis.key

    @property
    def name(self) -> str:
        """The key as it was given, which tables and figures show."""
        return self.axis.name or self.key

    @property
    def unit(self) -> str:
        """The unit of the values, or "" for plain numbers."""
        return self.axis.unit

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons not to trust a point, each with its value. One that all spectra have is given once."""
        first, *others = [each.warnings for each in self.spectra] or [()]
        shared = [warning for warning in first if others and all(warning in each for each in others)]
        doubts = (
            f"At {self.axis.label(value)}: {each}"
            for value, result in self._points
            for each in result.warnings
            if each not in shared
        )
        return (*self.faults, *(f"At every point: {each}" for each in shared), *doubts)

    @property
    def spectra(self) -> list[Spectrum]:
        """The results, if they come from ``spectrum``."""
        return [each for each in self.results if isinstance(each, Spectrum)]

    @property
    def methods(self) -> dict[str, tuple[int, str]]:
        """For each method used, the most frequent first: its number of points, and the reason at the first."""
        reasons = {each.method: each.reason for each in reversed(self.spectra)}
        counts = Counter(each.method for each in self.spectra)
        return {method: (count, reasons[method]) for method, count in counts.most_common()}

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
        chosen = [{"method": method, "reason": reason} for method, (_, reason) in self.methods.items()]
        return {
            **next(iter(chosen), {}),
            "sweep": {"key": self.key, "unit": self.unit, "values": list(self.axis.values)},
            "points": [{"value": value, **result.to_dict()} for value, result in self._points],
            **({} if self.seed is None else {"seed": self.seed}),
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
        """Return the header, and a row of text for each transition at each value. For spectra, levels are columns."""
        if self.spectra and max(row.level for each in self.spectra for row in each.transitions) <= _MOST_COLUMNS:
            return self._compact_table()
        noisy, units = any(result.dephasing for result in self.results), self._dephasing_units
        header = (self._column, "gate charge", "levels", "frequency / GHz", *units.columns * noisy, "diagnostics")
        rows = [header]
        for value, result in self._points:
            noise = units.cells(result.dephasing) if result.dephasing else ()
            for each in result.transitions:
                cells = (f"{value:.12g}", spell_charge(each.gate_charge), f"0 → {each.level}", spell_frequency(each))
                rows.append((*cells, *(noise or ("", "") * noisy), "passed" if result.ok else "doubtful"))
                noise = ()
        return rows

    def _compact_table(self) -> list[tuple[str, ...]]:
        noisy, units = any(result.dephasing for result in self.results), self._dephasing_units
        levels = max(row.level for each in self.results for row in each.transitions)
        charges = {spell_charge(row.gate_charge) for each in self.results for row in each.transitions}
        charged, mixed = charges != {"0"} and self.key != str(GATE_CHARGE), len(self.methods) > 1
        named = has_labels(self.spectra)
        names = (f"f0{level} / GHz" for level in range(1, levels + 1))
        extras = (*units.columns * noisy, *("method",) * mixed, *("diagnostics",) * (not self.ok))
        rows = [(self._column, *("gate charge",) * charged, *names, *extras)]
        for value, result in zip(self.values, self.spectra, strict=True):
            noise = units.cells(result.dephasing) if result.dephasing else ()
            verdict = (*(result.method,) * mixed, *("passed" if result.ok else "doubtful",) * (not self.ok))
            for ladder in ladders(result.transitions):
                cells = [spell_frequency(row) + f" [{spell_label(row.label)}]" * named for row in ladder]
                cells += [""] * (levels - len(ladder))
                place = (f"{value:.12g}", *(spell_charge(ladder[0].gate_charge),) * charged)
                rows.append((*place, *cells, *(noise or ("", "") * noisy), *verdict))
                noise = ()
        return rows

    def shift_table(self) -> Rows:
        """Return the header and the rows of the pairs' shifts in MHz, or nothing if there are none."""
        return shift_table(self._column, self.values, self.spectra)

    def gradient_table(self) -> Rows:
        """Return the header and the rows of the transitions' slopes, or nothing if there are none."""
        return gradient_table(self._column, self.values, self.spectra)

    def coherence_table(self) -> Rows:
        """Return the header and the rows of each mode's T1, Tφ and T2 in µs, or nothing if there are none."""
        return totals_table(self._column, self.values, self.spectra)

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Return the transitions against the value, drawn in ``axes`` or in a figure that pyplot does not know of."""
        from matplotlib.figure import Figure

        target = axes or Figure(figsize=(6.4, 4.4), dpi=150, layout="constrained").add_subplot()
        if has_labels(self.spectra) and all(len(ladders(each.transitions)) == 1 for each in self.spectra):
            draw_labelled_lines(target, self.values, self.spectra)
        elif self.spectra:
            draw_level_lines(target, self.values, self.spectra, by_charge=self.key != str(GATE_CHARGE))
        else:
            self._draw_points(target)
        target.set_ylabel("frequency (GHz)")
        return self.finished(target)

    def plot_shifts(self, axes: "Axes") -> "Figure":
        """Draw the shift of each pair of modes against the value, and return the figure."""
        draw_shift_lines(axes, self.values, self.spectra)
        return self.finished(axes)

    def finished(self, target: "Axes") -> "Figure":
        """Name the swept value on the axes, mark the points that failed a diagnostic, and return the figure."""
        target.set_xlabel(literal(self.name, 60) + f" ({self.unit})" * bool(self.unit))
        for number, value in enumerate(value for value, result in self._points if not result.ok):
            label = None if number else "failed a diagnostic"
            width = min(8, 300 / len(self.values))
            target.axvline(value, color=RED, alpha=0.15, linewidth=width, zorder=0, label=label)
        if 1 < len(target.get_legend_handles_labels()[1]) <= _LONGEST_LEGEND:
            target.legend(frameon=False, **(BESIDE if self.spectra else {}))
        return target.figure.figure  # axes may belong to a subfigure

    def _draw_points(self, target: "Axes") -> None:
        curves: dict[str, list[tuple[float, Transition]]] = {}
        for value, result in self._points:
            for each in result.transitions:
                name = f"$f_{{0{each.level}}}$, {charge_label(each.gate_charge)}"
                curves.setdefault(name, []).append((value, each))
        for number, (name, curve) in enumerate(curves.items()):
            places, transitions = zip(*curve, strict=True)
            draw_frequencies(target, places, transitions, colour=COLOURS[number % len(COLOURS)], label=name, size=5)

    @property
    def where(self) -> str:
        """Whether the frequencies are extrapolated, in words."""
        if list(self.methods) == ["exact"]:
            return "diagonalized"
        single = sum(not result.continuum for result in self.results)
        if not single:
            return "continuum"
        return "at one Δt, not extrapolated" if single == len(self.results) else f"{single} points not extrapolated"

    def tables(self) -> dict[str, Rows]:
        """Return every table that has rows, by its title."""
        tables = {
            f"Transitions ({self.where})": self.table(),
            "Shifts E₁₁ − E₁₀ − E₀₁ + E₀₀ / MHz": self.shift_table(),
            "Gradients": self.gradient_table(),
            "Coherence / µs; the JSON and the CSV have every channel": self.coherence_table(),
        }
        return {title: rows for title, rows in tables.items() if rows}

    @property
    def remarks(self) -> list[str]:
        """Sentences on what the tables leave out."""
        noted = sum(bool(each.notes) for each in self.spectra)
        notes = f"The JSON has notes on missing labels or numbers at {noted} of {len(self.values)} points."
        return self._mode_lines() + [notes] * bool(noted)

    @property
    def timing(self) -> str:
        """The sentence on the seconds and the seed."""
        total = sum(each.total_seconds for each in self.results) if self.spectra else None
        return spell_timing(self.sampling_seconds, total, self.seed)

    def __repr__(self) -> str:
        tables = (line for title, rows in self.tables().items() for line in (title, *_aligned(rows)))
        lines, warnings = [*self.headings, *tables, *self.remarks], self.warnings
        lines += [f"Warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
        if len(warnings) > _MOST_WARNINGS:
            lines.append(f"The JSON lists {len(warnings) - _MOST_WARNINGS} more warnings.")
        verdict = "All diagnostics passed." if self.ok else "Do not trust the points that have warnings."
        return "\n".join([*lines, f"{verdict} {self.timing}"])

    @property
    def headings(self) -> list[str]:
        """A sentence for each method that ``spectrum`` chose."""
        counted = len(self.methods) > 1
        return [
            spell_choice(method, reason, f" for {count} of {len(self.results)} points" * counted)
            for method, (count, reason) in self.methods.items()
        ]

    def _mode_lines(self) -> list[str]:
        known = [each.array_modes for each in self.spectra if each.array_modes]
        modes = [[mode.frequency.value for mode in column] for column in zip(*known, strict=False)]
        spans = ("–".join(dict.fromkeys(f"{end(mode):.3f}" for end in (min, max))) for mode in modes)
        lines = [f"Array modes over the sweep / GHz: {', '.join(spans)}"] * bool(modes)
        return lines + ["Matrix elements are in the JSON and the CSV."] * any(s.matrix_elements for s in self.spectra)

    @property
    def _column(self) -> str:
        return f"{self.name} / {self.unit}" if self.unit else self.name

    @property
    def _dephasing_units(self) -> DephasingUnits:
        return DephasingUnits.of(each.dephasing for each in self.results if each.dephasing)

    @property
    def _points(self) -> Iterator[tuple[float, Answer]]:
        return zip(self.values, self.results, strict=True)


def _aligned(rows: Rows) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
