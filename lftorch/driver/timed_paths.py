"""The path method within a time limit: a forecast before its pilot run, a β that fits, and room for its fits."""

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import scipy.fft
import torch

from lftorch.driver.chain_count import cause_of
from lftorch.driver.limit import require_time
from lftorch.driver.method import Verdict
from lftorch.driver.pace import AMPLE_CYCLES, FEWEST_CYCLES, Pace
from lftorch.driver.path_method import PathMethod
from lftorch.driver.progress import Bar
from lftorch.lattice.geometry import Lattice
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.design import Design
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.sampling import clock
from lftorch.sampling.options import Options

# Those of one pilot run: of thermalization, and measured.
_PILOT_CYCLES = 9, 24
# Of the time that is left. β is cut only if thermalization and the fewest useful cycles would take more.
_LONGEST_START = 0.9
# Of a limit: the fits may run on for this long after it.
_FITS_SHARE = 0.1
# The fits are timed when this part of the limit is left. By then their tables have nearly their final size.
_TIMED_WITH = 0.6
# The fits of so many levels may take longer than all else, and are timed at the first chance.
_MANY_LEVELS = 16


class TimedPathMethod(PathMethod):
    """``PathMethod`` with all that ``Method`` asks for."""

    slow_analysis = False
    # The seconds that the fits take once they are timed, and the limit at that time.
    _fits: float | None = None
    _limit = 0.0

    @property
    def pending_analysis(self) -> float:
        fits = self._fits or 0.0
        return fits if fits > _TIMED_WITH * self._limit else 0.0  # shorter ones are given room, and never refused

    def thermalization(self, design: Design) -> int:
        return design.recipe.thermalization

    def fitted_design(self, options: Options, device: torch.device, pool: Executor, bar: Bar, began: float) -> Design:
        if (
            options.seconds is None or not self.job.topological_moves
        ):  # without a pilot run, the run's check is as early
            return self.design(options, device, pool, bar)
        draft = self._plan.design(self.sampler, options.seed)
        pace, saving = self._pace(draft, options, device, pool)
        # The pilot run and each lattice are set up, and the analysis needs about as long as one.
        setup = clock.now() - began + pace.setup * (len(draft.lattices) + 2)
        pilot = pace.seconds(draft.lattices[-1:], _PILOT_CYCLES[:1], _PILOT_CYCLES[1])
        least, ample = (pilot + saving * _start(pace, draft, cycles) for cycles in (FEWEST_CYCLES, AMPLE_CYCLES))
        require_time(options, bar, setup + least, cause_of(setup, least), ample=setup + ample)

        design = self.design(options, device, pool, bar)
        left = options.seconds - (clock.now() - began) - pace.setup * (len(design.lattices) + 1)
        # Only lattices that are too long for more than one chain in a group get cheaper with β.
        if self.job.beta or design.lattices[0].slices <= pace.slices * pace.per_group:
            return design
        share = _LONGEST_START * left / (saving * _start(pace, design, AMPLE_CYCLES))
        return shortened(design, max(share, draft.lattices[0].beta / design.lattices[0].beta))

    def sampling_time(self, left: float, sampled: float) -> float:
        return left - max((self._fits or 0.0) - _FITS_SHARE * self._limit, 0.0)

    def wants_judging(self, options: Options, cycles: int, left: float) -> bool:
        if options.precision is None:
            due = self.job.levels >= _MANY_LEVELS or 0 < left < _TIMED_WITH * (options.seconds or 0)
            return due and self._fits is None and options.seconds is not None
        return super().wants_judging(options, cycles, left) and left > (self._fits or 0.0)

    def judge(
        self, ensemble: Ensemble, options: Options, sampled: float, device: torch.device, pool: Executor
    ) -> Verdict:
        began, self._limit = clock.now(), options.seconds or 0.0
        if options.precision is None:
            analyze(replace(ensemble, lattices=ensemble.lattices[-1:]))
            self._fits = (clock.now() - began) * len(ensemble.lattices)
            return Verdict(math.inf, False)
        verdict = super().judge(ensemble, options, sampled, device, pool)
        self._fits = clock.now() - began
        return verdict

    def _pace(self, draft: Design, options: Options, device: torch.device, pool: Executor) -> tuple[Pace, float]:
        """Return the pace of chains that are then thrown away, and their ``least_share``."""
        began, place = clock.now(), len(draft.lattices) - 1
        chains = self.chains(draft, place, np.random.SeedSequence(0), device, pool, options.threads, None)
        return Pace.of(chains, clock.now() - began, lambda: chains.advance(1)), chains.least_share


def _start(pace: Pace, design: Design, cycles: int) -> float:
    return pace.seconds(design.lattices, [design.recipe.thermalization] * len(design.lattices), cycles)


def shortened(design: Design, share: float) -> Design:
    """Return the design with this share of its β, or a little more."""
    if share >= 1:
        return design
    lattices = (
        Lattice(each.dt, min(2 * scipy.fft.next_fast_len(math.ceil(share * each.slices / 2), real=True), each.slices))
        for each in design.lattices
    )
    return design._replace(lattices=tuple(lattices))
