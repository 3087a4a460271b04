"""The path method's chains on one lattice."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import torch

from lftorch.job import Job
from lftorch.lattice.action import Action
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Design, Recipe
from lftorch.paths.ensemble.replica import BatchState
from lftorch.paths.ensemble.sizing import chains_per_group, fills_a_core
from lftorch.sampling.chains import Chains
from lftorch.sampling.hmc import PreconditionedHMC
from lftorch.sampling.replica import LatticeState

# Independent groups of chains, over all threads; the same if time is short; and on each thread.
_FEWEST_GROUPS, _FEWEST_IN_HASTE, _FEWEST_A_THREAD = 16, 8, 4
# Whatever their number, the chains of a small circuit keep about this part of their time, which is Python's.
_OVERHEAD = 0.5


def theory_of(job: Job, design: Design, place: int, device: torch.device) -> Theory:
    """Return the constants of a design's lattice number ``place``."""
    return Theory.of(
        Action(job.hamiltonian, design.lattices[place], interpolator_weights=design.interpolator_weights, device=device)
    )


class _Makings(NamedTuple):
    theory: Theory
    recipe: Recipe
    hmc: PreconditionedHMC
    seed: np.random.SeedSequence
    pool: Executor
    threads: int


class PathChains(Chains[BatchState]):
    """Chains that can give way to fewer until they have begun."""

    def __init__(self, makings: _Makings, groups: int, per_group: int, state: LatticeState[BatchState] | None) -> None:
        theory, recipe, hmc, seed, pool, threads = self._makings = makings
        batches = [Batch(theory, recipe, child, groups, per_group, hmc) for child in seed.spawn(threads)]
        super().__init__(theory.action, batches, pool, state)
        self._groups, self._new = groups, state is None

    @property
    def least_share(self) -> float:
        return max(self._fewest_groups / (self._groups * self.per_group), _OVERHEAD)

    def thinned(self, share: float) -> Chains[BatchState]:
        wanted = share * self.per_group
        size = (self._groups if wanted >= 1 else self._fewest_groups), max(int(wanted), 1)
        if not self._new or share >= 1 or size == (self._groups, self.per_group):
            return self
        return PathChains(self._makings, *size, None)

    @property
    def _fewest_groups(self) -> int:
        """Fewer groups give R̂ less to compare, so they go only where that saves time."""
        if not fills_a_core(self._makings.theory, self._groups):
            return self._groups
        return max(_FEWEST_A_THREAD, math.ceil(_FEWEST_IN_HASTE / self._makings.threads))


def path_chains(
    theory: Theory,
    recipe: Recipe,
    seed: np.random.SeedSequence,
    pool: Executor,
    threads: int,
    state: LatticeState[BatchState] | None = None,
) -> PathChains:
    """Return new chains, or those of ``state``."""
    groups = (state and state.batches[0].groups) or max(_FEWEST_A_THREAD, math.ceil(_FEWEST_GROUPS / threads))
    per_group = len(state.batches[0].field) // groups if state else chains_per_group(theory, recipe, groups)
    hmc = PreconditionedHMC(theory.action, theory.harmonic)
    return PathChains(_Makings(theory, recipe, hmc, seed, pool, threads), groups, per_group, state)
