"""The soft-mode heat bath: r(t) drawn exactly, by forward filtering and backward sampling.

It makes and removes tunnelling events between wells, with no rejection and at any flux.
"""

import torch
from torch import Tensor

from lftorch.sampling.random import Stream
from lftorch.sampling.soft_coordinate import CentredPaths, SoftCoordinate


def draw_fields(stream: Stream, coordinate: SoftCoordinate, split: CentredPaths, draws: int) -> Tensor:
    """Return independent draws of θ about the given centres, (chains, draws, variables, slices)."""
    weights = coordinate.weights(split.centred, split.offsets)
    chains, slices = weights.gaps.shape
    forward = [coordinate.pinned(split.pin)]
    for time in range(1, slices):
        forward.append(coordinate.advance(forward[-1], weights.gaps[:, time - 1], weights.sites[:, time])[0])

    index = split.pin[:, None, None].repeat(1, draws, slices)
    dice = stream.uniform(slices, chains, draws, 1)
    for time in range(slices - 1, 0, -1):
        jumps = coordinate.jumps.T[index[..., (time + 1) % slices]]
        running = (forward[time][:, None] * coordinate.link(weights.gaps[:, time, None, None], jumps)).cumsum(dim=-1)
        index[..., time] = torch.sum(running < dice[time] * running[..., -1:], dim=-1)
    position = split.offsets[:, None, :-1] + coordinate.grid[index]
    return split.centred[:, None, :, :-1] + coordinate.direction * position[:, :, None]
