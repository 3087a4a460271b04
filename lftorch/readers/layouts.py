"""How each field solver lays out its capacitance matrix."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice, takewhile
from typing import Literal, NamedTuple

from lftorch.circuit.hamiltonian import Array
from lftorch.errors import InputError
from lftorch.readers.cells import Row, is_number, labelled, number, split, square

MatrixKind = Literal["maxwell", "spice", "inverse"]

_Q3D_UNIT = re.compile(r'\bC Units:[ \t"]*([^\s,;"]+)', re.I)
_Q3D_TITLES: dict[str, MatrixKind] = {"capacitance matrix": "maxwell", "spice capacitance matrix": "spice"}
_PALACE_COLUMN = re.compile(r"\b(C|C_m|C⁻¹)\[i\]\[(\d{1,9})\] *\(([^()\n]{1,20})\)", re.I)
_PALACE_KINDS: dict[str, MatrixKind] = {"C": "maxwell", "C_M": "spice", "C⁻¹": "inverse"}
_COMSOL_COLUMN = re.compile(r"(inverse maxwell|maxwell|mutual) capacitance[^()\n]{0,40}\(([^()\n]{1,20})\)", re.I)
_COMSOL_KINDS: dict[str, MatrixKind] = {"maxwell": "maxwell", "mutual": "spice", "inverse maxwell": "inverse"}
_FASTCAP_TITLE = re.compile(r"CAPACITANCE MATRIX[,;\s\"]+(\w*farads)", re.I)
_FASTERCAP_TITLE = re.compile(r"Capacitance matrix is:", re.I)


class Printed(NamedTuple):
    """A matrix as a file has it. What the file does not say is None."""

    values: Array
    names: list[str] | None = None
    unit: str | None = None
    kind: MatrixKind | None = None


def parse_matrix(text: str) -> Printed:
    """Recognise the solver from the text, and return its matrix."""
    lines = text.split("\n")
    for layout in (_q3d, _palace, _comsol, _fastcap, _fastercap):
        if printed := layout(lines):
            return printed
    return _bare(lines)


def _rows(lines: list[str], after: int = 0) -> Iterator[Row]:
    """Yield the rows after a line number, except empty ones and comments."""
    for line, text in enumerate(lines[after:], start=after + 1):
        if not text.lstrip(' \t"').startswith(("#", "%", "!", "sep=")) and (row := split(line, text)).cells:
            yield row


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _last(pattern: re.Pattern[str], lines: list[str]) -> tuple[int, re.Match[str]] | None:
    found = [(line, match) for line, text in enumerate(lines, start=1) if (match := pattern.search(text))]
    return found[-1] if found else None


def _q3d(lines: list[str]) -> Printed | None:
    titles = [" ".join(text.strip(' \t,;|"').lower().split()) for text in lines]
    title = next((title for title in _Q3D_TITLES if title in titles), None)
    unit = _last(_Q3D_UNIT, lines)
    if not unit:
        return None
    if not title:
        raise InputError('a Q3D export must have a line "Capacitance Matrix", but this one has none.')
    if titles.count(title) > 1:
        raise InputError(f"the file must hold one capacitance matrix, but has {titles.count(title)}: export just one.")
    rows = _rows(lines, titles.index(title) + 1)
    header = next(rows, Row(len(lines), []))
    names, values = labelled(header, list(takewhile(_has_numbers, rows)))
    return Printed(values, names, unit[1][1], _Q3D_TITLES[title])


def _palace(lines: list[str]) -> Printed | None:
    if not (found := _last(_PALACE_COLUMN, lines)):
        return None
    line, column = found
    header = Row(line, [str(int(match[2])) for match in _PALACE_COLUMN.finditer(lines[line - 1])])
    rows = [
        Row(row.line, [f"{number(row.cells[0]):.12g}", *row.cells[1:]]) if is_number(row.cells[0]) else row
        for row in _rows(lines, line)
    ]
    names, values = labelled(header, rows)
    return Printed(values, names, column[3], _PALACE_KINDS[column[1].upper()])


def _comsol(lines: list[str]) -> Printed | None:
    if not (found := _last(_COMSOL_COLUMN, [text * text.lstrip(' \t"').startswith("%") for text in lines])):
        return None
    rows = list(filter(_has_numbers, _rows(lines, found[0])))
    # A sweep's parameters come before the first row of each matrix.
    size = min((len(row.cells) for row in rows), default=0) if len(rows) > 1 else 1
    if size and len(rows) > size and len(rows) % size == 0 and len(rows[size].cells) == len(rows[0].cells) > size:
        raise InputError(f"the file must hold one matrix, but has a sweep of {len(rows) // size}: export one value.")
    rows[:1] = [Row(row.line, row.cells[-size:]) for row in rows[:1]]
    return Printed(square(rows), None, found[1][2], _COMSOL_KINDS[found[1][1].lower()])


def _fastcap(lines: list[str]) -> Printed | None:
    if not (found := _last(_FASTCAP_TITLE, lines)):
        return None
    following = _rows(lines, found[0])
    size = len(next(following, Row(0, [])).cells)
    rows = _exactly(size, following)
    values = square(rows, skip=2)
    names = [row.cells[0] for row in rows]
    # A name is followed by %GROUP, which is needed only if it tells conductors apart.
    choices = ([name.partition("%")[0] for name in names], names)
    return Printed(values, next((c for c in choices if len(set(c)) == size), None), found[1][1].lower(), "maxwell")


def _fastercap(lines: list[str]) -> Printed | None:
    if not (found := _last(_FASTERCAP_TITLE, lines)):
        return None
    following = dropwhile(lambda row: not row.cells[0].lower().startswith("dimension"), _rows(lines, found[0]))
    size = re.search(r"\d{1,9}", " ".join(next(following, Row(0, [])).cells))
    rows = _exactly(int(size[0]) if size else 0, following)
    return Printed(square(rows, skip=1), [row.cells[0] for row in rows], None, "maxwell")


def _exactly(count: int, following: Iterator[Row]) -> list[Row]:
    rows = list(islice(following, count))
    if len(rows) < count:
        raise InputError(f"the last matrix must have {count} rows, but the file ends after {len(rows)}.")
    return rows


def _bare(lines: list[str]) -> Printed:
    """Read numbers alone, or with names above them or on both sides."""
    everything = list(_rows(lines))
    rows = list(dropwhile(lambda row: not all(map(is_number, row.cells[1:] or row.cells)), everything))
    header = everything[-len(rows) - 1] if 0 < len(rows) < len(everything) else None
    if rows and not is_number(rows[0].cells[0]):
        names, values = labelled(header or Row(rows[0].line, [row.cells[0] for row in rows]), rows)
        return Printed(values, names)
    return Printed(square(rows), header.cells if header and len(header.cells) == len(rows) else None)
