"""Measured points, from a table as people save it or from columns in Python."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import is_list, listing
from lftorch.circuit.units import show, unwrapped
from lftorch.errors import InputError
from lftorch.readers import point_columns as names
from lftorch.readers.cells import is_missing, is_number, number, split_at
from lftorch.readers.fit_table import MOST_LEVELS
from lftorch.readers.point_columns import BIAS, FLUX, FREQUENCY, FREQUENCY_UNITS, FROM, SIGMA, TO, Column
from lftorch.readers.text import LARGEST_FILE, checked_path, decode, located, read_bytes

MOST_POINTS = 5000
ARRAY_MODES = 4
"""How many of the lowest array modes a point may lie on."""

_MOST_FAULTS, _MOST_HEADING_LINES = 10, 200
# In GHz: where the lines of a circuit can lie. Bare numbers are in GHz up to the third number, and in Hz from the last.
_LOWEST, _HIGHEST, _LARGEST_IN_GHZ, _SMALLEST_IN_HZ = 1e-4, 1e3, 100.0, 3e7
# A σ below this in GHz, or above this part of the frequencies, is in another unit.
_FINEST_SIGMA, _COARSEST_SIGMA = 1e-10, 0.2
_ARRAY_MODE = re.compile(r"(?:array|mode|array[ _]?mode)[ _]?(\d)", re.I)
_WITH_UNIT = re.compile(r"(\S+?) ?([kmgt]?hz)", re.I)


class Measured(NamedTuple):
    """The points, as (points,) arrays.

    Attributes:
        column: "flux" or "bias"; or None if there is neither, and the ``settings`` are 0.
        unit: that of a bias, as written.
        settings: in flux quanta, or in that unit.
        frequencies, sigmas: in GHz.
        initial, final: the levels, or −1 where none is given.
        array_modes: the one on which a point ends, counted from 1; or 0.
        lines: in the file; or counted from 1.
        notes: what was skipped or assumed.
    """

    column: str | None
    unit: str
    settings: Array
    frequencies: Array
    sigmas: Array | None
    initial: NDArray[np.intp]
    final: NDArray[np.intp]
    array_modes: NDArray[np.intp]
    lines: NDArray[np.intp]
    notes: tuple[str, ...]


def read_points(given: object) -> Measured:
    """Return the points of a file, or of a dictionary of columns by their titles, such as a data frame."""
    if isinstance(given, str | PathLike):
        with located(given):
            return _of_text(*_text(read_bytes(checked_path(given), LARGEST_FILE)))
    table: Any = given
    if not hasattr(table, "keys") or not all(is_list(table[title]) for title in table.keys()):  # noqa: SIM118
        raise InputError(f"points must be the name of a file or a dictionary of columns, but is {show(given)}.")
    titles = list(table.keys())
    if len({len(table[title]) for title in titles}) > 1:
        raise InputError(f"points must have columns of one length, but has {[len(table[each]) for each in titles]}.")
    cells = ([_cell(value) for value in table[title]] for title in titles)
    with located("points"):
        rows = list(enumerate(map(list, zip(*cells, strict=True)), start=1))
        return _of_rows(list(map(str, titles)), rows, [], "row")


def _cell(value: object) -> str:
    value = unwrapped(value)
    return "" if value is None else f"{value:~}" if hasattr(value, "units") else str(value).replace("<NA>", "")


def _text(data: bytes) -> tuple[str, list[str]]:
    """Every code page has the same digits, so that a wrong one can only spoil a title."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("the file must be text, but is a workbook: save its sheet as CSV.")
    try:
        return decode(data), []
    except InputError:
        return decode(data.decode("cp1252", "replace").encode()), ["The points are not UTF-8, and are read as Latin-1."]


def _of_text(text: str, notes: list[str]) -> Measured:
    lines = [(line, own) for line, own in enumerate(text.split("\n"), start=1) if own.strip(' \t,;|"')]
    place, delimiter, titles = _header(lines)
    if above := [str(line) for line, _ in lines[:place]]:
        notes.append(f"Line{'s' * (len(above) > 1)} {listing(above)} above the header of the points: skipped.")
    rows, skipped = list[tuple[int, list[str]]](), []
    for line, own in lines[place + 1 :]:
        cells = _cells(line, _uncommented(own), delimiter if delimiter in own else " ")
        if not rows and any(map(names.is_unit, cells)) and not any(map(is_number, cells)):
            titles = _with_units(titles, cells, line)
        elif own != _uncommented(own) or cells == titles or not re.search(r"[^-=:+|\s]", own):
            skipped.append(line)
        else:
            rows.append((line, cells))
    # A remark below the table has no number where a point has one.
    places = [each.place for each in names.columns_of(titles) if each.role in (FLUX, BIAS, FREQUENCY)]
    while rows and _is_remark(rows[-1][1], places):
        skipped.append(rows.pop()[0])
    if skipped:
        which = listing(map(str, sorted(skipped)))
        notes.append(f"Line{'s' * (len(skipped) > 1)} {which} of the points: skipped as a remark or a header.")
    return _of_rows(titles, rows, notes, "line")


def _with_units(titles: list[str], cells: list[str], line: int) -> list[str]:
    """Return the titles with the units of a row below them."""
    titles = list(titles)
    for column in names.columns_of(titles):
        unit = names.bare_unit("".join(cells[column.place : column.place + 1]))
        if unit and column.role not in (FROM, TO):
            if column.unit and column.unit.lower() != unit.lower():
                raise InputError(f"line {line} gives the column {show(column.title)} another unit, {unit}.")
            titles[column.place] += "" if column.unit else f" ({unit})"
    return titles


def _is_remark(cells: list[str], places: list[int]) -> bool:
    worded = any(re.search(r"[^\W\d]{3}", cell) and not is_missing(cell) for cell in cells)
    return worded and not any(re.match(r"[+-]?[.,]?\d", "".join(cells[place : place + 1])) for place in places)


def _uncommented(text: str) -> str:
    return re.sub(r"^ *(?:#+(?!N/A|NV\b|[A-Z/0]+[!?]|[,;\t])|%+|//) *", "", text)


def _cells(line: int, text: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit stays with its title or its number
        return re.findall(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]]| +/ +\S+| +[kMGT]?Hz\b)?', text)
    row = split_at(line, text, delimiter)
    return [""] * row.before + row.cells


def _header(lines: list[tuple[int, str]]) -> tuple[int, str, list[str]]:
    """Return the place, the delimiter and the titles of the line that names the most, the last such above the data."""
    best: tuple[int, int, str, list[str]] = (0, 0, "", [])
    for place, (line, text) in enumerate(lines[:_MOST_HEADING_LINES]):
        for delimiter in [mark for mark in ";\t,|" if mark in text] or [" "]:
            cells = _cells(line, _uncommented(text), delimiter)
            roles = {each.role for each in names.columns_of(cells)}
            if best[0] > 1 and sum(map(is_number, cells)) > 1:
                return best[1:]
            if FREQUENCY in roles and len(roles) >= best[0] + (best[1] == place):
                best = len(roles), place, delimiter, cells
    if not best[0]:
        found = f"begins with {show(lines[0][1].strip())}" if lines else "is empty"
        raise InputError(f'the file must have a header such as "flux, frequency (GHz), from, to", but {found}.')
    return best[1:]


def _of_rows(titles: list[str], rows: list[tuple[int, list[str]]], notes: list[str], word: str) -> Measured:
    found = names.columns_of(titles)
    columns = {each.role: each for each in found}
    kinds = Counter(FLUX if each.role == BIAS else each.role for each in found)
    if FREQUENCY not in columns:
        raise InputError(f"there must be a column frequency, but the columns are {listing(titles)}.")
    if max(kinds.values()) > 1:
        role = kinds.most_common(1)[0][0]
        twice = (show(each.title) for each in found if each.role in ((FLUX, BIAS) if role == FLUX else (role,)))
        raise InputError(f"only one column may hold the {role}, but there are {' and '.join(twice)}: rename one.")
    if not 0 < len(rows) <= MOST_POINTS:
        raise InputError(f"there must be 1 to {MOST_POINTS:,} points, but there are {len(rows):,}.")
    if unused := [show(title) for place, title in enumerate(titles) if title and place not in {c.place for c in found}]:
        notes.append(f"These columns of the points are not used: {listing(unused)}.")
    cells = {role: ["".join(own[each.place : each.place + 1]) for _, own in rows] for role, each in columns.items()}
    if SIGMA in cells and all(map(is_missing, cells[SIGMA])):
        notes.append(f"The column {show(columns[SIGMA].title)} is empty, and is not used.")
        del cells[SIGMA]
    lines = [line for line, _ in rows]
    faults = [f"{word} {lines[place]} {fault}." for place, fault in sorted(_faults(titles, rows, cells))]
    if faults:
        more = [f"{len(faults) - _MOST_FAULTS} more such faults follow."] * (len(faults) > _MOST_FAULTS)
        raise InputError("\n".join(faults[:_MOST_FAULTS] + more))
    _check_marks(cells, lines, word)

    frequencies, sigmas = _frequencies(columns, cells, notes)
    if (beyond := np.flatnonzero(frequencies > _HIGHEST)).size:
        raise InputError(
            f"{word} {lines[beyond[0]]} must lie below {_HIGHEST:g} GHz, but is at {frequencies[beyond[0]]:g}."
        )
    column = next((role for role in (FLUX, BIAS) if role in columns), None)
    settings = np.array([number(cell) for cell in cells[column]]) if column else np.zeros(len(rows))
    settings *= names.flux_factor(columns[FLUX]) if column == FLUX else 1
    initial, final = (np.array([_level(cell) for cell in cells.get(role, [""] * len(rows))]) for role in (FROM, TO))
    modes = [int(match[1]) if (match := _ARRAY_MODE.fullmatch(cell)) else 0 for cell in cells.get(TO, [""] * len(rows))]
    first: dict[tuple[float, ...], int] = {}
    points = zip(lines, zip(settings, frequencies, initial, final, strict=True), strict=True)
    if repeated := [str(line) for line, point in points if first.setdefault(point, line) != line]:
        notes.append(f"These {word}s repeat an earlier point, and count again: {listing(repeated)}.")
    unit = columns[BIAS].unit if column == BIAS else ""
    return Measured(
        column, unit, settings, frequencies, sigmas, initial, final, np.array(modes), np.array(lines), tuple(notes)
    )


def _faults(
    titles: list[str], rows: list[tuple[int, list[str]]], cells: dict[str, list[str]]
) -> Iterator[tuple[int, str]]:
    """Yield the place of each bad row, with the rest of a sentence about it."""
    for place, (_, own) in enumerate(rows):
        if len(own) > len(titles) and any(map(is_number, own[len(titles) :])):
            advice = "With decimal commas, separate the columns by semicolons or tabs"
            yield place, f"must have at most the header's {len(titles)} values, but has {len(own)}. {advice}"
            continue
        for role, column in cells.items():
            if rule := _broken_rule(role, column[place]):
                yield (
                    place,
                    f"must have {rule} under {role}, but has {show(column[place]) if column[place] else 'none'}",
                )
                break
        else:
            start, end = (_level(cells[role][place]) if role in cells else -1 for role in (FROM, TO))
            if start >= end >= 0:
                yield place, f"must go from a lower level to a higher one, but goes from {start} to {end}"
            elif start > 0 and TO in cells and _ARRAY_MODE.fullmatch(cells[TO][place]):
                yield place, f"must reach an array mode from level 0, but does from {start}"


def _broken_rule(role: str, cell: str) -> str | None:
    if role in (FROM, TO):
        least, mode = int(role == TO), _ARRAY_MODE.fullmatch(cell)
        if role == TO and mode:
            return None if 0 < int(mode[1]) <= ARRAY_MODES else f"an array mode from 1 to {ARRAY_MODES}"
        level = is_number(cell) and number(cell).is_integer() and least <= number(cell) < MOST_LEVELS + least
        return None if level or is_missing(cell) else f"a level from {least} to {MOST_LEVELS - 1 + least}, or nothing,"
    if role in (FLUX, BIAS):
        return None if is_number(cell) and math.isfinite(number(cell)) else "a number"
    figure = match[1] if (match := _WITH_UNIT.fullmatch(cell)) else cell
    return None if is_number(figure) and 0 < number(figure) < math.inf else "a positive number"


def _level(cell: str) -> int:
    return int(number(cell)) if is_number(cell) else -1


def _check_marks(cells: dict[str, list[str]], lines: list[int], word: str) -> None:
    marks: dict[str, str] = {}
    for column in cells.values():
        for line, cell in zip(lines, column, strict=True):
            for mark in {".", ","} & set(cell):
                marks.setdefault(mark, f"{show(cell)} on {word} {line}")
    if len(marks) > 1:
        raise InputError(
            f"numbers must have one decimal mark and no thousands separator, but are {marks['.']} and {marks[',']}."
        )


def _frequencies(
    columns: dict[str, Column], cells: dict[str, list[str]], notes: list[str]
) -> tuple[Array, Array | None]:
    """Return the frequencies and their σ in GHz. A σ without a unit has that of the frequencies."""
    title, factor = show(columns[FREQUENCY].title), names.frequency_factor(columns[FREQUENCY])
    if factor is None:
        middle = float(np.median([number(cell) for cell in cells[FREQUENCY] if is_number(cell)] or [1.0]))
        if _LARGEST_IN_GHZ < middle < _SMALLEST_IN_HZ:
            raise InputError(
                f"the column {title} has numbers round {middle:.4g}, which are neither GHz nor Hz. Give its unit "
                'in the header, as in "frequency (MHz)".'
            )
        factor = 1.0 if middle <= _LARGEST_IN_GHZ else FREQUENCY_UNITS["hz"]
        notes += ["The frequencies have no unit, and by their size are in Hz."] * (factor != 1)
    frequencies = _in_gigahertz(cells[FREQUENCY], factor)
    if not _LOWEST <= (middle := float(np.median(frequencies))) <= _HIGHEST:
        raise InputError(f"the column {title} has frequencies round {middle:.3g} GHz: check the unit in its header.")
    if SIGMA not in cells:
        return frequencies, None
    sigmas = _in_gigahertz(cells[SIGMA], names.frequency_factor(columns[SIGMA]) or factor)
    if not _FINEST_SIGMA <= (typical := float(np.median(sigmas))) <= _COARSEST_SIGMA * middle:
        raise InputError(
            f"the column {show(columns[SIGMA].title)} gives errors round {typical:.3g} GHz to frequencies round "
            f'{middle:.3g} GHz. Give its unit in the header, as in "sigma (MHz)".'
        )
    return frequencies, sigmas


def _in_gigahertz(cells: Sequence[str], factor: float) -> Array:
    own = ((cell, _WITH_UNIT.fullmatch(cell)) for cell in cells)
    return np.array([number(m[1]) * FREQUENCY_UNITS[m[2].lower()] if m else number(cell) * factor for cell, m in own])
