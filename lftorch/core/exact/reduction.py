"""The lowest eigenvectors of many combinations of a few matrices, in one reduced basis.

The basis is the proper orthogonal decomposition of the eigenvectors at a few training points, and the residual at every
point bounds what it lacks (Quarteroni, Manzoni and Negri, Reduced Basis Methods for Partial Differential Equations,
2016).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.davidson import OVERSTATED, squared
from lftorch.core.exact.goal import ROUNDING, Goal
from lftorch.core.exact.growth import GUARDS

# What the basis leaves out of any snapshot may cost this share of its tolerance, and the second in a coarser one.
_TRUNCATION, _COARSER = 0.3, 30.0
# States that are asked for but need not converge may err by this share of their height above those that must.
_LOOSE_SHARE = 1e-4
# A guard may err by this share. That is more than at the models which are solved in full, between which it is worse.
_GUARD_SHARE = 0.3
_MOST_ROUNDS = 6
# Matrices are diagonalized in batches of about so many entries.
_BATCH = 2**21


class Reduction(NamedTuple):
    """The lowest states at every point, with the guards above them.

    Attributes:
        basis: (size of the matrices, kept) orthonormal columns, the most needed first.
        energies, errors: (points, states).
        weights: (points, kept, states).
        coarse: how many of the first columns make a coarser basis.
        matrices: (pivots, kept, kept).
    """

    basis: Matrix
    energies: Array
    errors: Array
    weights: Matrix
    coarse: int
    matrices: Matrix


def followed(goal: Goal) -> int:
    """Return how many states a reduced basis holds."""
    return max(goal.count, goal.converged + GUARDS)


def allowances(energies: Array, goal: Goal) -> Array:
    """Return the error that each of the (..., states) may have."""
    shares = np.where(np.arange(energies.shape[-1]) < goal.count, _LOOSE_SHARE, _GUARD_SHARE)
    return np.asarray(np.maximum(shares * (energies - energies[..., goal.converged - 1, None]), goal.tolerance))


def eigenpairs(matrices: Matrix, shares: Array, count: int) -> tuple[Array, Matrix]:
    """Return the lowest levels, (points, count), and states, (points, size, count), of Σ shares·matrices."""
    found = []
    for batch in _batches(len(shares), matrices[0].size):
        values, vectors = np.linalg.eigh(combined(shares[batch], matrices))
        found.append((values[:, :count], vectors[:, :, :count].copy()))
    return np.concatenate([each[0] for each in found]), np.concatenate([each[1] for each in found])


def combined(shares: Array, matrices: Matrix) -> Matrix:
    """Return Σ_j shares[point, j]·matrices[j]."""
    return np.asarray((shares @ matrices.reshape(len(matrices), -1)).reshape(len(shares), *matrices.shape[1:]))


def reduced(matrices: Matrix, shares: Array, training: Sequence[int], goal: Goal) -> Reduction:
    """Solve every point. Those that miss the goal join the ``training`` points, for a few rounds."""
    count = min(followed(goal), matrices.shape[1])
    energies, states = eigenpairs(matrices, shares[list(training)], count)
    mean = combined(shares.mean(axis=0)[None], matrices)[0]
    truncation = _TRUNCATION
    for _ in range(_MOST_ROUNDS):
        directions, kept, coarse = _decomposed(mean, energies, states, goal, truncation)
        found = _solved(matrices, shares, mean, directions, kept, count)._replace(coarse=coarse)
        excess = (found.errors / allowances(found.energies, goal)).max(axis=1)
        if excess.max() <= 1 or kept == len(mean) or goal.overdue():
            break
        more = eigenpairs(matrices, shares[peaks(excess)], count)
        energies, states = np.concatenate([energies, more[0]]), np.concatenate([states, more[1]])
        truncation /= 4
    rounding = ROUNDING * np.abs(matrices.diagonal(0, 1, 2)).max() * np.abs(shares).sum(axis=1, keepdims=True)
    return found._replace(errors=found.errors + rounding)


def peaks(excess: Array, most: int = 4) -> list[int]:
    """Return the points at which an excess above 1 is larger than at their neighbours, the worst first."""
    padded = np.concatenate([[0.0], excess, [0.0]])
    places = np.flatnonzero((excess > 1) & (excess >= padded[:-2]) & (excess > padded[2:]))
    return places[np.argsort(-excess[places], kind="stable")][:most].tolist()  # type: ignore[no-any-return]


def _decomposed(mean: Matrix, energies: Array, states: Matrix, goal: Goal, share: float) -> tuple[Matrix, int, int]:
    """Return a unitary matrix, and how many of its first columns hold the snapshots well, and roughly."""
    snapshots = np.hstack(list(states / np.sqrt(allowances(energies, goal))[:, None]))
    directions = np.linalg.svd(snapshots, full_matrices=len(snapshots) > snapshots.shape[1]).U
    heights = (directions.conj() * (mean @ directions)).sum(axis=0).real
    # As ``_solved`` will judge it, a direction costs more than its own height.
    top, heights = energies[:, -1].mean(), np.maximum(heights - energies[:, 0].mean(), 0)
    gap = max(float((energies[:, -1] - energies[:, goal.converged - 1]).mean()), goal.tolerance)
    costs = heights**2 / (gap + np.maximum(heights + energies[:, 0].mean() - top, 0) / OVERSTATED)
    losses = (
        (squared(directions.conj().T @ snapshots) * np.maximum(costs, gap)[:, None])[::-1].cumsum(axis=0).max(axis=1)
    )
    kept = max(int((losses > share).sum()), energies.shape[1])
    return directions, kept, max(min(int((losses > _COARSER * OVERSTATED).sum()), kept - 2), goal.count)


def _solved(matrices: Matrix, shares: Array, mean: Matrix, directions: Matrix, kept: int, count: int) -> Reduction:
    """The error is ‖r‖²/gap, the bound of Kato and Temple, with a larger gap for directions that lie far above."""
    basis, rest = directions[:, :kept], directions[:, kept:]
    images = matrices @ basis
    small = basis.conj().T @ images
    energies, weights = eigenpairs(small, shares, count)
    heights, rotation = np.linalg.eigh(rest.conj().T @ mean @ rest)
    leaks, errors = (rest @ rotation).conj().T @ images, np.zeros_like(energies)
    for batch in _batches(len(shares), leaks[0].size) if len(heights) else ():
        squares, top = squared(combined(shares[batch], leaks) @ weights[batch]), energies[batch, -1:]
        gaps = np.maximum(top - energies[batch], np.sqrt(squares.sum(axis=1))) + np.finfo(float).tiny
        errors[batch] = (squares / (gaps[:, None] + np.maximum(heights - top, 0)[:, :, None] / OVERSTATED)).sum(axis=1)
    return Reduction(basis, energies, errors, weights, kept, small)


def _batches(points: int, entries: int) -> Iterator[slice]:
    step = max(1, _BATCH // entries)
    return (slice(start, start + step) for start in range(0, points, step))
