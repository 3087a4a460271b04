"""The levels of one variable, by dense diagonalization in ever larger bases."""

import math
from dataclasses import replace

import torch

from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.goal import LOOSE_ACTION, ROUNDING, Goal, Limit
from lftorch.core.exact.line import Line, Survey
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential
from lftorch.core.exact.states import Part, States

# Each basis is so much wider and finer than the last. That cuts the error by a factor of 3 where a wall makes it fall
# as size⁻⁷, and otherwise by far more, so that the change of a level bounds what is left.
_GROWTH = 1.17
# A dense diagonalization of this size takes about 0.5 GB, and 10 s.
_LARGEST = 3000


def solve_single(model: Model, goal: Goal) -> States:
    """Return the lowest states of a model of one variable."""
    compact = bool(model.compact[0])
    offset = float(model.offsets[0]) if compact else 0.0
    line = Line(float(model.charging[0, 0]), Potential.of(model), compact, offset, float(model.reach[0]))
    survey = Survey(line, goal.count, goal.action + LOOSE_ACTION)
    axis = survey.axis(survey.level(goal.converged), goal.action)
    if goal.count > goal.converged:
        axis = axis.covering(survey.axis(survey.level(goal.count), LOOSE_ACTION))
    while axis.size <= goal.count:
        axis = axis.grown(_GROWTH, _GROWTH)
    coordinates, coarser = Coordinates.unchanged(model), None
    while True:
        if axis.size > _LARGEST:
            if coarser is not None:
                return replace(coarser, limit=Limit.MEMORY)
            axis = axis.cut(max(_LARGEST, goal.count))
        values, vectors = torch.linalg.eigh(torch.as_tensor(line.matrix(axis), device=goal.device))
        energies = values[: goal.count]
        change = torch.full_like(energies, math.inf) if coarser is None else (energies - coarser.energies).abs()
        rounding = ROUNDING * float(values.abs().max())
        parts = (Part(axis, vectors[:, : goal.count]),)
        states = States(
            energies, change + rounding, coordinates, parts, coarser=coarser and replace(coarser, coarser=None)
        )
        if float(change[: goal.converged].max()) <= max(goal.tolerance - rounding, rounding):
            return states
        if coarser is not None and goal.overdue():
            return replace(states, limit=Limit.TIME)
        # A level is an upper bound, so a basis that covers every well up to it misses no state below it.
        needed = survey.axis(float(energies[goal.converged - 1]), goal.action)
        axis, coarser = axis.grown(_GROWTH, _GROWTH).covering(needed), states
