"""The state of one process's chains, by either sampling method."""

from collections.abc import Iterable, Iterator
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from lftorch.sampling.tuning import Tuning


class Measuring(Protocol):
    """The state of one thread's chains on one lattice."""

    @property
    def tuning(self) -> Tuning:
        """How far their thermalization has got."""

    @property
    def measured(self) -> Any:
        """Their measurements, which know the number of their ``samples``; None until there are any."""


State = TypeVar("State", bound=Measuring)


class LatticeState(NamedTuple, Generic[State]):
    """The batches of one lattice, and the wall time that their measured cycles took."""

    batches: tuple[State, ...]
    seconds: float

    @property
    def measurements(self) -> list[Any]:
        """Those of each batch, if they have begun. They may share memory with the chains."""
        return [batch.measured for batch in self.batches if batch.measured]

    @property
    def samples(self) -> int:
        """The number of sweeps measured."""
        return sum(each.samples for each in self.measurements)


class Replica(NamedTuple, Generic[State]):
    """The chains of one rank. Another seed, kind of device or number of threads makes another replica."""

    seed: int
    rank: int
    device: str
    threads: int
    seconds: float = 0.0
    """Of wall time, over all the runs that have advanced it."""
    lattices: tuple[LatticeState[State], ...] = ()

    @property
    def name(self) -> str:
        """What its files are called."""
        return f"rank{self.rank}-{self.device}{self.threads}-seed{self.seed}"

    def seeds(self, lattice: int) -> np.random.SeedSequence:
        """Return the seeds of one lattice, which are independent of those of every other lattice and replica."""
        return np.random.SeedSequence(self.seed, spawn_key=(self.rank, self.device != "cpu", self.threads, lattice))


def measured_replicas(replicas: Iterable[Replica[State]]) -> Iterator[tuple[list[list[Any]], float]]:
    """Yield the measurements, by lattice and batch, of each replica that has some on every lattice.

    With each comes the wall time so far: a rank's replicas ran one after another, and the ranks side by side.
    """
    seconds: dict[int, float] = {}
    for replica in replicas:
        measured = [state.measurements for state in replica.lattices]
        if measured and all(measured):
            seconds[replica.rank] = seconds.get(replica.rank, 0.0) + replica.seconds
            yield measured, max(seconds.values())
