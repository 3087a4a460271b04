"""A few junctions that stand for all of an array's, in functions of the core's phase w·r across each.

With only loops in the core, the shares w of an array are parallel. An array mode gives each junction a direction of
its own. Sums over them are then interpolated between a few, as in the interpolative decomposition of Cheng et al.,
SIAM J. Sci. Comput. 26, 1389 (2005).
"""

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches
from lftorch.core.branches import ROUNDING

# Powers of w·r up to this one are interpolated to the second number, as a part of the largest. The fourth power of an
# array mode's phase meets the bath only through cos χ − d, and moves no level by a kHz.
_EXACT_POWER, _TOLERANCE = 3, 3e-3
# The mean potential is matched at so many points, down to this part of its largest singular value.
_POINTS, _POTENTIAL_TOLERANCE = 1024, 1e-9
# The points are spread over this part of the way to the walls, which no low state comes near.
_SPREAD = 0.5


def parallel_directions(shares: Array, powers: NDArray[np.int_]) -> tuple[Array, Array]:
    """Return directions e, (directions, core), and c, (directions, junctions, powers), with (w·r)ᵏ = Σ c_k (e·r)ᵏ.

    There is one direction for each set of parallel shares, so this is exact.
    """
    directions, ratios, left = [], [], shares.copy()
    while np.abs(left).max(initial=0) > ROUNDING:
        direction = left[np.linalg.norm(left, axis=1).argmax()].copy()
        ratio = left @ direction / (direction @ direction)
        ratio *= np.abs(left - np.outer(ratio, direction)).max(axis=1) < ROUNDING
        left[ratio != 0] = 0
        directions.append(direction)
        ratios.append(ratio)
    return np.reshape(directions, (-1, shares.shape[1])), np.reshape(ratios, (-1, len(shares), 1)) ** powers


def interpolating_directions(shares: Array, powers: NDArray[np.int_]) -> tuple[Array, Array]:
    """Return the same with as few directions as hold the cubes. Higher powers take the coefficients of those."""
    scaled = shares / np.abs(shares).max(axis=0).clip(min=ROUNDING / _TOLERANCE**2)
    overlaps = scaled @ scaled.T  # their k-th powers are the overlaps of the polynomials (w·r)ᵏ
    chosen, left = [], overlaps**_EXACT_POWER
    while left.diagonal().max() > _TOLERANCE**2:
        chosen.append(pivot := int(left.diagonal().argmax()))
        left = left - np.outer(left[pivot], left[pivot]) / left[pivot, pivot]

    def corrected(start: Array, power: int) -> Array:
        wanted, own = overlaps[chosen] ** power, overlaps[np.ix_(chosen, chosen)] ** power
        return np.asarray(start + np.linalg.pinv(own, rtol=1e-12, hermitian=True) @ (wanted - own @ start))

    cubes = corrected(np.zeros((len(chosen), len(shares))), _EXACT_POWER)
    weights = [corrected(cubes, power) if 0 < power < _EXACT_POWER else cubes for power in powers]
    return shares[chosen], np.stack(weights, axis=-1)


def fewer_cosines(junctions: Branches, reach: Array) -> Branches:
    """Return some of the junctions, with positive energies that give the potential of all, up to a constant."""
    sizes = _SPREAD * np.where(np.isfinite(reach), reach, 0)
    random = np.random.default_rng(0)
    # Points near the origin are drawn as often as far ones, and count as much, since the levels lie there.
    points = random.uniform(-1, 1, (_POINTS, len(reach))) * sizes * random.random((_POINTS, len(reach)))
    values = np.sin(points @ junctions.rows.T / 2) ** 2
    values /= (values @ junctions.energies)[:, None]
    _, singular, axes = np.linalg.svd(values, full_matrices=False)
    axes = axes[singular > _POTENTIAL_TOLERANCE * singular[0]]
    energies = scipy.optimize.nnls(axes, axes @ junctions.energies)[0]
    return Branches(energies[energies > 0], junctions.rows[energies > 0], junctions.phases[energies > 0])
