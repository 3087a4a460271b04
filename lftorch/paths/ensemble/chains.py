"""The Markov chains of one lattice, in batches that run on separate threads."""

import math
import time
from concurrent.futures import Executor
from typing import Self

import numpy as np
import torch

from lftorch.job import Job
from lftorch.lattice.action import Action
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Design, Recipe
from lftorch.paths.ensemble.part import LatticeState
from lftorch.paths.ensemble.sizing import chains_per_group
from lftorch.sampling.fast import FastSampler

_FEWEST_GROUPS = 16


class Chains:
    """One batch for each thread. The batches keep in step, so the result depends on the number of cycles alone.

    Attributes:
        seconds: the wall time of the measured cycles.
    """

    def __init__(
        self,
        theory: Theory,
        recipe: Recipe,
        seed: np.random.SeedSequence,
        pool: Executor,
        threads: int,
        state: LatticeState | None = None,
    ) -> None:
        self.theory, self.pool, self.seconds = theory, pool, state.seconds if state else 0.0
        groups = max(4, math.ceil(_FEWEST_GROUPS / threads))
        per_group = len(state.batches[0].field) // groups if state else chains_per_group(theory, recipe, groups)
        self.batches = [Batch(theory, recipe, child, groups, per_group) for child in seed.spawn(threads)]
        for batch, stored in zip(self.batches, state.batches if state else (), strict=False):
            batch.restore(stored)

    @classmethod
    def of(
        cls,
        job: Job,
        design: Design,
        place: int,
        seed: np.random.SeedSequence,
        device: torch.device,
        pool: Executor,
        threads: int,
        state: LatticeState | None = None,
    ) -> Self:
        """Return the chains of a design's lattice number ``place``: new ones, or those of ``state``."""
        action = Action(job.hamiltonian, design.lattices[place], probe_weights=design.probe_weights, device=device)
        return cls(Theory.of(action), design.recipe, seed, pool, threads, state)

    @property
    def cycles(self) -> int:
        """The measured trajectories of each chain."""
        return self.batches[0].sums.cycles

    @property
    def samples_per_cycle(self) -> int:
        """Over all chains."""
        sampler = self.batches[0].sampler
        sweeps = max(1, len(sampler.sweeps) * sampler.moves.sweeps) if isinstance(sampler, FastSampler) else 1
        return sweeps * len(self.batches) * len(self.batches[0].paths.field)

    @property
    def thermalized(self) -> bool:
        """Whether measuring may begin."""
        return all(batch.thermalized for batch in self.batches)

    def warm(self) -> None:
        """Run the next few cycles of thermalization."""
        list(self.pool.map(Batch.warm, self.batches))

    def thermalize(self) -> None:
        """Tune the integrator and forget the start."""
        while not self.thermalized:
            self.warm()

    def advance(self, cycles: int) -> None:
        """Sample and measure."""
        start = time.perf_counter()
        list(self.pool.map(lambda batch: batch.advance(cycles), self.batches))
        if (device := self.theory.action.device).type == "cuda":
            torch.cuda.synchronize(device)
        self.seconds += time.perf_counter() - start

    def state(self) -> LatticeState:
        """Return the state, which holds until the chains advance."""
        return LatticeState(tuple(batch.state() for batch in self.batches), self.seconds)
