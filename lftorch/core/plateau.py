"""The choice between short windows, which are precise, and long ones, in which the bath has died away."""

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.statistics.variations import Variations, spread

# Windows cannot miss more than about this multiple of a shift, even from a state below the level.
_MOST_MISSED = 3.0
# In errors: a difference between the two pairs of windows that is taken for real.
_SIGNIFICANT = 2.5


def missed(gaps: Array, times: tuple[float, float]) -> Array:
    """Return the part of a level's shift that a pair of windows misses, if it comes from states ``gaps`` above it."""
    exponents = np.multiply.outer(times, -gaps).clip(max=30)
    parts = np.exp(exponents[1]) * np.expm1(exponents[0] - exponents[1] + 1e-12) / (exponents[0] - exponents[1] + 1e-12)
    return np.asarray(np.minimum(parts, _MOST_MISSED))


def blended(terms: Variations, expected: tuple[Array, Array]) -> tuple[Variations, Array]:
    """Return the terms with ``static`` made from ``early`` and ``late``, and the plateau error of each level.

    The early value moves towards the late one by the part of their difference that is likely to be no noise. A
    difference that stands out of the noise also raises the error that was ``expected`` of each pair, (low,).
    """
    if "late" not in terms.arrays:
        return Variations({**terms.arrays, "static": terms["early"]}, terms.statistical), expected[0]
    change = terms["late"] - terms["early"]
    diagonal = change.diagonal(0, 1, 2).real
    noise = spread(diagonal[: 1 + terms.statistical]) ** 2 + 1e-40
    early = np.maximum(expected[0] ** 2, diagonal[0] ** 2 - _SIGNIFICANT**2 * noise)
    late = np.maximum(expected[1] ** 2, early * (expected[1] / (expected[0] + 1e-20)).clip(max=1) ** 2)
    weights = early / (early + late + noise)
    errors = np.sqrt((1 - weights) ** 2 * early + weights**2 * late)
    weights[0] = weights[1]
    static = terms["early"] + np.sqrt(np.outer(weights, weights)) * change
    return Variations({**terms.arrays, "static": static}, terms.statistical), errors
