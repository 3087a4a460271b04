"""What a measurement is, and the list of those that are taken on every cycle."""

from collections.abc import Callable, Iterable
from pkgutil import resolve_name
from typing import NamedTuple, Protocol

from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import Paths
from lftorch.lattice.theory import Theory
from lftorch.sampling.sampler import Cycle

# Each is "module:name" in this package, and makes a ``Measurement`` from a ``Setup``.
MEASUREMENTS = [
    "interpolator:InterpolatorMeter",
    "monitors:monitor_for",
]


class Setup(NamedTuple):
    """The batch of chains that is to be measured."""

    theory: Theory
    offsets: Array
    """(settings, variables) the gate charges: zero, and then the job's."""
    groups: int
    """The chains are so many independent groups, one after another."""
    chains: int
    compiled: bool
    """Whether to use Warp's kernels where they can run."""


class Observed(NamedTuple):
    """One cycle, with the transforms that several measurements need."""

    before: Paths
    """The paths with which it began."""
    cycle: Cycle
    power: Tensor
    """(chains, sweeps, slices // 2 + 1) the power spectrum of the interpolating operator."""
    binned: Tensor
    """(chains, sweeps, 1 + bins): 1, and that operator's binned correlator."""


class Measurement(Protocol):
    """Sums that are added up in blocks of cycles, and stored under their names.

    It draws no random number, changes nothing that it is given, and reads no value back from the device.
    """

    def __call__(self, observed: Observed, /) -> dict[str, Tensor]:
        """Return one cycle's (groups, ...) sums over the chains of each group. Their names and shapes never change."""


def listed_measurements(setup: Setup) -> list[Measurement]:
    """Return those of ``MEASUREMENTS``."""
    makers: list[Callable[[Setup], Measurement]] = [resolve_name(f"{__package__}.{entry}") for entry in MEASUREMENTS]
    return [make(setup) for make in makers]


def all_sums(measurements: Iterable[Measurement], observed: Observed) -> dict[str, Tensor]:
    """Return the sums of several measurements together."""
    sums: dict[str, Tensor] = {}
    for measurement in measurements:
        own = measurement(observed)
        if repeated := sums.keys() & own.keys():
            raise ValueError(f'Each sum needs a name of its own, but two measurements give "{min(repeated)}".')
        sums |= own
    return sums
