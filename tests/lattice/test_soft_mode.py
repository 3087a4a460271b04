import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch.lattice.action import Action
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.sampling.soft_coordinate import SoftCoordinate
from validation import devices


def theory_of(hamiltonian):
    return Theory.of(Action(hamiltonian, Lattice(0.005, 64), dtype=torch.float64))


def unequal_array():
    energies = np.random.default_rng(0).uniform(11, 20, size=40)
    return energies, lftorch.fluxonium(40, array={"EJ": energies, "C": 14}, small={"EJ": 8.9, "C": 7.5})


def test_a_uniform_array_shares_the_phase_equally():
    (mode,) = theory_of(devices.study_1()).soft_modes
    assert mode.closure == 40
    assert mode.direction == pytest.approx(np.full(40, 1 / 40))


def test_weaker_junctions_take_more_of_the_phase_in_a_few_steps():
    energies, hamiltonian = unequal_array()
    (mode,) = theory_of(hamiltonian).soft_modes
    assert mode.direction == pytest.approx(1 / energies / (1 / energies).sum(), rel=0.08)
    assert 3 < len(np.unique(mode.direction.round(9))) < 12


def test_a_junction_in_no_loop_has_no_soft_mode():
    assert theory_of(devices.one_junction().hamiltonian).soft_modes == []


@pytest.mark.parametrize(
    "hamiltonian",
    [unequal_array()[1], devices.three_junctions().hamiltonian, devices.junction_and_inductor().hamiltonian],
)
def test_the_window_does_not_depend_on_the_soft_coordinate(hamiltonian):
    theory = theory_of(hamiltonian)
    coordinate = SoftCoordinate(theory.action, theory.soft_modes[0])
    field = 0.5 * torch.randn(5, hamiltonian.variables, 8, generator=torch.Generator().manual_seed(1)).double()
    centred = field + coordinate.direction * coordinate.centre(field)[:, None]
    for position in coordinate.grid[[0, 3, -1]]:
        assert coordinate.centre(centred + coordinate.direction * position).numpy() == pytest.approx(
            -float(position), abs=1e-7
        )


@pytest.mark.parametrize("flux", [0.0, 0.43, 0.5])
def test_the_approximate_spectrum_of_a_single_variable_is_exact(flux):
    device = devices.lumped_fluxonium(flux)
    exact = reference.diagonalize(device.circuit, levels=3).transitions
    assert approximate_spectrum(device.hamiltonian).soft_modes[0].transitions[:3] == pytest.approx(exact, rel=5e-3)


def test_the_harmonic_approximation_of_oscillators_is_exact():
    device = devices.from_matrices([[9, 2], [2, 5]], inductors=[(3.0, [1, 0], 0.0), (5.0, [1, -1], 0.0)])
    assert approximate_spectrum(device.hamiltonian).modes == pytest.approx(
        reference.harmonic_frequencies(device.circuit)
    )


@pytest.mark.parametrize(("phase", "modes"), [(0.5, 0), (3.0, 1)])
def test_only_a_frustrated_squid_has_a_soft_mode(phase, modes):
    squid = lftorch.Hamiltonian(0.3, junctions=[(12.0, 1, 0.0), (11.0, -1, phase)])
    assert len(theory_of(squid).soft_modes) == modes
