"""Which array modes a job's levels come near, so that they belong in the core."""

from functools import cached_property

import numpy as np

from lftorch.core.bath import Bath
from lftorch.core.design import BathDesign
from lftorch.core.exact import lowest_states
from lftorch.core.gaussian import GaussianBath
from lftorch.core.mean_field import MeanField, mean_field_model, softening
from lftorch.core.slips import rough_rate
from lftorch.core.split import STRONG_DRAG, Split
from lftorch.job import Job

# Of a level, in states with a quantum of one mode. Above it the doubt about that pole is most of the level's error.
_NEAR = 0.01
# A level below this part of a mode is not near it.
_FAR = 0.5
# Each mode in an array's core multiplies the signals by about three.
_MOST_MOVED, _MOST_COORDINATES = 2, 4
# Σ|V_x| in GHz. A core with an array mode leaves phase slips out, and counts them as an error.
_MOST_SLIPS = 3e-4
# In GHz, and the states beyond those of the levels: enough to tell what is near.
_TOLERANCE, _SPARE = 1e-3, 10


class Resonances:
    """For the jobs that share a bath, in which all array modes still are."""

    def __init__(self, split: Split, design: BathDesign) -> None:
        self.split, self.design, self.room = split, design, room_for_modes(split)

    def __call__(self, job: Job) -> tuple[int, ...]:
        """Return the numbers of the modes to move into a job's core."""
        if not self.room or needs_slips(job):
            return ()
        split, low = self.split, job.levels + 1
        model = mean_field_model(split, job.hamiltonian, job.hamiltonian.offsets(job.gate_charges[0]))
        states = lowest_states(model, 2 * low + _SPARE, converged=low, tolerance=_TOLERANCE)
        core = MeanField(model, states, self.design.shapes, 2 * low + _SPARE, low)
        if core.energies[job.levels] < _FAR * split.frequencies[0]:
            return ()
        window = 2 * np.pi * self.design.window
        shifts = self._gaussian.shifts(core, softening(core), (window / 2, window))
        excess = shifts.by_pole[: len(split.frequencies)].max(axis=1) / _NEAR
        # The drag's fourth order outlasts the windows much further from a mode than its second order does.
        reached = _FAR * split.frequencies < core.energies[job.levels]
        excess = np.maximum(excess, reached * (split.recoils**2).sum(axis=0) / STRONG_DRAG)
        nearest = np.argsort(-excess)[: self.room]
        return tuple(sorted(nearest[excess[nearest] > 1].tolist()))

    @cached_property
    def _gaussian(self) -> GaussianBath:
        return GaussianBath(Bath(self.split, self.design.shapes, self.design.lattices[0]))


def room_for_modes(split: Split) -> int:
    """Return how many array modes could join its core."""
    room = min(_MOST_MOVED, _MOST_COORDINATES - len(split.core_rows), len(split.frequencies) - 1)
    return max(room, 0) if split.has_array and rough_rate(split) < _MOST_SLIPS else 0


def needs_slips(job: Job) -> bool:
    """Return whether a job asks how its levels depend on the gate charges, however little that is."""
    return len(job.gate_charges) > 1 or bool(job.charge_disorder)
