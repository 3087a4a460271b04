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
# In "1,5 2,5" the space separates, and in "1,5, 2,5" the comma does.
_SPACED_DECIMAL_COMMAS = re.compile(r"\d,\d++(?:[eE][+-]?\d++)? ++[+-]?\d")


class Row(NamedTuple):
    """The cells of one line, without the empty ones at either end."""

    line: int
    cells: list[str]


def split(line: int, text: str) -> Row:
    """Split a line at semicolons, tabs, commas or bars, whichever it has first in this order, or else at spaces."""
    unquoted = re.sub(r'"[^"]*"', "", text).strip()
    delimiter = next((mark for mark in ";\t,|" if mark in unquoted), " ")
    if delimiter == "," and _SPACED_DECIMAL_COMMAS.search(unquoted):
        delimiter = " "
    try:
        cells = next(csv.reader([text.strip()], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        raise InputError(f"line {line} is not a row of a table: it is {show(text)}.") from None
    cells = [cell.strip() for cell in cells]
    filled = [number for number, cell in enumerate(cells) if cell]
    return Row(line, cells[filled[0] : filled[-1] + 1] if filled else [])


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def number(cell: str) -> float:
    """Return the value of a cell for which ``is_number`` holds."""
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def square(rows: Sequence[Row], *, skip: int = 0) -> Array:
    """Return the matrix that follows the first ``skip`` cells of each row."""
    if not rows:
        raise InputError("the file must hold a capacitance matrix, but has no rows of numbers where one should be.")
    marks: dict[str, str] = {}
    for line, cells in rows:
        if len(cells) - skip != len(rows):
            raise InputError(
                f"line {line} must have {len(rows)} values, one for each row of the matrix, "
                f"but has {max(len(cells) - skip, 0)}."
            )
        for cell in cells[skip:]:
            if not is_number(cell):
                raise InputError(f"line {line} must hold real numbers, but has {show(cell)}.")
            if "." in cell or "," in cell:
                marks.setdefault("." if "." in cell else ",", f"{show(cell)} on line {line}")
    if len(marks) > 1:
        raise InputError(
            f"numbers must have one decimal mark and no thousands separator, but are {marks['.']} and {marks[',']}."
        )
    return np.array([[number(cell) for cell in cells[skip:]] for _, cells in rows])


def labelled(header: Row, rows: Sequence[Row]) -> tuple[list[str], Array]:
    """Return the names and the matrix of rows that start with their name, in the order of the header."""
    matrix, names = square(rows, skip=1), [row.cells[0] for row in rows]
    columns = header.cells[1:] if len(header.cells) == len(names) + 1 else header.cells
    if sorted(columns) != sorted(names):
        odd = sorted(set(columns) ^ set(names)) or columns
        raise InputError(f"line {header.line} must name the same conductors as the rows, but {show(odd[0])} differs.")
    position = {name: row for row, name in enumerate(names)}
    return columns, matrix[[position[name] for name in columns]]
