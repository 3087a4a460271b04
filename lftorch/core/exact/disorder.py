"""The distribution of f01 over uniform gate charges, from a Fourier series fitted to a few of them.

Time reversal makes f01 even in n_g, so f01 = Σ_w c_w cos(2π w·n_g) over the windings w of the compact variables. Its
mean is c_0 and its variance ½ Σ c_w². The terms fall as the rates of the phase slips, so that a few give σ.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.results.estimate import Estimate
from lftorch.results.result import Dephasing

AIM = 1e-3
"""The error of σ, as a share of it, at which no more gate charges are solved."""

# The share of σ to which each f01 converges, within these bounds in GHz.
_LEVEL_SHARE, _FINEST, _COARSEST = 2e-4, 1e-11, 1e-4
# A first look at so many gate charges sets that tolerance. It starts from this one, in GHz.
_PILOT_POINTS, _PILOT_TOLERANCE = 3, 1e-6
# The first fit has so many points for each compact variable and as many more. Each later one has half as many again.
_POINTS_A_VARIABLE, _GROWTH = 8, 1.5
# The points are left out in so many groups. Their misfit counts so many times, since few of them lie near a cusp.
_FOLDS, _SAFETY = 4, 2.0
# A series has at most this share of its points as terms, chosen from this many times as many windings.
_TERMS, _CANDIDATES = 0.4, 8


class FourierSeries(NamedTuple):
    """Σ coefficients·cos(2π windings·n_g). The first winding is zero."""

    windings: Array
    coefficients: Array

    @property
    def sigma(self) -> float:
        """The standard deviation over uniform gate charges."""
        return math.sqrt(self.coefficients[1:] @ self.coefficients[1:] / 2)

    def at(self, charges: Array) -> Array:
        """Return the sum at (points, variables) gate charges."""
        return np.asarray(np.cos(2 * math.pi * charges @ self.windings.T) @ self.coefficients)


def fewest_points(variables: int) -> int:
    """Return how many gate charges the first fit needs."""
    return _POINTS_A_VARIABLE * (variables + 1)


def charge_spread(
    frequency: Callable[[Array, float], Estimate], variables: int, draws: int, most: int, overdue: Callable[[], bool]
) -> Dephasing:
    """Return the distribution of f01.

    Args:
        frequency: gives f01 for the gate charges of the compact ``variables`` and a tolerance in GHz.
        draws: how many random gate charges the series is evaluated at, for a histogram.
        most: the number of gate charges beyond which no more are solved.
        overdue: tells when the time is up.
    """
    from scipy.stats import qmc  # It takes half a second to load.

    count = fewest_points(variables)
    most = max(most, count)
    charges = qmc.Sobol(variables, seed=0).random_base2(math.ceil(math.log2(most)))
    tolerance = _tolerance(frequency, charges[:_PILOT_POINTS], overdue)
    solved: list[Estimate] = []
    while True:
        solved += [frequency(point, tolerance) for point in charges[len(solved) : count]]
        values, points = np.array([each.value for each in solved]), charges[:count]
        series = _fit(points, values)
        sigma, (mean_error, fit_error) = series.sigma, _cross_validated(series, points, values)
        level_error = max(each.error for each in solved)
        if fit_error <= max(AIM * sigma - level_error, level_error) or count == most or overdue():
            break
        count = min(round(_GROWTH * count), most)
    mean = Estimate.from_parts(series.coefficients[0], 0.0, mean_error + level_error)
    spread = Estimate.from_parts(sigma, 0.0, fit_error + level_error)
    deviations = series.at(np.random.default_rng(0).random((draws, variables)))
    deviations -= deviations.mean()
    frequencies = mean.value + deviations * (sigma / (deviations.std() or 1))
    return Dephasing(draws, mean, spread, spread.scaled(math.sqrt(2) * math.pi), frequencies)


def _cross_validated(series: FourierSeries, charges: Array, values: Array) -> tuple[float, float]:
    """Return the errors of a series' mean and σ, from fits that each leave out some of the points."""
    misfits, shifts = [], []
    for left_out in np.array_split(np.arange(len(values)), _FOLDS):
        other = _fit(np.delete(charges, left_out, axis=0), np.delete(values, left_out))
        misfits.append(other.at(charges[left_out]) - values[left_out])
        shifts.append((other.coefficients[0] - series.coefficients[0], other.sigma - series.sigma))
    misfit = math.sqrt(np.mean(np.concatenate(misfits) ** 2))
    # What the series lacks leaks into its coefficients as noise would, and adds to σ in quadrature.
    of_mean, of_sigma = _SAFETY * misfit / math.sqrt(len(values)) + np.abs(shifts).max(axis=0)
    return float(of_mean), float(of_sigma + math.hypot(series.sigma, misfit) - series.sigma)


def _tolerance(frequency: Callable[[Array, float], Estimate], charges: Array, overdue: Callable[[], bool]) -> float:
    """Return how well each level must converge for σ to meet its aim."""
    tolerance = _PILOT_TOLERANCE
    while True:
        spread = float(np.std([frequency(point, tolerance).value for point in charges]))
        needed = min(max(_LEVEL_SHARE * spread, _FINEST), _COARSEST)
        if spread > tolerance or tolerance == _FINEST or overdue():
            return needed
        tolerance = needed


def _windings(variables: int, count: int) -> Array:
    """Return zero and then at least ``count`` windings, one of each pair ±w, by their number of slips."""
    found = [(0,) * variables]
    for slips in itertools.count(1):
        if len(found) > count:
            break
        for places in itertools.combinations_with_replacement(range(variables), slips):
            sizes = np.bincount(places, minlength=variables).tolist()
            signed = itertools.product(*({size, -size} for size in sizes))
            found += sorted(winding for winding in signed if winding > found[0])
    return np.array(found, dtype=float)


def _fit(charges: Array, values: Array) -> FourierSeries:
    """Return the series whose terms each lower the misfit most, by orthogonal matching pursuit."""
    terms = round(_TERMS * len(values))
    # One variable's terms fall in order, and further ones could only be mistaken for them.
    windings = _windings(charges.shape[1], terms * (_CANDIDATES if charges.shape[1] > 1 else 1))
    design = np.cos(2 * math.pi * charges @ windings.T)
    # A winding of more slips must explain more to be chosen, which keeps it from standing in for two of fewer.
    handicaps = 1 + np.abs(windings).sum(axis=1)
    columns, centre, chosen = design.copy(), values.mean(), [0]
    residuals = values - centre
    while len(chosen) < terms:
        direction = columns[:, chosen[-1]] / np.linalg.norm(columns[:, chosen[-1]])
        columns -= np.outer(direction, direction @ columns)
        residuals = residuals - direction * (direction @ residuals)
        merits = np.abs(residuals @ columns) / handicaps
        merits[chosen] = -1
        chosen.append(int(merits.argmax()))
    coefficients = np.linalg.lstsq(design[:, chosen], values - centre)[0]
    coefficients[0] += centre
    return FourierSeries(windings[chosen], coefficients)
