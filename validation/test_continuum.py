"""Extrapolated results, on lattices of the engine's own choice, against diagonalization.

A bias of seven errors is caught 99 times in 100. That is 3 to 13 % of a frequency here, which shows a wrong level, sign
or flux, but not a wrong extrapolation. The three tests of the spacing see to that.
"""

import math

import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.statistics.continuum import extrapolate
from validation import devices

CHARGES = (0.13, 0.31, -0.2)
full = pytest.mark.full


@pytest.mark.parametrize(
    ("flux", "grounded", "sweeps", "cap"),
    [
        (0.5, False, 300_000, 0.025),
        pytest.param(0.43, True, 250_000, 0.05, marks=full),
        pytest.param(0.0, True, 350_000, 0.03, marks=full),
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


def lowest_transition(hamiltonian, dt):
    """Return f01 from the transfer matrix of the engine's own action, for one extended variable on a grid."""
    grid = torch.linspace(-14, 14, 561, dtype=torch.float64)
    links = torch.cartesian_prod(grid, grid)[:, None]
    action = Action(hamiltonian, Lattice(dt, 2), dtype=torch.float64).density(links).view(len(grid), -1)
    second, first = torch.linalg.eigvalsh((-(action + action.T) / 2).exp())[-2:]
    return math.log(first / second) / (2 * math.pi * dt)


def test_the_spacing_error_of_the_action_follows_the_square_of_the_spacing():
    """Without noise, so that any power outside 1.98 to 2.02 fails."""
    device, spacings = devices.lumped_fluxonium(flux=0.5), (0.001, 0.002)
    continuum = reference.diagonalize(device.circuit, levels=1).transitions[0]
    fine, coarse = (lowest_transition(device.hamiltonian, dt) - continuum for dt in spacings)
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.02)


def test_the_extrapolation_removes_the_square_of_the_spacing():
    """Exact values on the usual lattices. A fit that is linear in Δt misses by 7 times what is allowed, or more."""
    device = devices.one_junction()
    continuum, fastest = reference.diagonalize(device.circuit, levels=1).transitions[0], 8.8
    spacings = np.array([0.058, 0.087, 0.118]) / fastest
    levels = [reference.TransferMatrix(device.circuit, dt, 60).transitions(1)[0] for dt in spacings]
    (limit,) = extrapolate(spacings, fastest, [[lftorch.Estimate(level, 1e-6) for level in levels]])
    allowed = 0.1 * abs(levels[0] - continuum)
    assert abs(limit.estimate.value - continuum) < min(allowed, 4.5 * limit.estimate.error)
    assert abs(np.polyfit(spacings, levels, 1)[1] - continuum) > 7 * allowed


def test_the_sampled_spacing_error_follows_the_square_of_the_spacing_and_is_removed(solve, compare):
    """A transmon, whose control variate makes the shifts many times the noise.

    The test shows its own power: a linear law would be over 9 errors off, and so pass less than once in 100,000 times.
    The finest lattice taken for the limit never passes.
    """
    device, spacings = devices.from_matrices(70.0, [(15.0, [1], 0.0)]), (0.014, 0.028)
    continuum = reference.diagonalize(device.circuit, levels=1).transitions[0]
    result = solve(device.hamiltonian, dt=spacings, beta=0.672, sweeps=50_000)
    fine, coarse = (each.transitions[0].frequency for each in result.lattices)
    for dt, found in zip(spacings, (fine, coarse), strict=True):
        exact = reference.TransferMatrix(device.circuit, dt, round(0.672 / dt)).transitions(1)[0]
        compare(f"transmon, {1e3 * dt:g} ps: f01", exact, found, cap=abs(exact - continuum) / 9)
    # Through the coarse lattice, a linear law gives twice the shift that the square does.
    linear = continuum + (coarse.value - continuum) / 2
    assert abs(fine.value - linear) > 9 * math.hypot(fine.error, coarse.error / 2)
    # The limit's own error is mostly the doubt about the Δt⁴ term, and so too wide to show that anything was removed.
    limit = result.transitions[0].frequency
    assert abs(limit.value - continuum) < abs(fine.value - continuum) / 2
    compare("transmon, from 14 and 28 ps: f01", continuum, limit, cap=0.005 * continuum)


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
