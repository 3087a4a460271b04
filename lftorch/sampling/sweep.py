"""The sweep in plain batched PyTorch: the definition of both kernels, and what a GPU runs without Warp."""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.lattice.soft_mode import SoftMode
from lftorch.sampling.heat_bath import draw_fields
from lftorch.sampling.random import Stream
from lftorch.sampling.slips import SlipPlan, Slips
from lftorch.sampling.soft_coordinate import SoftCoordinate

# Steps from this many slips on share one sum.
CONTROL_LEVELS = 4


class Samples(NamedTuple):
    """What a run of sweeps saw."""

    interpolator: Tensor
    """O(t), (chains, sweeps, draws, slices). The origin of time is arbitrary in each sweep."""
    windings: Tensor
    """(chains, sweeps, variables)."""
    control_variates: Tensor
    """(chains, any, 2·CONTROL_LEVELS) sums with a mean of zero, which only the kernels fill in."""

    @classmethod
    def without_control_variates(cls, interpolator: Tensor, windings: Tensor) -> Self:
        """Return samples whose control variates are zero."""
        return cls(interpolator, windings, interpolator.new_zeros(len(interpolator), 1, 2 * CONTROL_LEVELS))


class PlainSweep:
    """Phase slips through the whole lattice, then draws of the soft mode, about a pinned slice chosen at random."""

    def __init__(self, action: Action, mode: SoftMode, plan: SlipPlan) -> None:
        self.action = action
        self.coordinate = SoftCoordinate(action, mode)
        self.slips = Slips(self.coordinate, plan) if plan.starts.size else None

    def __call__(self, stream: Stream, paths: Paths, *, sweeps: int, draws: int) -> tuple[Paths, Samples]:
        """Return the paths after the last draw of the last sweep, and the operator on every draw."""
        interpolators, windings = [], []
        for _ in range(sweeps):
            paths = paths.starting_at(int(stream.host.integers(self.action.lattice.slices)))
            paths = paths.reduced(self.action.compact)
            split = self.coordinate.split(paths)
            if self.slips:
                split, _ = self.slips(stream, split)
            fields = draw_fields(stream, self.coordinate, split, draws)
            fields = torch.where(split.inside[:, None, None, None], fields, paths.field[:, None])
            paths = Paths(fields[:, -1], ((split.centred[..., -1] - split.centred[..., 0]) / TWO_PI).round())
            interpolators.append(self.action.interpolator(fields))
            windings.append(paths.windings)
        return paths, Samples.without_control_variates(torch.stack(interpolators, dim=1), torch.stack(windings, dim=1))
