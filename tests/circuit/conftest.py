import pytest

import reference
from validation.devices import exact_circuit


@pytest.fixture
def transitions():
    """Diagonalize a Hamiltonian with the exact solver."""

    def solve(hamiltonian, levels=2, gate_charge=0.0):
        circuit = exact_circuit(hamiltonian)
        return reference.diagonalize(circuit, gate_charges=hamiltonian.offsets(gate_charge), levels=levels).transitions

    return solve
