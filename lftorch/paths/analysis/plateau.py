"""A frequency from the correlator of an operator that is known to reach little but its own level.

It is the effective frequency ln[C(t₀)/C(t₁)] / 2π(t₁ − t₀) between the two times that give the least total error. What
the other levels may add counts as systematic, and is taken to be larger for as long as later times disagree.
"""

import numpy as np
import scipy.special

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TURN
from lftorch.paths.analysis.average import NO_FREQUENCY, RESOLUTION, Frequency
from lftorch.paths.ensemble.bins import Bins
from lftorch.results.estimate import Estimate
from lftorch.statistics.resample import Noisy

# The logarithm of a correlator is Gaussian enough while that stands this many errors above zero.
_CLEAR = 3.0
# The next stretch of time may differ by this many errors. Otherwise the other levels' terms grow by this factor.
_DRIFT, _GROWTH, _MOST_GROWTHS = 2.5, 2.0, 12


def plateau_frequency(bins: Bins, values: Noisy, others: Array) -> Frequency:
    """Return the frequency of a correlator at low temperature.

    Args:
        others: (terms, bins) contributions of other levels, each at the size that it might have, in units of C(0).
    """
    usable = int(np.cumprod((values.mean > _CLEAR * values.error) & (bins.times < bins.lattice.beta / 2.5)).sum())
    if usable < 2:
        return NO_FREQUENCY
    mean, times = values.mean[:usable], TURN * bins.times[:usable]
    starts, ends = np.triu_indices(usable, 1)

    def slopes(logarithms: Array) -> Array:
        return np.asarray((logarithms[..., starts] - logarithms[..., ends]) / (times[ends] - times[starts]))

    found = Noisy(slopes(np.log(mean)), slopes(values.pulls[:, :usable] / mean))
    biases = slopes(others[:, :usable] * mean[0] / mean)
    for _ in range(_MOST_GROWTHS):
        systematic = np.linalg.norm(biases, axis=0)
        best = int(np.hypot(found.error, systematic).argmin())
        later = np.flatnonzero(starts == ends[best])
        drift = 0.0
        if later.size:
            # Of the stretches that follow, the one that is about as precise as it can be.
            after = later[np.hypot(found.error, systematic)[later].argmin()]
            change = Noisy(found.mean[best] - found.mean[after], found.pulls[:, best] - found.pulls[:, after])
            drift = abs(change.mean) / np.hypot(change.error, np.linalg.norm(biases[:, best] - biases[:, after]))
        if drift < _DRIFT:
            break
        biases = _GROWTH * biases
    estimate = Estimate.from_parts(found.mean[best], found.error[best], systematic[best])
    if estimate.value <= 0:
        return NO_FREQUENCY
    square = estimate.scaled(2 * estimate.value)
    square = Estimate(estimate.value**2, square.error, square.systematic)
    return Frequency(
        estimate, square.value > RESOLUTION * square.error, square, float(scipy.special.chdtrc(1, drift**2))
    )
