"""Capacitance matrices from Ansys Q3D, KQCircuits, Palace, COMSOL, FastCap, FasterCap, Elmer, tables and NumPy."""

import io
import tokenize
from collections.abc import Sequence
from os import PathLike

import numpy as np

from lftorch.circuit.branches import MOST_NODES
from lftorch.circuit.capacitance import CapacitanceMatrix
from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import check, label, listing, many
from lftorch.circuit.units import CAPACITANCE, convert, show
from lftorch.errors import Doubt, InputError
from lftorch.readers.layouts import MatrixKind, Printed, parse_matrix
from lftorch.readers.text import checked_path, decode, located, read_bytes

LARGEST_MATRIX_FILE = 64 * 2**20
# Couplings of the wrong sign are a solver's noise up to this fraction of those of the right sign.
_NOISE = 0.05
# In fF. No conductor on a chip has 1 nF, so beyond it the unit is in doubt, and beyond 1 mF it is wrong.
_LARGE, _ABSURD = 1e6, 1e12
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_capacitance(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    kind: str | None = None,
    names: Sequence[str | int] | None = None,
    symmetrize: bool = False,
) -> CapacitanceMatrix:
    """Read a field solver's matrix. The solver is told from the content, and nothing in the file is evaluated.

    Args:
        path: the file.
        unit: such as "fF", needed if the file gives none.
        kind: "maxwell" or "spice", needed if neither the file nor the signs of the couplings tell.
        names: one for each row, in place of the file's names or of the numbers from 1.
        symmetrize: whether to accept the symmetric part of a matrix that is more than 5 % from symmetric.

    Examples:
        >>> matrix = lftorch.read_capacitance("q3d_transmon.txt")
        >>> matrix.names
        ('ground_plane', 'pad_north', 'pad_south', 'readout_pad')
    """
    file = checked_path(path)
    with located(path):
        data = read_bytes(file, LARGEST_MATRIX_FILE)
        return parse_capacitance(data, file.name, unit=unit, kind=kind, names=names, symmetrize=symmetrize)


def parse_capacitance(
    data: bytes, file: str, *, unit: str | None, kind: str | None, names: Sequence[str | int] | None, symmetrize: bool
) -> CapacitanceMatrix:
    """Do the work of ``read_capacitance`` on the content of a file, which notes call ``file``."""
    if data.startswith(_WORKBOOKS):
        raise InputError("the file must be text or a .npy array, but is a spreadsheet or an archive: save it as CSV.")
    printed = _npy(data) if data.startswith(np.lib.format.MAGIC_PREFIX) else parse_matrix(decode(data))
    size = len(printed.values)
    if size > MOST_NODES:
        raise InputError(f"the matrix must have at most {MOST_NODES} conductors, but has {size}.")
    if not (np.abs(printed.values) < 1e100).all():
        raise InputError("the matrix must hold finite numbers below 1e100.")
    labels = (printed.names or range(1, size + 1)) if names is None else check("names", many(label), names)
    if len(labels) != size:
        raise InputError(f"names must have one name for each of the {size} rows, but has {len(labels)}.")
    told = _kind(printed, kind)
    guessed = kind is None and printed.kind is None and size > 1
    notes = [f"{file} is read as a {told} matrix, by the signs of its couplings."] * guessed
    notes += [f"In {file}, this text is skipped: {listing(printed.skipped)}."] * bool(printed.skipped)
    maxwell = _maxwell(printed.values, told) * _femtofarads(printed, unit)
    notes += _size_doubts(file, maxwell, printed.unit is None)
    return CapacitanceMatrix(labels, maxwell, symmetrize=symmetrize, notes=notes)


def _size_doubts(file: str, maxwell: Array, chosen: bool) -> list[str]:
    """Refuse a matrix that is absurd in its unit, which the user has ``chosen`` or the file has stated."""
    totals = np.abs(maxwell.diagonal())
    if (wrong_unit := CAPACITANCE.wrong_unit(totals.max())) and wrong_unit.absurd:
        advice = 'set unit = "F"' if chosen else "correct the unit in the file"
        raise InputError(f"no conductor has more than {totals.max():.3g} fF, so the numbers look like F: {advice}.")
    if totals.min() > _ABSURD:
        advice = 'set unit = "fF"' if chosen else "correct the unit in the file"
        raise InputError(
            f"each conductor has over {totals.min() * 1e-15:.3g} F, so the numbers look like fF: {advice}."
        )
    advice = 'For a geometry in µm, FasterCap needs unit = "uF".'
    note = Doubt(f"In {file}, each conductor has over {totals.min() * 1e-6:.3g} nF. Is the unit right? {advice}")
    return [note] if chosen and totals.min() > _LARGE else []


def _npy(data: bytes) -> Printed:
    try:
        values = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except (ValueError, TypeError, OverflowError, MemoryError, SyntaxError, tokenize.TokenError):
        raise InputError("the file must be a whole NumPy array of numbers, but is damaged or holds objects.") from None
    if values.dtype.kind not in "fiu" or values.ndim != 2 or not 0 < values.shape[0] == values.shape[1]:
        raise InputError(f"the array must be a real, square matrix, but is {values.dtype} of shape {values.shape}.")
    return Printed(values.astype(float))


def _kind(printed: Printed, given: str | None) -> MatrixKind:
    stated = printed.kind
    if given is not None:
        if not isinstance(given, str) or given.lower() not in ("maxwell", "spice"):
            raise InputError(f'kind must be "maxwell" or "spice", but is {show(given)}.')
        if stated and stated != given.lower():
            raise InputError(f'kind must agree with the file, which says "{stated}", but is {show(given)}.')
        stated = "maxwell" if given.lower() == "maxwell" else "spice"
    couplings = printed.values - np.diag(np.diag(printed.values))
    positive, negative = couplings.clip(min=0).sum(), -couplings.clip(max=0).sum()
    by_sign: MatrixKind | None = (
        "maxwell" if positive <= _NOISE * negative else "spice" if negative <= _NOISE * positive else None
    )
    if by_sign and stated in ("maxwell", "spice") and by_sign != stated and couplings.any():
        right, wrong = ("negative", "positive") if stated == "maxwell" else ("positive", "negative")
        raise InputError(f"a {stated} matrix must have {right} couplings off its diagonal, but these are {wrong}.")
    if not (told := stated or by_sign):
        raise InputError(
            'the couplings have both signs, so the kind of matrix cannot be told: set kind = "maxwell" or "spice".'
        )
    return told


def _maxwell(values: Array, kind: MatrixKind) -> Array:
    if kind == "spice":
        return np.asarray(np.diag(values.sum(axis=1) + np.diag(values)) - values)
    if kind == "inverse":
        if np.linalg.matrix_rank(values) < len(values):
            raise InputError("an inverse capacitance matrix must be invertible, but this one is singular.")
        return np.asarray(np.linalg.inv(values))
    return values


def _femtofarads(printed: Printed, given: str | None) -> float:
    """Return the size of the Maxwell matrix's unit."""
    stated = printed.unit.removeprefix("1/") if printed.unit and printed.kind == "inverse" else printed.unit
    sizes = []
    for place, unit in (("the file's unit", stated), ("unit", given)):
        if unit is not None:
            if not str(unit).strip().isalpha() or (size := convert(f"1 {unit}", CAPACITANCE)) is None:
                raise InputError(f'{place} must be a unit of capacitance, such as "fF", but is {show(unit)}.')
            sizes.append(size)
    if not sizes:
        raise InputError('the file gives no unit: set one, such as unit = "fF" or unit = "F".')
    if sizes[0] != sizes[-1]:
        raise InputError(f"unit must agree with the file, which says {show(stated)}, but is {show(given)}.")
    return sizes[0]
