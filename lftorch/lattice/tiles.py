"""Matrices that are dense only in square tiles along the diagonal, and of low rank between any tile and the rest.

The capacitances of a chain are banded in the nodes' variables, apart from a few terms. In the junctions' phases, their
matrix, its Cholesky factor and the inverses are then of this kind, whatever the elements' values: they are
semiseparable (Chandrasekaran, Gu and Pals, SIAM J. Matrix Anal. Appl. 28, 603 (2006), here with a single level).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array

TILE = 32
# With fewer columns a dense product is as fast.
FEWEST_TILED = 160
_HIGHEST_RANK = TILE // 2


class Tiles(NamedTuple):
    """diag(diagonal) + diag(left) @ coupling @ diag(right), where diag lays tiles along a diagonal.

    Attributes:
        diagonal: (tiles, height, TILE). The matrix is padded with zeros to fill them.
        left, right: (tiles, height, rank) and (tiles, rank, TILE).
    """

    diagonal: Array
    left: Array
    coupling: Array
    right: Array


def tiled(matrix: Array, tolerance: float) -> Tiles | None:
    """Return the tiles of a large matrix, if they hold it to this part of its largest entry."""
    rows, columns = matrix.shape
    if min(rows, columns) < FEWEST_TILED:
        return None
    # A junction and its harmonics, if they follow one another, make a tile higher than wide.
    height = TILE * max(round(rows / columns), 1)
    count = max(-(-rows // height), -(-columns // TILE))
    rest = np.pad(matrix, ((0, count * height - rows), (0, count * TILE - columns))).reshape(count, height, count, TILE)
    own, negligible = np.arange(count), tolerance * np.abs(matrix).max()
    diagonal = rest[own, :, own]
    rest[own, :, own] = 0
    left = _range(rest.reshape(count, height, -1), negligible)
    if left is None:
        return None
    reduced = (left.swapaxes(1, 2) @ rest.reshape(count, height, -1)).reshape(-1, count, TILE)
    right = _range(reduced.transpose(1, 2, 0), negligible)
    if right is None:
        return None
    coupling = (reduced.swapaxes(0, 1) @ right).swapaxes(0, 1).reshape(len(reduced), -1)
    return Tiles(diagonal, left, coupling, right.swapaxes(1, 2))


def _range(strips: Array, negligible: float) -> Array | None:
    """Return orthonormal columns that span those of each (strips, size, any), or None if they would be many."""
    triangles = np.asarray(np.linalg.qr(strips.swapaxes(1, 2), mode="r"))
    axes, sizes, _ = np.linalg.svd(triangles.swapaxes(1, 2), full_matrices=False)
    rank = max(int((sizes > negligible).sum(axis=1).max()), 1)
    return None if rank > _HIGHEST_RANK else np.asarray(axes[..., :rank])


class TiledMap:
    """The tiles of a matrix with so many ``rows`` on a device, for ``matrix @ series`` with (..., columns, slices)."""

    def __init__(self, tiles: Tiles, rows: int, to_tensor: Callable[[Array], Tensor]) -> None:
        self.diagonal, self.left, self.coupling, self.right = map(to_tensor, tiles)
        self.rows = rows

    def __matmul__(self, series: Tensor) -> Tensor:
        count, (columns, *others) = len(self.diagonal), (series := series.movedim(-2, 0)).shape
        if spare := count * TILE - columns:
            series = torch.cat([series, series.new_zeros(spare, *others)])
        series = series.reshape(count, TILE, -1)
        coupled = self.coupling @ torch.bmm(self.right, series).flatten(0, 1)
        product = torch.bmm(self.diagonal, series).baddbmm_(self.left, coupled.unflatten(0, (count, -1)))
        return product.view(-1, *others)[: self.rows].movedim(0, -2)
