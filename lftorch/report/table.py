"""A result as tables in a terminal."""

from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from lftorch.report.result_tables import result_tables
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_choice, spell_timing

_MOST_WARNINGS = 12


def render(result: Result | Spectrum) -> Group:
    """Return the transitions, whatever else was asked for, the lattices and the verdict."""
    return Group(*_parts(result))


def _parts(result: Result | Spectrum) -> Iterator[RenderableType]:
    if isinstance(result, Spectrum):
        yield Text(spell_choice(result.method, result.reason) + "\n")
    for title, (header, *rows) in result_tables(result).items():
        yield from _table(title, header, rows)
    for note in result.notes[:_MOST_WARNINGS] if isinstance(result, Spectrum) else ():
        yield Text(f"Note: {note}")
    for warning in result.warnings[:_MOST_WARNINGS]:
        yield Text(f"Warning: {warning}", style="yellow")
    if len(result.warnings) > _MOST_WARNINGS:
        yield Text(f"--json lists {len(result.warnings) - _MOST_WARNINGS} more warnings.", style="yellow")
    verdict = "All diagnostics passed." if result.ok else "Do not trust this result."
    timing = spell_timing(result.sampling_seconds, result.total_seconds, result.seed)
    yield Text.assemble((verdict, "green" if result.ok else "bold red"), " ", timing)


def _table(title: str, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> Iterator[RenderableType]:
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))  # as Text, a user's names are never read as markup
    yield Text(title, style="bold")
    yield table
