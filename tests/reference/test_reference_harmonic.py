import numpy as np
import pytest
from numpy.testing import assert_allclose

from reference import Circuit, harmonic_correlator, harmonic_frequencies


@pytest.mark.parametrize("slices", [1, 2, 9])
def test_correlator_is_the_inverse_of_the_quadratic_action(slices):
    random = np.random.default_rng(0)
    size, step = 6, 2 * np.pi * 0.03
    root, rows, weights = random.normal(size=(size, size)), random.normal(size=(8, size)), random.normal(size=size)
    energies, phases = random.uniform(1, 5, 8), random.normal(size=8)
    circuit = Circuit(root @ root.T + 5 * np.eye(size), inductors=zip(energies, rows, phases, strict=True))

    difference = np.roll(np.eye(slices), 1, axis=0) - np.eye(slices)
    mass, hessian = np.linalg.inv(circuit.charging_energy) / (8 * step), rows.T * energies @ rows
    covariance = np.linalg.inv(np.kron(difference.T @ difference, mass) + np.kron(np.eye(slices), step * hessian))
    mean = -weights @ np.linalg.solve(hessian, rows.T @ (energies * phases))
    expected = (covariance[:, :size] @ weights).reshape(slices, size) @ weights + mean**2
    assert_allclose(harmonic_correlator(circuit, 0.03, slices, weights=weights), expected, rtol=1e-9)


def test_a_long_lattice_decays_at_the_lattice_frequency():
    circuit = Circuit([[10]], inductors=[(8, [1], 0)])
    correlator = harmonic_correlator(circuit, 0.02, 5000)
    rate = np.log(correlator[3] / correlator[4]) / (2 * np.pi * 0.02)
    assert_allclose(harmonic_frequencies(circuit, 0.02), [rate])


def test_an_oscillator_has_the_textbook_frequency():
    inductive_energy_of_10_nH = 16.34615
    circuit = Circuit([[100]], inductors=[(inductive_energy_of_10_nH, [1], 0)])
    assert_allclose(harmonic_frequencies(circuit), [1e-9 / (2 * np.pi * np.sqrt(10e-9 * 100e-15))], rtol=1e-6)


def test_circuits_that_are_not_harmonic_are_refused():
    with pytest.raises(ValueError, match="no junctions, but this one has 1"):
        harmonic_frequencies(Circuit([[1]], [(1, [1], 0)], [(1, [1], 0)]))
    with pytest.raises(ValueError, match=r"variables \[1\] have none"):
        harmonic_correlator(Circuit(np.eye(2), inductors=[(1, [1, 0], 0)]), 0.01, 4)
