"""Products on the host with a circuit's rows, which are mostly zeros. This needs no PyTorch."""

import numpy as np
import scipy

from lftorch.circuit.hamiltonian import Array

# A sparse product is faster from this many entries on, if at most this part of them is filled.
_FEWEST_SPARSE, _SPARSE = 40_000, 0.04


def product(left: Array, right: Array) -> Array:
    """Return ``left @ right``, sparing the zeros of a large left factor that has little else."""
    if left.size < _FEWEST_SPARSE or np.count_nonzero(left) > _SPARSE * left.size:
        return left @ right
    return np.asarray(scipy.sparse.csr_array(left) @ right)
