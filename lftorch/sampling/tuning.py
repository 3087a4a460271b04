"""Thermalization, during which the HMC integrator is refined until most trajectories are accepted."""

from typing import NamedTuple

from lftorch.lattice.geometry import Paths
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Sampler, Step

_LOWEST_ACCEPTANCE = 0.8
_CYCLES_PER_CHECK, _MOST_REFINEMENTS = 3, 12


class Tuning(NamedTuple):
    """How far thermalization has got."""

    cycles: int = 0
    """Those that count."""
    refinements: int = 0


def warm(stream: Stream, sampler: Sampler[Step], paths: Paths, tuning: Tuning, goal: int) -> tuple[Paths, Tuning]:
    """Run a few of the ``goal`` cycles of thermalization. They do not count if the integrator has to be refined."""
    chance = 0.0
    for _ in range(_CYCLES_PER_CHECK):
        step = sampler.cycle(stream, paths, warming=True)
        paths, trajectory = step.paths, step.trajectory
        chance += float((-trajectory.energy_change).clamp(max=0).exp().nan_to_num().mean()) / _CYCLES_PER_CHECK
    if chance < _LOWEST_ACCEPTANCE and tuning.refinements < _MOST_REFINEMENTS and tuning.cycles <= goal // 2:
        sampler.refine()
        return paths, Tuning(tuning.cycles, tuning.refinements + 1)
    return paths, Tuning(tuning.cycles + _CYCLES_PER_CHECK, tuning.refinements)


def thermalize(stream: Stream, sampler: Sampler[Step], paths: Paths, cycles: int) -> Paths:
    """Return the paths after all of thermalization. Nothing is tuned afterwards."""
    tuning = Tuning()
    while tuning.cycles < cycles:
        paths, tuning = warm(stream, sampler, paths, tuning, cycles)
    return paths
