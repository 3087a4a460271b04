"""How long chains take on this machine, from a few cycles on the coarsest lattice."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

from lftorch.lattice.geometry import Lattice
from lftorch.sampling import clock
from lftorch.sampling.chains import Chains

# Every lattice measures this many cycles whatever the limits, and needs the second number to pass the diagnostics.
FEWEST_CYCLES, AMPLE_CYCLES = 4, 16
# A first call also pays for what the libraries set up once. So one that takes less than this many seconds is repeated.
_BRIEF_SECONDS = 0.25
# A few calls even out the scheduler's slices, which last some milliseconds.
_TIMED_SECONDS, _MOST_CALLS = 0.03, 4


class Pace(NamedTuple):
    """The seconds for the ``setup`` of some chains, and for one cycle of them while ``warming`` or ``measuring``."""

    setup: float
    warming: float
    measuring: float
    slices: int
    per_group: int

    @classmethod
    def of(cls, chains: Chains[Any], setup: float, measure: Callable[[], None] | None = None) -> Self:
        """Time the chains. They stay as they are, unless the ``measure`` that stands for a cycle changes them."""
        if chains.thermalized:
            return cls(setup, 0.0, 0.0, chains.lattice.slices, chains.per_group)
        warming = _timed(lambda: chains.rehearse(warming=True))
        measuring = _timed(measure or (lambda: chains.rehearse(warming=False)))
        return cls(setup, warming, measuring, chains.lattice.slices, chains.per_group)

    def seconds(self, lattices: Sequence[Lattice], warming: Iterable[int], measuring: int) -> float:
        """Return the time for so many cycles of thermalization on each lattice, and so many measured on all.

        A longer lattice has fewer chains and takes no longer, until each group has only one.
        """
        return sum(
            max(1, lattice.slices / self.slices / self.per_group) * (cycles * self.warming + measuring * self.measuring)
            for lattice, cycles in zip(lattices, warming, strict=True)
        )


def _timed(work: Callable[[], None]) -> float:
    began = clock.now()
    work()
    if (first := clock.now() - began) > _BRIEF_SECONDS:
        return first
    began, calls = clock.now(), 0
    while calls < _MOST_CALLS and (not calls or clock.now() - began < _TIMED_SECONDS):
        work()
        calls += 1
    return (clock.now() - began) / calls
