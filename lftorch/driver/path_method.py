"""The path method, as the driver sees it."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import cached_property
from pathlib import Path

import numpy as np
import torch

from lftorch.driver.method import Verdict, shortfall
from lftorch.driver.progress import Bar
from lftorch.errors import Doubt, warn
from lftorch.job import Job
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.analysis.diagnostics import well_mixed
from lftorch.paths.ensemble.chains import path_chains, theory_of
from lftorch.paths.ensemble.design import Design
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.paths.ensemble.replica import BatchState, gathered
from lftorch.paths.pilot import piloted
from lftorch.paths.plan import Plan, first_plan
from lftorch.sampling.chains import Chains
from lftorch.sampling.compiled.sweep import compile_kernel
from lftorch.sampling.kernels import WITHOUT_WARP, compile_fused, fuses, lacks_warp
from lftorch.sampling.options import Options
from lftorch.sampling.replica import LatticeState, Replica
from lftorch.storage.changes import check_unchanged
from lftorch.storage.folder import StoredPlan

# In cycles. The fits need a history this long.
_FIRST_JUDGEMENT = 32


class PathMethod:
    """Samples every variable. ``Method`` describes the members."""

    name, times_analysis = "paths", False

    def __init__(self, job: Job, sampler: str) -> None:
        self.job, self.sampler = job, sampler

    @cached_property
    def _plan(self) -> Plan:
        return first_plan(self.job, approximate_spectrum(self.job.hamiltonian))

    def check_size(self) -> None:
        self._plan.lattice(self._plan.spacings[0])

    def compile(self, design: Design | None, device: torch.device, bar: Bar) -> None:
        if lacks_warp(device):
            warn([Doubt(WITHOUT_WARP)])
        elif fuses(device):
            bar.stage("Compiling")
            compile_fused(device)
        elif (design or self._plan).approximation.soft_modes and device.type == "cpu":
            bar.stage("Compiling")
            compile_kernel()

    def design(self, options: Options, device: torch.device, pool: Executor, bar: Bar) -> Design:
        bar.stage("Pilot run")
        return piloted(self._plan, options, device, pool).design(self.sampler, options.seed)

    def take_up(self, folder: Path, stored: StoredPlan) -> Design:
        check_unchanged(folder, stored, self.job, self.sampler)
        design: Design = stored.design
        return design

    def chains(
        self,
        design: Design,
        place: int,
        seed: np.random.SeedSequence,
        device: torch.device,
        pool: Executor,
        threads: int,
        state: LatticeState[BatchState] | None,
    ) -> Chains[BatchState]:
        return path_chains(theory_of(self.job, design, place, device), design.recipe, seed, pool, threads, state)

    def gathered(self, design: Design, replicas: Iterable[Replica[BatchState]]) -> Ensemble | None:
        return gathered(self.job, design, replicas)

    def sampling_time(self, left: float, sampled: float) -> float:
        return left

    def wants_judging(self, options: Options, cycles: int, left: float) -> bool:
        return options.precision is not None and cycles >= _FIRST_JUDGEMENT

    def judge(
        self, ensemble: Ensemble, options: Options, sampled: float, device: torch.device, pool: Executor
    ) -> Verdict:
        assert options.precision is not None
        result = analyze(ensemble, charge_disorder=0)
        return Verdict(shortfall(options.precision, result), all(well_mixed(each.mixing) for each in result.lattices))
