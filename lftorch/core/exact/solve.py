"""The lowest states of any small model."""

import math
import time
from typing import TYPE_CHECKING

import numpy as np

from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.goal import Goal
from lftorch.core.exact.model import Model
from lftorch.core.exact.several import solve_several
from lftorch.core.exact.single import solve_single
from lftorch.core.exact.states import States
from lftorch.errors import InputError

if TYPE_CHECKING:
    import torch


def lowest_states(
    model: Model,
    count: int,
    *,
    converged: int | None = None,
    tolerance: float = 1e-7,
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
    if count < 1 or (converged is not None and converged < 1):
        raise InputError(f"count and converged must be at least 1, but are {count} and {converged}.")
    loose = ~model.compact & np.isinf(model.reach) & ~model.inductors.rows.any(axis=0)
    if loose.any():
        raise InputError(f"extended variables must have an inductor or a wall, but {np.flatnonzero(loose)} have none.")
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    goal = Goal(count, min(converged or count, count), tolerance, deadline)
    return States(
        solve_single(model, goal) if model.variables == 1 else solve_several(model, goal, coordinates), device
    )
