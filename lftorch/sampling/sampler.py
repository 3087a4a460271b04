"""What the ensemble needs of a sampler."""

from typing import NamedTuple, Protocol, TypeVar

from torch import Tensor

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.sampling.hmc import Trajectory
from lftorch.sampling.random import Stream
from lftorch.sampling.sweep import Samples

Outcome = TypeVar("Outcome", bound="Step", covariant=True)


class Cycle(NamedTuple):
    """One trajectory and the moves that follow it."""

    paths: Paths
    samples: Samples
    trajectory: Trajectory


class Step(Protocol):
    """What any cycle gives."""

    @property
    def paths(self) -> Paths:
        """Those after it."""

    @property
    def trajectory(self) -> Trajectory:
        """How its HMC fared."""


class Sampler(Protocol[Outcome]):
    """A composition of moves."""

    def cycle(self, stream: Stream, paths: Paths, *, warming: bool = False) -> Outcome:
        """Advance every chain. While ``warming``, effort that only serves measurement is saved."""

    def refine(self) -> None:
        """Make the HMC integrator more accurate."""


def single_sample(action: Action, paths: Paths) -> Samples:
    """Return the present paths as one sweep of one draw."""
    interpolator: Tensor = action.interpolator(paths.field)
    return Samples.without_control_variates(interpolator[:, None, None], paths.windings[:, None])
