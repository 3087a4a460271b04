"""The core method, as the driver sees it."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import torch

from lftorch.core.batch import _THERMALIZATION, BathBatch, BathBatchState, BathTheory
from lftorch.core.design import BathDesign, bath_design
from lftorch.core.ensemble import BLOCKS, BathEnsemble
from lftorch.core.split import Split, split_of
from lftorch.driver.bath_judge import BathJudge
from lftorch.driver.method import Verdict
from lftorch.driver.progress import Bar
from lftorch.sampling.chains import Chains
from lftorch.sampling.options import Options
from lftorch.sampling.replica import LatticeState, Replica
from lftorch.storage.changes import check_method, check_same_bath
from lftorch.storage.folder import StoredPlan
from lftorch.storage.opening import gathered_bath

# With this many coordinates, diagonalizing the core takes longer than all sampling.
_SLOW_COORDINATES = 4


class CoreMethod:
    """Samples one bath for all the jobs that share it. ``Method`` describes the members."""

    name, times_analysis = "core", True

    def __init__(self, judge: BathJudge, split: Split, *, leading: bool) -> None:
        """``split`` is that of the judge's first job. Only a ``leading`` rank analyses."""
        self.bath_judge, self.split, self.leading = judge, split, leading
        self.jobs = judge.jobs
        self.job = self.jobs[0]
        self.slow_analysis = judge.slow = len(split.core_rows) >= _SLOW_COORDINATES

    @property
    def pending_analysis(self) -> float:
        return self.bath_judge.pending

    def check_size(self) -> None:
        """The choice of the method has seen to it."""

    def compile(self, design: BathDesign | None, device: torch.device, bar: Bar) -> None:
        """It has no kernel."""

    def fitted_design(
        self, options: Options, device: torch.device, pool: Executor, bar: Bar, began: float
    ) -> BathDesign:
        if self.slow_analysis and options.seconds is not None:
            count = len(self.split.core_rows)
            bar.note_once(f"A core of {count} coordinates is slow to analyse, and may overrun a short limit.")
        return bath_design(self.job, self.split, options.seed)

    def thermalization(self, design: BathDesign) -> int:
        return _THERMALIZATION

    def take_up(self, folder: Path, stored: StoredPlan) -> BathDesign:
        check_method(folder, stored.method, self.name)
        # The chains go on in the stored job's own split, whose rounding another flux would not repeat.
        split = split_of(stored.job.hamiltonian, stored.design.moved)
        shared = split.core_branches(self.jobs[0].hamiltonian) is not None
        check_same_bath(folder, stored.job, self.jobs[0], shared=shared)
        self.job, self.split = stored.job, split
        design: BathDesign = stored.design
        return design

    def chains(
        self,
        design: BathDesign,
        place: int,
        seed: np.random.SeedSequence,
        device: torch.device,
        pool: Executor,
        threads: int,
        state: LatticeState[BathBatchState] | None,
    ) -> Chains[BathBatchState]:
        theory, groups = BathTheory(self.split, design, design.lattices[place], device), math.ceil(BLOCKS / threads)
        per_group = len(state.batches[0].field) // groups if state else theory.chains_per_group(groups)
        batches = [BathBatch(theory, child, groups, per_group) for child in seed.spawn(threads)]
        return Chains(theory.action, batches, pool, state)

    def gathered(self, design: BathDesign, replicas: Iterable[Replica[BathBatchState]]) -> BathEnsemble | None:
        return gathered_bath(self.job, self.split, design, replicas)

    def sampling_time(self, left: float, sampled: float) -> float:
        return self.bath_judge.sampling_time(left, sampled) if self.leading else left

    def wants_judging(self, options: Options, cycles: int, left: float) -> bool:
        return self.leading and self.bath_judge.worthwhile(options, left)

    def judge(
        self, ensemble: BathEnsemble, options: Options, sampled: float, device: torch.device, pool: Executor
    ) -> Verdict:
        return self.bath_judge(ensemble, options, sampled, device, pool)
