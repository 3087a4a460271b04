"""Ridge regression on a few points of many: which to measure, and how far to trust it at the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array

# Features are at most of order one. A combination of them that stays below this is left out.
_RIDGE = 3e-4
# Points are added until no prediction is less certain than this many measurements, and until there are so many data
# for each combination of features that they determine.
_LARGEST_LEVERAGE, _DATA_PER_FEATURE = 1.0, 2.0


class Regression(NamedTuple):
    """The outcome, for (points, rows, features) of which a few points were measured.

    Attributes:
        solver: (features, measured points, rows) takes the data to the coefficients.
        errors: (points, rows) what the features miss, judged by leaving out each measured point.
    """

    solver: Array
    errors: Array


def chosen_points(features: Array, first: Sequence[int], most: int) -> list[int] | None:
    """Return the ``first`` points and those that pin down the others best, or None if ``most`` are too few."""
    chosen = list(first)
    while len(chosen) <= most:
        leverages = _leverages(features, features[chosen])
        determined = leverages[chosen].sum()
        if leverages.max() <= _LARGEST_LEVERAGE and leverages[chosen].size >= _DATA_PER_FEATURE * determined:
            return chosen
        leverages[chosen] = -1
        chosen.append(int(leverages.max(axis=1).argmax()))
    return None


def regression(features: Array, chosen: Sequence[int], data: Array, weights: Array) -> Regression:
    """Return the fit to the (chosen, rows) ``data``, whose ``weights`` are at most 1."""
    known = features[list(chosen)] * weights[..., None]
    misses = []
    for left_out in range(len(chosen)):
        others, own = np.delete(known, left_out, axis=0), known[left_out : left_out + 1]
        coefficients = np.tensordot(_solver(others), np.delete(data * weights, left_out, axis=0), axes=2)
        miss = own[0] @ coefficients - (data * weights)[left_out]
        misses.append(miss**2 / (1 + _leverages(own, others)[0]))
    # A few points may make one row look better than it is.
    variances = np.maximum(np.mean(misses, axis=0), np.mean(misses))
    # What the ridge leaves out may have a coefficient as large as the data.
    unseen = np.abs(data).max() * _RIDGE**2 * np.linalg.norm(features @ _inverse(known), axis=-1)
    return Regression(_solver(known) * weights, np.sqrt(variances * (1 + _leverages(features, known)) + unseen**2))


def _inverse(known: Array) -> Array:
    flat = known.reshape(-1, known.shape[-1])
    return np.asarray(np.linalg.inv(flat.T @ flat + _RIDGE**2 * np.eye(flat.shape[1])))


def _solver(known: Array) -> Array:
    return np.moveaxis(known @ _inverse(known), -1, 0)


def _leverages(features: Array, known: Array) -> Array:
    """Return the variance of each prediction over that of a measurement, (points, rows)."""
    return np.asarray((features @ _inverse(known) * features).sum(axis=-1))
