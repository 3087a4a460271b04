"""The time lattice, and a batch of paths on it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

TWO_PI = 2 * math.pi


@dataclass(frozen=True)
class Lattice:
    """``slices`` points in Euclidean time, ``dt`` nanoseconds apart."""

    dt: float
    slices: int

    @property
    def beta(self) -> float:
        """The period in ns. A level at f GHz has the thermal weight exp(−2π f β)."""
        return self.dt * self.slices

    @property
    def step(self) -> float:
        """a = 2π·Δt, which turns an energy in GHz into the action of one slice."""
        return TWO_PI * self.dt


class Paths(NamedTuple):
    """One path for each Markov chain. Compact variables live on the real line, with θ(β) = θ(0) + 2πw.

    w is the winding number N_x of arXiv:2512.05851, eq. A3.
    """

    field: Tensor
    """θ, (chains, variables, slices)."""
    windings: Tensor
    """w, (chains, variables): whole numbers in the field's type, zero for extended variables."""

    def closed(self) -> Tensor:
        """Return the field with θ(β) appended, (chains, variables, slices + 1)."""
        return torch.cat([self.field, self.field[..., :1] + TWO_PI * self.windings[..., None]], dim=-1)

    def links(self) -> Tensor:
        """Return Δθ_t = θ(t + 1) − θ(t), (chains, variables, slices)."""
        return self.closed().diff(dim=-1)

    def starting_at(self, origin: int) -> "Paths":
        """Return the same paths with slice ``origin`` as their first."""
        earlier = self.field[..., :origin] + TWO_PI * self.windings[..., None]
        return Paths(torch.cat([self.field[..., origin:], earlier], dim=-1), self.windings)

    def with_links_added(self, added: Tensor) -> "Paths":
        """Return the paths with (chains, variables, links) added to their first links, in whole turns."""
        rise = torch.nn.functional.pad(added, (1, self.field.shape[-1] - added.shape[-1])).cumsum(dim=-1)
        return Paths(self.field + rise[..., :-1], self.windings + (rise[..., -1] / TWO_PI).round())

    def reduced(self, compact: Tensor) -> "Paths":
        """Return the same paths with each compact θ(0) within ±π, so that single precision stays enough."""
        turns = (self.field[..., :1] / TWO_PI).round() * compact[:, None]
        return Paths(self.field - TWO_PI * turns, self.windings)

    def where(self, keep: Tensor, other: "Paths") -> "Paths":
        """Return these paths for the chains where ``keep`` is true, and ``other`` for the rest."""
        return Paths(
            torch.where(keep[:, None, None], self.field, other.field),
            torch.where(keep[:, None], self.windings, other.windings),
        )
