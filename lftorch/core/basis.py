"""The basis of mean-field states, which grows until the effective Hamiltonian no longer changes."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch

from lftorch.core.exact import Model, States, lowest_states
from lftorch.core.mean_field import MeanField, mean_field_model
from lftorch.core.point import Point
from lftorch.core.prepared import Prepared
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.results.precision import Precision

MOST_LEVELS = 24
_LARGEST_BASIS = 400
# So many mean-field cores are remembered, since a run analyses its samples again and again.
_REMEMBERED = 6
# States up to this part of the lowest mode are kept at the ends of the windows, up to this many beyond those wanted.
# So is one that lies closer than the last number times that mode to one that is kept.
_LOW, _MOST_SPARE, _CLOSE = 0.7, 4, 0.05


class _Goal(NamedTuple):
    """How far a basis converges, unless the precision asks for more.

    Attributes:
        tolerance: of the levels, in GHz.
        slip_tolerance: of a slip's matrix in units of its rate, if the gate charges are asked about.
        negligible_slips: otherwise slips are left out below this rate in GHz, which counts as an error.
        breadth: twice the factor on the size of the first basis.
    """

    tolerance: float
    slip_tolerance: float
    negligible_slips: float
    breadth: int


# For one coordinate, for two or three, and for four or five.
_GOALS = (_Goal(1e-6, 1e-4, 1e-7, 2), _Goal(2e-5, 3e-3, 2e-5, 3), _Goal(4e-4, 1e-2, 1e-4, 12))


class _Problem:
    """A model as the key of a cache."""

    def __init__(self, model: Model) -> None:
        arrays = (model.charging, *model.junctions, *model.inductors, model.compact, model.offsets, model.reach)
        self.model, self.key = model, tuple(array.tobytes() for array in arrays)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Problem) and self.key == other.key


def converged_point(
    prepared: Prepared, job: Job, precision: Precision | None, device: torch.device, *, charged: bool = False
) -> Point:
    """Return the core in a basis that has converged, at the job's first gate charges.

    Args:
        charged: whether the dependence on the bath's gate charges is wanted, however small it is.
    """
    split, shapes = prepared.split, prepared.lattices[0].bath.shapes
    if job.levels > MOST_LEVELS:
        raise InputError(f"measure.levels must be at most {MOST_LEVELS} for the core method, but is {job.levels}.")
    model = mean_field_model(split, job.hamiltonian, job.hamiltonian.offsets(job.gate_charges[0]))
    goal, charged = _GOALS[model.variables // 2], charged or bool(job.charge_disorder)
    negligible = min(goal.negligible_slips, precision.size / 20 if precision and not precision.relative else math.inf)
    families = [number for number, rate in enumerate(prepared.rates) if charged or rate > negligible]
    size = min((2 * job.levels + (40 if families else 26)) * goal.breadth // 2, _LARGEST_BASIS)
    while True:
        states = _lowest_states(_Problem(model), size, job.levels + 1 + _MOST_SPARE, goal.tolerance / 4, device)
        core = MeanField(model, states, shapes, size, job.levels + 1)
        core = replace(core, low=_low(core, split.frequencies[0]))
        point = Point(prepared, core, families, elements=job.matrix_elements)
        # Several coordinates cannot afford a narrow splitting's relative precision for every level.
        wanted = precision and (model.variables == 1 or not precision.relative)
        tolerance = min(goal.tolerance, precision.allowed(core.energies[1]) / 10 if precision and wanted else math.inf)
        slips = (np.abs(point.basis_changes[f"slip{number}"][0, :2, :2]).max() for number in families)
        settled = point.basis_error < tolerance and (not charged or max(slips, default=0) < goal.slip_tolerance)
        if settled or size >= _LARGEST_BASIS:
            return point
        size = min(3 * size // 2, _LARGEST_BASIS)


@lru_cache(_REMEMBERED)
def _lowest_states(problem: _Problem, count: int, converged: int, tolerance: float, device: torch.device) -> States:
    return lowest_states(problem.model, count, converged=converged, tolerance=tolerance, device=device)


def _low(core: MeanField, slowest: float) -> int:
    """Return how many states to keep at the ends of the windows."""
    energies, low = core.energies, core.low
    while low < core.low + _MOST_SPARE and (
        energies[low] < _LOW * slowest or energies[low] - energies[low - 1] < _CLOSE * slowest
    ):
        low += 1
    return low
