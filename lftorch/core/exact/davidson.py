"""The lowest eigenvectors of a large Hermitian matrix, from good guesses.

This is the block Davidson method, restarted with the previous iterates as well (GD+k: Stathopoulos, SIAM J. Sci.
Comput. 29, 481 (2007)). A block holds every copy of a degenerate level. ``torch.lobpcg`` takes neither complex matrices
nor ones that are only known by their action.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

BLOCKS = 4
"""The search space holds at most so many times the states sought."""

_MOST_ITERATIONS = 400
# A new direction is dropped if its squared norm outside the search space is below this.
_DEPENDENT = 1e-12
# The diagonal may overstate how far above a state its residual lies, by up to about this factor.
_OVERSTATED = 10


class Eigenpairs(NamedTuple):
    """Ascending ``values``, the rows ``vectors``, and by how much each value may still fall."""

    values: Tensor
    vectors: Tensor
    errors: Tensor


def lowest_eigenpairs(
    apply: Callable[[Tensor], Tensor], diagonal: Tensor, guesses: Tensor, allowed: Tensor, overdue: Callable[[], bool]
) -> Eigenpairs:
    """Improve the rows of ``guesses`` until their errors are below ``allowed``, or the time is up."""
    count = len(guesses)
    space, images = (guesses.new_empty(BLOCKS * count, guesses.shape[1]) for _ in range(2))
    projected = guesses.new_zeros(len(space), len(space))
    fresh, size, previous = torch.linalg.qr(guesses.T).Q.T, 0, guesses.new_zeros(0, count)
    for _ in range(_MOST_ITERATIONS):
        new = slice(size, size + len(fresh))
        size += len(fresh)
        space[new], images[new] = fresh, apply(fresh.contiguous())
        projected[new, :size] = space[new].conj() @ images[:size].T
        values, rotation = torch.linalg.eigh(projected[:size, :size])
        values, rotation = values[:count], rotation[:, :count]
        vectors = rotation.T @ space[:size]
        residuals = (rotation.T @ images[:size]).addcmul_(vectors, values[:, None], value=-1)
        errors = _errors(values, residuals, diagonal)
        active = errors > allowed
        if not active.any() or overdue():
            break
        shift = (values[-1] - values[0] + errors.max()) / 2
        fresh = residuals[active] / ((diagonal - values[active, None]).clamp_(min=0) + shift)
        if size + len(fresh) > len(space):
            earlier = torch.nn.functional.pad(previous[:, active], (0, 0, 0, size - len(previous)))
            kept = torch.linalg.qr(torch.cat([rotation, earlier], dim=1)).Q
            rotation, before, size = kept.mH @ rotation, size, kept.shape[1]
            space[:size], images[:size] = kept.T @ space[:before], kept.T @ images[:before]
            projected[:size, :size] = space[:size].conj() @ images[:size].T
        previous, fresh = rotation, _orthonormal(fresh, space[:size])
        if not len(fresh):
            break
    return Eigenpairs(values, vectors, errors)


def squared(amplitudes: Tensor) -> Tensor:
    """Return |amplitudes|², without the root that ``abs`` takes."""
    return amplitudes.real.square().add_(amplitudes.imag.square()) if amplitudes.is_complex() else amplitudes.square()


def _errors(values: Tensor, residuals: Tensor, diagonal: Tensor) -> Tensor:
    """Return ‖r‖²/gap, the bound of Kato and Temple, with a larger gap for the products that lie far above."""
    squares = squared(residuals)
    gaps = torch.maximum(values[-1] - values, squares.sum(dim=1).sqrt()) + torch.finfo(torch.float64).tiny
    return squares.div_(gaps[:, None] + (diagonal - values[-1]).clamp(min=0) / _OVERSTATED).sum(dim=1)


def _orthonormal(rows: Tensor, space: Tensor) -> Tensor:
    """Return an orthonormal basis of what the rows add to the space. The second pass removes the first's rounding."""
    rows = rows / torch.linalg.vector_norm(rows, dim=1, keepdim=True)
    for _ in range(2):
        rows = torch.addmm(rows, rows @ space.mH, space, alpha=-1)
        weights, directions = torch.linalg.eigh(rows @ rows.mH)
        independent = weights > _DEPENDENT
        rows = (directions[:, independent] / weights[independent].sqrt()).mH @ rows
    return rows
