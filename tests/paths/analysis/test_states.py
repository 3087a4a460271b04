import numpy as np
import pytest

from lftorch.lattice.geometry import Lattice
from lftorch.paths.analysis.states import separate, slowest_subspace
from lftorch.paths.ensemble.bins import Bins


def test_a_heavy_tailed_operator_does_not_spoil_the_good_one_that_it_overlaps():
    """Operator 1 reaches one level alone. Operator 2 is the same plus a fast part that a single block dominates."""
    bins, rates = Bins.spaced(Lattice(0.01, 32)), np.array([0.0, 0.3, 3.0])
    overlaps = np.array([[1, 0, 0], [0, 1, 0], [0, 1, 1.0]])
    weights = np.ones((64, 3))
    weights[0, 2] = 60
    sums = np.einsum("in,jn,bn,ln->blij", overlaps, overlaps, weights, np.exp(-np.outer(bins.starts, rates)))
    subspace = slowest_subspace(bins, sums, levels=1)
    decays, _ = separate(subspace, subspace.sums.sum(axis=0))
    assert decays[0] == pytest.approx(np.exp(-0.3 * (bins.starts[subspace.late] - bins.starts[subspace.early])))
