"""Matrices over the variables, applied in linear time where they have one entry a row plus a part of low rank.

Those of a long array do, unless it has capacitance to ground, and then they have ``tiles``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.tiles import TiledMap, tiled

# Below this size a dense product is as fast.
_SMALLEST = 60
HIGHEST_RANK = 10
_TOLERANCE = 1e-9
# Parts that are so many times larger than the matrix, and cancel, would not survive single precision.
_MOST_CANCELLATION = 10


class Factors(NamedTuple):
    """``left @ right``, plus ``entries[i]`` in column ``columns[i]`` of each row i."""

    columns: NDArray[np.int64]
    entries: Array
    left: Array
    right: Array


def factorize(matrix: Array) -> Factors | None:
    """Return the factors of a large matrix, if it has any."""
    if min(matrix.shape) < _SMALLEST:
        return None
    random, rows, columns = np.random.default_rng(0), np.arange(len(matrix)), np.abs(matrix).argmax(axis=1)
    if _plainly_dense(matrix, columns):
        return None
    entries = matrix[rows, columns]
    # The low-rank part of an entry follows from other rows and columns, through a block that holds no such entries.
    owner = random.permutation(matrix.shape[1]) % 3
    for third in range(3):
        own, others = owner[columns] == third, rows[owner[columns] == (third + 1) % 3]
        spare = owner == (third + 2) % 3
        through = np.linalg.lstsq(matrix[others][:, spare], matrix[others][:, columns[own]], rcond=_TOLERANCE)[0]
        entries[own] -= (matrix[own][:, spare] * through.T).sum(axis=1)
    rest = matrix.copy()
    rest[rows, columns] -= entries
    basis, sizes, _ = np.linalg.svd(rest @ random.normal(size=(matrix.shape[1], 2 * HIGHEST_RANK)), full_matrices=False)
    left = basis[:, sizes > _TOLERANCE * np.abs(matrix).max()][:, :HIGHEST_RANK]
    right = left.T @ rest
    exact = np.abs(rest - left @ right).max() <= _TOLERANCE * np.abs(matrix).max()
    tame = np.abs(entries).max() < _MOST_CANCELLATION * np.abs(matrix).max()
    return Factors(columns, entries, left, right) if exact and tame else None


def _plainly_dense(matrix: Array, columns: NDArray[np.int64]) -> bool:
    """Return whether a small block that holds none of the rows' own ``columns`` already has too high a rank."""
    random, size = np.random.default_rng(0), 2 * HIGHEST_RANK
    rows = random.choice(len(matrix), size, replace=False)
    others = random.choice(np.setdiff1d(np.arange(matrix.shape[1]), columns[rows]), size, replace=False)
    # Entries that are each within the tolerance move a singular value by at most ``size`` times that.
    sizes = np.linalg.svd(matrix[np.ix_(rows, others)], compute_uv=False)
    return bool(sizes[HIGHEST_RANK] > size * _TOLERANCE * np.abs(matrix).max())


def low_rank(matrix: Array, tolerance: float) -> tuple[Array, Array]:
    """Return two thin factors whose product is a matrix, up to singular values below this part of the largest."""
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    rank = max(int((sizes > tolerance * sizes.max(initial=0)).sum()), 1)
    return left[:, :rank] * sizes[:rank], right[:rank]


class LinearMap:
    """A constant matrix on a device, for ``matrix @ series`` with series of shape (..., columns, slices)."""

    def __init__(self, matrix: Array, to_tensor: Callable[[Array], Tensor]) -> None:
        factors = factorize(matrix)
        tiles = None if factors else tiled(matrix, _TOLERANCE)
        self.tiles = None if tiles is None else TiledMap(tiles, len(matrix), to_tensor)
        self.dense = None if factors or tiles else to_tensor(matrix)
        if factors:
            self.entries, self.left, self.right = map(to_tensor, (factors.entries[:, None], *factors[2:]))
            self.columns = torch.tensor(factors.columns, device=self.entries.device)

    def __matmul__(self, series: Tensor) -> Tensor:
        if self.dense is not None:
            return self.dense @ series
        if self.tiles is not None:
            return self.tiles @ series
        return (self.left @ (self.right @ series)).addcmul_(series.index_select(-2, self.columns), self.entries)
