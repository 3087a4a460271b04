"""Phase slips, accepted with the soft mode summed out.

Without the sum a slip in an array needs a collective kink at the same instant, and is almost never accepted. With it,
the forward and backward messages still make the acceptance ratio local in time.
"""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.geometry import TWO_PI
from lftorch.lattice.soft_mode import SoftMode
from lftorch.sampling.proposal import Proposal, Proposer
from lftorch.sampling.random import Stream
from lftorch.sampling.soft_coordinate import CentredPaths, SoftCoordinate, Weights

# In links. The compiled sweep holds a window in one vector of this width.
_LONGEST_WINDOW = 16


class SlipPlan(NamedTuple):
    """Which slips a sweep proposes, and where."""

    variables: NDArray[np.int64]
    """The compact variables that move with the soft mode."""
    velocities: Array
    """(all variables, 2·half + 1) what a slip adds to the links."""
    half: int
    """The links on each side of a slip's central one."""
    window: int
    """The links in a window, which gets one proposal."""
    starts: NDArray[np.int64]
    """The first link of each window, counted from the pinned slice, which no slip may reach across."""


def plan_slips(hamiltonian: Hamiltonian, mode: SoftMode, velocities: Array, slices: int) -> SlipPlan:
    """Divide the lattice into windows a third as long as a slip."""
    variables = np.flatnonzero(hamiltonian.compact & (np.abs(mode.direction) > 1e-9))
    half = velocities.shape[1] // 2
    window = min(max(3 * half // 4, 1), _LONGEST_WINDOW)
    starts = np.arange(half, slices - half - window + 1 if variables.size else 0, window)
    return SlipPlan(variables, velocities, half, window, starts)


class Slips:
    """Sweeps through time, with one proposal in each window."""

    def __init__(self, coordinate: SoftCoordinate, plan: SlipPlan) -> None:
        self.coordinate, self.plan = coordinate, plan
        directions = np.eye(len(plan.velocities))[plan.variables]
        self.proposer = Proposer(coordinate.action, directions, plan.velocities[plan.variables], plan.window)

    def __call__(self, stream: Stream, split: CentredPaths) -> tuple[CentredPaths, Tensor]:
        """Return the new centred paths, and the number of slips that each chain accepted."""
        coordinate, centred, offsets = self.coordinate, split.centred.clone(), split.offsets
        accepted = torch.zeros_like(split.pin)
        # A slip changes nothing after its own stretch, so the backward messages stay valid throughout.
        backward = self._backward_messages(split)
        forward, reached = coordinate.pinned(split.pin), 0
        for start in self.plan.starts.tolist():
            first = start - self.plan.half
            stretch = slice(first, first + self.proposer.span)
            passed = coordinate.weights(centred[..., reached : first + 1], offsets[:, reached : first + 1])
            forward, reached = self._carry(forward, passed)[0], first

            old = centred[..., stretch]
            proposal = self.proposer.propose(stream, old)
            new = self.slipped(old, proposal)
            ends = forward, backward[stretch.stop - 1]
            log_ratio = self.log_weight(new, offsets[:, stretch], *ends)
            log_ratio -= self.log_weight(old, offsets[:, stretch], *ends)
            keep = stream.accept(log_ratio + self.proposer.log_ratio(old, new, proposal)) & split.inside

            change = (new - old) * keep[:, None, None]
            centred[..., stretch] += change
            centred[..., stretch.stop :] += TWO_PI * (change[..., -1:] / TWO_PI).round()
            accepted += keep
        return split._replace(centred=centred), accepted

    def slipped(self, centred: Tensor, proposal: Proposal) -> Tensor:
        """Return a stretch with the slip added, centred again."""
        moved = centred + self.proposer.rise(proposal)
        return moved + self.coordinate.direction * self.coordinate.centre(moved)[:, None]

    def log_weight(self, centred: Tensor, offsets: Tensor, forward: Tensor, backward: Tensor) -> Tensor:
        """Return ln Σ_k exp(−S) of a stretch between the messages at its first and last slices, up to a constant."""
        weights = self.coordinate.weights(centred, offsets)
        message, log_norm = self._carry(forward, weights)
        return log_norm + (message * backward).sum(dim=1).log() - weights.transverse

    def _carry(self, message: Tensor, weights: Weights) -> tuple[Tensor, Tensor]:
        total = torch.zeros_like(weights.transverse)
        for link in range(weights.gaps.shape[1]):
            message, log_norm = self.coordinate.advance(message, weights.gaps[:, link], weights.sites[:, link + 1])
            total += log_norm
        return message, total

    def _backward_messages(self, split: CentredPaths) -> list[Tensor]:
        """Return for each slice the weight of all that follows it, without the slice's own."""
        weights = self.coordinate.weights(split.centred, split.offsets)
        messages, flat = [self.coordinate.pinned(split.pin)], torch.zeros_like(weights.sites[:, 0])
        for link in range(weights.gaps.shape[1] - 1, -1, -1):
            weighted = (messages[-1].log() + weights.sites[:, link + 1]).softmax(dim=1)
            messages.append(self.coordinate.advance(weighted, -weights.gaps[:, link], flat)[0])
        return messages[::-1]
