"""The limit Δt → 0 of quantities measured at several spacings."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from lftorch.circuit.hamiltonian import Array
from lftorch.results.estimate import Estimate
from lftorch.statistics.variations import Values, Variations, spread

# The prior width of c/b. It is 0.11 for an oscillator, and about 0.2 for the tunnelling in the paper's Study 1.
_QUARTIC_RATIO = 0.3
# The same for the term in x³ over c. It is 0.16 for an oscillator.
_SEXTIC_RATIO = 0.15
_SIGNIFICANT = 3
# The Δt² term may vanish by accident where the Δt⁴ term does not, so b counts as at least this part of the value.
_LEAST_SLOPE = 0.005


class Limit(NamedTuple):
    """An extrapolated value, and the p-value of its fit."""

    estimate: Estimate
    quality: float


def extrapolate(spacings: Sequence[float], fastest: float, family: Sequence[Sequence[Estimate]]) -> list[Limit]:
    """Fit y = y₀ + b·x + c·x², with x = (2π·fastest·Δt)² and a Gaussian prior on c.

    This is arXiv:2512.05851, eq. 27, with its next term.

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


def continuum_limit(
    spacings: Sequence[float],
    fastest: float,
    lattices: Sequence[Mapping[str, Values]],
    groups: Sequence[Sequence[str]],
    ratios: Mapping[str, float] | None = None,
) -> Variations:
    """Return the same fit for arrays with statistical variants, which independent lattices each have.

    The fit is that of ``extrapolate``, after arXiv:2512.05851, eq. 27.

    Args:
        groups: the names of the arrays. Those of a group are fitted with the weights that suit its first, and the doubt
            about their higher powers of Δt² is one systematic variant.
        ratios: other prior widths of c/b, by the first name of a group.
    """
    x, arrays = (math.tau * fastest * np.array(spacings)) ** 2, {}
    doubts: list[dict[str, Values]] = []
    for names in groups:
        weights, doubt = _weights(
            x, [each[names[0]] for each in lattices], (ratios or {}).get(names[0], _QUARTIC_RATIO)
        )
        doubts.append({})
        for name in names:
            centres = [each[name][0] for each in lattices]
            limit = np.tensordot(weights, centres, axes=1)
            moved = [
                limit + weight * (each[name][1:] - each[name][0])
                for weight, each in zip(weights, lattices, strict=True)
            ]
            arrays[name] = np.concatenate([limit[None], *moved])
            doubts[-1][name] = np.tensordot(doubt, centres, axes=1)
    limits = Variations(arrays, len(arrays[groups[0][0]]) - 1)
    for changes in doubts:
        limits = limits.with_systematic(changes)
    return limits


def _weights(x: Array, lattices: Sequence[Values], ratio: float) -> tuple[Array, Array]:
    """Return the weights of the lattices in the limit, and in the change that its neglected terms may make."""
    if len(x) == 1:
        return np.ones(1), np.zeros(1)
    centres, variances = [each[0] for each in lattices], np.array([(spread(each) ** 2).mean() for each in lattices])

    def square(weights: Array) -> float:
        return float((np.abs(np.tensordot(weights, centres, axes=1)) ** 2).mean())

    slopes = _solution(x, variances, 0.0)[1][1]
    sizes = ratio * slopes
    if len(x) > 2:
        # A curvature that stands well above its noise overrules the prior.
        bends = np.linalg.pinv(np.vander(x, 3))[0]
        if square(bends) - _SIGNIFICANT**2 * bends**2 @ variances > square(sizes):
            sizes = bends
    weights = _solution(x, variances, math.sqrt(square(sizes)))[1][0]
    return weights, sizes * math.hypot(weights @ x**2, _SEXTIC_RATIO * weights @ x**3)


def _solution(x: Array, variances: Array, width: float) -> tuple[Array, Array]:
    """Return the covariance of the values, and the (2, spacings) weights that give y₀ and b."""
    covariance = np.diag(variances + 1e-12 * width**2 + 1e-200) + width**2 * np.outer(x**2, x**2)
    design = np.column_stack([np.ones_like(x), x])
    weighted = np.linalg.solve(covariance, design).T
    return covariance, np.linalg.solve(weighted @ design, weighted)


def _usable(estimates: Sequence[Estimate]) -> bool:
    return all(math.isfinite(each.value) and math.isfinite(each.error) for each in estimates)


def _fit(x: Array, estimates: Sequence[Estimate], width: float) -> tuple[Limit, float]:
    values, errors, statistical = np.array([(each.value, each.error, each.statistical) for each in estimates]).T
    covariance, solution = _solution(x, errors**2 + 1e-12 * values**2, width)
    limit, slope = solution @ values
    residuals = values - limit - slope * x
    chi_square = residuals @ np.linalg.solve(covariance, residuals)
    noise, total = (solution[0] * statistical) @ (solution[0] * statistical), solution[0] @ covariance @ solution[0]
    estimate = Estimate.from_parts(limit, math.sqrt(noise), math.sqrt(max(total - noise, 0)))
    return Limit(estimate, float(scipy.special.chdtrc(len(x) - 2, max(chi_square, 0))) if len(x) > 2 else 1.0), slope
