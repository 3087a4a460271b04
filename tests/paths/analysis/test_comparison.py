"""The second opinion casts doubt where it should, names the level, and never touches a value."""

from dataclasses import replace

import numpy as np
import pytest

import lftorch
from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.lattice.geometry import Lattice
from lftorch.paths.analysis import diagnostics
from lftorch.paths.analysis.comparison import Comparison
from lftorch.paths.opinion.levels import Opinion, WaveFunctions
from lftorch.results.digits import beside
from lftorch.results.result import Mixing
from validation import devices

LATTICES = [Lattice(0.005, 100), Lattice(0.01, 50)]
APPROXIMATION = ApproximateSpectrum(12.0, np.array([11.0]), np.ones((1, 1)), ())


def comparison_with(frequencies, error=0.0):
    return Comparison(
        Opinion("a model", np.array(frequencies), np.full(len(frequencies), error)), APPROXIMATION, LATTICES
    )


def doubts(comparison, level, value, error):
    return " ".join(comparison.check(level, f"f0{level}", lftorch.Estimate(value, error)))


def test_a_level_four_errors_off_is_named_unless_the_opinion_is_as_uncertain():
    assert "f02 is 7.40(10) GHz, but a model puts level 2 near 7 GHz" in doubts(
        comparison_with([3.6, 7.0]), 2, 7.4, 0.1
    )
    assert not doubts(comparison_with([3.6, 7.0]), 2, 7.35, 0.1)
    assert not doubts(comparison_with([3.6, 7.0], error=0.1), 2, 7.4, 0.1)


def test_a_large_error_does_not_hide_that_another_level_was_found():
    comparison = comparison_with([8.536, 8.685, 10.864])
    assert "may have found level 3, near 10.86 GHz" in doubts(comparison, 1, 11.3, 1.1)
    assert not doubts(comparison, 1, 8.9, 1.1)


def test_a_precise_level_whose_rank_is_uncertain_is_named():
    wave_functions = WaveFunctions(*[None] * 6, labels=[(1,), (0, 0), (0, 1)])
    opinion = Opinion("a model", np.array([10.0, 10.02, 10.03]), np.full(3, 0.05), wave_functions)
    comparison = Comparison(opinion, replace(APPROXIMATION, targets=object()), LATTICES)
    assert "measure.levels = 2" in next(comparison.check_order(1, "f01", lftorch.Estimate(10.0, 0.005)))
    assert not list(comparison.check_order(1, "f01", lftorch.Estimate(10.0, 0.05)))
    assert not list(comparison.check_order(2, "f02", lftorch.Estimate(10.0, 0.005)))


def test_a_noisy_level_does_not_hand_its_number_to_a_precise_neighbour():
    found = [lftorch.Estimate(*each) for each in [(7.6, 0.6), (6.79, 0.02), (np.nan, np.nan), (9.1, 0.1), (8.9, 0.1)]]
    general = comparison_with([6.38, 6.8, 8.0, 9.0, 9.0])
    assert general.ranking(found).tolist() == [1, 0, 2, 4, 3]
    assert replace(general, approximation=replace(APPROXIMATION, targets=object())).ranking(found).tolist() == [
        0,
        1,
        2,
        4,
        3,
    ]


def test_paths_of_another_circuit_keep_their_value_and_are_doubted(seed):
    sampled, claimed = (devices.from_matrices(80.0, [(energy, [1], 0.0)]).hamiltonian for energy in (15.0, 15.6))
    ensemble = lftorch.sample(lftorch.Job(sampled), sweeps=12_000, seed=seed, threads=1)
    right, wrong = lftorch.analyze(ensemble), lftorch.analyze(replace(ensemble, job=lftorch.Job(claimed)))
    assert right.ok
    assert wrong.transitions == right.transitions
    (warning,) = wrong.warnings
    assert warning.startswith("f01 at gate charge 0.0 is 5.1")
    assert "near 5.24" in warning
    assert "lftorch spectrum" in warning


def test_no_period_is_advised_that_no_lattice_can_have():
    job = lftorch.Job(devices.lumped_fluxonium().hamiltonian, levels=2)
    (usual,), (hopeless,) = (diagnostics.check_lattices(job, comparison_with([1, 5]), lowest) for lowest in (0.5, 1e-9))
    assert "lattice.beta above 1.43 ns" in usual
    assert "lattice.beta" not in hopeless
    assert "lftorch spectrum" in hopeless


@pytest.mark.parametrize(
    ("value", "limit", "text"),
    [
        (1.1004, 1.1, "1.1004"),
        (1.34, 1.1, "1.3"),
        (9.996, 10, "9.996"),
        (0.020004, 0.02, "0.020004"),
        (1.0, 1.0, "1.0"),
    ],
)
def test_a_value_is_printed_on_its_own_side_of_its_limit(value, limit, text):
    assert beside(value, limit) == text


def test_r_hat_just_above_its_limit_has_enough_digits():
    mixing = Mixing(100, 1.0, 999.7, 1.1002, 0.9, lftorch.Estimate(1.0, 0.01), 0, 0.0)
    job = lftorch.Job(devices.lumped_fluxonium().hamiltonian)
    text = " ".join(diagnostics.check_mixing(job, "fast", LATTICES[0], mixing))
    assert "R̂ = 1.1002 is above 1.1" in text
    assert "size of 999 " in text
