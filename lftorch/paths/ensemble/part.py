"""The state of one process's chains, and the ensemble that any number of such parts make together."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.job import Job
from lftorch.paths.ensemble.design import Design
from lftorch.paths.ensemble.ensemble import Ensemble, LatticeEnsemble
from lftorch.paths.ensemble.merge import side_by_side, superposed
from lftorch.sampling.random import StreamState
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


class LatticeState(NamedTuple):
    """The batches of one lattice, and the wall time that their measured cycles took."""

    batches: tuple[BatchState, ...]
    seconds: float

    @property
    def samples(self) -> int:
        """The number of sweeps measured."""
        return sum(batch.measured.samples for batch in self.batches if batch.measured)

    def measured(self) -> LatticeEnsemble | None:
        """Return a copy of what the batches have measured, if they have begun to."""
        batches = [batch.measured for batch in self.batches if batch.measured]
        return side_by_side(batches) if batches else None


class Part(NamedTuple):
    """The chains of one rank. Another seed, kind of device or number of threads makes another part."""

    seed: int
    rank: int
    device: str
    threads: int
    seconds: float = 0.0
    """Of wall time, over all the runs that have advanced it."""
    lattices: tuple[LatticeState, ...] = ()

    @property
    def name(self) -> str:
        """What its files are called."""
        return f"rank{self.rank}-{self.device}{self.threads}-seed{self.seed}"

    def seeds(self, lattice: int) -> np.random.SeedSequence:
        """Return the seeds of one lattice, which are independent of those of every other lattice and part."""
        return np.random.SeedSequence(self.seed, spawn_key=(self.rank, self.device != "cpu", self.threads, lattice))


def gathered(job: Job, design: Design, parts: Iterable[Part]) -> Ensemble | None:
    """Return the ensemble of the parts that have measurements on every lattice, or None if none has."""
    lattices: list[LatticeEnsemble] = []
    seconds: dict[int, float] = {}
    for part in parts:
        measured = [each for state in part.lattices if (each := state.measured())]
        if len(measured) == len(design.lattices):
            lattices = list(map(superposed, lattices, measured)) if lattices else measured
            seconds[part.rank] = seconds.get(part.rank, 0.0) + part.seconds
    if not lattices:
        return None
    wall = max(seconds.values())
    return Ensemble(job, design.sketch, tuple(lattices), design.seed, design.recipe.sampler, wall, wall)
