"""The state of the path method's chains, and the ensemble that any number of replicas make together."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.job import Job
from lftorch.paths.ensemble.design import Design
from lftorch.paths.ensemble.ensemble import Ensemble, LatticeEnsemble
from lftorch.paths.ensemble.merge import side_by_side, superposed
from lftorch.sampling.random import StreamState
from lftorch.sampling.replica import Replica, measured_replicas
from lftorch.sampling.tuning import Tuning


class BatchState(NamedTuple):
    """All from which one thread's chains on one lattice go on exactly as they would have."""

    field: NDArray[np.float32]
    windings: NDArray[np.float32]
    stream: StreamState
    tuning: Tuning
    queued_sectors: int
    record_stride: int
    measured: LatticeEnsemble | None
    groups: int = 0
    """Of chains; 0 in files that always have the full number for their threads."""


def gathered(job: Job, design: Design, replicas: Iterable[Replica[BatchState]]) -> Ensemble | None:
    """Return the ensemble of the replicas that have measurements on every lattice, or None if none has."""
    lattices: list[LatticeEnsemble] = []
    wall = 0.0
    for batches, seconds in measured_replicas(replicas):
        measured, wall = list(map(side_by_side, batches)), seconds
        lattices = list(map(superposed, lattices, measured)) if lattices else measured
    if not lattices:
        return None
    return Ensemble(job, design.approximation, tuple(lattices), design.seed, design.recipe.sampler, wall, wall)
