"""Extrapolated results, on lattices of the engine's own choice, against diagonalization."""

import numpy as np
import pytest

import lftorch
import reference
from validation import devices

CHARGES = (0.13, 0.31, -0.2)
full = pytest.mark.full


@pytest.mark.parametrize(
    ("flux", "grounded", "sweeps", "cap"),
    [
        (0.5, False, 300_000, 0.025),
        (0.43, True, 250_000, 0.05),
        (0.0, True, 350_000, 0.03),
        pytest.param(0.5, True, 2_000_000, 0.01, marks=full),
        pytest.param(0.43, False, 700_000, 0.025, marks=full),
        pytest.param(0.0, False, 700_000, 0.015, marks=full),
    ],
)
def test_three_unequal_junctions(flux, grounded, sweeps, cap, solve, compare):
    device = devices.three_junctions(flux, grounded)
    (transition,) = solve(device.hamiltonian, gate_charges=[CHARGES], sweeps=sweeps).transitions
    exact = reference.diagonalize(device.circuit, gate_charges=CHARGES, levels=1).transitions[0]
    case = f"three junctions, {'grounded' if grounded else 'floating'}, flux {flux}, unequal n_g: f01"
    compare(case, exact, transition.frequency, cap=cap * exact)


@pytest.mark.parametrize(
    ("sampler", "sweeps", "cap"), [("fast", 100_000, 0.01), pytest.param("paper", 150_000, 0.05, marks=full)]
)
def test_lumped_fluxonium(sampler, sweeps, cap, sample, compare):
    device = devices.from_matrices(10.0, [(3.0, [1], -np.pi)], [(1.0, [1], 0.0)])
    result = lftorch.analyze(sample(device.hamiltonian, sampler=sampler, sweeps=sweeps))
    exact = reference.diagonalize(device.circuit, levels=1).transitions[0]
    compare(f"lumped fluxonium, {sampler} sampler: f01", exact, result.transitions[0].frequency, cap=cap * exact)


def test_the_spacing_error_follows_the_square_of_the_spacing(solve, compare):
    device, spacings = devices.two_junctions(flux=0.5), np.array([0.011, 0.022])
    continuum = reference.diagonalize(device.circuit, levels=1).transitions[0]
    fine = [reference.TransferMatrix(device.circuit, dt, 60).transitions(1)[0] - continuum for dt in (0.002, 0.004)]
    assert fine[1] / fine[0] == pytest.approx(4, rel=0.02)

    shifts = []
    for dt in spacings:
        frequency = solve(device.hamiltonian, dt=dt, beta=0.44, sweeps=1_000_000).transitions[0].frequency
        shifts.append(lftorch.Estimate(frequency.value - continuum, frequency.error))
        exact = reference.TransferMatrix(device.circuit, dt, round(0.44 / dt)).transitions(1)[0] - continuum
        compare(f"two junctions: spacing error of f01 at {1e3 * dt:g} ps", exact, shifts[-1], cap=0.007 * continuum)
    assert shifts[1].value > 3 * shifts[1].error
    quartered = lftorch.Estimate(shifts[0].value - shifts[1].value / 4, np.hypot(shifts[0].error, shifts[1].error / 4))
    assert abs(quartered.value) < 4.5 * quartered.error


@pytest.mark.parametrize(
    ("flux", "sweeps", "cap"),
    [(0.5, 50_000, 0.05), pytest.param(0.5, 250_000, 0.025, marks=full), pytest.param(0.4, 800_000, 0.04, marks=full)],
)
def test_three_levels_and_matrix_elements_of_three_junctions(flux, sweeps, cap, solve, compare):
    device = devices.three_junction_qubit(flux)
    result = solve(device.hamiltonian, levels=3, sweeps=sweeps)
    exact, case = reference.diagonalize(device.circuit, levels=3), f"three-junction qubit, flux {flux}"
    for transition, level in zip(result.transitions, exact.transitions, strict=True):
        compare(f"{case}: f0{transition.level}", level, transition.frequency, cap=cap * level)

    port, charging = device.hamiltonian.ports["small"], device.hamiltonian.charging
    phases = np.abs(np.tensordot(port, exact.phase_elements(), axes=1))
    charges = np.abs(np.tensordot(port @ charging / (port @ charging @ port), exact.charge_elements(), axes=1))
    for element in result.matrix_elements:
        if element.levels in ((0, 1), (1, 2)):
            name, allowed = "{} to {}".format(*element.levels), 2 * cap * element.levels[1]
            for kind, values, measured in (("phase", phases, element.phase), ("charge", charges, element.charge)):
                compare(
                    f"{case}: {kind}, {name}", values[element.levels], measured, cap=allowed * values[element.levels]
                )
    assert len(result.matrix_elements) == 6


def test_charge_disorder_of_unequal_junctions_with_ground_capacitance(solve, compare):
    device = devices.array([12.0, 15.0], [9.0, 8.0], 8.0, 9.0, Cg=1.0, small_Cg=0.5)
    dephasing = solve(device.hamiltonian, charge_disorder=1024, sweeps=300_000).dephasing
    # f01 is smooth and periodic, so a small regular grid gives its moments.
    grid = [(first / 4 + 1 / 16, second / 4 + 1 / 16) for first in range(4) for second in range(4)]
    exact = [reference.diagonalize(device.circuit, gate_charges=point, levels=1).transitions[0] for point in grid]
    compare("two junctions, random n_g: mean f01", np.mean(exact), dephasing.mean, cap=0.02 * np.mean(exact))
    compare("two junctions, random n_g: σ", np.std(exact), dephasing.sigma, cap=0.06 * np.std(exact))
    assert dephasing.rate.value == pytest.approx(np.sqrt(2) * np.pi * dephasing.sigma.value)
    assert dephasing.frequencies.std() == pytest.approx(dephasing.sigma.value)
