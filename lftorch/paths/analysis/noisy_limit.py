"""The continuum limit of a level whose noise is larger than any artefact that its lattices can have."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.special

from lftorch.results.estimate import Estimate
from lftorch.statistics.continuum import Limit

# Below this relative error the data fix the slope better than its prior does.
NOISY = 0.01
# The prior width of b/y₀. The transfer matrices of 50 fluxonia gave at most 0.024. A level below the second number
# times the fastest mode may be a tunnel splitting, for which they gave up to 0.047, and has the third as its width.
_SLOPE, _SLOW, _TUNNELLING_SLOPE = 0.025, 0.1, 0.07


def noisy_limit(spacings: Sequence[float], fastest: float, estimates: Sequence[Estimate]) -> Limit:
    """Fit y = y₀ + b·x, with x = (2π·fastest·Δt)² and a Gaussian prior on b."""
    x = (math.tau * fastest * np.array(spacings)) ** 2
    values, errors, statistical = np.array([(each.value, each.error, each.statistical) for each in estimates]).T
    level = np.average(values, weights=errors**-2.0)
    width = level * (_SLOPE if level > _SLOW * fastest else _TUNNELLING_SLOPE)
    covariance = np.diag(errors**2) + width**2 * np.outer(x, x)
    weights = np.linalg.solve(covariance, np.ones_like(x))
    variance = 1 / weights.sum()
    limit, noise = variance * weights @ values, variance**2 * weights**2 @ statistical**2
    chi_square = (values - limit) @ np.linalg.solve(covariance, values - limit)
    estimate = Estimate.from_parts(limit, math.sqrt(noise), math.sqrt(max(variance - noise, 0)))
    return Limit(estimate, float(scipy.special.chdtrc(len(x) - 1, chi_square)))
