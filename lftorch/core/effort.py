"""How many windows a point gets: as many as lower an error that matters, and fit into its share of the time."""

import math
import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lftorch.core.effective import Effective
from lftorch.core.ensemble import BLOCKS, BathEnsemble
from lftorch.core.point import Map, Point, PointSolution
from lftorch.job import Job
from lftorch.results.precision import Precision
from lftorch.results.result import Transition

# The analysis may take about this part of the time that the sampling took.
ANALYSIS_SHARE = 0.5
# A sweep gets this part of that. Its points have few windows each, and so threads gain little beside Python's lock.
_SWEEP_SHARE = 0.4
# For a point by itself, and for the training points of a sweep, whose noise all its points share.
_FEWEST_WINDOWS, _FEWEST_SHARED = 2 * BLOCKS, 6 * BLOCKS
# Single precision is used if each level's error, or the one allowed, is this many times its rounding.
_ABOVE_ROUNDING = 5.0
# In errors.
_BOUND = 4.0
# A model of one core's seconds, in place of the clock, so that no load changes a result. Sampling a slice takes the
# first, and for each branch the second, and for each pair the third, up to so many branches.
_SECONDS_A_SLICE, _SECONDS_A_BRANCH, _SECONDS_A_PAIR, _DENSE_BRANCHES = 1e-6, 7e-8, 2e-10, 150
# Propagating a state over a link takes these for each of its amplitudes, and for each entry of the matrix.
_SECONDS_AN_AMPLITUDE, _SECONDS_AN_ENTRY = 1.4e-9, 7e-11
_COMPLEX_COST = 3


class Effort(NamedTuple):
    """What bounds the windows of one point: ``seconds`` of arithmetic, and the clock's ``deadline``."""

    precision: Precision | None
    seconds: float
    deadline: float
    each: Map = map


def seconds_per_point(ensemble: BathEnsemble, points: int) -> float:
    """Return the arithmetic that each of so many points may take, from what one core took for the samples."""
    branches = len(ensemble.split.stiffness)
    per_slice = branches * (_SECONDS_A_BRANCH + _SECONDS_A_PAIR * min(branches, _DENSE_BRANCHES)) + _SECONDS_A_SLICE
    sampling = sum(each.samples * each.lattice.slices * per_slice for each in ensemble.lattices)
    return ANALYSIS_SHARE * sampling / points * (_SWEEP_SHARE if points > 1 else 1)


def most_windows(job: Job, point: Point, seconds: float) -> int:
    """Return how many fit into the time. It is from the arithmetic alone, so that no load changes the result."""
    core = point.core
    links = sum(4 * lattice.unit * (2 + len(point.families) + job.matrix_elements) for lattice in point.lattices)
    per_amplitude = _SECONDS_AN_ENTRY * core.size + _SECONDS_AN_AMPLITUDE
    cost = links * len(core.couplings) * core.low * core.size * per_amplitude * (1 if core.real else _COMPLEX_COST)
    recorded = max(len(lattice.data.samples.windows.groups) for lattice in point.lattices)
    return max(int(min(seconds / cost, recorded)), _FEWEST_WINDOWS)


def solutions_of(jobs: Sequence[Job], points: Sequence[Point], effort: Effort) -> list[PointSolution]:
    """Propagate ever more windows: the same ones at all the points, so that their noise is alike.

    Raises:
        numpy.linalg.LinAlgError: if a state has sunk into the noise.
    """
    precision, seconds, deadline, each = effort
    fewest = _FEWEST_SHARED if points[1:] else _FEWEST_WINDOWS
    most = max(min(most_windows(job, point, seconds) for job, point in zip(jobs, points, strict=True)), fewest)
    # The remainder has long tails, which a first look must be large enough to see.
    count = min(most, max(fewest, 2 ** int(math.log2(most / 8))))
    if precision is None and most < 8 * _FEWEST_WINDOWS:  # a first look would cost about as much as it can save
        count = most
    errors = [0.0] * len(points)
    while True:
        began = time.monotonic()
        solve = partial(Point.solve, count=count, single=all(map(partial(_coarse, precision), points, errors)))
        solutions = list(each(solve, points)) if points[1:] else [solve(points[0], each=each)]
        excess = max(_excess(job, solution, precision) for job, solution in zip(jobs, solutions, strict=True))
        now = time.monotonic()
        most = int(np.clip(count * (deadline - now) / max(now - began, 1e-9), 0, most))
        if not excess > 1 or 2 * count > most:
            return solutions
        more = min(most, count << 3)
        rows = (transitions_of(job, solution.effective) for job, solution in zip(jobs, solutions, strict=True))
        errors = [min(row.frequency.error for row in own) * math.sqrt(count / more) for own in rows]
        count = more


def _coarse(precision: Precision | None, point: Point, error: float) -> bool:
    """Return whether rounding is small beside the precision, or beside the least ``error`` that can be reached."""
    allowed = precision.allowed(point.core.energies[1]) if precision else 0.0
    return bool(max(allowed, error) > _ABOVE_ROUNDING * point.rounding)


def _excess(job: Job, solution: PointSolution, precision: Precision | None) -> float:
    """Return the largest ratio of the windows' noise to what would hardly matter."""
    noise = solution.noise[solution.effective.counted]
    return max(
        float(noise[row.level])
        / max(row.frequency.error / 3, precision.allowed(row.frequency.value) / 4 if precision else 0, 1e-30)
        for row in transitions_of(job, solution.effective)
    )


def transitions_of(job: Job, effective: Effective) -> tuple[Transition, ...]:
    """Return the job's, at each of its gate charges."""
    frequencies = effective.transitions(np.array([job.hamiltonian.offsets(each) for each in job.gate_charges]))
    rows = []
    for place, gate_charge in enumerate(job.gate_charges):
        for level in range(job.levels):
            frequency = effective.terms.estimate(frequencies[:, place, level])
            resolved = frequency.value > frequency.error
            # Otherwise its value plus its error is stated as a bound.
            frequency = frequency if resolved else frequency.widened(_BOUND * frequency.error)
            rows.append(Transition(gate_charge, level + 1, frequency, resolved))
    return tuple(rows)
