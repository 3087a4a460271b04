"""The reference solvers against scqubits (Groszkowski and Koch), which shares no code with them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import constants

from reference import Circuit, Superinductance, diagonalize

scqubits = pytest.importorskip("scqubits")

LEVELS = 4


def assert_same_magnitudes(elements, qubit, operator):
    assert_allclose(np.abs(elements), np.abs(qubit.matrixelement_table(operator, evals_count=LEVELS + 1)), atol=1e-6)


@pytest.mark.parametrize("flux", [0.5, 0.31, 0.0])
@pytest.mark.parametrize(("EJ", "EC", "EL"), [(3.22, 1.41, 0.25), (8.9, 2.58, 0.355)])
def test_superinductance_model(EJ, EC, EL, flux):
    model = Superinductance(EJ, EC, EL, flux)
    qubit = scqubits.Fluxonium(EJ=EJ, EC=EC, EL=EL, flux=flux, cutoff=160)
    energies = qubit.eigenvals(LEVELS + 1)
    assert_allclose(model.transitions(LEVELS), energies[1:] - energies[0], atol=1e-7, rtol=0)
    assert_allclose(diagonalize(model.circuit(), levels=LEVELS).energies, energies, atol=1e-6, rtol=0)
    assert_same_magnitudes(model.phase_elements(LEVELS), qubit, "phi_operator")
    assert_same_magnitudes(model.charge_elements(LEVELS), qubit, "n_operator")


@pytest.mark.parametrize("gate_charge", [0.0, 0.3, 1.45])
@pytest.mark.parametrize(("EJ", "EC"), [(20, 0.2), (5, 1.5)])
def test_transmon(EJ, EC, gate_charge):
    capacitance = constants.e**2 / (2 * constants.h * EC * constants.giga) / constants.femto
    spectrum = diagonalize(Circuit([[capacitance]], [(EJ, [1], 0)]), gate_charges=gate_charge, levels=LEVELS)
    qubit = scqubits.Transmon(EJ=EJ, EC=EC, ng=gate_charge, ncut=40)
    assert_allclose(spectrum.energies, qubit.eigenvals(LEVELS + 1), atol=1e-6, rtol=0)
    assert_same_magnitudes(spectrum.sin_elements()[0], qubit, "sin_phi_operator")
    assert_same_magnitudes(spectrum.charge_elements()[0] + gate_charge * np.eye(LEVELS + 1), qubit, "n_operator")
