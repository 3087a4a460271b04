"""The plain Metropolis instanton: slow in a long array, but it makes every circuit ergodic."""

import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TURN, Paths
from lftorch.sampling.random import Stream


class Instanton:
    """Adds ±2π to a random compact variable, in ``windows`` stretches of time that are accepted independently.

    Args:
        velocities: (variables, links) what a slip adds to each variable's links; every row sums to 2π.
        windows: how many slips to propose at once; by default, as many as fit.
    """

    def __init__(self, action: Action, velocities: Array, *, windows: int | None = None) -> None:
        self.action = action
        self.velocities = action.tensor(velocities)
        self.choices = torch.tensor(action.hamiltonian.compact.nonzero()[0], device=action.device)
        self.windows = windows or action.lattice.slices // velocities.shape[1]

    def __call__(self, stream: Stream, paths: Paths) -> tuple[Paths, Tensor]:
        """Return the new paths, and the number of slips that each chain accepted."""
        chains, variables, slices = paths.field.shape
        paths = paths.starting_at(int(stream.host.integers(slices)))
        chosen = self.choices[stream.integers(len(self.choices), chains, self.windows)]
        which = (chosen[:, None] == torch.arange(variables, device=chosen.device)[:, None])[..., None]
        slips = which * (stream.signs(chains, self.windows, 1) * self.velocities[chosen])[:, None]

        # A whole turn changes nothing after its window, so each window's action depends on its own slip alone.
        change = self.action.density(_slipped(paths, slips)) - self.action.density(paths)
        by_window = change[:, : slips.shape[2] * slips.shape[3]].unflatten(1, slips.shape[2:])
        accepted = stream.accept(self.log_ratio(by_window))
        return _slipped(paths, slips * accepted[:, None, :, None]), accepted.sum(dim=1)

    def log_ratio(self, change: Tensor) -> Tensor:
        """Return −ΔS of each window from the change of the action density, (chains, windows, links)."""
        return -change.sum(dim=-1, dtype=torch.float64)


def _slipped(paths: Paths, slips: Tensor) -> Paths:
    """Add (chains, variables, windows, links) to the first links of the paths."""
    added = slips.flatten(2)
    rise = torch.nn.functional.pad(added, (1, paths.field.shape[-1] - added.shape[-1])).cumsum(dim=-1)
    return Paths(paths.field + rise[..., :-1], paths.windings + (rise[..., -1] / TURN).round())
