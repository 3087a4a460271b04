"""A selection of product states that grows until the lowest levels converge.

This is selected configuration interaction (Huron, Malrieu and Rancurel, J. Chem. Phys. 58, 5745 (1973)): diagonalize
H in the selection, and add the products that would lower the levels most.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.davidson import BLOCKS, Eigenpairs, lowest_eigenpairs
from lftorch.core.exact.goal import ROUNDING, Goal, GrowthLimit
from lftorch.core.exact.ladders import Indices
from lftorch.core.exact.outside import Outside, examine
from lftorch.core.exact.products import Selection, Superpositions, block_diagonal
from lftorch.core.exact.terms import Operator

GUARDS = 3
"""States followed above the wanted ones, to show that none of them comes down among those."""
GUARD_SHARE = 0.1
"""A guard state needs an error of only this share of its distance from the wanted ones."""
SAFETY = 3.0
"""The error is this many times the second-order shift, and more if the last step gained more than was predicted."""

# A step aims to cut the errors by this factor. It adds between an eighth and four times as many products as there are.
_REDUCTION, _LEAST_GROWTH, _MOST_GROWTH = 300.0, 8, 4
# Levels converge in three to fifteen steps. Those that take this many never will.
_MOST_STAGES = 60
# The diagonalization may leave this share of the error that a step aims at.
_SOLVER_SHARE = 0.1
# Up to the first size a dense diagonalization is faster than an iteration. For a selection and a box below the next
# two, a hundred times the precision costs only milliseconds.
_DENSE, _CHEAP, _CHEAP_BOX, _BONUS = 260, 150, 2000, 100
# The matrix is stored if it has no more than so many entries for each product in the box, and at most so many rows.
_ENTRIES_A_PRODUCT, _MOST_ROWS = 12, 3000
# The bytes for the search space, and for one state in its box, of which some twenty copies are alive at a time.
_SPACE_BYTES, _BOX_BYTES = 5e8, 3e7
# One step that second order missed, as when a new state enters the levels, raises the errors by at most this factor.
_MOST_DISTRUST = 100.0


class Stage(NamedTuple):
    """The lowest states of one selection."""

    states: Superpositions
    energies: Array
    errors: Array
    final: bool
    limit: GrowthLimit | None
    distrust: float
    """By what factor the levels fell further than second order had predicted."""


def stages(
    operator: Operator, guesses: Superpositions, goal: Goal, scale: float, *, warm: bool = False
) -> Iterator[Stage]:
    """Yield ever better solutions, up to a final one. ``scale`` is a typical excitation energy.

    There are at least two, unless the guesses are ``warm``: the states of a nearby model, in its selection.
    """
    wanted = goal.converged
    selection, vectors = guesses
    allowed = np.full(len(vectors), scale / _REDUCTION)
    if warm:
        allowed[:wanted] = goal.tolerance
    before: tuple[Array, Array] | None = None
    distrust = 1.0
    for number in range(1, _MOST_STAGES + 1):
        values, vectors, unsolved = _diagonalized(operator, selection, vectors, _SOLVER_SHARE * allowed, goal)
        rounding = ROUNDING * (float(np.abs(values).max()) + abs(operator.constant) + scale * len(selection) ** 0.5)
        tolerance = max(
            goal.tolerance
            / (_BONUS if goal.eager and len(selection) < _CHEAP and selection.volume < _CHEAP_BOX else 1),
            2 * rounding,
        )
        distances = (values - values[wanted - 1]).clip(min=0)
        needed = (GUARD_SHARE * distances).clip(min=tolerance)
        states = Superpositions(selection, vectors)
        aims = np.maximum(needed, allowed[:wanted].max() / _REDUCTION)
        ceiling = float(values[: wanted + GUARDS][-1])
        outside = examine(operator, states, values, aims, scale / 2, ceiling)
        if before is not None:
            distrust = _distrust(before, values[:wanted], outside.shifts[:wanted], tolerance, distrust)
        errors = SAFETY * distrust * outside.shifts + unsolved + rounding
        settled = bool((errors <= needed).all()) and not outside.intruders
        # A state that may come down past others passes its error on to their places in the order.
        bounds = values - np.sort(values - errors)

        keep = max(wanted + GUARDS, int(np.flatnonzero(errors > GUARD_SHARE * distances).max()) + 1)
        keep = len(values) if before is None else min(keep, len(values))
        count = max(_useful(outside, (errors - unsolved) / aims, SAFETY * distrust, len(selection)), outside.intruders)
        fitting = _fitting(operator, selection, outside.indices[:count], keep)
        added = outside.indices[:count][fitting]
        limit = None
        if not settled and before is not None:
            if goal.overdue():
                limit = GrowthLimit.TIME
            elif (
                outside.scores[:count][fitting].sum() < outside.scores[:count].sum() / 2
                or not fitting[: outside.intruders].all()
            ):
                limit = GrowthLimit.MEMORY
            elif number == _MOST_STAGES:
                limit = GrowthLimit.PROGRESS
        if before is not None and limit is not None:
            # Far from convergence second order is less sure, so that the last step's gain counts in full.
            bounds[:wanted] += (before[0] - values[:wanted]).clip(min=0)
        final = (warm or before is not None) and (settled or limit is not None)
        yield Stage(states, values + operator.constant, bounds.clip(min=rounding), final, limit, distrust)
        if final:
            return
        before = values[:wanted], outside.shifts[:wanted]
        allowed = np.maximum(needed, errors[:wanted].max() / _REDUCTION)[:keep]
        selection = Selection(np.concatenate([selection.indices, added]))
        # Each intruder starts a state of its own.
        intruders = int(fitting[: outside.intruders].sum())
        vectors = block_diagonal(vectors[:keep], np.eye(intruders, len(added)))
        allowed = np.append(allowed, [allowed[-1]] * intruders)


def _diagonalized(operator: Operator, selection: Selection, guesses: Matrix, allowed: Array, goal: Goal) -> Eigenpairs:
    count, size = guesses.shape
    if size <= max(_DENSE, min(2 * BLOCKS * count, _MOST_ROWS)):
        values, vectors = np.linalg.eigh(operator.matrix(selection))
        return Eigenpairs(values[:count], vectors[:, :count].T.copy(), np.zeros(len(values[:count])))
    if size <= _MOST_ROWS and size**2 <= _ENTRIES_A_PRODUCT * selection.volume:
        matrix = operator.matrix(selection)
        return lowest_eigenpairs(lambda rows: rows @ matrix.T, matrix.diagonal().real, guesses, allowed, goal.overdue)
    diagonal = selection.packed(operator.diagonal([slice(0, size) for size in selection.shape])[None])[0]
    return lowest_eigenpairs(partial(operator.apply_within, selection), diagonal, guesses, allowed, goal.overdue)


def _distrust(before: tuple[Array, Array], values: Array, shifts: Array, tolerance: float, last: float) -> float:
    """Return by what factor the levels fell further in the last step than second order had predicted."""
    fallen, predicted = float((before[0] - values).sum()), float((before[1] - shifts).sum())
    if fallen < tolerance:
        return last
    return max(1.0, min(fallen / max(predicted, float(before[1].sum()) / 4, tolerance), _MOST_DISTRUST))


def _useful(outside: Outside, excess: Array, safety: float, size: int) -> int:
    """Return how many of the products outside bring the errors down to their aims, as far as one step may grow."""
    remaining = outside.scores[::-1].cumsum()[::-1]
    # The scores add up over the states, so that the worst of them has about its present share of what remains.
    share = float(excess.max() / excess.sum())
    count = int((remaining * (safety * math.sqrt(share)) > 0.5).sum())
    return min(max(count, size // _LEAST_GROWTH), _MOST_GROWTH * size + _CHEAP)


def _fitting(operator: Operator, selection: Selection, products: Indices, states: int) -> NDArray[np.bool_]:
    """Mark those of the ``products`` that fit in memory. The earlier ones decide which way the box grows."""
    shapes = np.maximum.accumulate(np.concatenate([[selection.shape], products + 1]))
    volumes = (shapes + 1.0).prod(axis=1)
    shape = shapes[max(int((volumes * operator.dtype.itemsize <= _BOX_BYTES).sum()) - 1, 0)]
    inside = (products < shape).all(axis=1)
    room = _SPACE_BYTES / ((2 * BLOCKS + 4) * states * operator.dtype.itemsize) - len(selection)
    return np.asarray(inside & (inside.cumsum() <= room))
