"""The lowest eigenvectors of an effective Hamiltonian, by the block Davidson method."""

import numpy as np

from .._checks import Floats
from .blocks import EffectiveHamiltonian
from .sites import Tensor

_INDEPENDENT = 1e-4  # The least squared length of a new direction that single precision can orthogonalize.
_LEAST_GAP_GHZ = 1.0  # This sets how fast the iteration converges, and not to what.


def improve(
    hamiltonian: EffectiveHamiltonian, guesses: Tensor, count: int, gain: float, iterations: int
) -> tuple[Floats, Tensor]:
    """Return up to `count` lowest Ritz values and their vectors, (count, left bond, levels, right bond).

    Starting from the span of `guesses`, each iteration adds the first-order correction to each state whose energy
    that would lower by more than `gain`, in GHz.
    """
    shape = guesses.shape[1:]
    room = len(guesses) + count * iterations
    basis, images = np.empty((2, room, guesses[0].size), dtype=hamiltonian.dtype)
    projected = np.zeros((room, room), dtype=np.result_type(hamiltonian.dtype, float))
    new, size = _orthonormal(guesses.reshape(len(guesses), -1).astype(hamiltonian.dtype), basis[:0]), 0
    for iteration in range(iterations + 1):
        added, size = slice(size, size + len(new)), size + len(new)
        basis[added] = new
        images[added] = hamiltonian(new.reshape(-1, *shape)).reshape(new.shape)
        projected[added, :size] = images[added].conj() @ basis[:size].T
        values, rotation = np.linalg.eigh(projected[:size, :size])
        values, rotation = values[:count], rotation[:, :count].T.astype(hamiltonian.dtype)
        vectors = rotation @ basis[:size]
        if iteration == iterations:
            break
        residuals = rotation @ images[:size]
        residuals -= values.astype(hamiltonian.diagonal.dtype)[:, None] * vectors
        corrections = residuals * inverse_gaps(hamiltonian, values).ravel()
        unsettled = np.vecdot(corrections, residuals).real > gain
        new = _orthonormal(corrections[unsettled], basis[:size]) if unsettled.any() else new[:0]
        if not len(new):
            break
    return values, vectors.reshape(-1, *shape)


def inverse_gaps(hamiltonian: EffectiveHamiltonian, values: Floats) -> Tensor:
    """Return a positive stand-in for 1/(H − E), for all the eigenvalues E in `values` at once."""
    return np.asarray(1 / (hamiltonian.diagonal + float((values[-1] - values[0]) / 2 + _LEAST_GAP_GHZ)))


def _orthonormal(vectors: Tensor, basis: Tensor) -> Tensor:
    """Return orthonormal rows that span what the rows of `vectors` add to those of `basis`."""
    lengths = np.sqrt(np.vecdot(vectors, vectors).real)
    vectors = vectors / np.where(lengths > 0, lengths, 1)[:, None]
    for _ in range(2):
        if len(basis):
            vectors -= (vectors.conj() @ basis.T).conj() @ basis
        weights, directions = np.linalg.eigh(vectors.conj() @ vectors.T)
        kept = weights > _INDEPENDENT
        vectors = (directions[:, kept] / np.sqrt(weights[kept])).T @ vectors
        if not kept.any() or weights[kept][0] > 0.2:  # Little has cancelled, so a second pass would gain nothing.
            break
    return vectors
