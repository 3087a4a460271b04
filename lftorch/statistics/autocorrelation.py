"""The memory of Markov chains: integrated autocorrelation times and the split R̂."""

import math

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.statistics.resample import Noisy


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
