"""Thermalization, during which the HMC integrator is refined until most trajectories are accepted."""

from lftorch.lattice.geometry import Paths
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Sampler

_LOWEST_ACCEPTANCE = 0.8
_CYCLES_PER_CHECK, _MOST_REFINEMENTS = 3, 12


def thermalize(stream: Stream, sampler: Sampler, paths: Paths, cycles: int) -> Paths:
    """Return the paths after ``cycles`` cycles with the final integrator. Nothing is tuned afterwards."""
    done = refinements = 0
    while done < cycles:
        chance = 0.0
        for _ in range(_CYCLES_PER_CHECK):
            paths, _, trajectory = sampler.cycle(stream, paths, warming=True)
            chance += float((-trajectory.energy_change).clamp(max=0).exp().nan_to_num().mean()) / _CYCLES_PER_CHECK
        done += _CYCLES_PER_CHECK
        if chance < _LOWEST_ACCEPTANCE and refinements < _MOST_REFINEMENTS and done <= cycles // 2 + _CYCLES_PER_CHECK:
            sampler.refine()
            refinements += 1
            done -= _CYCLES_PER_CHECK
    return paths
