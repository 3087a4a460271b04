"""What the diagnostics and the phase-slip statistics need to know of the chains."""

import torch
from torch import Tensor

from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.measurements import Observed
from lftorch.statistics.blocks import by_group

# Histograms count windings up to this size; larger ones fall in the end bins.
LARGEST_WINDING = 4
# A junction counts as being in a well while its phase is this close to the bottom.
WELL_RADIUS = 1.0


class Monitor:
    """Sums, for each group of chains, the HMC statistics, the topology and three watched quantities.

    Those are the slowest ones: the interpolating operator's time average, its square, and Σw².
    """

    def __init__(self, theory: Theory, groups: int) -> None:
        action = theory.action
        closures = [mode.closure for mode in theory.soft_modes]
        self.groups, self.slices = groups, action.lattice.slices
        self.rows, self.phases = action.rows[closures], action.phases[closures]
        self.values = action.tensor(range(-LARGEST_WINDING, LARGEST_WINDING + 1))

    def __call__(self, observed: Observed) -> dict[str, Tensor]:
        """Return each group's sums."""
        before, cycle, power, _ = observed
        windings, final = cycle.samples.windings, cycle.paths.windings
        squares = windings.square()
        size = squares.sum(dim=-1)
        watched = torch.stack(
            [cycle.samples.interpolator[:, :, 0].mean(dim=-1), power[..., 0] / self.slices**2, size], -1
        )
        watched = watched.double()
        changes = windings.diff(dim=1, prepend=before.windings[:, None]).abs().sum(dim=(1, 2))
        with_total = torch.cat([final, final.sum(dim=1, keepdim=True)], dim=1)
        by_chain = {
            "watched": watched.sum(dim=1),
            "watched_square": watched.square().sum(dim=1),
            "paths": torch.ones_like(changes),
            "accepted": cycle.trajectory.accepted,
            "boltzmann": (-cycle.trajectory.energy_change).exp().nan_to_num(),
            "winding_changes": changes,
            "wound": (size > 0).double().mean(dim=1),
            "winding_square": squares.sum(dim=1),
            "winding_histogram": with_total.clamp(-LARGEST_WINDING, LARGEST_WINDING)[..., None] == self.values,
            "control_variates": cycle.samples.control_variates.sum(dim=1),
            "kinks": self.kinks(cycle.paths),
        }
        return {name: by_group(values, self.groups) for name, values in by_chain.items()}

    def kinks(self, paths: Paths) -> Tensor:
        """Return how often each soft mode's weak junction changes well, (chains, soft modes)."""
        return count_kinks(self.rows @ paths.closed() + self.phases[:, None])


def count_kinks(phases: Tensor) -> Tensor:
    """Return how often (..., slices + 1) closed paths pass from the bottom of one well to that of another.

    For a fluxonium each passage is a step of the collective winding N_c in arXiv:2512.05851, eq. A3.
    """
    wells = (phases / TWO_PI).round()
    settled = (phases - TWO_PI * wells).abs() < WELL_RADIUS
    times = torch.arange(phases.shape[-1], device=phases.device)
    first = settled.byte().argmax(dim=-1, keepdim=True)
    latest = wells.gather(-1, torch.maximum((times * settled).cummax(dim=-1).values, first))
    # The path continues, a period later and some turns on, to the well in which it first settled.
    turns = ((phases[..., -1:] - phases[..., :1]) / TWO_PI).round()
    return latest.diff(dim=-1, append=latest[..., :1] + turns).abs().sum(dim=-1)
