"""Nearly normal modes of a long chain, whose matrix has the ``tiles`` that the true modes lack.

Ground capacitance lowers the long waves of an array, while the short ones keep nearly one frequency and may be mixed.
So each tile of variables gives a few smooth shapes to one small eigenproblem of the whole chain, and solves the rest
of its own alone. Engineers call this component mode synthesis (Craig and Bampton, AIAA J. 6, 1313 (1968)).
"""

import numpy as np
import scipy.linalg

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.sparse import product
from lftorch.lattice.tiles import FEWEST_TILED, TILE, tiled

_SHAPES_PER_TILE = (2, 3, 4, 6, 8, 11)
# Σ_l K_kl²/(λ_k λ_l) over the other modes l: its mean over k, and its largest. A junction's own anharmonicity makes it
# 0.01 to 0.1, so HMC does not feel the first. The second keeps every mode near frequency one.
_MEAN_MIXING, _WORST_MIXING = 0.003, 0.06
_TOLERANCE = 1e-9


def synthesized_modes(eigenvalues: Array, modes: Array, mass: Array) -> tuple[Array, Array] | None:
    """Return eigenvalues and modes with Vᵀ m V = 1 exactly and Vᵀ K V nearly diagonal, from the true ones.

    There are none if the mass has no tiles, or if too many modes stand apart.
    """
    if len(mass) < FEWEST_TILED or tiled(mass, _TOLERANCE) is None:
        return None
    root = scipy.linalg.cholesky(mass)
    axes, ratios = root @ modes, np.sqrt(eigenvalues / np.median(eigenvalues))
    tiles = [slice(start, start + TILE) for start in range(0, len(mass), TILE)]
    # In each tile, first the shapes that the modes have which lie furthest from the others.
    apart = axes * (ratios - 1 / ratios)
    shapes = scipy.linalg.block_diag(*(np.linalg.eigh(apart[tile] @ apart[tile].T)[1][:, ::-1] for tile in tiles))
    half = product(shapes.T, axes) * np.sqrt(eigenvalues)
    stiffness = half @ half.T
    for count in _SHAPES_PER_TILE:
        numbers = np.arange(len(mass))
        rotation, found = np.zeros_like(mass), np.zeros_like(eigenvalues)
        for together in (numbers[numbers % TILE < count], *(numbers[tile][count:] for tile in tiles)):
            block = np.ix_(together, together)
            found[together], rotation[block] = np.linalg.eigh(stiffness[block])
        mixing = (product(rotation.T, product(rotation.T, stiffness).T) ** 2 / np.outer(found, found)).sum(axis=1) - 1
        if mixing.mean() < _MEAN_MIXING and mixing.max() < _WORST_MIXING:
            return found, scipy.linalg.solve_triangular(root, product(shapes, rotation))
    return None
