"""The levels of one variable, by dense diagonalization in ever larger bases."""

import math
from dataclasses import replace

import numpy as np

from lftorch.core.exact.axes import Axis
from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.goal import LOOSE_ACTION, ROUNDING, Goal, GrowthLimit
from lftorch.core.exact.line import Line, PotentialScan
from lftorch.core.exact.model import Model
from lftorch.core.exact.solution import Part, Solution

# Each basis is so much wider and finer than the last. That cuts the error by a factor of 3 where a wall makes it fall
# as size⁻⁷, and otherwise by far more, so that the change of a level bounds what is left.
GROWTH = 1.17
# A dense diagonalization of this size takes about 0.5 GB, and 10 s.
_LARGEST = 3000


def solve_single(model: Model, goal: Goal) -> Solution:
    """Return the lowest states of a model of one variable."""
    line = Line.of(model)
    survey, axis = predicted_axis(line, goal)
    coordinates = Coordinates.unchanged(model)
    if axis.grown(GROWTH, GROWTH).size > _LARGEST:
        coarser = _diagonalized(line, axis.cut(max(_LARGEST // 2, goal.count)), coordinates, goal, None)
        states = _diagonalized(line, axis.cut(max(_LARGEST, goal.count)), coordinates, goal, coarser)
        if states.limit is None:
            return states
        # In a basis that is too coarse, only the bottom of the potential bounds a level from below.
        return replace(states, errors=states.energies - survey.values.min(), limit=GrowthLimit.MEMORY)
    states = _diagonalized(line, axis, coordinates, goal, None)
    while True:
        # A level is an upper bound, so a basis that covers every well up to it misses no state below it.
        needed = survey.axis(float(states.energies[goal.converged - 1]), goal.action)
        axis = axis.grown(GROWTH, GROWTH).covering(needed)
        states = _diagonalized(line, axis.cut(_LARGEST), coordinates, goal, states)
        if states.limit is not GrowthLimit.MEMORY or axis.grown(GROWTH, GROWTH).size > _LARGEST:
            return states


def predicted_axis(line: Line, goal: Goal) -> tuple[PotentialScan, Axis]:
    """Return the basis that should just meet a goal, with the survey that tells so."""
    survey = PotentialScan(line, goal.count, goal.action + LOOSE_ACTION)
    axis = survey.axis(survey.level(goal.converged), goal.action)
    if goal.count > goal.converged:
        axis = axis.covering(survey.axis(survey.level(goal.count), LOOSE_ACTION))
    while axis.size <= goal.count:
        axis = axis.grown(GROWTH, GROWTH)
    return survey, axis


def _diagonalized(line: Line, axis: Axis, coordinates: Coordinates, goal: Goal, coarser: Solution | None) -> Solution:
    """Return the states in one basis. Their error is their change from a ``coarser`` one, and no less than rounding.

    If they have not converged, their ``limit`` is the one that applies should the basis grow no further.
    """
    values, vectors = np.linalg.eigh(line.matrix(axis))
    energies, parts = values[: goal.count], (Part(axis, vectors[:, : goal.count]),)
    if coarser is None:
        return Solution(energies, np.full_like(energies, math.inf), coordinates, parts)
    rounding = ROUNDING * float(np.abs(values).max())
    errors = np.maximum(np.abs(energies - coarser.energies), rounding)
    settled = float(errors[: goal.converged].max()) <= max(goal.tolerance, 2 * rounding)
    limit = None if settled else GrowthLimit.TIME if goal.overdue() else GrowthLimit.MEMORY
    return Solution(energies, errors, coordinates, parts, coarser=replace(coarser, coarser=None), limit=limit)
