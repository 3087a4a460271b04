"""Paths with their soft mode summed over a grid: the weights and messages that the heat bath and the slips share.

A path is θ(t) = ψ(t) + v·r(t), where ψ is the centred path and r(t) = offset(t) + grid[k(t)]. The action couples
only neighbouring times, so the sum over all k(t) is a product of small matrices. It is cut open at slice 0, whose k is
pinned.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.lattice.soft_mode import SoftMode

# Weights are kept above exp(−200): far too small to be drawn, and far above the slow denormal doubles.
_LOG_FLOOR = -200.0


class CentredPaths(NamedTuple):
    """Paths taken apart. The last of the slices + 1 entries in time is the first again, a period later."""

    centred: Tensor
    """ψ, (chains, variables, slices + 1)."""
    offsets: Tensor
    """(chains, slices + 1), within half a spacing of zero."""
    pin: Tensor
    """(chains,) k(0)."""
    inside: Tensor
    """(chains,) whether the whole path lies in the window. If not, it must be left as it is."""


class Weights(NamedTuple):
    """exp(−S) of a stretch of slices, as a function of k(t)."""

    sites: Tensor
    """(chains, slices, points) −aU on the grid, less a constant that no move changes."""
    gaps: Tensor
    """(chains, slices − 1) the part of each link along the soft mode when k does not change."""
    transverse: Tensor
    """(chains,) the kinetic action across the soft mode."""


class SoftCoordinate:
    """A soft mode's tables on the device of an action."""

    def __init__(self, action: Action, mode: SoftMode) -> None:
        self.action, self.mode = action, mode
        self.direction = action.tensor(mode.direction)[:, None]
        self.projection = action.tensor(mode.projection)
        self.transverse_mass = action.tensor(mode.transverse_mass)
        self.grid = action.tensor(mode.grid)
        self.jumps = (self.grid[None, :] - self.grid[:, None]).double()
        self.rates = action.rows @ self.direction
        self.tree_strengths = action.strengths.clone()
        self.tree_strengths[: action.junctions] *= action.tensor(mode.tree_junctions)

    def split(self, paths: Paths) -> CentredPaths:
        """Take paths apart into centred paths and soft-mode coordinates."""
        position = -self.centre(paths.field)
        position = torch.cat([position, position[:, :1]], dim=1)
        index = ((position - self.grid[0]) / self.mode.spacing).round()
        return CentredPaths(
            centred=paths.closed() - self.direction * position[:, None],
            offsets=position - self.grid[0] - self.mode.spacing * index,
            pin=index[:, 0].clamp(0, self.mode.points - 1).long(),
            inside=((index >= 0) & (index < self.mode.points)).all(dim=1),
        )

    def centre(self, field: Tensor) -> Tensor:
        """Return the r, (chains, slices), at which the tree junctions and inductors have their minimum along θ + v·r.

        Each step is Newton's, corrected so that it is exact for a cosine of the tree junctions' rate.
        """
        action, rate = self.action, self.mode.tree_rate
        phases = action.branch_phases(field)
        centre = torch.zeros_like(field[:, 0])
        for _ in range(self.mode.centring_steps):
            moved = phases + self.rates * centre[:, None]
            curvatures = moved.cos()
            curvatures[:, action.junctions :] = 1
            force = -self.tree_strengths @ (self.rates * action.derivatives(moved))
            stiffness = self.tree_strengths @ (self.rates.square() * curvatures)
            centre = centre + (torch.atan2(rate * force, stiffness) / rate if rate else force / stiffness)
        return centre

    def weights(self, centred: Tensor, offsets: Tensor) -> Weights:
        """Return the weights of the slices given, and of the links between them."""
        action, junctions = self.action, self.action.junctions
        phases = (action.branch_phases(centred) + self.rates * offsets[:, None]).transpose(1, 2)
        advance, strengths = self.rates * self.grid, action.strengths[:, None]
        angles, stretches = phases[..., :junctions], phases[..., junctions:]
        cosines = angles.cos() @ (strengths * advance.cos())[:junctions]
        cosines -= angles.sin() @ (strengths * advance.sin())[:junctions]
        parabolas = (stretches[..., None] + advance[junctions:]).square().mul(0.5 * strengths[junctions:]).sum(dim=-2)
        links = centred.diff(dim=-1)
        return Weights(
            sites=(cosines - parabolas).double(),
            gaps=(self.projection @ links + offsets.diff(dim=-1)).double(),
            transverse=0.5 * (links * (self.transverse_mass @ links)).sum(dim=(1, 2), dtype=torch.float64),
        )

    def pinned(self, pin: Tensor) -> Tensor:
        """Return the message of a slice whose k is known, (chains, points)."""
        return (pin[:, None] == torch.arange(self.mode.points, device=pin.device)).double()

    def link(self, gap: Tensor, jumps: Tensor) -> Tensor:
        """Return the weight of a link on which r changes by ``jumps``."""
        return (-0.5 * self.mode.mass * (gap + jumps).square()).clamp(min=_LOG_FLOOR).exp()

    def advance(self, message: Tensor, gap: Tensor, site: Tensor) -> tuple[Tensor, Tensor]:
        """Carry a message over one link and weigh it by the slice reached; return it normalised, and the log norm.

        To go backwards in time, negate the gap.
        """
        peak = site.amax(dim=1, keepdim=True)
        carried = (message[:, None] @ self.link(gap[:, None, None], self.jumps))[:, 0]
        carried = carried * (site - peak).clamp(min=_LOG_FLOOR).exp()
        norm = carried.sum(dim=1, keepdim=True)
        return carried / norm, (peak + norm.log())[:, 0]
