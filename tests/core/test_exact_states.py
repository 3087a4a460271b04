"""The states of one variable and their operators, against closed forms and `reference`."""

import math

import numpy as np
import pytest
import torch
from scipy.special import mathieu_a, mathieu_b

import reference
from lftorch.circuit.hamiltonian import Branches, Hamiltonian
from lftorch.core.exact import Model, lowest_states

NO_BRANCHES = Branches(np.zeros(0), np.zeros((0, 1)), np.zeros(0))


def model_of(charging, *, offsets=None, **elements):
    hamiltonian = Hamiltonian(charging, **elements)
    return Model.of(hamiltonian, np.zeros(hamiltonian.variables) if offsets is None else np.array(offsets))


def walled(energies, rows, phases, reach, charging=1.0):
    junctions = Branches(np.array(energies, float), np.array(rows, float).reshape(-1, 1), np.array(phases, float))
    return Model(np.array([[charging]]), junctions, NO_BRANCHES, np.array([False]), np.zeros(1), np.array([reach]))


def test_an_oscillator_has_its_ladder_and_its_operators():
    states = lowest_states(model_of([[0.7]], inductors=[(0.3, [1], 2.0)]), 12)
    frequency, spread = math.sqrt(8 * 0.7 * 0.3), (2 * 0.7 / 0.3) ** 0.25
    assert states.energies.numpy() == pytest.approx(frequency * (np.arange(12) + 0.5), abs=1e-7)
    assert states.phase([1.0]).diagonal().numpy() == pytest.approx(-2.0, abs=1e-6)
    assert states.phase([2.0])[0, 1].abs().item() == pytest.approx(2 * spread)
    assert states.wave([0.4])[0, 0].item() == pytest.approx(np.exp(-0.8j - (0.4 * spread) ** 2 / 2))
    assert states.translation([1.5])[0, 0].item() == pytest.approx(math.exp(-((1.5 / spread) ** 2) / 8))


@pytest.mark.parametrize("ratio", [0.2, 5, 200])
def test_a_transmon_has_the_levels_of_mathieu(ratio):
    states = lowest_states(model_of([[1.0]], junctions=[(ratio, [1], 0.7)]), 5)
    exact = sorted([mathieu_a(k, ratio / 2) for k in (0, 2, 4)] + [mathieu_b(k, ratio / 2) for k in (2, 4)])
    assert states.energies.numpy() == pytest.approx(exact, abs=1e-7)
    assert states.phase([1.0]).dtype == states.translation([1.0]).dtype == torch.float64


@pytest.mark.parametrize(
    ("EJ", "EC", "EL", "flux"), [(4, 1, 0.5, 0.5), (9.1, 2.4, 0.48, 0), (10, 0.2, 0.1, 0.3), (200, 0.5, 0.4, 0.01)]
)
def test_a_fluxonium_has_the_levels_of_every_well(EJ, EC, EL, flux):
    elements = {"junctions": [(EJ, [1], 2 * math.pi * flux)], "inductors": [(EL, [1], 0)]}
    states = lowest_states(model_of([[EC]], **elements), 12)
    capacitance = [[19.3702293 / EC]]
    exact = reference.diagonalize(reference.Circuit(capacitance, *elements.values()), levels=11)
    assert states.energies.numpy() == pytest.approx(exact.energies, abs=1e-6)
    assert 0 < states.errors.min() <= states.errors.max() <= 1e-7


@pytest.mark.parametrize(
    "model",
    [
        model_of([[1.0]], junctions=[(4, [1], 1.0)], inductors=[(0.5, [1], 0.3)]),
        model_of([[0.3]], junctions=[(40, [1], 0.2), (1, [2], 0.5)], offsets=[1.3]),
        model_of([[0.3]], junctions=[(40, [1], 0.2), (1, [2], 0.5)]),
    ],
)
def test_the_operators_have_consistent_signs(model):
    states = lowest_states(model, 4)
    phase, derivative = states.phase([1.0]), states.derivative([1.0])
    gaps = states.energies[:, None] - states.energies
    assert torch.allclose(gaps * phase, -8 * model.charging[0, 0] * derivative, atol=1e-5)
    slope = (states.translation([1e-5]) - states.translation([-1e-5])).numpy() / 2e-5
    assert slope == pytest.approx(derivative.numpy() + 1j * model.offsets[0] * np.eye(4), abs=1e-6)
    slope = (states.wave([1e-5]) - states.wave([-1e-5])).numpy() / 2e-5
    assert slope == pytest.approx(1j * phase.numpy(), abs=1e-6)


@pytest.mark.parametrize("junctions", [5, 100, 1000])
def test_many_slow_cosines_confine_a_variable(junctions):
    rows = np.random.default_rng(0).uniform(0.9, 1.1, junctions) / junctions
    energies, rows, phases = [*[56] * junctions, 4], np.append(rows, 1), [*np.linspace(0, 0.01, junctions), 2.0]
    reach = 0.8 * math.pi * junctions
    states = lowest_states(walled(energies, rows, phases, reach), 60, converged=8)

    # A sinc grid: Colbert and Miller, J. Chem. Phys. 96, 1982 (1992), equation A7.
    grid = np.arange(-1, 1, 1 / 300) * min(reach, 90)
    steps = np.subtract.outer(np.arange(600), np.arange(600))
    kinetic = np.where(steps, 2 * (-1.0) ** steps / np.maximum(steps**2, 1), math.pi**2 / 3) / (grid[1] - grid[0]) ** 2
    exact = np.linalg.eigvalsh(4 * kinetic - np.diag(np.cos(np.outer(grid, rows) + phases) @ energies))
    assert states.energies[:8].numpy() == pytest.approx(exact[:8], abs=1e-7)
    assert states.energies[:30].numpy() == pytest.approx(exact[:30], abs=1e-3)
    assert len(states.energies) == 60


def test_states_that_feel_the_wall_converge():
    empty = lowest_states(walled([], [], [], 3.0), 20)
    assert empty.energies.numpy() == pytest.approx(4 * (np.arange(1, 21) * math.pi / 6) ** 2, abs=1e-7)
    assert lowest_states(walled([5, 4], [0.5, 1], [0, 1], 5.0), 40, converged=20).errors[:20].max() <= 1e-7


def test_the_default_dtype_does_not_matter():
    model = model_of([[1.0]], junctions=[(4, [1], 1.0)], inductors=[(0.5, [1], 0.3)])
    with torch.device("meta"):
        states = lowest_states(model, 3)
        assert states.energies.dtype == states.derivative([1.0]).dtype == torch.float64
    assert states.energies.device.type == "cpu"
