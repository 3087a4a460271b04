"""How each field solver lays out its capacitance matrix."""

import json
import re
from collections.abc import Iterator
from itertools import dropwhile, islice, takewhile
from typing import Literal, NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.readers.cells import SPREADSHEET_ERROR, Row, has_numbers, is_number, number, split, square, without_first
from lftorch.readers.tables import labelled, plain_table

MatrixKind = Literal["maxwell", "spice", "inverse"]

_Q3D_UNIT = re.compile(r'\bC Units:[ \t"]*([^\s,;"]+)', re.I)
_Q3D_TITLES: dict[str, MatrixKind] = {"capacitance matrix": "maxwell", "spice capacitance matrix": "spice"}
_PALACE_COLUMN = re.compile(r"\b(C|C_m|C⁻¹)\[i\]\[(\d{1,9})\] *\(([^()\n]{1,20})\)", re.I)
_PALACE_KINDS: dict[str, MatrixKind] = {"C": "maxwell", "C_M": "spice", "C⁻¹": "inverse"}
_COMSOL_COLUMN = re.compile(r"(inverse maxwell|maxwell|mutual) capacitance[^()\n]{0,40}\(([^()\n]{1,20})\)", re.I)
_COMSOL_KINDS: dict[str, MatrixKind] = {"maxwell": "maxwell", "mutual": "spice", "inverse maxwell": "inverse"}
_FASTCAP_TITLE = re.compile(r"CAPACITANCE MATRIX[,;\s\"]+(\w*farads)", re.I)
_FASTERCAP_TITLE = re.compile(r"Capacitance matrix is:", re.I)
_OPEN_CELL, _MOST_LINES_IN_A_CELL = re.compile(r'(?:^|[,;\t])"[^,;\t]'), 20
_MATLAB_TITLE = re.compile(r"^\s*capMatrix\s*=\s*\[")
_PALACE_ADVICE = "An electrostatic run writes the capacitances to terminal-C.csv"
# What the same solvers write beside their capacitances.
_OTHER_CONTENTS = (
    (re.compile(r"\bM(?:_m|⁻¹)?\[i\]\[\d+\]"), f"Palace's inductance matrix. {_PALACE_ADVICE}"),
    (re.compile(r"\w\[i\] *\(|\bE_(?:elec|mag)\b|\bRe\{f\}"), f"another of Palace's tables. {_PALACE_ADVICE}"),
    (
        re.compile(r"\bL Units:|\binductance\b[^()\n]{0,40}\((?:1/)?.?H\)", re.I),
        "an inductance matrix. Give inductors as branches of the types L and M",
    ),
    (re.compile(r"^Impedance matrix for frequency"), "FastHenry's impedance matrix"),
)


class Printed(NamedTuple):
    """A matrix as a file has it. What the file does not say is None."""

    values: Array
    names: list[str] | None = None
    unit: str | None = None
    kind: MatrixKind | None = None
    skipped: tuple[str, ...] = ()


def parse_matrix(text: str) -> Printed:
    """Recognise the solver from the text, and return its matrix."""
    lines = text.split("\n")
    for layout in (_kqcircuits, _q3d_matlab, _q3d, _palace, _comsol, _fastcap, _fastercap):
        if printed := layout(lines):
            return printed
    return _bare(lines)


def _rows(lines: list[str], after: int = 0) -> Iterator[Row]:
    """Yield the rows after a line number, except empty ones and comments."""
    for line, text in _records(lines, after):
        start = text.lstrip(' \t"')
        comment = start.startswith(("#", "%", "!", "sep=")) and not SPREADSHEET_ERROR.match(start)
        if not comment and (row := split(line, text)).cells:
            yield row


def _records(lines: list[str], after: int) -> Iterator[tuple[int, str]]:
    """Yield the lines with their numbers. A quoted cell may run over a few of them."""
    while after < len(lines):
        end = after
        if lines[after].count('"') % 2 and _OPEN_CELL.search(lines[after]):
            following = range(after + 1, min(after + _MOST_LINES_IN_A_CELL, len(lines)))
            end = next((place for place in following if lines[place].count('"') % 2), after)
        yield after + 1, " ".join(lines[after : end + 1])
        after = end + 1


def _last(pattern: re.Pattern[str], lines: list[str]) -> tuple[int, re.Match[str]] | None:
    found = [(line, match) for line, text in enumerate(lines, start=1) if (match := pattern.search(text))]
    return found[-1] if found else None


def _kqcircuits(lines: list[str]) -> Printed | None:
    if not (text := "\n".join(lines)).lstrip().startswith("{"):
        return None
    try:
        rows = json.loads(text).get("CMatrix")
    except (ValueError, RecursionError) as failure:
        raise InputError(f"the file is not valid JSON: {failure}.") from None
    if rows is None:
        raise InputError('a JSON file must have the key "CMatrix", as KQCircuits writes it, but this one has none.')
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) and len(row) == len(rows) for row in rows)):
        raise InputError(f"CMatrix must be a square matrix, as a list of rows, but is {show(rows)}.")
    for place, cell in enumerate(cell for row in rows for cell in row):
        if not is_number(str(cell).strip()):
            row, column = divmod(place, len(rows))
            raise InputError(
                f"CMatrix must hold real numbers, but row {row + 1}, column {column + 1} has {show(cell)}."
            )
    return Printed(np.array([[number(str(cell)) for cell in row] for row in rows]), None, "F", "spice")


def _q3d_matlab(lines: list[str]) -> Printed | None:
    starts = [(line, match) for line, text in enumerate(lines, start=1) if (match := _MATLAB_TITLE.match(text))]
    if not starts:
        return None
    if len(starts) > 1:
        raise InputError(f"the file must hold one capacitance matrix, but has {len(starts)}: export just one.")
    ((first, title),), unit, rows = starts, _last(_Q3D_UNIT, lines), []
    for line, text in enumerate([lines[first - 1][title.end() :], *lines[first:]], start=first):
        content, closed, _ = text.partition("%")[0].partition("]")
        rows += [
            Row(line, re.split(r"\s*,\s*|\s+", part)) for each in content.split(";") if (part := each.strip(" \t,"))
        ]
        if closed:
            return Printed(square(rows), None, unit[1][1] if unit else None, "maxwell")
    raise InputError("capMatrix must be closed by ], but the file ends before that.")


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
    values, names, skipped = labelled(header, list(takewhile(has_numbers, rows)))
    return Printed(values, names, unit[1][1], _Q3D_TITLES[title], skipped)


def _palace(lines: list[str]) -> Printed | None:
    if not (found := _last(_PALACE_COLUMN, lines)):
        return None
    line, column = found
    header = Row(line, [str(int(match[2])) for match in _PALACE_COLUMN.finditer(lines[line - 1])])
    rows = [
        row._replace(cells=[f"{number(row.cells[0]):.12g}", *row.cells[1:]]) if is_number(row.cells[0]) else row
        for row in _rows(lines, line)
    ]
    values, names, skipped = labelled(header, rows)
    return Printed(values, names, column[3], _PALACE_KINDS[column[1].upper()], skipped)


def _comsol(lines: list[str]) -> Printed | None:
    if not (found := _last(_COMSOL_COLUMN, [text * text.lstrip(' \t"').startswith("%") for text in lines])):
        return None
    rows = list(filter(has_numbers, _rows(lines, found[0])))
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
    names = [row.cells[0] for row in rows]
    values = square(without_first(rows, 2), names)
    # A name is followed by %GROUP, which is needed only if it tells conductors apart.
    choices = ([name.partition("%")[0] for name in names], names)
    return Printed(values, next((c for c in choices if len(set(c)) == size), None), found[1][1].lower(), "maxwell")


def _fastercap(lines: list[str]) -> Printed | None:
    if not (found := _last(_FASTERCAP_TITLE, lines)):
        return None
    following = dropwhile(lambda row: not row.cells[0].lower().startswith("dimension"), _rows(lines, found[0]))
    size = re.search(r"\d{1,9}", " ".join(next(following, Row(0, [])).cells))
    rows = _exactly(int(size[0]) if size else 0, following)
    names = [row.cells[0] for row in rows]
    return Printed(square(without_first(rows, 1), names), names, None, "maxwell")


def _exactly(count: int, following: Iterator[Row]) -> list[Row]:
    rows = list(islice(following, count))
    if len(rows) < count:
        raise InputError(f"the last matrix must have {count} rows, but the file ends after {len(rows)}.")
    return rows


def _bare(lines: list[str]) -> Printed:
    for pattern, content in _OTHER_CONTENTS:
        if _last(pattern, lines):
            raise InputError(f"the file must hold a capacitance matrix, but is {content}.")
    values, names, skipped = plain_table(list(_rows(lines)))
    return Printed(values, names, skipped=skipped)
