"""The engine against exact answers at the same Δt and β, where nothing has to be extrapolated.

They guard against a biased sampler or measurement, and catch seven errors 99 times in 100. With the fast sampler that
is 1 to 3 % of a sign, 2 to 4 % of a correlator, 1 to 6 % of a level and 6 to 10 % of a slip rate. With the paper's
it is up to eight times as much. ``tests/sampling/test_moves.py`` holds each move more tightly.
"""

import numpy as np
import pytest

import lftorch
import reference
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.paths.analysis.effective import unbinned_correlator
from lftorch.paths.plan import Plan, first_plan
from lftorch.statistics.resample import Noisy
from validation import devices
from validation.ledger import LARGEST_Z

CHARGES = (0.13, 0.31, -0.2)
full = pytest.mark.full


def correlator_at(ensemble, setting, lag):
    """Take the error from whole groups of chains, which are independent however slowly a sampler mixes."""
    lattice = ensemble.lattices[0]
    values = unbinned_correlator(lattice, setting)
    values = Noisy(values.mean, values.fluctuations.reshape(*lattice.sums["sign"].shape[:2], -1).sum(axis=1))
    return lftorch.Estimate(values.mean[lag], values.error[lag])


@pytest.mark.parametrize(
    ("sampler", "sweeps", "cap"), [("fast", 400_000, 0.01), pytest.param("paper", 80_000, 0.04, marks=full)]
)
@pytest.mark.parametrize("name", ["two_junctions", "three_junctions"])
def test_correlator_sign_and_level_of_a_short_array(name, sampler, sweeps, cap, sample, compare, monkeypatch):
    monkeypatch.setattr(Plan, "interpolator_step", None)  # the transfer matrix knows the plain interpolating operator
    device = getattr(devices, name)(flux=0.5)
    charges = CHARGES[: device.hamiltonian.variables]
    exact = reference.TransferMatrix(device.circuit, dt=0.016, slices=24)
    ensemble = sample(device.hamiltonian, gate_charges=[charges], dt=0.016, beta=0.384, sampler=sampler, sweeps=sweeps)
    result = lftorch.analyze(ensemble)
    case = f"{name.replace('_', ' ')}, {sampler} sampler, 16 ps"
    compare(f"{case}: C(64 ps)", exact.correlator()[4], correlator_at(ensemble, 0, 4), cap=cap)
    compare(f"{case}: average sign", exact.average_sign(charges), result.lattices[0].signs[0], cap=cap)
    level = exact.transitions(1, charges)[0]
    compare(f"{case}: f01, unequal n_g", level, result.transitions[0].frequency, cap=2 * cap * level)


@pytest.mark.parametrize(
    ("sampler", "sweeps", "cap"), [("fast", 40_000, 0.01), pytest.param("paper", 30_000, 0.05, marks=full)]
)
def test_correlator_of_a_harmonic_circuit_with_twelve_variables(sampler, sweeps, cap, sample, compare):
    random = np.random.default_rng(5)
    couplings = random.normal(size=(12, 12))
    capacitance = 8 * np.eye(12) + couplings @ couplings.T / 4
    rows = np.eye(12) + np.eye(12, k=1) / 3
    device = devices.from_matrices(capacitance, inductors=[(random.uniform(4, 9), row, 0.0) for row in rows])
    ensemble = sample(device.hamiltonian, dt=0.012, beta=0.288, sampler=sampler, sweeps=sweeps)
    weights = first_plan(ensemble.job, approximate_spectrum(device.hamiltonian)).interpolator_weights
    exact = reference.harmonic_correlator(device.circuit, 0.012, 24, weights=weights)
    case = f"12 coupled oscillators, {sampler} sampler, 12 ps"
    compare(f"{case}: C(24 ps)", exact[2], correlator_at(ensemble, 0, 2), cap=cap * exact[0])


def test_two_levels_of_a_charge_sensitive_transmon(solve, compare):
    device = devices.one_junction()
    result = solve(device.hamiltonian, gate_charges=0.3, levels=2, dt=0.012, beta=0.288, sweeps=150_000)
    exact = reference.TransferMatrix(device.circuit, 0.012, 24).transitions(2, 0.3)
    for transition, level in zip(result.transitions, exact, strict=True):
        compare(f"transmon, n_g = 0.3, 12 ps: f0{transition.level}", level, transition.frequency, cap=0.04 * level)


@full
def test_a_small_shift_by_the_gate_charge_is_not_missed(solve):
    """It is 0.5 % here, and the level's operator is made without it. Short times alone are two errors too high."""
    device = devices.from_matrices(19.37, [(16.0, [1], 0.0)])
    exact = reference.TransferMatrix(device.circuit, 0.012, 24).transitions(1, 0.5)[0]
    settings = {"gate_charges": 0.5, "dt": 0.012, "beta": 0.288, "sweeps": 100_000}
    found = [solve(device.hamiltonian, repeat=repeat, **settings).transitions[0].frequency for repeat in range(12)]
    assert np.median([each.error for each in found]) < 0.003 * exact
    assert abs(sum((each.value - exact) / each.error for each in found)) < LARGEST_Z * np.sqrt(len(found))


@pytest.mark.parametrize("flux", [0.5, 0.47])
@pytest.mark.parametrize("name", ["lumped_fluxonium", "junction_and_inductor"])
def test_level_of_a_circuit_with_an_inductor(name, flux, solve, compare):
    device = getattr(devices, name)(flux)
    result = solve(device.hamiltonian, gate_charges=0.2, dt=0.015, sweeps=120_000)
    slices = round(result.lattices[0].beta / 0.015)
    level = reference.TransferMatrix(device.circuit, 0.015, slices).transitions(1, 0.2)[0]
    case = f"{name.replace('_', ' ')}, flux {flux}, 15 ps: f01"
    compare(case, level, result.transitions[0].frequency, cap=0.025 * level)


def test_slip_rates_and_winding_histogram(solve, compare):
    device = devices.three_junctions(flux=0.5)
    slips = solve(device.hamiltonian, dt=0.016, beta=0.384, sweeps=300_000).phase_slips
    distribution = reference.TransferMatrix(device.circuit, 0.016, 24).winding_distribution()
    windings, weights = np.array(list(distribution)), np.array(list(distribution.values()))
    for junction, rate in enumerate(slips.rates):
        exact = weights @ windings[:, junction] ** 2 / 0.384
        compare(f"three junctions, 16 ps: slip rate of junction {junction + 1}", exact, rate, cap=0.02 * exact)
    totals = [weights[windings.sum(axis=1) == total].sum() for total in slips.windings]
    assert slips.total_histogram == pytest.approx(totals, abs=0.015)
    assert slips.histograms[0] == pytest.approx([weights[windings[:, 0] == w].sum() for w in slips.windings], abs=0.015)
