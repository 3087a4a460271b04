"""A frequency from the correlator of an operator that is known to reach little but its own level.

It is the effective frequency ln[C(t₀)/C(t₁)] / 2π(t₁ − t₀) between the two times that give the least total error. What
the other levels may add counts as systematic, and is taken to be larger if the logarithm bends more than that allows.
"""

import math

import numpy as np
import scipy.special

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.analysis.average import NO_FREQUENCY, RESOLUTION, Frequency
from lftorch.paths.ensemble.bins import Bins
from lftorch.results.estimate import Estimate
from lftorch.statistics.resample import Noisy

# The logarithm of a correlator is Gaussian enough while that stands this many errors above zero.
_CLEAR = 3.0
# The factors by which the other levels' terms may have been misjudged, and the gain in −2 ln L that shows they were.
_FACTORS, _EVIDENCE = np.geomspace(1, 1e4, 33), 4.0
# From this ⟨O⁴⟩/⟨O²⟩² on, rare visits make an operator's noise, and no control variate lowers it.
_HEAVY_TAILED = 300.0
# Times are used up to β over this. Later, the term that runs the other way round the period bends the logarithm.
_PERIOD_OVER_LATEST = 2.5


def plateau_frequency(bins: Bins, values: Noisy, others: Array, known: Array | float = 0.0) -> Frequency:
    """Return the frequency of a correlator at low temperature.

    Args:
        others: (terms, bins) contributions of other levels, each at the size that it might have, in units of C(0).
        known: (bins,) a further one, which cannot be larger however the correlator bends.
    """
    usable = int(
        np.cumprod((values.mean > _CLEAR * values.error) & (bins.times < bins.lattice.beta / _PERIOD_OVER_LATEST)).sum()
    )
    if usable < 2:
        return NO_FREQUENCY
    mean, times = values.mean[:usable], TWO_PI * bins.times[:usable]
    starts, ends = np.triu_indices(usable, 1)

    def slopes(logarithms: Array) -> Array:
        return np.asarray((logarithms[..., starts] - logarithms[..., ends]) / (times[ends] - times[starts]))

    logarithm = Noisy(np.log(mean), values.fluctuations[:, :usable] / mean)
    found = Noisy(slopes(logarithm.mean), slopes(logarithm.fluctuations))
    relative, fixed = (each[..., :usable] * mean[0] / mean for each in (others, known * np.ones(len(bins.times))))
    factor, quality = _misjudgement(times, logarithm, relative, fixed)
    systematic = np.hypot(factor * np.linalg.norm(slopes(relative), axis=0), slopes(fixed))
    best = int(np.hypot(found.error, systematic).argmin())
    estimate = Estimate.from_parts(found.mean[best], found.error[best], systematic[best])
    return _frequency(estimate, quality) if estimate.value > 0 else NO_FREQUENCY


def with_rare_visits(frequency: Frequency, kurtosis: float, duration: float) -> Frequency:
    """Return a frequency with at least the noise that its operator has in paths of this total duration, in ns.

    A run that missed the rare long visits to a level's well finds too high a frequency, and too little scatter as well.
    """
    estimate = frequency.estimate
    if kurtosis < _HEAVY_TAILED or not estimate.value > 0:
        return frequency
    least = estimate.value * math.sqrt(kurtosis / (TWO_PI * estimate.value * duration))
    widened = Estimate.from_parts(estimate.value, max(estimate.statistical, least), estimate.systematic)
    return _frequency(widened, frequency.quality)


def _frequency(estimate: Estimate, quality: float) -> Frequency:
    square = Estimate(estimate.value**2, 2 * estimate.value * estimate.error, 2 * estimate.value * estimate.systematic)
    return Frequency(estimate, square.value > RESOLUTION * square.error, square, quality)


def _misjudgement(times: Array, logarithm: Noisy, others: Array, known: Array) -> tuple[float, float]:
    """Return the likeliest factor on the other levels' terms, and the p-value of a straight line with them as noise."""
    if len(times) < 3:
        return 1.0, 1.0
    bends = np.diff(np.diff(np.eye(len(times)), axis=0) / np.diff(times)[:, None], axis=0)
    blocks, size = len(logarithm.fluctuations), len(bends)
    # The inverse of a covariance estimated from few blocks is too large on average.
    noise = bends @ logarithm.covariance(times) @ bends.T * blocks / max(blocks - size - 2, blocks / 4)
    terms, curvatures = others @ bends.T, bends @ logarithm.mean
    covariances = noise + np.outer(bends @ known, bends @ known) + _FACTORS[:, None, None] ** 2 * (terms.T @ terms)
    chi_squares = np.linalg.solve(covariances, curvatures[None, :, None])[..., 0] @ curvatures
    best = (chi_squares + np.linalg.slogdet(covariances)[1] + _EVIDENCE * (_FACTORS > 1)).argmin()
    return float(_FACTORS[best]), float(scipy.special.chdtrc(size, chi_squares[best]))
