"""A result as one tidy table, with a row for each number."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Protocol, runtime_checkable

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.errors import InputError
from lftorch.results.coherence import TOTAL
from lftorch.results.estimate import Estimate
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum

Cell = str | float | bool | None

_HEADER = (
    *("quantity", "gate_charge", "from_level", "to_level", "port"),
    *("value", "error", "statistical", "systematic", "unit", "resolved", "dt_ns", "ok"),
)
# A spreadsheet may also start a cell after a separator within the text, depending on its locale.
_FORMULA_START = re.compile(r"(?:^|(?<=[,;\t\r\n]))(?=[\s\"]*[-=+@－＝＋＠])")


@runtime_checkable
class Tabular(Protocol):
    """A sweep, which has its own columns."""

    def to_csv(self) -> str:
        """Return the rows of all its points."""


def to_csv(result: Result | Spectrum | Tabular) -> str:
    """Return the transitions, matrix elements, array modes and dephasing as CSV, with errors, units and ``ok``.

    Examples:
        >>> import csv
        >>> spectrum = lftorch.spectrum(lftorch.load("lumped_fluxonium.toml"), levels=2)
        >>> first = next(csv.DictReader(lftorch.to_csv(spectrum).splitlines()))
        >>> first["quantity"], first["to_level"], round(float(first["value"]), 4), first["unit"]
        ('frequency', '1', 0.5818, 'GHz')
    """
    if isinstance(result, Result | Spectrum):
        return csv_text(*result_rows(result))
    if not isinstance(result, Tabular) or isinstance(result, type):
        raise InputError(
            f"result must be what spectrum, solve or sweep returns, but is of type {type(result).__name__}."
        )
    return result.to_csv()


def result_rows(result: Result | Spectrum) -> tuple[list[str], list[list[Cell]]]:
    """Return the header, which is the same for every result, and the rows. Write them with ``csv_text``."""
    spacing = 0.0 if result.continuum else result.lattices[0].dt
    return list(_HEADER), [[*row, spacing, result.ok] for row in _rows(result)]


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Cell]]) -> str:
    """Return a table as CSV. NaN is an empty cell, and text that could start a formula gets an apostrophe."""
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_spelled, row))  # only with its default line ending does it quote a lone \r
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def _rows(result: Result | Spectrum) -> Iterator[list[Cell]]:
    for each in result.transitions:
        yield [
            "frequency",
            _label(each.gate_charge),
            0,
            each.level,
            None,
            *_parts(each.frequency),
            "GHz",
            each.resolved,
        ]
    for element in result.matrix_elements:
        place: list[Cell] = [_label(element.gate_charge), *element.levels, element.port]
        yield ["phase", *place, *_parts(element.phase), "rad", None]
        yield ["charge", *place, *_parts(element.charge), "2e", None]
    for number, mode in enumerate(result.array_modes if isinstance(result, Spectrum) else (), start=1):
        yield ["array_mode", None, 0, number, None, *_parts(mode.frequency), "GHz", None]
    if isinstance(result, Spectrum):
        yield from _mode_rows(result)
        for own in result.gradients:  # the key stands for a port
            yield ["gradient", _label(own.gate_charge), 0, own.level, own.key, *_parts(own.slope), own.slope_unit, None]
    if noise := result.dephasing:
        for name, unit in (("mean", "GHz"), ("sigma", "GHz"), ("rate", "1/ns")):
            yield [f"dephasing_{name}", None, 0, 1, None, *_parts(getattr(noise, name)), unit, None]


def _mode_rows(spectrum: Spectrum) -> Iterator[list[Cell]]:
    """Yield the labels, if there are several modes, the couplings and the times. The names of modes stand for ports."""

    def row(quantity: str, gate_charge: GateCharge, name: str, estimate: Estimate | None) -> list[Cell]:
        parts = _parts(estimate or Estimate(math.nan, math.nan, math.nan))
        return [quantity, _label(gate_charge), None, None, name, *parts, "GHz", None]

    for each in spectrum.transitions:
        for name, count in each.label.items() if each.label and len(each.label) > 1 else ():
            yield ["quanta", _label(each.gate_charge), 0, each.level, name, count, None, None, None, None, None]
    for mode in spectrum.modes:
        yield row("mode_frequency", mode.gate_charge, mode.name, mode.frequency)
        yield row("anharmonicity", mode.gate_charge, mode.name, mode.anharmonicity)
    for pair in spectrum.couplings:
        yield row("shift", pair.gate_charge, " & ".join(pair.modes), pair.shift)
    for own in spectrum.coherences:
        for kind, channel, time in own.times():
            quantity, parts = kind if channel == TOTAL else f"{kind}_{channel}", _parts(time) if time else [None] * 4
            yield [quantity, _label(own.gate_charge), 0, own.level, own.mode, *parts, "ns", None]


def _parts(estimate: Estimate) -> list[Cell]:
    return [estimate.value, estimate.error, estimate.statistical, estimate.systematic]


def _label(gate_charge: GateCharge) -> Cell:
    if isinstance(gate_charge, tuple):
        # After a comma, a negative entry would count as the start of a formula.
        return "[" + " ".join(map(str, gate_charge)) + "]"
    return json.dumps(gate_charge, ensure_ascii=False) if isinstance(gate_charge, dict) else gate_charge


def _spelled(cell: Cell) -> str:
    if isinstance(cell, str):
        return _FORMULA_START.sub("'", cell)
    if cell is None or not math.isfinite(cell):
        return ""
    return str(cell).lower()
