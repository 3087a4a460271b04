"""The distribution of f01 over random gate charges (arXiv:2512.05851, section IV B), free of Monte Carlo broadening."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.analysis.average import root_of
from lftorch.paths.analysis.reweight import sector_sums
from lftorch.paths.analysis.thermal import cosh_kernel, lowest_cosh_kernel
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.sectors import Sectors
from lftorch.results.estimate import Estimate
from lftorch.statistics.resample import bootstrap_counts

# Each bootstrap draw refits all gate charges, and so many give an error to a tenth. A parabola interpolates the grid.
_BOOTSTRAP_DRAWS, _GRID = 64, 160
# So many draws of the gate charges give the covariance that all fits share.
_SHARED = 64
# The higher levels that the fit allows for, in typical gaps, and the variance of each one's part of C(0).
_HIGHER_LEVELS, _HIGHER_VARIANCE = [0.6, 1.2, 2.4], 0.01
# The fit begins after so many decay times of the next level, unless that leaves fewer bins than these.
_EARLIEST, _FEWEST_BINS = 1.5, 8


class Spread(NamedTuple):
    """The distribution on one lattice. The errors of ``mean`` and ``sigma`` are those of the Monte Carlo."""

    frequencies: Array
    """(draws,) with their Monte Carlo noise."""
    mean: Estimate
    sigma: Estimate
    resolved: bool
    draw_errors: tuple[float, float]
    """What the finite number of draws adds to the two errors. It is the same on every lattice."""
    weakest_sign: float
    """The smallest average sign of any draw, in units of its error."""


def charge_spread(ensemble: LatticeEnsemble, offsets: Array, *, constant: bool, gap: float, seed: int) -> Spread:
    """Fit f01 at each of the (draws, variables) gate charges.

    Two halves of the blocks give independent fits, whose covariance over the draws has no Monte Carlo noise in it.
    """
    bins, sums = Bins.covering(ensemble.lattice), sector_sums(ensemble.sectors, offsets)
    fitter = _Fitter(bins, sums, constant, gap)
    control = _first_order(ensemble.sectors, offsets)
    halves = np.array_split(sums, 2)

    central = np.array([fitter(half.sum(axis=0)) for half in halves])
    mean, variance = _moments(central, control)
    counts = [bootstrap_counts(len(half), seed + side, _BOOTSTRAP_DRAWS) for side, half in enumerate(halves)]
    resampled = []
    for pair in zip(*counts, strict=True):
        fits = np.array([fitter(np.tensordot(count, half, axes=1)) for count, half in zip(pair, halves, strict=True)])
        resampled.append(_moments(fits, control))
    mean_error, variance_error = np.std(resampled, axis=0, ddof=1) * math.sqrt(len(sums) / (len(sums) - 2))
    sigma, resolved = root_of(Estimate(variance, variance_error))

    redrawn = np.random.default_rng(seed).integers(len(offsets), size=(_BOOTSTRAP_DRAWS, len(offsets)))
    scatter = np.std([_moments(central[:, rows], control[rows]) for rows in redrawn], axis=0, ddof=1)
    signs = sums[..., 0].sum(axis=0) / (math.sqrt(len(sums)) * sums[..., 0].std(axis=0, ddof=1) + 1e-12)
    return Spread(
        frequencies=fitter(sums.sum(axis=0)),
        mean=Estimate(mean, mean_error),
        sigma=sigma,
        resolved=resolved,
        draw_errors=(scatter[0], root_of(Estimate(variance, scatter[1]))[0].error),
        weakest_sign=float(signs.min()),
    )


class _Fitter:
    """One correlated cosh fit for every draw, by a search on a grid of f² that is a single matrix product.

    Higher levels and the constant are marginalised, by adding their shapes to the covariance.
    """

    def __init__(self, bins: Bins, sums: Array, constant: bool, gap: float) -> None:
        total = sums.sum(axis=0)
        correlators = total[:, 1:] / total[:, :1]
        fluctuations = (
            (sums[:, :_SHARED, 1:] - sums[:, :_SHARED, :1] * correlators[:_SHARED]) / total[:_SHARED, :1]
        ).reshape(-1, len(bins.starts))
        others = cosh_kernel(bins, gap * np.array([0.0] * constant + _HIGHER_LEVELS)) * np.median(correlators[:, 0])
        covariance = fluctuations.T @ fluctuations / len(total[:_SHARED]) + _HIGHER_VARIANCE * others.T @ others
        used = np.flatnonzero(TWO_PI * gap * bins.times > _EARLIEST)
        used = used if len(used) >= _FEWEST_BINS else np.arange(1, len(bins.starts))[-_FEWEST_BINS:]
        covariance = covariance[np.ix_(used, used)]
        factor = np.linalg.cholesky(covariance + 1e-13 * np.diag(np.diag(covariance)))
        self.bins, self.whitener = bins, np.zeros((len(used), len(bins.starts)))
        self.whitener[:, used] = scipy.linalg.solve_triangular(factor, np.eye(len(used)), lower=True)

        # A wide grid finds the range of the frequencies, and a fine one over that range is kept.
        lattice = bins.lattice
        self._lay_grid(np.geomspace(0.01 / lattice.beta, 0.3 / lattice.dt, 2 * _GRID) ** 2)
        squares = self.squares[(correlators @ self.templates).argmax(axis=1)]
        low, high = np.quantile(squares, [0.0005, 0.9995])
        margin = 0.5 * (high - low) + 0.08 * high
        self._lay_grid(np.linspace(max(low - margin, -((0.2 / lattice.beta) ** 2)), high + margin, _GRID))

    def __call__(self, sums: Array) -> Array:
        """Return f01 for each row of (draws, 1 + bins) sums."""
        scores = (sums[:, 1:] / sums[:, :1]) @ self.templates
        best = scores.argmax(axis=1).clip(1, len(self.squares) - 2)
        left, middle, right = np.take_along_axis(scores, best[:, None] + [-1, 0, 1], axis=1).T
        shift = ((right - left) / np.maximum(2 * (2 * middle - left - right), 1e-300)).clip(-1, 1)
        return np.asarray(np.sqrt(np.maximum(self.squares[best] + shift * (self.squares[1] - self.squares[0]), 0)))

    def _lay_grid(self, squares: Array) -> None:
        shapes = self.whitener @ lowest_cosh_kernel(self.bins, squares).T
        self.squares, self.templates = squares, self.whitener.T @ (shapes / np.linalg.norm(shapes, axis=0))


def _first_order(sectors: Sectors, offsets: Array) -> Array:
    """Return Σ_x P(one slip on x)·cos(2π n_x) for each draw, scaled so that its exact variance is 1.

    f01 follows it closely, so it serves as a control variate for the noise of the draws.
    """
    sizes = np.abs(sectors.windings)
    single = sizes.sum(axis=1, dtype=int) == 1
    weights = sectors.sums[single, 0].astype(float) @ sizes[single]
    return np.asarray(np.cos(TWO_PI * offsets) @ weights * math.sqrt(2) / (np.linalg.norm(weights) or 1))


def _moments(fits: Array, control: Array) -> tuple[float, float]:
    """Return the mean and the true variance of f01, from the two halves' (2, draws) fits."""
    covariance = np.cov([*fits, control])
    slopes = covariance[:2, 2] / (covariance[2, 2] or 1)
    mean = fits.mean() - slopes.mean() * control.mean()
    return float(mean), float(covariance[0, 1] + slopes.prod() * (1 - covariance[2, 2]))
