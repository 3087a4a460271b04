"""From a matrix of correlators to one operator for each level, by the generalised eigenvalue problem.

That is the method of Lüscher and Wolff, Nucl. Phys. B 339, 222 (1990).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.paths.ensemble.bins import Bins

Matrices = NDArray[np.inexact]

# Combinations of operators are dropped if they nearly vanish, or if their norm is known worse than this. The first
# limit is well above the rounding of single precision, which would look like a level at zero frequency.
_SMALLEST_NORM, _NOISIEST_NORM = 3e-5, 0.05
# States that are kept above those wanted, so that they do not leak into the highest.
_SPARE_STATES = 2
# Eigenvalues C(t)/C(0). The first is about 1/e. A wanted state is lost in the noise below the second, and a spare one
# is not worth its noise below the third.
_DECAYED, _FAINTEST, _FAINTEST_SPARE = 0.4, 0.02, 0.12


class Subspace(NamedTuple):
    """The slowest combinations of the operators. Column 0 is the identity."""

    vectors: Matrices
    """(operators, 1 + states)."""
    sums: Matrices
    """(blocks, lags, 1 + states, 1 + states) Hermitian correlator sums."""
    early: int
    late: int
    """The two lags, by their place in the list, whose eigenvalue problem separates the states."""
    coupled: Array | float = 1.0
    """(states, states) 1 for the pairs that may mix, and 0 for the others."""


def slowest_subspace(bins: Bins, sums: Matrices, levels: int) -> Subspace:
    """Reduce (blocks, lags, operators, operators) sums to the wanted levels and a few more, or all that can be seen.

    The reduction solves C(t) v = λ C(0) v, which is variational and so safe with many poor operators.
    """
    total = hermitian(sums.sum(axis=0, dtype=np.result_type(sums, float)))
    mean = total / total[0, 0, 0].real
    basis, _ = orthonormal(sums[:, 0], mean[0], _NOISIEST_NORM)

    def decays(lag: int) -> tuple[Array, Matrices]:
        values, vectors = np.linalg.eigh(project(mean[lag], basis))
        return values[::-1], vectors[:, ::-1]

    # The lag at which the highest level wanted has fallen by about e.
    early, limit = 1, np.searchsorted(bins.starts, bins.lattice.slices / 6, side="right")
    while early + 1 < limit and decays(early + 1)[0][:levels].min(initial=1) > _DECAYED:
        early += 1
    values, vectors = decays(early)
    seen = max(
        int((values[:levels] > _FAINTEST).sum()), int((values[: levels + _SPARE_STATES] > _FAINTEST_SPARE).sum())
    )
    kept = np.column_stack([np.eye(len(basis), 1), basis @ vectors[:, :seen]])
    late = max(int(np.abs(bins.starts - 2 * bins.starts[early]).argmin()), early + 1)
    reduced = np.stack([hermitian(project(block, kept)) for block in sums])
    return Subspace(kept, reduced, early, late)


def orthonormal(sums: Matrices, gram: Matrices, noisiest: float) -> tuple[Matrices, list[int]]:
    """Orthonormalise the operators in their order, from their (blocks, operators, operators) equal-time sums.

    An operator is dropped if what it adds is negligible or noisy. That leaves the simpler ones before it whole, whereas
    dropping a noisy eigenvector would take a part of each. The identity, which comes first, is not returned.
    The numbers of the operators kept are.
    """
    signs, sizes = sums[:, 0, 0].real, np.abs(np.diagonal(gram))
    basis = np.eye(len(gram), 1, dtype=gram.dtype)
    kept = []
    for number, vector in enumerate(np.eye(len(gram), dtype=gram.dtype)[1:], start=1):
        for _ in range(2):  # the second pass removes the rounding of the first
            vector = vector - basis @ (basis.conj().T @ (gram @ vector))
        norm = (vector.conj() @ gram @ vector).real
        if norm > _SMALLEST_NORM * (np.abs(vector) ** 2 @ sizes):
            fluctuations = (sums @ vector.astype(sums.dtype) @ vector.conj()).real / norm - signs
            if np.linalg.norm(fluctuations) < noisiest * abs(signs.sum()):
                basis = np.column_stack([basis, vector / np.sqrt(norm)])
                kept.append(number)
    return basis[:, 1:], kept


def separate(subspace: Subspace, sums: Matrices) -> tuple[Array, Matrices]:
    """Solve C(late) v = λ C(early) v for (..., lags, size, size) sums.

    Returns:
        The (..., states) eigenvalues, descending, and the (..., size, size) operators of the ground state and of
        those states.
    """
    mean = sums / sums[..., :1, :1, :1].real
    centred = centring(mean)
    norms, rotation = np.linalg.eigh(project(mean[..., subspace.early, :, :], centred[..., 1:]))
    basis = centred[..., 1:] @ (rotation / np.sqrt(np.maximum(norms, 1e-6))[..., None, :])
    values, vectors = np.linalg.eigh(project(mean[..., subspace.late, :, :], basis))
    return values[..., ::-1], np.concatenate([centred[..., :1], basis @ vectors[..., ::-1]], axis=-1)


def diagonal(sums: Matrices, vectors: Matrices) -> Array:
    """Return v† C v for each column v: (..., columns) from (..., size, size) and (..., size, columns)."""
    return np.asarray((vectors.conj() * (sums @ vectors)).sum(axis=-2).real, dtype=float)


def centring(mean: Matrices) -> Matrices:
    """Return the matrix whose columns are 1 and the other operators less their expectation values."""
    matrix = np.zeros_like(mean[..., 0, :, :]) + np.eye(mean.shape[-1])
    matrix[..., 0, 1:] = -mean[..., 0, 0, 1:]
    return np.asarray(matrix)


def project(matrices: Matrices, basis: Matrices) -> Matrices:
    """Return the matrices between the columns of ``basis``."""
    return np.asarray(basis.conj().mT @ matrices @ basis)


def hermitian(matrices: Matrices) -> Matrices:
    """Return the Hermitian parts."""
    return np.asarray((matrices + matrices.conj().mT) / 2)
