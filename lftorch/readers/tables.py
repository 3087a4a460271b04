"""Matrices in tables that people have named, numbered and annotated."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import listing
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.readers.cells import Row, has_numbers, is_missing, is_number, number, square, without_first

# A number, or what is plainly meant for one and is to be named as a faulty cell: (5), 5- or 5 fF.
_VALUE = re.compile(r"\(?[+-]?[.,]?\d[\d.,]*(?:[eEdD][+-]?\d+)?(?:[)-]| ?\w?F)?")
_TOTALS = re.compile(r"(?:grand )?(?:totals?|sums?):?|Σ", re.I)


class Found(NamedTuple):
    """A matrix with the names of its conductors, if the table has any, and the text that was ``skipped``."""

    values: Array
    names: list[str] | None = None
    skipped: tuple[str, ...] = ()


def plain_table(everything: Sequence[Row]) -> Found:
    """Read numbers alone, or with names or numbers above them, beside them or on both sides."""
    start = _start(everything)
    ends = (place + 1 for place, row in enumerate(everything) if _is_data(row) or has_numbers(row))
    end = max(start, max(ends, default=0))
    above, rows, below = list(everything[:start]), list(everything[start:end]), everything[end:]
    if not rows:
        return Found(square(rows))
    if numbered := _numbered_table(rows[0], rows[1:]):
        above, rows = [numbered[0]], numbered[1:]
    # A row of units may come between the names and the numbers.
    naming = (place for place, row in enumerate(above) if _names(row.cells, [each.cells[0] for each in rows]))
    place = max(naming, default=len(above) - 1)
    found = _table(above[place] if above else None, rows)
    lines = (f"line {row.line} ({show(' '.join(row.cells))})" for row in (*above[place + 1 :], *below))
    return found._replace(skipped=(*found.skipped, *lines))


def labelled(header: Row, rows: Sequence[Row]) -> Found:
    """Read rows that start with their name, into the order of the header, which may spell it in another case."""
    names = [row.cells[0] for row in rows]
    # Over the names stands nothing, or a title of their column.
    aligned = bool(rows) and (
        header.before <= rows[0].before or len(header.cells) == len(rows[0].cells) == len(rows) + 1
    )
    cornered = aligned and bool(header.cells) and _row_of(header.cells[0], names) is None
    titles = header.cells[cornered:]
    places = {place: own for place, title in enumerate(titles) if (own := _row_of(title, names)) is not None}
    for position, (row, name) in enumerate(zip(rows, names, strict=True)):
        if name in names[:position]:
            raise InputError(f"line {row.line}: the row {show(name)} comes twice. The file must hold one matrix.")
        if position not in places.values() or _TOTALS.fullmatch(name):
            raise InputError(
                f"line {row.line}: the row {show(name)} must be one of the conductors that line {header.line} names "
                f"({listing(title for title in titles if title and not _TOTALS.fullmatch(title))}). "
                "If it holds totals, remove it."
            )
    if len(places) > len(rows):
        raise InputError(f"line {header.line} must name each conductor once, but names one twice.")
    values, skipped = _columns(titles, list(places), without_first(rows, 1))
    order = list(places.values())
    return Found(square(values, names, [names[row] for row in order])[order], [names[row] for row in order], skipped)


def _table(header: Row | None, rows: list[Row]) -> Found:
    size, titles = len(rows), header.cells if header else []
    firsts, lasts = ([row.cells[end] for row in rows] for end in (0, -1))
    seconds = ["".join(row.cells[1:2]) for row in rows]
    # The names may follow a column of remarks or the index that pandas adds, or they may come last.
    if header and _names(titles, seconds):
        first = next(place for place, title in enumerate(titles) if _row_of(title, seconds) is not None)
        found = labelled(Row(header.line, titles[first:], 1), without_first(rows, 1))
        remarks = () if _counts(firsts) else (f"the column {show(titles[0])}" if first else "the first column",)
        return found._replace(skipped=(*remarks, *found.skipped))
    if header and _names(titles, lasts) and not _names(titles, firsts):
        return labelled(header._replace(before=1), [Row(row.line, [row.cells[-1], *row.cells[:-1]]) for row in rows])
    named = sum(not is_number(cell) and not is_missing(cell) for cell in firsts) > size / 2
    numbered = all(cell.isdecimal() for cell in firsts) and all(len(row.cells) + row.after > size for row in rows)
    counted = _counts(firsts) and sum(map(is_number, rows[0].cells)) > size
    if named or (numbered and (set(firsts) <= set(titles) or counted)):
        # Too short a line, with none of the names in it, is a title.
        heads = any(_row_of(title, firsts) is not None for title in titles) or (named and len(titles) >= size > 1)
        return labelled(header if header and heads else Row(rows[0].line, firsts, rows[0].before + 1), rows)
    return _unlabelled(titles, rows)


def _unlabelled(titles: list[str], rows: list[Row]) -> Found:
    """Read rows with no names of their own. Columns that hold no number at all are remarks."""
    size, skipped = len(rows), tuple[str, ...]()
    kept = sorted({place for row in rows for place, cell in enumerate(row.cells) if is_number(cell)})
    if len(kept) == size and len({row.before for row in rows}) == 1:
        titles = titles if len(titles) > kept[-1] else []
        rows, skipped = _columns(titles, kept, rows)
        titles = [titles[place] for place in kept if titles] if skipped or len(titles) == size else []
    names = titles if len(titles) == size else None
    return Found(square(rows, names or ()), names, skipped)


def _columns(titles: list[str], kept: list[int], rows: list[Row]) -> tuple[list[Row], tuple[str, ...]]:
    """Return the rows with only the columns ``kept``, and what the others hold, which must be remarks."""
    skipped = []
    for place in sorted(set(range(max([len(titles), *(len(row.cells) for row in rows)]))) - set(kept)):
        filled = [(row, row.cells[place]) for row in rows if row.cells[place:] and row.cells[place]]
        title = "".join(titles[place : place + 1])
        if title and filled and sum(is_number(cell) for _, cell in filled) > len(rows) / 2:
            raise InputError(f"the column {show(title)} has no row of that name. If it holds totals, remove it.")
        if not title and (row := next((row for row, cell in filled if is_number(cell)), None)):
            raise InputError(
                f"line {row.line} must have {len(kept)} values, one for each row of the matrix, but has more."
            )
        if filled:
            skipped.append(f"the column {show(title)}" if title else f"the remark {show(filled[0][1])}")
    padded = [row.cells + [""] * row.after for row in rows]
    chosen = [[cells[place] for place in kept if place < len(cells)] for cells in padded]
    return [Row(row.line, cells) for row, cells in zip(rows, chosen, strict=True)], tuple(skipped)


def _start(rows: Sequence[Row]) -> int:
    """Return the place of the first row of numbers. A title may have a number too, but is followed by a header."""
    start = next((place for place, row in enumerate(rows) if _is_data(row)), len(rows))
    lone = start + 2 < len(rows) and sum(map(is_number, rows[start].cells)) == 1 and not is_number(rows[start].cells[0])
    if lone and (not _is_data(rows[start + 1]) or len(rows[start].cells) + rows[start].after < len(rows[-1].cells)):
        return start + 1 + _start(rows[start + 1 :])
    return start


def _is_data(row: Row) -> bool:
    cells = row.cells[1:] or row.cells
    values = sum(bool(_VALUE.fullmatch(cell)) or is_missing(cell) for cell in cells)
    return any(map(_VALUE.fullmatch, row.cells)) and 2 * values >= len(cells)


def _numbered_table(first: Row, rest: list[Row]) -> list[Row]:
    """Return the header and rows if it is one such as pandas writes: the rows' numbers, or a count from 0 or 1."""
    cells = [_plain(cell) for cell in first.cells[not is_number(first.cells[0]) :]]
    if not rest or len(cells) != len(rest) or not all(cell.isdecimal() for cell in cells):
        return []
    header = first._replace(cells=list(map(_plain, first.cells)))
    labels = [_plain(row.cells[0]) for row in rest]
    if all(len(row.cells) + row.after > len(rest) for row in rest) and set(labels) == set(cells):
        return [header, *(row._replace(cells=[name, *row.cells[1:]]) for name, row in zip(labels, rest, strict=True))]
    fits = len(cells) == len(first.cells) == max(len(row.cells) for row in rest)
    return [header, *rest] if fits and _counts(cells) else []


def _plain(cell: str) -> str:
    """Return a whole number without the decimals that a spreadsheet's format gives it."""
    return f"{number(cell):.0f}" if is_number(cell) and number(cell).is_integer() else cell


def _names(titles: list[str], column: list[str]) -> bool:
    """Return whether a column holds nothing but names from a header."""
    return all(name and not is_number(name) and _row_of(name, titles) is not None for name in column)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))


def _row_of(title: str, names: Sequence[str]) -> int | None:
    """Return the place of a name, or else of the only one that differs from it in case alone."""
    if title in names:
        return names.index(title)
    near = [place for place, name in enumerate(names) if name.casefold() == title.casefold()]
    return near[0] if len(near) == 1 else None
