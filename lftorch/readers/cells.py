"""Square tables of numbers, as solvers print them and spreadsheets save them again."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.units import show
from lftorch.errors import InputError

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?")
SPREADSHEET_ERROR = re.compile(r"#N/A|#NV\b|#[A-Z/0]+[!?]")
_MISSING = re.compile(rf"|[-–—?]+|[+-]?(?:nan|inf)|n/?a|null|none|{SPREADSHEET_ERROR.pattern}", re.I)
# In "1,5 2,5" the space separates, and in "1,5, 2,5" the comma does.
_SPACED_DECIMAL_COMMAS = re.compile(r"\d,\d++(?:[eE][+-]?\d++)? ++[+-]?\d")


class Row(NamedTuple):
    """The cells of one line, without the empty ones at either end, of which there are ``before`` and ``after``."""

    line: int
    cells: list[str]
    before: int = 0
    after: int = 0


def split(line: int, text: str) -> Row:
    """Split a line at semicolons, tabs, commas or bars, whichever it has first in this order, or else at spaces.

    A mark that leaves no number gives way to one that does, because a remark may hold it.
    """
    unquoted = re.sub(r'"[^"]*"', "", text).strip()
    marks = [mark for mark in ";\t,|" if mark in unquoted] or [" "]
    if marks[0] == "," and _SPACED_DECIMAL_COMMAS.search(unquoted):
        marks = [" "]
    rows = [split_at(line, text, mark) for mark in marks]
    return next((row for row in rows if has_numbers(row)), rows[0])


def split_at(line: int, text: str, delimiter: str) -> Row:
    """Split a line at one mark."""
    try:
        content = text.strip(" " if delimiter == "\t" else None)
        cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        raise InputError(f"line {line} is not a row of a table: it is {show(text)}.") from None
    cells = [cell.strip() for cell in cells]
    if not (filled := [number for number, cell in enumerate(cells) if cell]):
        return Row(line, [])
    return Row(line, cells[filled[0] : filled[-1] + 1], filled[0], len(cells) - 1 - filled[-1])


def has_numbers(row: Row) -> bool:
    """Return whether any cell is a number."""
    return any(map(is_number, row.cells))


def is_missing(cell: str) -> bool:
    """Return whether a cell is what spreadsheets and scripts write for a number that they lack."""
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def number(cell: str) -> float:
    """Return the value of a cell for which ``is_number`` holds."""
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def square(rows: Sequence[Row], names: Sequence[str] = (), columns: Sequence[str] = ()) -> Array:
    """Return the matrix in rows that hold nothing else. Messages call them by ``names``, or else count from 1."""
    if not rows:
        raise InputError("the file must hold a capacitance matrix, but has no rows of numbers where one should be.")
    size, marks = len(rows), dict[str, str]()
    if size > 1 and all(len(row.cells) == size - 1 for row in rows[:-1]) and len(rows[-1].cells) >= size - 1:
        raise InputError(
            f"line {rows[-1].line} is a row too many for {size - 1} columns: remove it if it holds totals, or add the "
            "missing column."
        )
    names = names or [str(row + 1) for row in range(size)]
    margin = min(row.before for row in rows)
    for name, row in zip(names, rows, strict=True):
        lacking = size - len(row.cells)
        front = min(row.before - margin, lacking)
        cells = [""] * front + row.cells + [""] * min(row.after, lacking - front)
        if len(cells) != size:
            raise InputError(
                f"line {row.line} must have {size} values, one for each row of the matrix, but has {len(row.cells)}."
            )
        for column, cell in zip(columns or names, cells, strict=True):
            if not is_number(cell):
                found = f"has {show(cell)}" if cell else "is empty"
                raise InputError(f"line {row.line} must hold real numbers, but row {name}, column {column} {found}.")
            if "." in cell or "," in cell:
                marks.setdefault("." if "." in cell else ",", f"{show(cell)} on line {row.line}")
    if len(marks) > 1:
        raise InputError(
            f"numbers must have one decimal mark and no thousands separator, but are {marks['.']} and {marks[',']}."
        )
    return np.array([[number(cell) for cell in row.cells] for row in rows])


def without_first(rows: Sequence[Row], count: int) -> list[Row]:
    """Return the rows after so many cells of each."""
    return [Row(row.line, row.cells[count:], 0, row.after) for row in rows]
