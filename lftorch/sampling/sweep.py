"""The sweep in plain batched PyTorch: the definition of both kernels, and what a GPU runs without Warp."""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TURN, Paths
from lftorch.lattice.soft_mode import SoftMode
from lftorch.sampling.heat_bath import draw_fields
from lftorch.sampling.line import Line
from lftorch.sampling.random import Stream
from lftorch.sampling.slips import SlipPlan, Slips

# Steps from this many slips on share one sum.
LUCK_LEVELS = 4


class Samples(NamedTuple):
    """What a run of sweeps saw."""

    probe: Tensor
    """O(t), (chains, sweeps, draws, slices). The origin of time is arbitrary in each sweep."""
    windings: Tensor
    """(chains, sweeps, variables)."""
    luck: Tensor
    """(chains, any, 2·LUCK_LEVELS) sums with a mean of zero, which only the kernels fill in."""

    @classmethod
    def luckless(cls, probe: Tensor, windings: Tensor) -> Self:
        """Return samples whose luck is zero."""
        return cls(probe, windings, probe.new_zeros(len(probe), 1, 2 * LUCK_LEVELS))


class PlainSweep:
    """Phase slips through the whole lattice, then draws of the soft mode, about a pinned slice chosen at random."""

    def __init__(self, action: Action, mode: SoftMode, plan: SlipPlan) -> None:
        self.action = action
        self.line = Line(action, mode)
        self.slips = Slips(self.line, plan) if plan.starts.size else None

    def __call__(self, stream: Stream, paths: Paths, *, sweeps: int, draws: int) -> tuple[Paths, Samples]:
        """Return the paths after the last draw of the last sweep, and the operator on every draw."""
        probes, windings = [], []
        for _ in range(sweeps):
            paths = paths.starting_at(int(stream.host.integers(self.action.lattice.slices)))
            paths = paths.reduced(self.action.compact)
            split = self.line.split(paths)
            if self.slips:
                split, _ = self.slips(stream, split)
            fields = draw_fields(stream, self.line, split, draws)
            fields = torch.where(split.inside[:, None, None, None], fields, paths.field[:, None])
            paths = Paths(fields[:, -1], ((split.centred[..., -1] - split.centred[..., 0]) / TURN).round())
            probes.append(self.action.probe(fields))
            windings.append(paths.windings)
        return paths, Samples.luckless(torch.stack(probes, dim=1), torch.stack(windings, dim=1))
