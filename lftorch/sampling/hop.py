"""A whole path moved to the next well at once, which needs no tunnelling and so works however high the barrier is."""

from torch import Tensor

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.sampling.random import Stream


def hop(stream: Stream, action: Action, paths: Paths, direction: Tensor) -> tuple[Paths, Tensor]:
    """Propose θ(t) ± 2π·v at all times; return the new paths, and which chains accepted."""
    moved = Paths(paths.field + TWO_PI * stream.signs(len(paths.field), 1, 1) * direction[:, None], paths.windings)
    accepted = stream.accept(action(paths) - action(moved))
    return moved.where(accepted, paths), accepted
