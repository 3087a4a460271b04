"""From one start to the nearest solution: least squares that stray points do not pull."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.special
from scipy.optimize import least_squares

from lftorch.circuit.hamiltonian import Array
from lftorch.device.fitting.lines import Data, Flags, Match
from lftorch.errors import InputError

FINEST_NOISE = 1e-6
"""In GHz. Points without a σ are never taken to be more precise."""

# The first step's size in u.
_REACH = 0.15
# Cauchy's weight has this width in units of the residual that so many of the points stay within.
_WIDTH, _WITHIN = 1.5, 0.7
_MOST_ROUNDS, _ROUND_EVALUATIONS, _FINAL_EVALUATIONS = 16, 3, 30
# A descent has settled if a round moves the lines by less than this part of the width, and the width as little.
_SETTLED = 0.05
# Least squares end when a step gains less than this part of χ².
_FLAT = 2e-5
# The chance that any sound point of a table is called stray; and that a point is stray, when solutions are compared.
_FALSE_STRAY, _STRAY = 0.01, 0.05
# With fewer degrees of freedom, and no σ, the scatter is too uncertain to call any point stray.
_FEWEST_FREEDOM = 4


class FitSolution(NamedTuple):
    """A match, the points that it ``kept``, and the ``noise`` of every point in GHz, without the model's error."""

    match: Match
    kept: Flags
    noise: Array

    @property
    def freedom(self) -> int:
        """The degrees of freedom."""
        return int(self.kept.sum()) - len(self.match.u)

    @property
    def spreads(self) -> Array:
        """(points,) the noise with the model's error."""
        return np.hypot(self.noise, self.match.model_errors)


def robust_descent(match: Match, known: Callable[[Match], bool] = lambda _: False) -> Match:
    """Reweight by Cauchy's function, whose width shrinks with the residuals, until settled or ``known``."""
    width = _width(match)
    for _ in range(_MOST_ROUNDS):
        spreads = np.linalg.norm([width * match.data.weights, match.model_errors, match.residuals], axis=0)
        before, match = match, _stepped(match, 1 / spreads, _ROUND_EVALUATIONS)
        moved = np.sqrt(np.mean(((match.residuals - before.residuals) / spreads) ** 2))
        last, width = width, _width(match)
        if known(match) or (moved < _SETTLED and width > (1 - _SETTLED) * last):
            break
    return match


def settled(match: Match) -> FitSolution:
    """Return plain least squares without the stray points, from a match that they have not pulled."""
    solution = judged(match)
    for _ in range(_MOST_ROUNDS):
        match = _stepped(match, solution.kept / solution.spreads, _FINAL_EVALUATIONS)
        last, solution = solution, _solution(match, solution.kept)
        kept = _sound(solution)
        if (kept == solution.kept).all() and np.allclose(solution.spreads, last.spreads, rtol=0.1):
            break
        solution = _solution(match, kept)
    return solution


def judged(match: Match) -> FitSolution:
    """Return a first choice of the stray points, by the scatter of the others."""
    data, points = match.data, len(match.residuals)
    noise = (
        max(_width(match) / _WIDTH * math.sqrt(points / max(points - len(match.u), 1)), float(data.known))
        * data.weights
    )
    kept = np.abs(match.residuals) < _limit(points, math.inf) * np.hypot(noise, match.model_errors)
    return _solution(match, kept | (kept.sum() - len(match.u) < (1 if data.known else _FEWEST_FREEDOM)))


def cost(solution: FitSolution) -> float:
    """Return −2·log of the likelihood, in which a stray point may lie anywhere, with the guess' weak pull."""
    match, spreads = solution.match, solution.spreads
    sound = (1 - _STRAY) * np.exp(-((match.residuals / spreads) ** 2) / 2) / (math.sqrt(2 * math.pi) * spreads)
    return float(
        -2 * np.log(sound + _STRAY / match.data.frequencies.max()).sum() + np.sum((_ridge(match) * match.u) ** 2)
    )


def influence(solution: FitSolution, prior: float = 1.0) -> tuple[Array, Array]:
    """Return ∂u/∂frequency, (unknowns, points), and the covariance of u, if its guess is good to ``prior``."""
    weights = solution.kept / solution.spreads
    weighted = solution.match.jacobian * weights[:, None]
    ridge = np.diag(_ridge(solution.match) / prior + 1e-6)
    _, values, axes = np.linalg.svd(np.vstack([weighted, ridge]), full_matrices=False)
    covariance = (axes.T / values**2) @ axes
    return covariance @ weighted.T * weights, covariance


def leverages(solution: FitSolution) -> Array:
    """Return the variance of each point's line, over that of the point."""
    jacobian = solution.match.jacobian / solution.spreads[:, None]
    return np.asarray((jacobian @ influence(solution)[1] * jacobian).sum(axis=1))


def chi_squared(match: Match, kept: Flags) -> float:
    """Return that of points with a σ."""
    return float(np.sum((match.residuals / np.hypot(match.data.weights, match.model_errors))[kept] ** 2))


def _solution(match: Match, kept: Flags) -> FitSolution:
    """A given σ stands unless the scatter is plainly larger."""
    data, freedom = match.data, max(int(kept.sum()) - len(match.u), 1)
    if not data.known:
        return FitSolution(
            match, kept, _scatter(match.residuals[kept], match.model_errors[kept], freedom) * data.weights
        )
    total = chi_squared(match, kept)
    factor = math.sqrt(total / freedom) if scipy.special.chdtrc(freedom, total) < _FALSE_STRAY else 1.0
    return FitSolution(match, kept, factor * data.weights)


def _scatter(residuals: Array, errors: Array, freedom: int) -> float:
    """Return the rms of the residuals per degree of freedom, in which a point counts less if its model is unsure."""
    variance = float(np.sum(residuals**2)) / freedom + FINEST_NOISE**2
    for _ in range(_MOST_ROUNDS * bool(errors.any())):
        mean = np.average(residuals**2, weights=(variance + errors**2) ** -2.0)
        variance = float(mean) * len(residuals) / freedom + FINEST_NOISE**2
    return math.sqrt(variance)


def _sound(solution: FitSolution) -> Flags:
    """Return the points that the others predict, by Student's test of each deleted residual."""
    kept, freedom, data = solution.kept, solution.freedom, solution.match.data
    shares = leverages(solution)
    squares = (solution.match.residuals / solution.spreads) ** 2 / np.where(kept, (1 - shares).clip(1e-3), 1 + shares)
    if data.known and (solution.noise == data.weights).all():
        sound = squares < _limit(len(kept), math.inf) ** 2
    else:
        # The scatter of the others, which the finest noise and the model's error bound from below.
        floors = np.hypot(data.weights if data.known else FINEST_NOISE, solution.match.model_errors) / solution.spreads
        others = np.maximum(np.where(kept, (freedom - squares) / max(freedom - 1, 1), 1), floors**2)
        sound = squares < others * _limit(len(kept), max(freedom - 1, 1)) ** 2
    return sound if sound.sum() - len(solution.match.u) >= (1 if data.known else _FEWEST_FREEDOM) else kept


def _limit(points: int, freedom: float) -> float:
    chance = _FALSE_STRAY / (2 * points)
    return -float(scipy.special.ndtri(chance) if math.isinf(freedom) else scipy.special.stdtrit(freedom, chance))


def _width(match: Match) -> float:
    """Return it in units of the weights."""
    data: Data = match.data
    within = _WIDTH * float(np.quantile(np.abs(match.residuals) / data.weights, _WITHIN))
    return max(within, 1.0 if data.known else FINEST_NOISE)


def _ridge(match: Match) -> Array:
    """The first guess of a positive value counts as good to a factor of e, which holds what the points leave open."""
    return np.where(match.cores.unknowns.logarithmic, 1.0, 0.0)


def _stepped(match: Match, weights: Array, evaluations: int) -> Match:
    """Return the best match of SciPy's trust region, in which every point follows its nearest line."""
    unknowns, start, ridge = match.cores.unknowns, match.u, _ridge(match)
    tried = {np.zeros(len(start)).tobytes(): match}

    def residuals(step: Array) -> Array:
        try:
            own = tried[step.tobytes()] = match.at(start + step)
        except InputError:  # no circuit has these values
            return np.full(len(weights) + len(step), np.inf)
        return np.concatenate([own.residuals * weights, ridge * own.u])

    def jacobian(step: Array) -> Array:
        return np.vstack([-tried[step.tobytes()].jacobian * weights[:, None], np.diag(ridge)])

    bounds = unknowns.low - start, unknowns.high - start
    found = least_squares(
        residuals, np.zeros(len(start)), jacobian, bounds, x_scale=_REACH, ftol=_FLAT, xtol=1e-10, max_nfev=evaluations
    )
    best = tried[found.x.tobytes()]
    return best.at(unknowns.inside(best.u))
