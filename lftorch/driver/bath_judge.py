"""Whether a bath has been sampled for long enough, for all the jobs that it serves, and what their analysis takes."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np
import torch

from lftorch.core.analysis import analyze_bath
from lftorch.core.diagnostics import FEWEST_PATHS
from lftorch.core.effort import ANALYSIS_SHARE
from lftorch.core.ensemble import BathEnsemble
from lftorch.core.shared_work import SharedWork
from lftorch.driver.method import Verdict, excess_of
from lftorch.job import Job
from lftorch.results.precision import Precision
from lftorch.results.result import Transition
from lftorch.results.spectrum import Spectrum
from lftorch.sampling import clock
from lftorch.sampling.options import Options

# So many points of a sweep are judged first: its ends, its middle and its quarters.
_WATCHED = 5
# The analysis grows by at most ``ANALYSIS_SHARE`` of the time sampled, and mostly by less than half of that. Leaving
# room for half uses the limit well, and overruns it by a fifth at worst.
_EXPECTED_GROWTH = ANALYSIS_SHARE / 2
# A systematic error that is this many times the statistical one is no fluctuation, and more samples will not lower it.
_DOMINANT = 3.0
# An error has stalled if it keeps this part of its size while the samples grow so many times. It should keep 0.35.
_STALLED, _GROWTH = 0.8, 8.0
# Judging ends if the precision would take this many times as long as the time limit leaves.
_FAR = 3.0


class BathJudge:
    """Judges a few points, and all of them once those are precise. A point that then fails is watched too.

    Attributes:
        slow: whether a sweep is first timed on one point only.
        pending: the seconds that the result of the samples last judged would still take.
        deadline: the reading of the clock after which an analysis grows neither its bases nor its windows.
    """

    def __init__(self, jobs: Sequence[Job], afterwards: Callable[[int, Spectrum], float] | None = None) -> None:
        """``afterwards`` gives the seconds that all points take once they are analysed, from one job's spectrum."""
        self.jobs, self._afterwards, self._finishing = jobs, afterwards, 0.0
        self.slow, self.pending, self.deadline = False, 0.0, math.inf
        self.watched = sorted(set(np.linspace(0, len(jobs) - 1, _WATCHED).round().astype(int).tolist()))
        # The whole analysis takes ``_cost`` seconds after ``_timed_at`` seconds of sampling.
        self._cost, self._timed_at = 0.0, 0.0
        self._least_cost = self._look_cost = 0.0
        self._shared = SharedWork(jobs)
        self._needed, self._was_stuck = 0.0, False
        self._history: list[tuple[int, float]] = []
        self._known: tuple[object, list[Spectrum]] = (None, [])

    def sampling_time(self, left: float, sampled: float) -> float:
        """Return how many of the seconds ``left`` may go to sampling, which also lengthens the analysis."""
        growth = _EXPECTED_GROWTH * (sampled - self._timed_at) if self._timed_at else 0.0
        return (left - self._cost - self._finishing - growth) / (1 + _EXPECTED_GROWTH)

    def worthwhile(self, options: Options, left: float) -> bool:
        """Return whether to judge, with ``left`` seconds to sample. A time limit needs one analysis to be timed."""
        if not self._timed_at:
            return options.precision is not None or options.seconds is not None
        return options.precision is not None and self._needed < _FAR * left and left > 2 * self._look_cost

    def spectra(
        self, ensemble: BathEnsemble, precision: Precision | None, device: torch.device, pool: Executor
    ) -> list[Spectrum]:
        """Return the spectrum of every job: that of the last judgement, if nothing has been added since."""
        key = ([each.samples for each in ensemble.lattices], ensemble.warnings, precision)
        if self._known[0] != key:
            self._known = key, self._analyzed(ensemble, self.jobs, precision, device, pool)
        return self._known[1]

    def _analyzed(
        self,
        ensemble: BathEnsemble,
        jobs: Sequence[Job],
        precision: Precision | None,
        device: torch.device,
        pool: Executor,
    ) -> list[Spectrum]:
        return analyze_bath(
            ensemble, jobs, precision=precision, device=device, pool=pool, shared=self._shared, seconds=self._left
        )

    @property
    def _left(self) -> float | None:
        return max(self.deadline - clock.now() - self._finishing, 0.0) if math.isfinite(self.deadline) else None

    def __call__(
        self, ensemble: BathEnsemble, options: Options, sampled: float, device: torch.device, pool: Executor
    ) -> Verdict:
        """Analyse the samples so far, which took ``sampled`` seconds."""
        precision, first = options.precision, options.seconds is not None and not self._timed_at
        glance = first and self.slow and len(self.jobs) > 1
        numbers = self.watched[:1] if glance else self.watched
        spectra = self._look(ensemble, numbers, precision, sampled, device, pool)
        if first and self._afterwards:  # the first point also pays for what is set up once
            self._finishing = min(map(self._afterwards, numbers[:2], spectra))
        rest = (self._cost - self._shared.seconds) * (len(numbers) < len(self.jobs))
        self.pending = self._finishing * (len(self.jobs) > 1 or not first) + rest
        if precision is None or glance:
            return Verdict(math.inf, False)
        paths = [each.samples for each in ensemble.lattices]
        excess, settled = max(_open_excess(precision, each) for each in spectra), min(paths) >= FEWEST_PATHS
        if excess <= 1 and settled and len(spectra) < len(self.jobs):
            spectra = self.spectra(ensemble, precision, device, pool)
            self.pending = self._finishing
            excesses = [_open_excess(precision, each) for each in spectra]
            if (excess := max(excesses)) > 1:
                self.watched = sorted({*self.watched, int(np.argmax(excesses))})
        self._needed = sampled * (min(excess, 1e6) ** 2 - 1)

        stuck = [row for each in spectra for row in each.transitions if _stuck(precision, row)]
        again, self._was_stuck = self._was_stuck, bool(stuck)
        if stuck and excess <= 1:
            # One more look, at twice the samples, keeps a fluctuation from ending the run.
            return Verdict(excess, settled, _systematic(precision, stuck)) if again else Verdict(math.sqrt(2), settled)
        earlier = [before for count, before in self._history if _GROWTH * count <= sum(paths)]
        self._history.append((sum(paths), excess))
        if options.seconds is None and earlier and excess > max(1, _STALLED * max(earlier[-2:])):
            return Verdict(excess, settled, _stalled(excess))
        return Verdict(excess, settled)

    def _look(
        self,
        ensemble: BathEnsemble,
        numbers: Sequence[int],
        precision: Precision | None,
        sampled: float,
        device: torch.device,
        pool: Executor,
    ) -> list[Spectrum]:
        """Return the spectra of some points, and learn from them how long all would take."""
        shared, start = self._shared, time.perf_counter()
        if len(numbers) == len(self.jobs):
            spectra = self.spectra(ensemble, precision, device, pool)
            self._cost = self._look_cost = time.perf_counter() - start
            self._timed_at = sampled
            return spectra
        spectra = self._analyzed(ensemble, [self.jobs[number] for number in numbers], precision, device, pool)
        if more := sorted(set(shared.hardest) - set(numbers)):
            spectra += self._analyzed(ensemble, [self.jobs[number] for number in more], precision, device, pool)
        self._look_cost, self._timed_at = time.perf_counter() - start - shared.once, sampled
        points = max(self._look_cost - shared.seconds, 0) / shared.share([*numbers, *more])
        # Later looks find the cores of their points remembered, which the other points will not.
        self._least_cost = self._least_cost or points
        self._cost = shared.seconds + max(points, self._least_cost)
        return spectra


def _stuck(precision: Precision, row: Transition) -> bool:
    frequency = row.frequency
    return frequency.systematic > max(precision.allowed(frequency.value), _DOMINANT * frequency.statistical)


def _open_excess(precision: Precision, spectrum: Spectrum) -> float:
    """Return the largest excess among the errors that more samples can lower."""
    rows = (row for row in spectrum.transitions if not _stuck(precision, row))
    return max((excess_of(precision, row.frequency) for row in rows), default=0.0)


def _systematic(precision: Precision, stuck: Sequence[Transition]) -> str:
    worst = max(stuck, key=lambda row: excess_of(precision, row.frequency))
    frequency = worst.frequency
    return (
        f"f0{worst.level} = {frequency} GHz has a systematic error of {1e3 * frequency.systematic:.2g} MHz, above the "
        f"{1e3 * precision.allowed(frequency.value):.2g} MHz asked for, and more samples will not lower it. Ask for "
        "less (--precision), or give a finer lattice.dt."
    )


def _stalled(excess: float) -> str:
    return (
        f"the largest error is {excess:.3g} times what was asked for, and has hardly fallen while the samples grew "
        f"{_GROWTH:g} times. Ask for less (--precision), or set a time limit."
    )
