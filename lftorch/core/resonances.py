"""Which array modes a job's levels come near, so that they belong in the core."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lftorch.core.bath import Bath
from lftorch.core.design import BathDesign
from lftorch.core.exact import lowest_states
from lftorch.core.gaussian import GaussianBath, Shifts
from lftorch.core.mean_field import MeanField, mean_field_model, softening
from lftorch.core.slips import rough_rate
from lftorch.core.split import STRONG_DRAG, Split
from lftorch.core.survey import Survey, has_one_loop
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
# The points of a sweep that are solved at a time.
_TOGETHER = 128


class Resonances:
    """For the jobs that share a bath, in which all array modes still are."""

    def __init__(self, split: Split, design: BathDesign, sweep: Sequence[Job] = ()) -> None:
        """The jobs of a ``sweep`` will be asked about in turn, and so can be solved together."""
        self.split, self.design, self.room = split, design, room_for_modes(split)
        self._sweep, self._places = sweep, {id(job): place for place, job in enumerate(sweep)}

    def __call__(self, job: Job) -> tuple[int, ...]:
        """Return the numbers of the modes to move into a job's core."""
        if not self.room or needs_slips(job):
            return ()
        split, (core, shifts) = self.split, self._surveyed(job) if has_one_loop(self.split) else self._solved(job)
        if shifts is None or core.energies[job.levels] < _FAR * split.frequencies[0]:
            return ()
        excess = shifts.by_pole[: len(split.frequencies), : job.levels + 1].max(axis=1) / _NEAR
        # The drag's fourth order outlasts the windows much further from a mode than its second order does.
        reached = _FAR * split.frequencies < core.energies[job.levels]
        excess = np.maximum(excess, reached * (split.recoils**2).sum(axis=0) / STRONG_DRAG)
        nearest = np.argsort(-excess)[: self.room]
        return tuple(sorted(nearest[excess[nearest] > 1].tolist()))

    def _surveyed(self, job: Job) -> tuple[MeanField, Shifts]:
        first, jobs = self._places.get(id(job), len(self._sweep)) + 1, [job]
        for other in () if self._survey.knows(job) else self._sweep[first : first + _TOGETHER]:
            if other.levels != job.levels or self.split.core_branches(other.hamiltonian) is None:
                break
            jobs.append(other)
        model = self._survey(jobs)[0]
        return model.core, model.shifts

    def _solved(self, job: Job) -> tuple[MeanField, Shifts | None]:
        low, window = job.levels + 1, 2 * np.pi * self.design.window
        model = mean_field_model(self.split, job.hamiltonian, job.hamiltonian.offsets(job.gate_charges[0]))
        states = lowest_states(model, 2 * low + _SPARE, converged=low, tolerance=_TOLERANCE)
        core = MeanField(model, states, self.design.form_factors, 2 * low + _SPARE, low)
        if core.energies[job.levels] < _FAR * self.split.frequencies[0]:
            return core, None
        return core, self._survey.gaussian.shifts(core, softening(core), (window / 2, window))

    @cached_property
    def _survey(self) -> Survey:
        gaussian = GaussianBath(Bath(self.split, self.design.form_factors, self.design.lattices[0]))
        return Survey(self.split, self.design, gaussian)


def room_for_modes(split: Split) -> int:
    """Return how many array modes could join its core."""
    room = min(_MOST_MOVED, _MOST_COORDINATES - len(split.core_rows), len(split.frequencies) - 1)
    return max(room, 0) if split.has_array and rough_rate(split) < _MOST_SLIPS else 0


def needs_slips(job: Job) -> bool:
    """Return whether a job asks how its levels depend on the gate charges, however little that is."""
    return len(job.gate_charges) > 1 or bool(job.charge_disorder)
