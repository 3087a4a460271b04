"""The Markov chains of one lattice, in batches that run on separate threads."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Generic, Protocol

import torch

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.sampling.random import Stream
from lftorch.sampling.replica import LatticeState, State
from lftorch.sampling.sampler import Sampler, Step
from lftorch.sampling.tuning import Tuning


class ChainBatch(Protocol[State]):
    """Chains that advance together on one thread, with their own random stream and measurements."""

    groups: int
    tuning: Tuning

    @property
    def paths(self) -> Paths:
        """Those of its chains."""

    @property
    def sampler(self) -> Sampler[Step]:
        """Its moves."""

    @property
    def cycles(self) -> int:
        """The measured trajectories of each chain."""

    @property
    def samples_per_cycle(self) -> int:
        """Over all its chains."""

    @property
    def thermalized(self) -> bool:
        """Whether measuring may begin."""

    def warm(self) -> None:
        """Run the next few cycles of thermalization, if any are left."""

    def advance(self, cycles: int) -> None:
        """Sample and measure."""

    def state(self) -> State:
        """Return all from which the chains go on exactly as they would have."""

    def restore(self, state: State) -> None:
        """Go on from a state, in a batch that has not run yet."""


class Chains(Generic[State]):
    """One batch for each thread. The batches keep in step, so the result depends on the number of cycles alone.

    Attributes:
        seconds: the wall time of the measured cycles.
    """

    def __init__(
        self,
        action: Action,
        batches: Sequence[ChainBatch[State]],
        pool: Executor,
        state: LatticeState[State] | None = None,
    ) -> None:
        """The ``batches`` are new, and go on from ``state`` if there is one."""
        self.lattice, self.device, self.batches, self.pool = action.lattice, action.device, batches, pool
        self.seconds = state.seconds if state else 0.0
        for batch, stored in zip(batches, state.batches if state else (), strict=False):
            batch.restore(stored)

    @property
    def cycles(self) -> int:
        """The measured trajectories of each chain."""
        return self.batches[0].cycles

    @property
    def samples_per_cycle(self) -> int:
        """Over all chains."""
        return sum(batch.samples_per_cycle for batch in self.batches)

    @property
    def thermalized(self) -> bool:
        """Whether measuring may begin."""
        return all(batch.thermalized for batch in self.batches)

    @property
    def per_group(self) -> int:
        """The number of chains in each independent group."""
        return len(self.batches[0].paths.field) // self.batches[0].groups

    @property
    def least_share(self) -> float:
        """About the part of their time that the fewest chains would take."""
        return 1.0

    def thinned(self, share: float) -> "Chains[State]":
        """Return new chains, about this share of these in number; or these, if there can be no fewer."""
        return self

    def rehearse(self, *, warming: bool) -> None:
        """Do the moves of one cycle and throw them away. The chains and their random streams stay as they are."""

        def cycle(batch: ChainBatch[State]) -> None:
            batch.sampler.cycle(Stream(0, self.device), Paths(*(each.clone() for each in batch.paths)), warming=warming)

        list(self.pool.map(cycle, self.batches))
        self._finish()

    def warm(self) -> None:
        """Run the next few cycles of thermalization."""
        list(self.pool.map(lambda batch: batch.warm(), self.batches))
        # Threads with fewer steps would only wait for the others.
        most = max(batch.tuning.refinements for batch in self.batches)
        for batch in self.batches:
            for _ in range(batch.tuning.refinements, most):
                batch.sampler.refine()
            batch.tuning = batch.tuning._replace(refinements=most)

    def thermalize(self) -> None:
        """Tune the integrator and forget the start."""
        while not self.thermalized:
            self.warm()

    def advance(self, cycles: int) -> None:
        """Sample and measure."""
        start = time.perf_counter()
        list(self.pool.map(lambda batch: batch.advance(cycles), self.batches))
        self._finish()
        self.seconds += time.perf_counter() - start

    def state(self) -> LatticeState[State]:
        """Return the state, which holds until the chains advance."""
        return LatticeState(tuple(batch.state() for batch in self.batches), self.seconds)

    def _finish(self) -> None:
        if self.device.type == "cuda":
            torch.cuda.synchronize(self.device)
