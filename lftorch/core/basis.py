"""The basis of mean-field states, which grows until the effective Hamiltonian no longer changes."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from lftorch.core.array_quanta import LEAST_OF_A_MODE, counted, lowering_operators, quanta_projector
from lftorch.core.exact import Model, States, lowest_states
from lftorch.core.exact.goal import GrowthLimit
from lftorch.core.form_factors import FormFactors
from lftorch.core.mean_field import CLOSE, MOST_SPARE, MeanField, low_states, mean_field_model
from lftorch.core.point import Point
from lftorch.core.prepared import Prepared
from lftorch.core.split import Split
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.results.precision import Precision

MOST_LEVELS = 24
_MOST_WITH_ARRAY_QUANTA = 3 * MOST_LEVELS
_LARGEST_BASIS, _FEW_COORDINATES = 400, 3
# So many mean-field cores are remembered, since a run analyses its samples again and again.
_REMEMBERED = 6
# The first basis has two states a level and so many more: without slips, and with them, which reach further up.
_SPARE_STATES, _SPARE_FOR_SLIPS = 26, 40
# So that sampling has nearly all of the precision, it is this many times a slip that is left out, and the basis' error.
_ABOVE_SLIPS, _ABOVE_BASIS = 20, 10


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


_remembered: dict[object, States] = {}


def converged_point(
    prepared: Prepared,
    job: Job,
    precision: Precision | None,
    device: torch.device,
    *,
    charged: bool = False,
    deadline: float = math.inf,
) -> Point:
    """Return the core in a basis that has converged, at the job's first gate charges.

    Args:
        charged: whether the dependence on the bath's gate charges is wanted, however small it is.
        deadline: by ``time.monotonic``, after which no basis grows further.
    """
    split, form_factors = prepared.split, prepared.lattices[0].bath.form_factors
    if job.levels > MOST_LEVELS:
        raise InputError(f"measure.levels must be at most {MOST_LEVELS} for the core method, but is {job.levels}.")
    model = mean_field_model(split, job.hamiltonian, job.hamiltonian.offsets(job.gate_charges[0]))
    goal, charged = _GOALS[model.variables // 2], charged or bool(job.charge_disorder)
    if charged and split.moved:
        raise InputError(
            "this bath has no phase slips, since an array mode is in its core, and so serves neither several gate "
            "charges nor charge disorder. Sample anew, in another folder."
        )
    absolute = precision.size if precision and not precision.relative else math.inf
    negligible = min(goal.negligible_slips, absolute / _ABOVE_SLIPS)
    families = [number for number, rate in enumerate(prepared.rates) if charged or rate > negligible]
    size = 0

    def sizes(levels: int) -> int:
        spare = _SPARE_FOR_SLIPS if families else _SPARE_STATES
        return min(max((2 * levels + spare) * goal.breadth // 2, size), _LARGEST_BASIS)

    while True:
        core = mean_field_core(split, form_factors, model, job.levels, sizes, goal.tolerance / 4, device, deadline)
        point = Point(prepared, core, families, elements=job.matrix_elements)
        # Several coordinates cannot afford a narrow splitting's relative precision for every level.
        wanted = precision and (model.variables == 1 or not precision.relative)
        allowed = precision.allowed(core.energies[1]) if precision and wanted else math.inf
        tolerance = min(goal.tolerance, allowed / _ABOVE_BASIS)
        slips = (np.abs(point.basis_changes[f"slip{number}"][0, :2, :2]).max() for number in families)
        settled = point.basis_error < tolerance and (not charged or max(slips, default=0) < goal.slip_tolerance)
        if settled or core.size >= _LARGEST_BASIS or time.monotonic() > deadline:
            return point
        size = 3 * core.size // 2


def mean_field_core(
    split: Split,
    form_factors: FormFactors,
    model: Model,
    levels: int,
    sizes: Callable[[int], int],
    tolerance: float,
    device: torch.device,
    deadline: float = math.inf,
) -> MeanField:
    """Return the core whose low states hold so many ``levels``, in a basis that ``sizes`` gives for their number."""
    states = levels + len(split.moved)  # with those that have array quanta
    while True:
        size = sizes(states)
        # Many coordinates take so long to converge that it is done once, for any size that may follow.
        count = max(size, _LARGEST_BASIS * (model.variables > _FEW_COORDINATES))
        basis = _lowest_states(model, count, min(states + 1 + MOST_SPARE, size), tolerance, device, deadline)
        core = MeanField(model, basis, form_factors, size, states + 1)
        if not split.moved or (needed := _with_array_quanta(split, core, levels)) <= states:
            return replace(core, low=low_states(core.energies, states, split))
        states = needed


def _lowest_states(
    model: Model, count: int, converged: int, tolerance: float, device: torch.device, deadline: float
) -> States:
    """Return ``lowest_states``, which are remembered unless the time ran out."""
    arrays = (model.charging, *model.junctions, *model.inductors, model.compact, model.offsets, model.reach)
    key = (*(array.tobytes() for array in arrays), count, converged, tolerance, device)
    states = _remembered.pop(key, None) or lowest_states(
        model, count, converged=converged, tolerance=tolerance, device=device, seconds=deadline - time.monotonic()
    )
    if states.limit is not GrowthLimit.TIME:
        _remembered[key] = states
    for oldest in list(_remembered)[:-_REMEMBERED]:
        _remembered.pop(oldest, None)
    return states


def _with_array_quanta(split: Split, core: MeanField, levels: int) -> int:
    """Return how many levels hold those that are counted, the array modes themselves, and any that lie close above."""
    last = counted(core.energies, quanta_projector(split, core).diagonal().real)[: levels + 1][-1]
    modes = np.nonzero(np.abs(lowering_operators(split, core)[:, 0]) ** 2 > LEAST_OF_A_MODE)[1]
    top = core.energies[modes.max(initial=last)] + CLOSE * split.frequencies[0]
    if (needed := int(np.searchsorted(core.energies, top)) - 1) > _MOST_WITH_ARRAY_QUANTA:
        raise InputError(
            f"measure.levels = {levels} reaches above {needed} states, with those of the array modes in the core, and "
            f"the limit is {_MOST_WITH_ARRAY_QUANTA}. Ask for fewer levels."
        )
    return needed
