"""Each second opinion against `reference`: right within its errors, and those small enough to be of use."""

import math
from pathlib import Path

import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch.core.split import split_of
from lftorch.lattice.action import Action
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.lattice.geometry import Lattice
from lftorch.paths.ensemble.tabulated import Interpolator
from lftorch.paths.opinion.choice import charge_shifts, second_opinion, tabulable_opinion
from lftorch.paths.opinion.mean_field import mean_field_opinion
from lftorch.paths.opinion.oscillators import oscillator_opinion
from lftorch.paths.opinion.tables import tabulate
from validation import devices, published
from validation.random_arrays import solved_arrays


def opinion_on(hamiltonian, levels, gate_charge=0.0):
    return second_opinion(hamiltonian, approximate_spectrum(hamiltonian), hamiltonian.offsets(gate_charge), levels)


def interpolator_of(hamiltonian, levels):
    tables, targets = tabulate(tabulable_opinion(hamiltonian, approximate_spectrum(hamiltonian), levels).wave_functions)
    return Interpolator(Action(hamiltonian, Lattice(0.01, 16), dtype=torch.float64), tables), targets


def test_a_small_circuit_is_diagonalized_once_at_each_gate_charge():
    device = devices.two_junctions()
    for charge in (0.0, (0.3, 0.1)):
        opinion = opinion_on(device.hamiltonian, 2, charge)
        exact = reference.diagonalize(device.circuit, gate_charges=charge, levels=5).transitions
        assert opinion.frequencies == pytest.approx(exact, abs=1e-4)
        assert opinion_on(device.hamiltonian, 2, charge) is opinion


@pytest.mark.parametrize(("model", "cap"), [("mean field", 0.02), ("independent modes", 0.06)])
def test_the_models_of_thirty_arrays_hold_every_level_within_their_errors(model, cap):
    scores, errors = [], []
    for device, transitions, _ in solved_arrays():
        hamiltonian = lftorch.fluxonium(**device.arguments)
        if model == "mean field":
            opinion = mean_field_opinion(split_of(hamiltonian), hamiltonian.offsets(tuple(device.gate_charges)), 3)
        else:
            opinion = oscillator_opinion(hamiltonian, approximate_spectrum(hamiltonian), 3)
        scores.append((opinion.frequencies - transitions) / opinion.errors)
        errors.append(opinion.errors / transitions)
    assert np.abs(scores).max() < 1.5
    assert np.median(errors) < cap


def test_phase_slips_that_double_a_splitting_count_in_the_error():
    opinion = opinion_on(devices.study_1(), 1)
    assert opinion.frequencies[0] < 0.35
    assert abs(opinion.frequencies[0] - 0.58) < 1.5 * opinion.errors[0]


def test_three_coupled_fluxonia_get_only_a_rough_opinion():
    opinion = opinion_on(lftorch.load(Path(__file__).parents[3] / "examples/three_fluxonia.toml").hamiltonian, 3)
    assert opinion.wave_functions is None
    assert (np.abs(opinion.frequencies[:3] - published.THREE_FLUXONIA) < 1.5 * opinion.errors[:3]).all()


def test_the_harmonic_opinion_knows_a_squid_and_the_attraction_of_two_quanta():
    junctions = [(17.0, [1, 0], 0.0), (12.0, [0, 1], 0.0), (10.0, [0, 1], 0.6 * math.pi)]
    device = devices.from_matrices([[85.0, -1.0], [-1.0, 85.0]], junctions)
    opinion = oscillator_opinion(device.hamiltonian, approximate_spectrum(device.hamiltonian), 5)
    exact = reference.diagonalize(device.circuit, levels=5).transitions
    assert (np.abs(opinion.frequencies - exact) < 1.5 * opinion.errors).all()
    assert (opinion.errors[:2] < 0.005 * exact[:2]).all()


def test_a_lone_soft_mode_has_as_many_levels_as_are_asked_for():
    hamiltonian = devices.lumped_fluxonium().hamiltonian
    opinion = oscillator_opinion(hamiltonian, approximate_spectrum(hamiltonian), 30)
    exact = reference.diagonalize(devices.lumped_fluxonium().circuit, levels=30).transitions
    assert (np.abs(opinion.frequencies - exact) < opinion.errors).all()


def test_the_tables_of_an_oscillator_are_its_hermite_polynomials():
    hamiltonian = devices.from_matrices(40.0, inductors=[(6.0, [1], 0.0)]).hamiltonian
    interpolator, targets = interpolator_of(hamiltonian, 1)
    x = np.linspace(-3, 3, 25)
    field = torch.tensor(x * (2 * hamiltonian.charging[0, 0] / 6) ** 0.25)[None, None]
    values = interpolator(interpolator.cells(field))[0].numpy()
    assert np.abs(values[:3]) == pytest.approx(np.abs([x, (x**2 - 1) / 2**0.5, (x**3 - 3 * x) / 6**0.5]), abs=2e-3)
    assert targets.magnifications[0, 0] == pytest.approx(3, rel=1e-3)
    assert targets.kurtoses[:2] == pytest.approx([3, 15], rel=1e-2)
    assert targets.impurities[0] < 1e-3


def test_the_operator_of_a_sealed_well_is_known_to_miss_its_level():
    _, targets = interpolator_of(devices.from_matrices(38.7, [(30.0, [1], 0.3)], [(0.4, [1], 0.0)]).hamiltonian, 1)
    assert targets.impurities[0] > 0.5


def test_the_gradient_of_the_tables_is_that_of_automatic_differentiation():
    interpolator, _ = interpolator_of(devices.junction_and_inductor().hamiltonian, 2)
    random = torch.Generator().manual_seed(0)
    field, weights = (3 * torch.randn(1, rows, 9, generator=random, dtype=torch.float64) for rows in (2, 3))
    field[0, 1, 0] = 100  # beyond the grid

    def values(field):
        return interpolator(interpolator.cells(field))

    jacobian = torch.autograd.functional.jacobian(lambda field: weights @ values(field).mT, field)
    assert torch.allclose(interpolator.gradient(interpolator.cells(field), weights), jacobian.sum(dim=(3, 5)))
    assert torch.allclose(values(field + torch.tensor([[2 * math.pi], [0]]).double()), values(field), atol=1e-3)


def test_the_shifts_by_gate_charges_of_a_small_circuit_are_the_exact_ones():
    hamiltonian, circuit = devices.two_junctions()
    offsets = [hamiltonian.offsets(each) for each in (0.0, 0.3)]
    neutral, charged = (reference.diagonalize(circuit, gate_charges=each, levels=2).transitions for each in (0.0, 0.3))
    shifts = charge_shifts(hamiltonian, approximate_spectrum(hamiltonian), offsets, 2)
    assert shifts == pytest.approx(np.array([[0, 0], abs(charged - neutral)]), abs=1e-4)


def test_those_of_an_array_are_as_large_as_its_slips():
    """By DMRG, f01 of this device falls by 46 MHz from n_g = 0 to ½."""
    hamiltonian = devices.study_2(0.101)
    ((shift,),) = charge_shifts(hamiltonian, approximate_spectrum(hamiltonian), [hamiltonian.offsets(0.5)], 1)
    assert 0.046 / 3 < shift < 0.046 * 3
