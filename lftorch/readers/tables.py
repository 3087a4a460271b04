"""Matrices in tables that people have named, numbered and annotated."""

import re
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import listing
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.readers.cells import Row, has_numbers, is_missing, is_number, square, without_first

_TOTALS = re.compile(r"(?:grand )?(?:totals?|sums?):?|Σ", re.I)


class Found(NamedTuple):
    """A matrix with the names of its conductors, if the table has any, and the text that was ``skipped``."""

    values: Array
    names: list[str] | None = None
    skipped: tuple[str, ...] = ()


def plain_table(everything: Sequence[Row]) -> Found:
    """Read numbers alone, or with names or numbers above them, beside them or on both sides."""
    start = _start(everything)
    rows = list(dropwhile(lambda row: not _is_data(row), reversed(everything[start:])))[::-1]
    footer = tuple(f"line {row.line} ({show(' '.join(row.cells))})" for row in everything[start + len(rows) :])
    if any(map(has_numbers, everything[start + len(rows) :])):
        rows, footer = list(everything[start:]), ()
    if not rows:
        return Found(square(rows))
    header = everything[start - 1] if start else None
    if _numbers_the_columns(rows[0], rows[1:]):
        header, rows = rows[0], rows[1:]
    found = _table(header, rows)
    return found._replace(skipped=(*found.skipped, *footer))


def labelled(header: Row, rows: Sequence[Row]) -> Found:
    """Read rows that start with their name, into the order of the header, which may spell it in another case."""
    names = [row.cells[0] for row in rows]
    # Over the names stands nothing, or a title of their column.
    cornered = (
        bool(rows and header.cells) and header.before <= rows[0].before and _row_of(header.cells[0], names) is None
    )
    titles = header.cells[cornered:]
    places = {place: row for place, title in enumerate(titles) if (row := _row_of(title, names)) is not None}
    for number, (row, name) in enumerate(zip(rows, names, strict=True)):
        if name in names[:number]:
            raise InputError(f"line {row.line}: the row {show(name)} comes twice. The file must hold one matrix.")
        if number not in places.values() or _TOTALS.fullmatch(name):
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
    firsts = [row.cells[0] for row in rows]
    seconds = [row.cells[1] if row.cells[1:] else "" for row in rows]
    # The names may follow a column of remarks, or the index that pandas adds.
    if header and all(name and not is_number(name) and _row_of(name, titles) is not None for name in seconds):
        first = next(place for place, title in enumerate(titles) if _row_of(title, seconds) is not None)
        found = labelled(Row(header.line, titles[first:], 1), without_first(rows, 1))
        remarks = () if _counts(firsts) else (f"the column {show(titles[0])}" if first else "the first column",)
        return found._replace(skipped=(*remarks, *found.skipped))
    named = sum(not is_number(cell) and not is_missing(cell) for cell in firsts) > size / 2
    numbered = all(cell.isdecimal() for cell in firsts) and all(len(row.cells) + row.after > size for row in rows)
    if named or (numbered and (set(firsts) <= set(titles) or (_counts(firsts) and len(rows[0].cells) > size))):
        own = header if header and any(_row_of(title, firsts) is not None for title in titles) else None
        if header and not own and len(titles) >= size > 1 and named:
            own = header
        return labelled(own or Row(rows[0].line, firsts, rows[0].before + 1), rows)
    if header and len(titles) > size and all(len(row.cells) >= size for row in rows):
        kept = [
            place for place in range(len(titles)) if any(is_number("".join(r.cells[place : place + 1])) for r in rows)
        ]
        if len(kept) == size:
            values, skipped = _columns(titles, kept, rows)
            return Found(square(values, names := [titles[place] for place in kept]), names, skipped)
    return Found(square(rows, titles if len(titles) == size else ()), titles if len(titles) == size else None)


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
    return has_numbers(row) and 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) >= len(cells)


def _numbers_the_columns(first: Row, rest: Sequence[Row]) -> bool:
    """Return whether a row is a header such as pandas writes: the rows' own numbers, or else a count from 0 or 1."""
    cells = first.cells[not is_number(first.cells[0]) :]
    if not rest or len(cells) != len(rest) or not all(cell.isdecimal() for cell in cells):
        return False
    if all(len(row.cells) + row.after > len(rest) for row in rest) and {row.cells[0] for row in rest} == set(cells):
        return True
    return _counts(cells) and len(cells) == len(first.cells) and max(len(row.cells) for row in rest) == len(rest)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(number + first) for number in range(len(cells))] for first in (0, 1))


def _row_of(title: str, names: Sequence[str]) -> int | None:
    """Return the place of a name, or else of the only one that differs from it in case alone."""
    if title in names:
        return names.index(title)
    near = [place for place, name in enumerate(names) if name.casefold() == title.casefold()]
    return near[0] if len(near) == 1 else None
