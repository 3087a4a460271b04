"""The Python interface, the plan and the diagnostics, on small real runs."""

import json
import math

import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch.driver.method import shortfall
from lftorch.driver.progress import progress_bar
from lftorch.results.precision import Precision
from validation import devices

QUBIT = devices.two_junctions(flux=0.5)
SETTINGS = {"dt": 0.016, "beta": 0.448}


@pytest.fixture(scope="module")
def ensemble(seed):
    job = lftorch.Job(QUBIT.hamiltonian, gate_charges=[0.2, (0.1, 0.3)], **SETTINGS)
    return lftorch.sample(job, sweeps=1_200_000, seed=seed, threads=2)


def warnings_of(hamiltonian, seed, *, sweeps, **settings):
    result = lftorch.solve(lftorch.Job(hamiltonian, **settings), sweeps=sweeps, seed=seed, threads=2)
    assert not result.ok
    json.dumps(result.to_dict(), allow_nan=False)
    return result, " ".join(result.warnings)


def test_every_public_name_can_be_imported():
    assert all(callable(getattr(lftorch, name)) for name in lftorch.__all__)
    assert not hasattr(lftorch, "solver_")


def test_a_seed_and_a_number_of_sweeps_fix_the_result_and_leave_global_settings_alone():
    job, state = lftorch.Job(QUBIT.hamiltonian), torch.get_rng_state()
    torch.set_num_threads(2)
    first, again, other = (lftorch.solve(job, sweeps=5000, seed=seed, threads=2).transitions for seed in (7, 7, 8))
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    assert first == again != other
    assert threads == 2
    assert torch.equal(torch.get_rng_state(), state)


def test_a_single_spacing_says_that_it_is_not_extrapolated(ensemble):
    result = lftorch.analyze(ensemble)
    assert result.ok
    assert not result.continuum
    assert "at Δt = 16 ps" in str(result)
    assert [(each.gate_charge, each.level) for each in result.transitions] == [(0.2, 1), ((0.1, 0.3), 1)]


def test_an_ensemble_serves_gate_charges_that_were_not_asked_for(ensemble):
    charges = [(0.3, -0.1), 0.15]
    exact = reference.TransferMatrix(QUBIT.circuit, 0.016, 28)
    for charge, transition in zip(charges, lftorch.analyze(ensemble, gate_charges=charges).transitions, strict=True):
        frequency = transition.frequency
        assert abs(frequency.value - exact.transitions(1, charge)[0]) < 4.5 * frequency.error < 0.06 * frequency.value


def test_the_effective_frequency_levels_off_at_the_fitted_one(ensemble):
    (effective,) = lftorch.effective_frequencies(ensemble, 0.2)
    fitted = lftorch.analyze(ensemble).transitions[0].frequency.value
    assert effective.cosh[0] > 1.1 * fitted
    assert abs(effective.cosh[7] - fitted) < 4.5 * effective.cosh_error[7] < 0.1 * fitted
    with pytest.raises(lftorch.InputError, match="one of the job's gate_charges"):
        lftorch.effective_frequencies(ensemble, 0.33)


def test_the_sample_path_closes_on_whole_turns(ensemble):
    slips = lftorch.analyze(ensemble).phase_slips
    turns = (slips.path[:, -1] - slips.path[:, 0]) / (2 * math.pi)
    assert slips.path.shape == (2, 29)
    assert turns == pytest.approx(turns.round(), abs=1e-4)
    assert slips.histograms.sum(axis=1) == pytest.approx(1)
    assert slips.kink_rates[0].value > 10 * slips.kink_rates[0].error


def test_a_device_of_another_shape_is_refused(ensemble):
    with pytest.raises(lftorch.InputError, match="same variables and junctions"):
        lftorch.analyze(ensemble, nearby=devices.three_junctions().hamiltonian)


@pytest.mark.parametrize(("text", "target"), [("1.5%", Precision(0.015, True)), ("40 MHz", Precision(0.04, False))])
def test_sampling_goes_on_until_the_precision_is_met(text, target, seed):
    job = lftorch.Job(QUBIT.hamiltonian, gate_charges=[0.0, 0.3], **SETTINGS)
    assert shortfall(target, lftorch.solve(job, sweeps=1, seed=seed)) > 1
    result = lftorch.solve(job, precision=text, sweeps=10**7, seed=seed)
    assert result.ok
    assert shortfall(target, result) <= 1
    assert result.lattices[0].samples < 10**7


def test_the_pilot_run_fits_the_period_to_a_splitting_that_phase_slips_have_doubled(seed):
    result = lftorch.solve(lftorch.Job(devices.study_1()), sweeps=1, seed=seed, threads=2)
    assert [0.7 < each.beta < 1.2 for each in result.lattices] == [True] * 3
    assert result.lattices[0].dt < 0.005 < result.lattices[2].dt < 0.01


def test_a_tight_precision_gets_finer_spacings(seed):
    job = lftorch.Job(devices.lumped_fluxonium(0.5).hamiltonian)
    loose, tight = (lftorch.solve(job, precision=text, sweeps=1, seed=seed).lattices for text in ("1%", "10 kHz"))
    assert [each.dt for each in tight] == pytest.approx([each.dt / 2 for each in loose], rel=0.01)


def test_without_topological_moves_the_topology_is_reported_as_frozen(seed):
    _, text = warnings_of(devices.study_1(), seed, sweeps=1500, dt=0.008, beta=0.8, topological_moves=False)
    assert "topology is frozen" in text
    assert "R̂" in text
    assert "topological_moves = true" in text


def test_a_run_that_is_far_too_short_says_so(seed):
    _, text = warnings_of(QUBIT.hamiltonian, seed, sweeps=1, **SETTINGS)
    assert "too short" in text
    assert "Sample longer" in text


def test_a_hopeless_sign_asks_for_a_shorter_period(seed):
    result, text = warnings_of(
        devices.one_junction().hamiltonian, seed, sweeps=3000, gate_charges=0.5, dt=0.03, beta=12
    )
    assert "average sign" in text
    assert "shorten lattice.beta" in text
    assert not result.transitions[0].resolved


def test_a_splitting_too_small_for_the_period_is_only_a_bound(seed):
    heavy = devices.from_matrices(40.0, [(9.0, [1], -math.pi)], [(0.3, [1], 0.0)])
    result, text = warnings_of(heavy.hamiltonian, seed, sweeps=100_000, dt=0.015, beta=0.75)
    (transition,) = result.transitions
    assert "too small to resolve" in text
    assert not transition.resolved
    assert transition.frequency.error >= transition.frequency.value
    # No path holds a kink, so the fit alone would put the bound at a third of this.
    exact = reference.diagonalize(heavy.circuit, levels=1).transitions[0]
    assert exact < transition.frequency.value + transition.frequency.error < 0.3


def test_a_lower_level_in_another_well_is_announced(seed):
    deep = devices.from_matrices(38.7, [(200.0, [1], 0.0)], [(0.4, [1], 0.0)])
    result, text = warnings_of(deep.hamiltonian, seed, sweeps=4000, levels=3)
    assert "f01 at gate charge 0.0 was not measured. A level near 7.88 GHz lies in another well" in text
    assert [math.isnan(each.frequency.value) for each in result.transitions] == [True, True, False]
    plasmon = result.transitions[2].frequency
    assert abs(plasmon.value - 27.80) < 4.5 * plasmon.error < 1


def test_a_period_too_short_for_several_levels_and_a_coarse_spacing_are_reported(seed):
    _, text = warnings_of(QUBIT.hamiltonian, seed, sweeps=5000, levels=2, dt=[0.005, 0.0175], beta=0.28)
    assert "too coarse" in text
    _, text = warnings_of(devices.lumped_fluxonium(0.5).hamiltonian, seed, sweeps=20_000, levels=2, dt=0.01, beta=0.5)
    assert "thermal weight" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "5 GHz"}, "time must be a positive duration"),
        ({"precision": "1 nH"}, "precision must be"),
        ({"precision": "-1%"}, "precision must be"),
        ({"threads": 0}, "threads must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"sampler": "slow"}, "sampler must be fast or paper"),
        ({"device": "gpu"}, "device must be cpu, cuda or cuda:N"),
        ({"device": "cuda:99"}, "is not present"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(lftorch.InputError, match=message):
        lftorch.solve(lftorch.Job(QUBIT.hamiltonian), **options)


def test_a_lattice_too_large_for_memory_is_refused_at_once():
    wide = lftorch.Hamiltonian(np.eye(100), junctions=[(20.0, row, 0.0) for row in np.eye(100)])
    with pytest.raises(lftorch.InputError, match="30000 slices of 100 variables"):
        lftorch.solve(lftorch.Job(wide, dt=0.001, beta=30))


def test_too_many_correlators_are_refused_at_once():
    wide = lftorch.Hamiltonian(np.eye(100), junctions=[(20.0 + row.argmax(), row, 0.0) for row in np.eye(100)])
    with pytest.raises(lftorch.InputError, match=r"fewer measure\.levels"):
        lftorch.solve(lftorch.Job(wide, levels=100, gate_charges=np.linspace(0, 0.4, 100)))


def test_a_log_gets_the_time_left_now_and_then(capsys):
    with progress_bar(True) as bar:
        for elapsed in (1, 12, 13, 30):
            bar.update(elapsed, 90)
    assert capsys.readouterr().err.splitlines() == [
        "Sampled for 0:00:12, 0:01:18 left",
        "Sampled for 0:00:30, 0:01:00 left",
    ]
