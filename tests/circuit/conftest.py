import numpy as np
import pytest

import reference
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD


@pytest.fixture
def transitions():
    """Diagonalize a Hamiltonian with the exact solver."""

    def solve(hamiltonian, levels=2, gate_charge=0.0):
        capacitance = CHARGING_ENERGY_OF_ONE_FEMTOFARAD * np.linalg.inv(hamiltonian.charging)
        terms = (zip(*branches, strict=True) for branches in (hamiltonian.junctions, hamiltonian.inductors))
        circuit = reference.Circuit((capacitance + capacitance.T) / 2, *terms)
        return reference.diagonalize(circuit, gate_charges=hamiltonian.offsets(gate_charge), levels=levels).transitions

    return solve
