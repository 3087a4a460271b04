"""The limit Δt → 0 of quantities measured at several spacings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from lftorch.circuit.hamiltonian import Array
from lftorch.results.estimate import Estimate

# The prior width of c/b. It is 0.11 for an oscillator, and about 0.2 for the tunnelling in the paper's Study 1.
_QUARTIC_RATIO = 0.3
# The Δt² term may vanish by accident where the Δt⁴ term does not, so b counts as at least this part of the value.
_LEAST_SLOPE = 0.005


class Limit(NamedTuple):
    """An extrapolated value, and the p-value of its fit."""

    estimate: Estimate
    quality: float


def extrapolate(spacings: Sequence[float], fastest: float, family: Sequence[Sequence[Estimate]]) -> list[Limit]:
    """Fit y = y₀ + b·x + c·x², with x = (2π·fastest·Δt)² and a Gaussian prior on c.

    Args:
        fastest: the circuit's highest frequency, which makes b and c comparable.
        family: for each of some related quantities, such as one level at several gate charges, its estimates at the
            spacings. The prior on c is set by the largest b among them. One spacing is passed through unchanged.
    """
    if len(spacings) == 1:
        return [Limit(estimates[0], 1.0) for estimates in family]
    x = (math.tau * fastest * np.array(spacings)) ** 2
    usable = [estimates for estimates in family if _usable(estimates)]
    slopes = [max(abs(_fit(x, each, 0.0)[1]), _LEAST_SLOPE * abs(each[0].value)) for each in usable]
    width = _QUARTIC_RATIO * max(slopes, default=0.0)
    return [_fit(x, each, width)[0] if _usable(each) else Limit(Estimate(math.nan, math.nan), 1.0) for each in family]


def _usable(estimates: Sequence[Estimate]) -> bool:
    return all(math.isfinite(each.value) and math.isfinite(each.error) for each in estimates)


def _fit(x: Array, estimates: Sequence[Estimate], width: float) -> tuple[Limit, float]:
    values, errors, statistical = np.array([(each.value, each.error, each.statistical) for each in estimates]).T
    covariance = np.diag(errors**2 + 1e-12 * (width**2 + values**2) + 1e-200) + width**2 * np.outer(x**2, x**2)
    design = np.column_stack([np.ones_like(x), x])
    weighted = np.linalg.solve(covariance, design).T
    solution = np.linalg.solve(weighted @ design, weighted)
    limit, slope = solution @ values
    residuals = values - limit - slope * x
    chi_square = residuals @ np.linalg.solve(covariance, residuals)
    noise, total = (solution[0] * statistical) @ (solution[0] * statistical), solution[0] @ covariance @ solution[0]
    estimate = Estimate.from_parts(limit, math.sqrt(noise), math.sqrt(max(total - noise, 0)))
    return Limit(estimate, float(scipy.special.chdtrc(len(x) - 2, max(chi_square, 0))) if len(x) > 2 else 1.0), slope
