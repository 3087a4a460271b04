"""The levels of a family of models of one variable."""

from dataclasses import replace
from functools import reduce

import numpy as np

from lftorch.core.exact.davidson import squared
from lftorch.core.exact.family import ModelFamily
from lftorch.core.exact.goal import Goal
from lftorch.core.exact.line import Line
from lftorch.core.exact.parts import RIM_SHARE, enlarged, rim
from lftorch.core.exact.reduction import followed, reduced
from lftorch.core.exact.series import Series
from lftorch.core.exact.single import GROWTH, predicted_axis
from lftorch.core.exact.solution import Part

# A larger basis holds so many wells that the models have few states in common.
_LARGEST = 600


def solve_single_series(family: ModelFamily, goal: Goal) -> Series | None:
    """Return the lowest states of every model, or None if they need too large a basis."""
    lines = {place: Line.of(family.transformed(place)) for place in {*family.seeds, *family.pivots}}
    axes = (predicted_axis(lines[place], goal)[1] for place in family.seeds)
    axis = reduce(lambda first, second: first.covering(second), axes).grown(GROWTH, 1.0)
    while axis.size <= followed(goal):
        axis = axis.grown(GROWTH, GROWTH)
    charging = family.shares @ [lines[place].charging for place in family.pivots]
    inner = replace(goal, tolerance=(1 - RIM_SHARE) * goal.tolerance)
    while axis.size <= _LARGEST and not goal.overdue():
        matrices = np.array([lines[place].matrix(axis.centred(lines[place].offset)) for place in family.pivots])
        found = reduced(matrices, family.shares, family.order, inner)
        states = found.weights[:, :, : goal.converged]
        losses = [squared(rows @ states).sum(axis=1) * charging[:, None] for rows in rim(Part(axis, found.basis), 1.0)]
        tight = [bool(loss.max() > RIM_SHARE * goal.tolerance / 2) for loss in losses]
        if (larger := enlarged(axis, *tight)) == axis:
            found.errors[:, : goal.converged] += sum(losses)
            return Series(family, goal, found, [Part(axis, np.eye(axis.size))])
        axis = larger
    return None
