"""The lowest states of any small model."""

import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.family import ModelFamily, families, structure_of
from lftorch.core.exact.goal import Goal
from lftorch.core.exact.model import Model
from lftorch.core.exact.series import Series
from lftorch.core.exact.several import solve_several
from lftorch.core.exact.several_series import solve_several_series
from lftorch.core.exact.single import solve_single
from lftorch.core.exact.single_series import solve_single_series
from lftorch.core.exact.solution import Solution
from lftorch.core.exact.states import States
from lftorch.errors import InputError

if TYPE_CHECKING:
    import torch

# In GHz. A finer tolerance is too near the rounding errors of a reduced basis.
_FINEST_TOGETHER = 2e-10
# In GHz: a tenth of the kilohertz to which levels are usually wanted.
_DEFAULT_TOLERANCE = 1e-7


def lowest_states(
    model: Model,
    count: int,
    *,
    converged: int | None = None,
    tolerance: float = _DEFAULT_TOLERANCE,
    device: "str | torch.device" = "cpu",
    seconds: float | None = None,
    coordinates: Coordinates | None = None,
) -> States:
    """Return the lowest ``count`` eigenstates, from a basis that grows until they converge.

    Args:
        converged: how many of the lowest must meet the tolerance; by default all. The others are orthonormal, and H is
            diagonal among them.
        tolerance: the largest error of an energy, in GHz.
        seconds: the wall time after which the basis stops growing. ``States.limit`` tells if time or memory ran out.
        coordinates: those in which to solve several variables, if the solver is not to choose them.
    """
    goal = _goal(model, count, converged, tolerance, seconds)
    return States(_solved(model, goal, coordinates), device)


def lowest_states_of_all(
    models: Sequence[Model],
    count: int,
    *,
    converged: int | None = None,
    tolerance: float = _DEFAULT_TOLERANCE,
    device: "str | torch.device" = "cpu",
    seconds: float | None = None,
) -> list[States]:
    """Return the ``lowest_states`` of each model. Those that differ only in their values are solved together."""
    found: dict[int, Solution] = {}
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    for places in families(map(structure_of, models)):
        family = ModelFamily([models[place] for place in places])
        if series := lowest_series(family, count, converged, tolerance, deadline - time.monotonic()):
            found |= {places[own]: series.solution(own) for own in np.flatnonzero(series.met).tolist()}

    def alone(model: Model) -> Solution:
        return _solved(model, _goal(model, count, converged, tolerance, deadline - time.monotonic()))

    return [States(found.get(place) or alone(model), device) for place, model in enumerate(models)]


def lowest_series(
    family: ModelFamily, count: int, converged: int | None, tolerance: float, seconds: float | None = None
) -> Series | None:
    """Return the lowest states of a family in one basis, or None if its models are better solved one by one."""
    model = family.models[0]
    goal = _goal(model, count, converged, tolerance, seconds)
    if not family.worthwhile or tolerance < _FINEST_TOGETHER or (model.variables > 1 and goal.count > goal.converged):
        return None
    return solve_single_series(family, goal) if model.variables == 1 else solve_several_series(family, goal)


def _solved(model: Model, goal: Goal, coordinates: Coordinates | None = None) -> Solution:
    return solve_single(model, goal) if model.variables == 1 else solve_several(model, goal, coordinates)


def _goal(model: Model, count: int, converged: int | None, tolerance: float, seconds: float | None) -> Goal:
    if count < 1 or (converged is not None and converged < 1):
        raise InputError(f"count and converged must be at least 1, but are {count} and {converged}.")
    loose = ~model.compact & np.isinf(model.reach) & ~model.inductors.rows.any(axis=0)
    if loose.any():
        raise InputError(f"extended variables must have an inductor or a wall, but {np.flatnonzero(loose)} have none.")
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    return Goal(count, min(converged or count, count), tolerance, deadline)
