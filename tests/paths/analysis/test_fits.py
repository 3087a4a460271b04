"""The fits on synthetic correlators, whose frequency is known."""

import numpy as np
import pytest
import scipy.stats

from lftorch.lattice.geometry import Lattice
from lftorch.paths.analysis.average import Correlator, fit_frequencies
from lftorch.paths.analysis.effective import effective_frequency
from lftorch.paths.analysis.thermal import Symmetry, symmetry_of
from lftorch.paths.ensemble.bins import Bins
from lftorch.results.estimate import Estimate
from lftorch.statistics.continuum import extrapolate
from lftorch.statistics.resample import Noisy, ledoit_wolf, quantile_error
from validation import devices

LATTICE = Lattice(0.005, 160)
BINS = Bins.covering(LATTICE)
TIMES = LATTICE.dt * np.arange(LATTICE.slices)


def thermal(levels, elements):
    """Return tr[exp(−(β − t)H) O exp(−tH) O] / Z at every slice, for |⟨n|O|m⟩| given by pair."""
    energies, matrix = 2 * np.pi * np.array(levels), np.zeros((len(levels), len(levels)))
    for pair, value in elements.items():
        matrix[pair] = matrix[pair[::-1]] = value
    forward, backward = np.exp(-np.outer(TIMES, energies)), np.exp(-np.outer(LATTICE.beta - TIMES, energies))
    return np.einsum("tn,nm,tm->t", backward, matrix**2, forward) / np.exp(-LATTICE.beta * energies).sum()


def measured(correlator, random, samples=4000, blocks=256):
    """Return blocks of the correlator of a Gaussian process, whose noise is as correlated as a real one's."""
    power = np.maximum(np.fft.rfft(correlator).real, 0) * LATTICE.slices
    sums = (power * random.gamma(samples, size=(blocks, len(power)))) @ BINS.from_power()
    return Noisy.ratio(sums, np.full(blocks, float(samples)))


HALF_FLUX = thermal([0, 0.58, 8.0, 11.0, 24.0], {(0, 1): 2.6, (1, 2): 0.7, (0, 3): 0.75, (2, 3): 3.0, (0, 4): 0.3})
TILTED = thermal([0, 1.6, 8.5, 11.0], {(0, 0): 2.0, (1, 1): 2.2, (0, 1): 1.5, (0, 2): 0.5, (1, 2): 0.5, (0, 3): 0.6})


@pytest.mark.full
@pytest.mark.parametrize(
    ("correlator", "symmetry", "exact", "cap"),
    [(HALF_FLUX, Symmetry.PARITY, 0.58, 0.002), (TILTED, Symmetry.NONE, 1.6, 0.02)],
    ids=["even and odd states", "general form"],
)
def test_one_sigma_errors_cover_the_exact_value_68_percent_of_the_time(correlator, symmetry, exact, cap, seed):
    random, sets = np.random.default_rng(seed), 200
    data = [Correlator(measured(correlator, random), symmetry, gap=9.0) for _ in range(sets)]
    fits = fit_frequencies(BINS, data, seed, draws=100)
    values, errors = np.array([(fit.estimate.value, fit.estimate.error) for fit in fits]).T
    covered = int((np.abs(values - exact) < errors).sum())
    print(f"{covered} of {sets} are covered; the mean square of z is {np.mean(((values - exact) / errors) ** 2):.2f}")
    assert np.median(errors) < cap
    assert scipy.stats.binomtest(covered, sets, 0.6827).pvalue > 1e-4
    assert np.mean([fit.quality < 0.01 for fit in fits]) < 0.05
    assert all(0 < fit.estimate.systematic < fit.estimate.error for fit in fits)


def test_a_frequency_far_below_the_temperature_is_not_given_a_small_error(seed):
    correlator = thermal([0, 0.001, 9.0], {(0, 1): 2.6, (0, 2): 0.7})
    (fit,) = fit_frequencies(
        BINS, [Correlator(measured(correlator, np.random.default_rng(seed)), Symmetry.ODD, 9.0)], seed
    )
    assert not fit.resolved
    assert fit.estimate.error >= fit.estimate.value
    assert 0.001 < fit.estimate.value + fit.estimate.error < 0.1


def test_a_correlator_that_no_model_describes_has_a_poor_fit(seed):
    values = measured(HALF_FLUX, np.random.default_rng(seed))
    rippled = Noisy(values.mean + 0.01 * (-1) ** np.arange(len(values.mean)), values.fluctuations)
    assert fit_frequencies(BINS, [Correlator(rippled, Symmetry.PARITY, 9.0)], seed)[0].quality < 1e-6


def test_effective_frequencies_of_a_pure_cosh():
    correlator = thermal([0, 3.0], {(0, 1): 1.0})[:81]
    effective = effective_frequency(LATTICE, Noisy(correlator, 1e-4 * np.random.default_rng(0).normal(size=(9, 81))))
    assert effective.cosh == pytest.approx(3.0, rel=1e-6)
    assert effective.log[0] == pytest.approx(3.0, rel=1e-5)
    assert effective.log[-1] < 0.2
    assert effective.cosh_error[0] == pytest.approx(effective.log_error[0], rel=1e-4)


@pytest.mark.parametrize(
    ("flux", "charge", "expected"),
    [(0.5, 0.0, "PARITY"), (0.0, 0.5, "PARITY"), (0.5, 0.25, "ODD"), (0.43, 0.0, "NONE")],
)
def test_parity_is_used_only_where_it_holds(flux, charge, expected):
    assert symmetry_of(devices.three_junctions(flux).hamiltonian, np.full(3, charge)) is Symmetry[expected]


def test_shrinkage_brings_a_noisy_correlation_matrix_closer_to_the_truth(seed):
    truth = 0.3 ** np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    rows = np.random.default_rng(seed).multivariate_normal(np.zeros(30), truth, size=25)
    rows = (rows - rows.mean(axis=0)) / np.linalg.norm(rows - rows.mean(axis=0), axis=0)
    assert np.linalg.norm(ledoit_wolf(rows) - truth) < 0.5 * np.linalg.norm(rows.T @ rows - truth)


def test_the_quantile_error_is_sigma_whatever_a_few_outliers_do():
    values = scipy.stats.norm.ppf(np.linspace(0, 1, 2001)[1:-1], scale=3)
    values[-5:] = 1e9
    assert quantile_error(values) == pytest.approx(3, rel=0.005)


def test_the_continuum_error_covers_the_quartic_term_of_an_oscillator():
    spacings = np.array([0.006, 0.009, 0.012])
    lattice = np.arcsinh(np.pi * 10 * spacings) / (np.pi * spacings)
    ((limit, quality),) = extrapolate(spacings, 10.0, [[Estimate(value, 1e-3) for value in lattice]])
    straight = np.polyfit(spacings**2, lattice, 1)[1]
    assert abs(limit.value - 10) < min(limit.error, abs(straight - 10) / 3)
    assert limit.error < 0.005
    assert quality > 0.1


def test_results_that_do_not_follow_the_square_of_the_spacing_have_a_poor_fit():
    series = [Estimate(value, 1e-3) for value in (1.0, 1.05, 1.02)]
    assert extrapolate([0.004, 0.006, 0.008], 12.0, [series])[0].quality < 1e-6


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.58061, 0.00091, "0.58061(91)"), (1234.5, 12.0, "1234(12)"), (1.0, 0.0996, "1.00(10)"), (2.0, 0.0, "2 ± 0")],
)
def test_estimates_print_their_error_in_the_last_digits(value, error, text):
    assert str(Estimate(value, error)) == text


def test_a_control_variate_shrinks_the_error_and_keeps_it_honest(seed):
    random, scores, errors = np.random.default_rng(seed), [], []
    for _ in range(400):
        controls = random.normal(size=(128, 8))
        sums = 5 + 3 * controls[:, :1] + random.normal(size=(128, 1))
        estimate = Noisy.ratio(sums, np.ones(128)).controlled(controls)
        scores.append((estimate.mean[0] - 5) / estimate.error[0])
        errors.append(estimate.error[0])
    assert np.mean(errors) == pytest.approx(128**-0.5, rel=0.05)
    assert abs(np.mean(np.square(scores)) - 1) < 4.5 * (2 / 400) ** 0.5
