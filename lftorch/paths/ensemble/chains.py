"""The path method's chains on one lattice."""

import math
from concurrent.futures import Executor

import numpy as np
import torch

from lftorch.job import Job
from lftorch.lattice.action import Action
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Design, Recipe
from lftorch.paths.ensemble.part import BatchState
from lftorch.paths.ensemble.sizing import chains_per_group
from lftorch.sampling.chains import Chains
from lftorch.sampling.part import LatticeState

_FEWEST_GROUPS = 16


def theory_of(job: Job, design: Design, place: int, device: torch.device) -> Theory:
    """Return the constants of a design's lattice number ``place``."""
    return Theory.of(Action(job.hamiltonian, design.lattices[place], probe_weights=design.probe_weights, device=device))


def path_chains(
    theory: Theory,
    recipe: Recipe,
    seed: np.random.SeedSequence,
    pool: Executor,
    threads: int,
    state: LatticeState[BatchState] | None = None,
) -> Chains[BatchState]:
    """Return new chains, or those of ``state``."""
    groups = max(4, math.ceil(_FEWEST_GROUPS / threads))
    per_group = len(state.batches[0].field) // groups if state else chains_per_group(theory, recipe, groups)
    batches = [Batch(theory, recipe, child, groups, per_group) for child in seed.spawn(threads)]
    return Chains(theory.action, batches, pool, state)
