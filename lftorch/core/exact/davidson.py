"""The lowest eigenvectors of a large Hermitian matrix, from good guesses.

This is the block Davidson method, restarted with the previous iterates as well (GD+k: Stathopoulos, SIAM J. Sci.
Comput. 29, 481 (2007)). A block holds every copy of a degenerate level. SciPy's ``lobpcg`` stops on one residual for
all states, where each has an error of its own to meet here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix

BLOCKS = 4
"""The search space holds at most so many times the states sought."""
OVERSTATED = 10
"""The diagonal may overstate how far above a state its residual lies, by up to about this factor."""

_MOST_ITERATIONS = 400
# A new direction is dropped if its squared norm outside the search space is below this.
_DEPENDENT = 1e-12


class Eigenpairs(NamedTuple):
    """Ascending ``values``, the rows ``vectors``, and by how much each value may still fall."""

    values: Array
    vectors: Matrix
    errors: Array


def lowest_eigenpairs(
    apply: Callable[[Matrix], Matrix], diagonal: Array, guesses: Matrix, allowed: Array, overdue: Callable[[], bool]
) -> Eigenpairs:
    """Improve the rows of ``guesses`` until their errors are below ``allowed``, or the time is up."""
    count = len(guesses)
    space, images = (np.empty((BLOCKS * count, guesses.shape[1]), dtype=guesses.dtype) for _ in range(2))
    projected = np.zeros((len(space), len(space)), dtype=guesses.dtype)
    fresh, size, previous = np.linalg.qr(guesses.T).Q.T, 0, np.zeros((0, count))
    for _ in range(_MOST_ITERATIONS):
        new = slice(size, size + len(fresh))
        size += len(fresh)
        space[new] = fresh
        images[new] = apply(space[new])
        projected[new, :size] = space[new].conj() @ images[:size].T
        values, rotation = np.linalg.eigh(projected[:size, :size])
        values, rotation = values[:count], rotation[:, :count]
        vectors = rotation.T @ space[:size]
        residuals = rotation.T @ images[:size] - vectors * values[:, None]
        errors = _errors(values, residuals, diagonal)
        active = errors > allowed
        if not active.any() or overdue():
            break
        shift = (values[-1] - values[0] + errors.max()) / 2
        fresh = residuals[active] / (np.maximum(diagonal - values[active, None], 0) + shift)
        if size + len(fresh) > len(space):
            earlier = np.concatenate([previous[:, active], np.zeros((size - len(previous), len(fresh)))])
            kept = np.linalg.qr(np.hstack([rotation, earlier])).Q
            rotation, before, size = kept.conj().T @ rotation, size, kept.shape[1]
            space[:size], images[:size] = kept.T @ space[:before], kept.T @ images[:before]
            projected[:size, :size] = space[:size].conj() @ images[:size].T
        previous, fresh = rotation, orthonormal(fresh, space[:size])
        if not len(fresh):
            break
    return Eigenpairs(values, vectors, errors)


def squared(amplitudes: Matrix) -> Array:
    """Return |amplitudes|², without the root that ``abs`` takes."""
    return np.asarray(amplitudes.real**2 + amplitudes.imag**2 if np.iscomplexobj(amplitudes) else amplitudes**2)


def _errors(values: Array, residuals: Matrix, diagonal: Array) -> Matrix:
    """Return ‖r‖²/gap, the bound of Kato and Temple, with a larger gap for the products that lie far above."""
    squares = squared(residuals)
    gaps = np.maximum(values[-1] - values, np.sqrt(squares.sum(axis=1))) + np.finfo(float).tiny
    return np.asarray((squares / (gaps[:, None] + np.maximum(diagonal - values[-1], 0) / OVERSTATED)).sum(axis=1))


def orthonormal(rows: Matrix, space: Matrix) -> Matrix:
    """Return an orthonormal basis of what the rows add to the space. The second pass removes the first's rounding."""
    rows = rows / np.sqrt(squared(rows).sum(axis=1, keepdims=True))
    for _ in range(2):
        rows = rows - (rows.conj() @ space.T).conj() @ space
        weights, directions = np.linalg.eigh(rows @ rows.conj().T)
        independent = weights > _DEPENDENT
        rows = (directions[:, independent] / np.sqrt(weights[independent])).conj().T @ rows
    return np.asarray(rows)
