"""Blocks to means, covariances and bootstrap errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lftorch.circuit.hamiltonian import Array

BOOTSTRAP_DRAWS = 200
_BLOCKS_PER_CONTROL = 16
# A combination of controls below this part of the largest is rounding, and gets no slope.
_COLLINEAR = 1e-6
# This keeps a correlation matrix invertible when there are fewer blocks than columns.
_LEAST_SHRINKAGE = 1e-6
# The quantiles of a Gaussian at ∓σ.
_ONE_SIGMA = (0.158655, 0.841345)


@dataclass(frozen=True)
class Noisy:
    """An estimate, and the fluctuation that each of the independent blocks adds to it.

    Attributes:
        mean: (...).
        fluctuations: (blocks, ...), which sum to zero. Counting block b twice would move the mean by row b.
    """

    mean: Array
    fluctuations: Array

    @classmethod
    def ratio(cls, numerators: Array, denominators: Array) -> Self:
        """Return Σ numerators / Σ denominators, from (blocks, ...) and (blocks,) sums: a reweighted observable."""
        total = denominators.sum() or np.finfo(float).eps
        mean = numerators.sum(axis=0) / total
        return cls(mean, (numerators - np.multiply.outer(denominators, mean)) / total)

    @property
    def error(self) -> Array:
        """One standard deviation."""
        return np.asarray(np.sqrt(self._bessel * (self.fluctuations**2).sum(axis=0)))

    @property
    def variants(self) -> Array:
        """(1 + blocks, ...) the mean, and the mean as each block moves it, for ``Variations``."""
        return np.concatenate([self.mean[None], self.mean + np.sqrt(self._bessel) * self.fluctuations])

    def controlled(self, controls: Array) -> "Noisy":
        """Return the estimate less what it has in common with (blocks, any) sums whose true mean is zero."""
        blocks, count = controls.shape
        if not count or blocks < _BLOCKS_PER_CONTROL * count:
            return self
        centred = controls - controls.mean(axis=0)
        slopes = np.linalg.lstsq(centred, self.fluctuations, rcond=_COLLINEAR)[0]
        # The fit absorbs some of the noise that is left, and the noise of its slopes adds as much again.
        fluctuations = (self.fluctuations - centred @ slopes) * blocks / (blocks - count)
        return Noisy(self.mean - controls.sum(axis=0) @ slopes, fluctuations)

    def resampled(self, counts: Array) -> Array:
        """Return the bootstrap means, (draws, ...), for ``bootstrap_counts``."""
        return np.asarray(self.mean + np.sqrt(self._bessel) * np.tensordot(counts - 1, self.fluctuations, axes=1))

    def covariance(self, times: Array) -> Array:
        """Return the covariance of a correlator at ``times``, with Ledoit-Wolf shrinkage.

        Neighbouring times are so strongly correlated that shrinking towards the diagonal would swamp the small
        eigenvalues, which carry the information. The second differences are nearly independent, so they are shrunk.

        It is that of arXiv:2512.05851, eq. A6, normalised to be the covariance of the mean.
        """
        size = len(times)
        slopes = np.diff(np.eye(size), axis=0) / np.diff(times)[:, None]
        transform = np.vstack([np.diff(slopes, axis=0), slopes[-1:], np.eye(size)[-1:]])
        fluctuations = self.fluctuations @ transform.T
        scales = np.maximum(
            np.sqrt((fluctuations**2).sum(axis=0)), 1e-9 * np.abs(transform) @ np.abs(self.mean) + 1e-150
        )
        back = np.linalg.inv(transform) * scales
        return np.asarray(self._bessel * back @ ledoit_wolf(fluctuations / scales) @ back.T)

    @property
    def _bessel(self) -> float:
        return len(self.fluctuations) / max(len(self.fluctuations) - 1, 1)


def ledoit_wolf(rows: Array) -> Array:
    """Return the correlation matrix rowsᵀ·rows, shrunk towards the identity by the amount of least expected error.

    The columns of ``rows``, (blocks, size), have zero mean and unit norm. Ledoit and Wolf, J. Multivar. Anal. 88, 365
    (2004), as used in arXiv:2512.05851, appendix A.
    """
    sample, identity = rows.T @ rows, np.eye(rows.shape[1])
    noise = ((rows**2).sum(axis=1) ** 2).sum() - (sample**2).sum() / len(rows)
    shrinkage = np.clip(noise / max(((sample - identity) ** 2).sum(), 1e-300), _LEAST_SHRINKAGE, 1)
    return np.asarray((1 - shrinkage) * sample + shrinkage * identity)


def bootstrap_counts(blocks: int, seed: int, draws: int = BOOTSTRAP_DRAWS) -> Array:
    """Return how often each block is drawn, (draws, blocks). One set serves every gate charge and level."""
    counts = np.random.default_rng([seed, blocks]).multinomial(blocks, np.full(blocks, 1 / blocks), size=draws)
    return counts.astype(float)


def quantile_error(values: Array, axis: int = -1) -> Array:
    """Return half the width of the central 68.3 % of bootstrap values: σ for a Gaussian, and blind to outliers.

    This is arXiv:2512.05851, eq. A9, which takes the central two thirds.
    """
    low, high = np.quantile(values, _ONE_SIGMA, axis=axis)
    return np.asarray((high - low) / 2)
