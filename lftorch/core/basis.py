"""The basis of mean-field states, which grows until the effective Hamiltonian no longer changes."""

import math
from dataclasses import replace

import numpy as np
import torch

from lftorch.core.exact import lowest_states
from lftorch.core.mean_field import MeanField, mean_field_model
from lftorch.core.point import Point
from lftorch.core.prepared import Prepared
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.results.precision import Precision

MOST_LEVELS = 24
# In GHz: how far the basis converges for one core coordinate and for several, if the precision does not ask for more.
_TOLERANCES, _LARGEST_BASIS = (1e-6, 2e-5), 400
# The same for a slip's matrix in units of its rate, if the gate charges are asked about.
_SLIP_TOLERANCES = (1e-4, 3e-3)
# Otherwise slips are left out below this part of the tolerance, and count as an error.
_NEGLIGIBLE_SLIPS = (0.1, 1.0)
# States up to this part of the lowest mode are kept at the ends of the windows, up to this many beyond those wanted.
# So is one that lies closer than the last number times that mode to one that is kept.
_LOW, _MOST_SPARE, _CLOSE = 0.7, 4, 0.05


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
    several, charged = model.variables > 1, charged or bool(job.charge_disorder)
    negligible = _NEGLIGIBLE_SLIPS[several] * _TOLERANCES[several]
    if precision and not precision.relative:
        negligible = min(negligible, precision.size / 20)
    families = [number for number, rate in enumerate(prepared.rates) if charged or rate > negligible]
    size = min((2 * job.levels + (40 if families else 26)) * (model.variables + 1) // 2, _LARGEST_BASIS)
    while True:
        wanted = job.levels + 1 + _MOST_SPARE
        states = lowest_states(model, size, converged=wanted, tolerance=_TOLERANCES[several] / 10, device=device)
        core = MeanField(model, states, shapes, len(states.energies), job.levels + 1)
        core = replace(core, low=_low(core, split.frequencies[0]))
        point = Point(prepared, core, families, elements=job.matrix_elements)
        tolerance = min(_TOLERANCES[several], precision.allowed(core.energies[1]) / 10 if precision else math.inf)
        slips = (np.abs(point.basis_changes[f"slip{number}"][0, :2, :2]).max() for number in families)
        settled = point.basis_error < tolerance and (not charged or max(slips, default=0) < _SLIP_TOLERANCES[several])
        if settled or core.size < size or size >= _LARGEST_BASIS:
            return point
        size = min(3 * size // 2, _LARGEST_BASIS)


def _low(core: MeanField, slowest: float) -> int:
    """Return how many states to keep at the ends of the windows."""
    energies, low = core.energies, core.low
    if len(energies) < 2 * low:
        raise InputError(f"measure.levels must be at most {len(energies) // 2 - 1} for so short an array.")
    while low < min(core.low + _MOST_SPARE, len(energies) // 2) and (
        energies[low] < _LOW * slowest or energies[low] - energies[low - 1] < _CLOSE * slowest
    ):
        low += 1
    return low
