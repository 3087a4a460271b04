"""From a matrix of correlators to one operator for each level, by the generalised eigenvalue problem."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.ensemble.bins import Bins

Matrices = NDArray[np.inexact]

# Combinations of operators are dropped if they nearly vanish, or if their norm is known worse than this. The first
# limit is well above the rounding of single precision, which would look like a level at zero frequency.
_SMALLEST_NORM, _NOISIEST_NORM = 3e-5, 0.05
_SPARE_STATES = 2


class Subspace(NamedTuple):
    """The slowest combinations of the operators. Column 0 is the identity."""

    vectors: Matrices
    """(operators, 1 + states)."""
    sums: Matrices
    """(blocks, lags, 1 + states, 1 + states) Hermitian correlator sums."""
    early: int
    late: int
    """The two lags, by their place in the list, whose eigenvalue problem separates the states."""


def slowest_subspace(bins: Bins, sums: Matrices, levels: int) -> Subspace:
    """Reduce (blocks, lags, operators, operators) sums to the wanted levels and a few more, or all that can be seen.

    The reduction solves C(t) v = λ C(0) v, which is variational and so safe with many poor operators.
    """
    total = _hermitian(sums.sum(axis=0, dtype=np.result_type(sums, float)))
    mean = total / total[0, 0, 0].real
    basis = _centring(mean)[:, 1:]
    basis = basis / np.sqrt(np.maximum(np.abs(np.diagonal(mean[0])[1:]), 1e-12))
    norms, rotation = np.linalg.eigh(_project(mean[0], basis))
    basis = basis @ (rotation[:, norms > _SMALLEST_NORM] / np.sqrt(norms[norms > _SMALLEST_NORM]))
    pulls = (basis.conj() * (sums[:, 0] @ basis)).sum(axis=1).real - sums[:, 0, :1, 0].real
    basis = basis[:, np.sqrt((pulls**2).sum(axis=0)) < _NOISIEST_NORM * abs(total[0, 0, 0])]

    def decays(lag: int) -> tuple[Array, Matrices]:
        values, vectors = np.linalg.eigh(_project(mean[lag], basis))
        return values[::-1], vectors[:, ::-1]

    # The lag at which the highest level wanted has fallen by about e.
    early, limit = 1, np.searchsorted(bins.starts, bins.lattice.slices / 6, side="right")
    while early + 1 < limit and decays(early + 1)[0][:levels].min(initial=1) > 0.4:
        early += 1
    values, vectors = decays(early)
    seen = max(int((values[:levels] > 0.02).sum()), int((values[: levels + _SPARE_STATES] > 0.12).sum()))
    kept = np.column_stack([np.eye(len(basis), 1), basis @ vectors[:, :seen]])
    late = max(int(np.abs(bins.starts - 2 * bins.starts[early]).argmin()), early + 1)
    reduced = np.stack([_hermitian(_project(block, kept)) for block in sums])
    return Subspace(kept, reduced, early, late)


def separate(subspace: Subspace, sums: Matrices) -> tuple[Array, Matrices]:
    """Solve C(late) v = λ C(early) v for (..., lags, size, size) sums.

    Returns:
        The (..., states) eigenvalues, descending, and the (..., size, size) operators of the ground state and of
        those states.
    """
    mean = sums / sums[..., :1, :1, :1].real
    centring = _centring(mean)
    norms, rotation = np.linalg.eigh(_project(mean[..., subspace.early, :, :], centring[..., 1:]))
    basis = centring[..., 1:] @ (rotation / np.sqrt(np.maximum(norms, 1e-6))[..., None, :])
    values, vectors = np.linalg.eigh(_project(mean[..., subspace.late, :, :], basis))
    return values[..., ::-1], np.concatenate([centring[..., :1], basis @ vectors[..., ::-1]], axis=-1)


def diagonal(sums: Matrices, vectors: Matrices) -> Array:
    """Return v† C v for each column v: (..., columns) from (..., size, size) and (..., size, columns)."""
    return np.asarray((vectors.conj() * (sums @ vectors)).sum(axis=-2).real, dtype=float)


def _centring(mean: Matrices) -> Matrices:
    """Return the matrix whose columns are 1 and the other operators less their expectation values."""
    matrix = np.zeros_like(mean[..., 0, :, :]) + np.eye(mean.shape[-1])
    matrix[..., 0, 1:] = -mean[..., 0, 0, 1:]
    return np.asarray(matrix)


def _project(matrices: Matrices, basis: Matrices) -> Matrices:
    return np.asarray(basis.conj().mT @ matrices @ basis)


def _hermitian(matrices: Matrices) -> Matrices:
    return np.asarray((matrices + matrices.conj().mT) / 2)
