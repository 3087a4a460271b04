import numpy as np

from lftorch import Estimate
from lftorch.lattice.geometry import Lattice
from lftorch.sampling.health import check_equilibrium


def accused(value, error, *blocks, acceptance=0.95):
    return bool(list(check_equilibrium(Lattice(0.005, 64), Estimate(value, error), acceptance, *blocks)))


def test_sound_chains_are_seldom_accused_if_their_error_is_from_few_blocks(seed):
    """Two of these runs should be. At a limit of five errors it is thirty."""
    blocks = np.random.default_rng(seed).normal(1, 0.2, (200_000, 16))
    means, errors = blocks.mean(axis=1), blocks.std(axis=1, ddof=1) / 4
    far = np.abs(means - 1) > 4 * errors
    assert sum(accused(*each, 16) for each in zip(means[far], errors[far], strict=True)) <= 12


def test_a_bias_or_a_low_acceptance_is():
    assert accused(1.07, 0.01, 16)
    assert accused(0.945, 0.01)
    assert accused(np.nan, 0.01)
    assert accused(1.0, 0.01, acceptance=0.3)
    assert not accused(1.009, 0.0001)
