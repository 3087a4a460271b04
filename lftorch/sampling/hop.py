"""A whole path moved to the next well at once, which needs no tunnelling and so works however high the barrier is."""

from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.sampling.random import Stream


class Hop:
    """Proposes θ(t) ± 2π·v at all times, for a (variables,) ``direction`` v."""

    def __init__(self, action: Action, direction: Array) -> None:
        self.action, self.direction = action, action.tensor(direction)

    def __call__(self, stream: Stream, paths: Paths) -> tuple[Paths, Tensor]:
        """Return the new paths, and which chains accepted."""
        shift = TWO_PI * stream.signs(len(paths.field), 1, 1) * self.direction[:, None]
        moved = Paths(paths.field + shift, paths.windings)
        accepted = stream.accept(self.action(paths) - self.action(moved))
        return moved.where(accepted, paths), accepted
