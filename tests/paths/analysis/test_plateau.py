"""The analysis of operators that each aim at one level, on synthetic data."""

import numpy as np
import pytest

from lftorch import Estimate
from lftorch.lattice.geometry import Lattice
from lftorch.paths.analysis.average import Frequency
from lftorch.paths.analysis.labelled import labelled_subspace, separate_labelled
from lftorch.paths.analysis.noisy_limit import noisy_limit
from lftorch.paths.analysis.plateau import plateau_frequency, with_rare_visits
from lftorch.paths.analysis.thermal import cosh_kernel
from lftorch.paths.ensemble.bins import Bins
from lftorch.statistics.resample import Noisy

BINS = Bins.spaced(Lattice(0.005, 128))


def plateau_scores(seed, actual, assumed, known=0.0):
    """Return the z-scores and errors of 300 correlators of a level at 4 GHz, with a share of one at 14 GHz.

    A ``known`` share of one at 6 GHz is both present and foreseen.
    """
    random, (own, higher) = np.random.default_rng(seed), cosh_kernel(BINS, np.array([4.0, 14.0]))
    factor = np.linalg.cholesky(np.exp(-4 * np.pi * np.abs(np.subtract.outer(BINS.times, BINS.times))))
    found, slow = [], known * cosh_kernel(BINS, np.array([6.0]))[0]
    for _ in range(300):
        blocks = own + slow + actual * higher + 0.005 * random.normal(size=(100, len(own))) @ factor.T
        found.append(plateau_frequency(BINS, Noisy.ratio(blocks, np.ones(100)), assumed * higher[None], slow).estimate)
    return np.array([((each.value - 4) / each.error, each.error) for each in found]).T


def test_the_errors_of_a_pure_correlator_are_neither_too_small_nor_too_large(seed):
    scores, errors = plateau_scores(seed, 0.0, 1e-4)
    assert 0.65 < np.mean(scores**2) < 1.5  # errors that are a third too small give 2.25
    assert np.median(errors) < 0.006


@pytest.mark.parametrize("assumed", [0.02, 1e-4], ids=["foreseen", "far above what was foreseen"])
def test_a_higher_level_is_waited_out(assumed, seed):
    scores, _ = plateau_scores(seed, 0.02, assumed)
    assert np.mean(scores**2) < 2  # the first two times alone would be over twenty errors off


@pytest.mark.parametrize("actual", [0.0, 0.02])
def test_a_slow_term_of_known_size_counts_once_however_far_the_others_were_misjudged(actual, seed):
    scores, errors = plateau_scores(seed, actual, 1e-4, known=0.03)
    assert np.mean(scores**2) < 2
    assert np.median(errors) < 0.06  # its shift of the first two times


def test_a_run_that_saw_few_visits_to_a_well_gets_the_error_that_they_imply():
    found = Frequency(Estimate(10.0, 0.1), True, Estimate(100.0, 2.0), 1.0)
    duration = 1e6 / (20 * np.pi)  # a million decay times
    assert with_rare_visits(found, 3.0, duration) == found
    assert with_rare_visits(found, 1e4, duration).estimate.error == pytest.approx(1.0)
    assert not with_rare_visits(found, 1e5, duration).resolved


def matrices(random, rates, variances):
    """Return the block sums of uncoupled operators, after the identity."""
    means = np.einsum("ij,lj->lij", np.diag([1, *variances]), np.exp(-np.outer(BINS.starts, [0, *rates])))
    noise = 0.01 * random.normal(size=(64, *means.shape)) * np.sqrt(np.outer([0, *variances], [0, *variances]))
    return means + noise + noise.swapaxes(-1, -2)


def test_levels_keep_the_numbers_of_their_operators_and_an_unvisited_one_leaves_a_gap(seed):
    sums = matrices(np.random.default_rng(seed), [0.1, 0.5, 0.3, 0.25], [1, 1e-3, 1, 1])
    subspace, numbers = labelled_subspace(BINS, sums, levels=3)
    decays, _ = separate_labelled(subspace, subspace.sums.sum(axis=0))
    assert numbers == [1, 3]
    assert -np.log(decays) / BINS.starts[subspace.late] == pytest.approx([0.1, 0.3, 0.25], abs=0.025)


def test_noise_does_not_push_degenerate_levels_apart(seed):
    random, lowest = np.random.default_rng(seed), []
    for _ in range(60):
        subspace, _ = labelled_subspace(BINS, matrices(random, [0.3] * 6, [1] * 6), levels=6)
        lowest.append(separate_labelled(subspace, subspace.sums.sum(axis=0))[0].std(ddof=1))
    # One decay has the error 0.0031, and the eigenvalues of the whole matrix would spread by 0.0062.
    assert np.mean(lowest) < 0.004


def test_a_noisy_limit_is_honest_and_more_precise_than_a_free_slope(seed):
    random, spacings = np.random.default_rng(seed), np.array([0.078, 0.117, 0.159])
    x = (2 * np.pi * spacings) ** 2
    limits = []
    for _ in range(1000):
        values = 5 * (1 + random.normal(0, 0.025) * x + random.normal(0, 0.04, 3))
        limits.append(noisy_limit(spacings, 1.0, [Estimate(value, 0.2) for value in values]).estimate)
    assert 0.8 < np.mean([((each.value - 5) / each.error) ** 2 for each in limits]) < 1.25
    assert max(each.error for each in limits) < 0.15  # a free slope gives 0.25
