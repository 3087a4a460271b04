"""A result as the output of a notebook's cell: its verdict, its figure and its tables."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

from lftorch.errors import InputError
from lftorch.report.fit_plot import fit_figure
from lftorch.report.html import data_address, drawing, template
from lftorch.report.level_plots import result_figure
from lftorch.report.result_tables import result_tables
from lftorch.results.fit import FitResult
from lftorch.results.mode_tables import Rows
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_choice, spell_timing
from lftorch.results.sweep import SweepResult

# A picture is stored at so many dots an inch, and shown at so many pixels.
_STORED_DPI, _SHOWN_DPI = 110, 76
# The first table is open. These are folded, and so are all others of more than so many rows.
_DETAILS = ("Matrix elements", "Lattices", "Correlations")
_OPEN_ROWS = 16


class _Table(NamedTuple):
    title: str
    rows: Rows
    open: bool


def cell(result: Result | Spectrum | SweepResult[Any] | FitResult) -> str:
    """Return HTML that needs no script, no style sheet and no other file."""
    headings: Sequence[str]
    notes: Sequence[str]
    if isinstance(result, FitResult):
        headings, notes, tables = [f"{result.heading}. {result.quality}."], result.notes, _fit_tables(result)
        timing = result.timing
    elif isinstance(result, SweepResult):
        headings, notes, tables, timing = result.headings, result.remarks, result.tables(), result.timing
    else:
        headings = [spell_choice(result.method, result.reason)] if isinstance(result, Spectrum) else []
        notes, tables = result.notes if isinstance(result, Spectrum) else (), result_tables(result)
        timing = spell_timing(result.sampling_seconds, result.total_seconds, result.seed)
    shown = [
        _Table(title, _without_zero_charges(rows), place == 0 or _is_brief(title, rows))
        for place, (title, rows) in enumerate(tables.items())
    ]
    values = {"headings": headings, "notes": notes, "tables": shown, "timing": timing, "picture": _picture(result)}
    return template("cell.html").render(values, result=result)


def _is_brief(title: str, rows: Rows) -> bool:
    return len(rows) <= 1 + _OPEN_ROWS and not title.startswith(_DETAILS)


def _fit_tables(result: FitResult) -> dict[str, Rows]:
    keys = list(result.parameters)
    values = [(key, str(result.parameters[key]), result.units[key]) for key in keys]
    correlations = [(one, *(f"{result.correlations[one][other]:.2f}" for other in keys)) for one in keys]
    points = [
        (
            str(each.line),
            f"{each.flux:.4f}",
            f"{each.frequency:.10g}",
            each.transition,
            f"{1e3 * each.residual:.2f}" + " (stray)" * each.stray,
        )
        for each in result.points
    ]
    return {
        "Fitted values": [("key", "value", "unit"), *values],
        "Correlations": [("", *keys), *correlations],
        "Points": [("line of the file", "flux", "frequency / GHz", "transition", "residual / MHz"), *points],
    }


def _without_zero_charges(rows: Rows) -> Rows:
    """Return a table without its column of gate charges, if they are all zero."""
    columns = zip(*rows, strict=True)
    kept = (column for column in columns if column[0] != "gate charge" or set(column[1:]) - {"0", "0.0"})
    return list(zip(*kept, strict=True))


def _picture(result: Result | Spectrum | SweepResult[Any] | FitResult) -> dict[str, object] | None:
    """Return the figure of ``--plot``, or a spectrum's coherence budget; nothing, if nothing could be measured."""
    kind = "coherence" if isinstance(result, Spectrum) and result.coherences else None
    image = io.BytesIO()
    with drawing("cell"):
        try:
            figure = fit_figure(result) if isinstance(result, FitResult) else result_figure(result, kind)
        except InputError:
            return None
        figure.savefig(image, format="png", dpi=_STORED_DPI, metadata={"Software": None})
    return {"source": data_address("image/png", image.getvalue()), "width": round(_SHOWN_DPI * figure.get_figwidth())}
