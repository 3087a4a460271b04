"""Which phase slip to propose in a window of time: undo a barrier crossing if there is one, otherwise add any slip."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI
from lftorch.sampling.random import Stream

# The chance of adding a slip to a window that holds a crossing. Without it, two slips that HMC has brought to the same
# link could never be undone, since neither could be proposed again.
CROWDING = 0.06


class Proposal(NamedTuple):
    """One slip for each stretch: ±2π along the direction number ``choice``, centred on the window's link ``link``."""

    choice: Tensor
    link: Tensor
    sign: Tensor


class Proposer:
    """Works on stretches (batch, variables, span): a window of links, and room on each side for half a slip.

    Args:
        directions: (choices, variables) the whole turns that each kind of slip adds.
        velocities: (choices, 2·half + 1) its shape, as links that sum to 2π.
        window: the number of links on which a slip may be centred.
        guided: whether to look for crossings. If not, every slip is equally likely.
    """

    def __init__(self, action: Action, directions: Array, velocities: Array, window: int, guided: bool = True) -> None:
        self.directions = action.tensor(directions)
        self.gauges = action.tensor(guided * directions / (directions**2).sum(axis=1, keepdims=True))
        self.half, self.window = velocities.shape[1] // 2, window
        self.span = window + 2 * self.half + 1
        steps = np.zeros((len(directions), window, self.span))
        for link in range(window):
            steps[:, link, link + 1 : link + 2 * self.half + 2] = velocities
        self.rises = action.tensor(steps.cumsum(axis=-1))

    def propose(self, stream: Stream, stretch: Tensor) -> Proposal:
        """Choose a slip."""
        crossings = self._crossings(stretch).flatten(1) * (stream.uniform(len(stretch), 1) >= CROWDING)
        place = (stream.uniform(*crossings.shape) + crossings.abs()).argmax(dim=1)
        found = crossings.gather(1, place[:, None])[:, 0].long()
        sign = torch.where(found != 0, -found, stream.signs(len(place)))
        return Proposal(place // self.window, place % self.window, sign)

    def rise(self, proposal: Proposal) -> Tensor:
        """Return what the slip adds to its stretch."""
        profile = proposal.sign[:, None] * self.rises[proposal.choice, proposal.link]
        return self.directions[proposal.choice][..., None] * profile[:, None]

    def log_ratio(self, old: Tensor, new: Tensor, proposal: Proposal) -> Tensor:
        """Return ln[P(propose to undo the slip) / P(propose the slip)]."""
        return (self._chance(new, proposal._replace(sign=-proposal.sign)) / self._chance(old, proposal)).log()

    def _crossings(self, stretch: Tensor) -> Tensor:
        window = stretch[..., self.half : self.half + self.window + 1] / TWO_PI - (stretch[..., :1] / TWO_PI).round()
        return (self.gauges @ window).round().diff(dim=-1).sign()

    def _chance(self, stretch: Tensor, proposal: Proposal) -> Tensor:
        crossings = self._crossings(stretch)
        count = crossings.abs().sum(dim=(1, 2), dtype=torch.float64)
        batch = torch.arange(len(count), device=count.device)
        undoes = crossings[batch, proposal.choice, proposal.link] == -proposal.sign
        blind = 1 / (2 * len(self.directions) * self.window)
        return torch.where(count > 0, (1 - CROWDING) * (undoes / count) + CROWDING * blind, blind)
