"""What the points of a sweep share in the analysis of their bath, and which of them are interpolated."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from lftorch.core.basis import MOST_LEVELS, converged_point
from lftorch.core.diagnostics import LARGEST_ADMIXTURE
from lftorch.core.effort import Effort, most_windows, seconds_per_point, solutions_of
from lftorch.core.ensemble import BathEnsemble
from lftorch.core.gaussian import Shifts
from lftorch.core.interpolation import Features, Interpolation, TrainingPoint
from lftorch.core.mean_field import MeanField
from lftorch.core.point import Point, PointSolution, SolvedPoint
from lftorch.core.prepared import Prepared
from lftorch.core.resonances import needs_slips
from lftorch.core.slips import rough_rate
from lftorch.core.survey import NEGLIGIBLE_SLIPS, Survey, has_one_loop
from lftorch.job import Job
from lftorch.statistics.regression import chosen_points

# The first training points are spread evenly. A sweep is interpolated only if they are at most a third of its points.
_FIRST_TRAINING_POINTS, _POINTS_PER_TRAINING_POINT = 5, 3
# Interpolating may add this part of the error allowed, or the second part of what the training points pass on.
_OF_ALLOWED, _OF_PROPAGATED = 1 / 3, 1 / 2
# The time for a point in full over that for an interpolated one.
_FULL_COST = 12
# The seconds that a point in full takes besides its windows, and the part of the time to a deadline that they get.
_FULL_SECONDS, _OF_TIME_LEFT = 0.1, 0.3


class _Interpolated(NamedTuple):
    """A ``SolvedPoint`` point without lattices of its own."""

    prepared: Prepared
    core: MeanField
    late_shifts: Shifts


class SharedWork:
    """For jobs with one bath. It remembers what it can while their ensemble grows.

    Attributes:
        prepared: for the last ensemble.
        seconds: what that ensemble's preparation and training points took.
        once: what the work took that no later ensemble repeats, if it was done for that one.
        hardest: the numbers of the least precise point that is interpolated, and of one that is not.
    """

    prepared: Prepared

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs, self.seconds, self.once = jobs, 0.0, 0.0
        self.hardest: list[int] = []
        self._key: object = None
        self._candidates: _Candidates | None = None
        self._training_points: dict[int, tuple[Point, PointSolution]] = {}
        self._interpolated: dict[int, tuple[Interpolation, int]] = {}

    def take_up(self, ensemble: BathEnsemble, device: torch.device, effort: Effort) -> None:
        """Do the shared work, unless it is done. The ``effort`` is that for a point in full."""
        if (key := ([each.samples for each in ensemble.lattices], effort.precision)) == self._key:
            return
        began, self.prepared, self.once = time.perf_counter(), Prepared(ensemble), 0.0
        self._key, self._training_points, self._interpolated, self.hardest = key, {}, {}, []
        if self._candidates is None and _alike(self.prepared, self.jobs):
            start, survey = time.perf_counter(), Survey(ensemble.split, ensemble.design, self.prepared.gaussian)
            self._candidates = _Candidates(survey, self.jobs)
            self.once = time.perf_counter() - start
        if self._candidates and self._candidates.chosen:
            try:
                self._interpolate(self._candidates, ensemble, device, effort)
            except np.linalg.LinAlgError:  # each point then says for itself whether it has sunk into the noise
                self._training_points = {}
        self.seconds = time.perf_counter() - began - self.once

    def solved(self, job: Job) -> tuple[SolvedPoint, PointSolution] | None:
        """Return the solution for one of the jobs, unless that needs an analysis of its own."""
        if id(job) not in self._interpolated:
            return self._training_points.get(id(job))
        interpolation, place = self._interpolated[id(job)]
        model = interpolation.models[place]
        return _Interpolated(self.prepared, model.core, model.shifts), interpolation.solution(place)

    def share(self, numbers: Sequence[int]) -> float:
        """Return the part of the remaining work that some of the points are."""
        costs = np.array([1 if self._has(job) else _FULL_COST for job in self.jobs])
        return float(costs[list(numbers)].sum() / costs.sum())

    def _has(self, job: Job) -> bool:
        return id(job) in self._training_points or id(job) in self._interpolated

    def _interpolate(
        self, candidates: "_Candidates", ensemble: BathEnsemble, device: torch.device, effort: Effort
    ) -> None:
        jobs = [self.jobs[number] for number in candidates.numbers]
        chosen, precision = candidates.chosen, effort.precision
        ample = effort._replace(seconds=seconds_per_point(ensemble, len(chosen)))
        own = [jobs[place] for place in chosen]
        converged = partial(converged_point, precision=precision, device=device, deadline=effort.deadline)
        points = list(effort.each(partial(converged, self.prepared), own))
        training_points, noises = [], []
        for job, point, solution in zip(own, points, solutions_of(own, points, ample), strict=True):
            self._training_points[id(job)] = point, solution
            training_points.append(candidates.training_point(point, solution))
            fewer = most_windows(job, point, ample.seconds) / most_windows(job, point, effort.seconds)
            noises.append(solution.noise[1 : job.levels + 1] * np.sqrt(max(fewer - 1, 0)))
        fit = Interpolation(candidates.features, chosen, training_points)

        allowed = np.vectorize(precision.allowed)(fit.frequencies) if precision else np.zeros_like(fit.frequencies)
        # A point in full would have fewer windows than a training point, and so add an error too.
        room = np.maximum(_OF_PROPAGATED * fit.propagated, np.min(noises, axis=0))
        # The shifts between modes are far smaller than the levels, to which the precision applies.
        room = room if jobs[0].couplings else np.maximum(room, _OF_ALLOWED * allowed)
        misfits = (fit.added / room.clip(1e-30)).max(axis=1)
        misfits[chosen] = 0
        # If time is short, only the worst are propagated. The others keep their larger errors.
        affordable = _OF_TIME_LEFT * (effort.deadline - time.monotonic()) / (effort.seconds + _FULL_SECONDS)
        good = (misfits <= 1) | (np.argsort(np.argsort(-misfits)) >= affordable)
        good[chosen] = False
        self._interpolated = {id(jobs[place]): (fit, int(place)) for place in np.flatnonzero(good)}
        excesses = (np.hypot(fit.added, fit.propagated) / allowed.clip(1e-30)).max(axis=1)
        self.hardest = [candidates.numbers[int((excesses * good).argmax())]]
        self.hardest += [number for number, job in enumerate(self.jobs) if not self._has(job)][:1]


class _Candidates:
    """The renormalized cores of the points that are clear of the array modes. No sample changes them.

    Attributes:
        numbers: of those points among the jobs.
        chosen: the training points among them; none if there would be too many.
    """

    def __init__(self, survey: Survey, jobs: Sequence[Job]) -> None:
        self._survey, models, levels = survey, survey.taken(jobs), jobs[0].levels
        self._offsets = jobs[0].hamiltonian.offsets(jobs[0].gate_charges[0])
        self.numbers = [
            number
            for number, model in enumerate(models)
            if model.shifts.admixtures[: levels + 1].max() < LARGEST_ADMIXTURE / 2 and not model.core.states.limit
        ]
        self.chosen: list[int] = []
        if (most := len(self.numbers) // _POINTS_PER_TRAINING_POINT) >= _FIRST_TRAINING_POINTS:
            self.features = Features.of([models[number] for number in self.numbers], levels)
            first = np.linspace(0, len(self.numbers) - 1, _FIRST_TRAINING_POINTS).round().astype(int).tolist()
            self.chosen = chosen_points(self.features.slopes, first, most) or []

    def training_point(self, point: Point, solution: PointSolution) -> TrainingPoint:
        """Return a point in full, with its model in a basis of the same size as the others'."""
        core = replace(point.core, size=self.features.models[0].core.size)
        return TrainingPoint(self._survey.model(core), solution, self._offsets)


def _alike(prepared: Prepared, jobs: Sequence[Job]) -> bool:
    """Return whether there are many jobs that ask the same of a core of one coordinate, at one gate charge."""
    split, first = prepared.split, jobs[0]
    if len(jobs) < _FIRST_TRAINING_POINTS * _POINTS_PER_TRAINING_POINT or not has_one_loop(split):
        return False
    offsets = first.hamiltonian.offsets(first.gate_charges[0])
    if offsets.any() and rough_rate(split) > NEGLIGIBLE_SLIPS:  # the levels would not show the slips' imaginary part
        return False
    return first.levels <= MOST_LEVELS and all(
        (job.levels, job.matrix_elements, job.couplings) == (first.levels, first.matrix_elements, first.couplings)
        and not (needs_slips(job) or job.noise or job.gradients)
        and np.array_equal(job.hamiltonian.offsets(job.gate_charges[0]), offsets)
        for job in jobs
    )
