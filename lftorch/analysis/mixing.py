"""How well the chains of one lattice mixed."""

import math

import numpy as np

from lftorch.analysis.resample import Noisy
from lftorch.analysis.result import Estimate, Mixing
from lftorch.circuit.hamiltonian import Array
from lftorch.ensemble.ensemble import LatticeEnsemble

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


def autocorrelation_times(sums: Array, squares: Array, counts: Array) -> Array:
    """Return τ_int = ½ + Σ_{t>0} ρ(t) in samples, from (blocks, quantities) sums over blocks much longer than τ."""
    mean = Noisy.ratio(sums, counts)
    variance = squares.sum(axis=0) / counts.sum() - mean.mean**2
    varies = variance > 1e-12 * mean.mean**2 + 1e-200
    return np.where(varies, counts.sum() * mean.error**2 / (2 * np.where(varies, variance, 1)), 0.5)


def split_r_hat(means: Array, negligible: Array) -> Array:
    """Return R̂ for each quantity from (groups, segments, quantities) means, with each group's history cut in two.

    It is taken on segment means, not single samples, so that it also tests what the errors assume: that segments are
    independent. Differences well below ``negligible`` do not count.
    """
    length = means.shape[1] // 2
    if length < 2:
        return np.full(means.shape[-1], math.nan)
    halves = np.concatenate([means[:, :length], means[:, length : 2 * length]])
    within, between = halves.var(axis=1, ddof=1).mean(axis=0), halves.mean(axis=1).var(axis=0, ddof=1)
    return np.asarray(np.sqrt((length - 1) / length + (between + negligible**2 / length) / (within + negligible**2)))
