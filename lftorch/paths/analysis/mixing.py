"""How well the chains of one lattice mixed."""

import numpy as np

from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.results.estimate import Estimate
from lftorch.results.result import Mixing
from lftorch.statistics.autocorrelation import autocorrelation_times, split_r_hat
from lftorch.statistics.resample import Noisy

# For the watched quantities. Where slips are rare, a single one that outlives a few segments is no cause for alarm.
_NEGLIGIBLE = np.array([1e-15, 1e-15, 0.02])


def mixing_of(ensemble: LatticeEnsemble) -> Mixing:
    """Return the statistics of the chains, for the slowest of the watched quantities."""
    counts, paths = ensemble.blocks("sign")[:, 0], ensemble.blocks("paths")
    times = autocorrelation_times(ensemble.blocks("watched"), ensemble.blocks("watched_square"), counts)
    whole = ensemble.cycles // ensemble.span
    means = (ensemble.sums["watched"] / ensemble.sums["sign"][..., :1])[:, :whole]
    boltzmann = Noisy.ratio(ensemble.blocks("boltzmann"), paths)
    return Mixing(
        trajectories=ensemble.cycles,
        tau=float(times.max()),
        effective_samples=float(counts.sum() / (2 * max(times.max(), 0.5))),
        r_hat=float(split_r_hat(np.asarray(means, dtype=float), _NEGLIGIBLE).max()),
        acceptance=float(ensemble.blocks("accepted").sum() / paths.sum()),
        boltzmann=Estimate(float(boltzmann.mean), float(boltzmann.error)),
        winding_changes=round(ensemble.blocks("winding_changes").sum()),
        wound_chains=float(ensemble.blocks("wound").sum() / ensemble.cycles),
    )
