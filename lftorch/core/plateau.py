"""The choice between short windows, which are precise, and long ones, in which the bath has died away."""

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.statistics.variations import Variations, spread

# Windows cannot miss more than about this multiple of a shift, even from a state below the level.
_MOST_MISSED = 3.0
# In errors: a difference between short and long windows that is taken for real.
SIGNIFICANT = 2.5
# A state below the level grows along a window. Its exponent is cut here, far above any that counts, against overflow.
LARGEST_EXPONENT = 30


def missed(gaps: Array, times: tuple[float, float]) -> Array:
    """Return the part of a level's shift that a pair of windows misses, if it comes from states ``gaps`` above it."""
    exponents = np.multiply.outer(times, -gaps).clip(max=LARGEST_EXPONENT)
    parts = np.exp(exponents[1]) * np.expm1(exponents[0] - exponents[1] + 1e-12) / (exponents[0] - exponents[1] + 1e-12)
    return np.asarray(np.minimum(parts, _MOST_MISSED))


def blended(terms: Variations, expected: tuple[Array, Array]) -> tuple[Variations, Array]:
    """Return the terms with ``static`` made from ``early`` and ``late``, and with variants for the plateau.

    The early value moves towards the late one by the part of their difference that is likely to be no noise. A
    difference that stands out of the noise also raises the error, by the (low,) second result.

    Args:
        expected: for each pair of windows, the (causes, low) errors that it is expected to have. They have signs, so
            that they cancel between levels that share them.
    """
    change = terms.arrays.get("late", terms["early"]) - terms["early"]
    diagonal = change.diagonal(0, 1, 2).real
    noise = spread(diagonal[: 1 + terms.statistical]) ** 2 + 1e-40
    sizes = [(each**2).sum(axis=0) + 1e-40 for each in expected]
    early = np.maximum(sizes[0], diagonal[0] ** 2 - SIGNIFICANT**2 * noise)
    late = np.maximum(sizes[1], early * np.minimum(sizes[1] / sizes[0], 1))
    weights = early / (early + late + noise)
    weights[0] = weights[1]
    static = terms["early"] + np.sqrt(np.outer(weights, weights)) * change
    terms = Variations({**terms.arrays, "static": static}, terms.statistical)
    excess_errors = (1 - weights) * np.sqrt(early - sizes[0]) + weights * np.sqrt(late - sizes[1])
    for errors in (1 - weights) * expected[0] + weights * expected[1]:
        terms = terms.with_systematic({"static": np.diag(errors)})
    return terms, excess_errors
