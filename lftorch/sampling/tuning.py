"""Thermalization, during which the HMC integrator is refined until most trajectories are accepted."""

from collections.abc import Callable
from typing import NamedTuple

import torch

from lftorch.lattice.geometry import Paths
from lftorch.sampling.hmc import Trajectory
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Sampler, Step

# Refining adds about a third to a trajectory's steps, and above this could gain at most a quarter more accepted ones.
_LOWEST_ACCEPTANCE = 0.8
# The acceptance is judged on a few cycles of all chains. The limit ends the tuning where no step size would help.
_CYCLES_PER_CHECK, _MOST_REFINEMENTS = 3, 12


class Tuning(NamedTuple):
    """How far thermalization has got."""

    cycles: int = 0
    """Those that count."""
    refinements: int = 0


def tuned(
    trajectory: Callable[[], Trajectory], refine: Callable[[], None], tuning: Tuning, goal: int, acceptance: float
) -> Tuning:
    """Run a few of the ``goal`` cycles of thermalization. They do not count if the integrator has to be refined."""
    changes = torch.stack([trajectory().energy_change for _ in range(_CYCLES_PER_CHECK)])
    chance = float((-changes).clamp(max=0).exp().nan_to_num().mean())
    if chance < acceptance and tuning.refinements < _MOST_REFINEMENTS and tuning.cycles <= goal // 2:
        refine()
        return Tuning(tuning.cycles, tuning.refinements + 1)
    return Tuning(tuning.cycles + _CYCLES_PER_CHECK, tuning.refinements)


def warm(stream: Stream, sampler: Sampler[Step], paths: Paths, tuning: Tuning, goal: int) -> tuple[Paths, Tuning]:
    """The same for a sampler's cycles."""

    def trajectory() -> Trajectory:
        nonlocal paths
        step = sampler.cycle(stream, paths, warming=True)
        paths = step.paths
        return step.trajectory

    tuning = tuned(trajectory, sampler.refine, tuning, goal, _LOWEST_ACCEPTANCE)
    return paths, tuning


def thermalize(stream: Stream, sampler: Sampler[Step], paths: Paths, cycles: int) -> Paths:
    """Return the paths after all of thermalization. Nothing is tuned afterwards."""
    tuning = Tuning()
    while tuning.cycles < cycles:
        paths, tuning = warm(stream, sampler, paths, tuning, cycles)
    return paths
