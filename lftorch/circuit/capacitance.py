"""A field solver's capacitance matrix, checked for being physical."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lftorch.circuit.arrays import real_array, scale_doubts
from lftorch.circuit.branches import MOST_NODES
from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import check, checked_notes, flag, label, listing, many
from lftorch.circuit.units import CAPACITANCE
from lftorch.errors import InputError

# Both are fractions of √(C_ii C_jj). Solvers are a little asymmetric, and round what they print.
_LARGEST_ASYMMETRY = 0.05
_ROUNDING = 1e-4


@dataclass(frozen=True, init=False, eq=False)
class CapacitanceMatrix:
    """The Maxwell matrix of named conductors: Q = C·V, with the totals on the diagonal.

    Args:
        names: the conductors, which become nodes.
        maxwell: (conductors, conductors) in fF. Its symmetric part is kept.
        symmetrize: whether to accept the symmetric part of a matrix that is far from symmetric.
        notes: what the reader assumed.

    Examples:
        >>> pads = lftorch.CapacitanceMatrix(["north", "south"], [[100, -30], [-30, 100]])
        >>> circuit = lftorch.Circuit().add_capacitance(pads).add_junction("north", "south", LJ="11 nH")
        >>> circuit.hamiltonian().charging.round(4)  # E_C of 30 + 70/2 fF, in GHz
        array([[0.298]])
    """

    names: tuple[str, ...]
    maxwell: Array
    notes: tuple[str, ...]

    def __init__(
        self, names: Sequence[str | int], maxwell: ArrayLike, *, symmetrize: bool = False, notes: Sequence[str] = ()
    ) -> None:
        labels, matrix = check("names", many(label), names), real_array("the capacitance matrix", maxwell, CAPACITANCE)
        if matrix.shape != (len(labels), len(labels)):
            raise InputError(f"{len(labels)} names need a square matrix of that size, but its shape is {matrix.shape}.")
        if len(labels) > MOST_NODES:
            raise InputError(f"the matrix must have at most {MOST_NODES} conductors, but has {len(labels)}.")
        if repeated := [name for name, count in Counter(labels).items() if count > 1]:
            raise InputError(f"conductors must have different names, but {listing(repeated)} occurs twice.")
        if not (np.abs(matrix) < 1e20).all():
            raise InputError("the capacitance matrix must hold finite numbers below 1e20 fF.")
        own = scale_doubts("the capacitance matrix", maxwell, np.abs(matrix).max(), CAPACITANCE)
        own += _check_physical(labels, matrix, check("symmetrize", flag, symmetrize))
        symmetric = (matrix + matrix.T) / 2
        symmetric.setflags(write=False)
        object.__setattr__(self, "names", labels)
        object.__setattr__(self, "maxwell", symmetric)
        object.__setattr__(self, "notes", (*checked_notes(notes), *own))


def leading(names: Sequence[str], mode: Array) -> str:
    """Return the names of the largest components of a mode."""
    return listing(name for name, size in zip(names, np.abs(mode) / np.abs(mode).max(), strict=True) if size > 0.3)


def _check_physical(names: tuple[str, ...], matrix: Array, symmetrize: bool) -> list[str]:
    """Return a note on an asymmetry that was accepted."""
    totals = np.diag(matrix)
    if totals.min() < 1e-20:
        raise InputError(
            f"each conductor must have a positive total capacitance, but {names[totals.argmin()]} has "
            f"{totals.min():g} fF."
        )
    scaled = matrix / np.sqrt(np.outer(totals, totals))
    row, column = divmod(int(np.abs(scaled - scaled.T).argmax()), len(names))
    asymmetry = abs(scaled[row, column] - scaled[column, row])
    worst = f"{matrix[row, column]:.4g} fF from {names[row]} to {names[column]} and {matrix[column, row]:.4g} fF back"
    if asymmetry > _LARGEST_ASYMMETRY and not symmetrize:
        raise InputError(
            f"capacitance must be reciprocal, but the Maxwell matrix has {worst}. Has the field solver converged? "
            "To use the mean of the two all the same, set symmetrize = true."
        )
    values, modes = np.linalg.eigh((scaled + scaled.T) / 2)
    if values[0] < -_ROUNDING:
        raise InputError(
            f"the capacitance matrix must be positive, but is indefinite: voltages on {leading(names, modes[:, 0])} "
            "would store negative energy."
        )
    return [f"The symmetric part of the matrix is used. At worst it has {worst}."] * int(asymmetry > _LARGEST_ASYMMETRY)
