"""Matrix elements of the ports' phases and charges."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from lftorch.circuit.hamiltonian import GateCharge, Hamiltonian
from lftorch.core.eigensystem import Eigensystem
from lftorch.results.result import MatrixElement

# Beyond so many, only those from the ground state are given.
_MOST_ELEMENTS = 20_000


def matrix_elements(circuit: Hamiltonian, system: Eigensystem, gate_charge: GateCharge) -> Iterator[MatrixElement]:
    """Yield the elements between the pairs of levels. The charge of the port p·θ is (p·E_C n)/(p·E_C p)."""
    ports, count = np.reshape(list(circuit.ports.values()), (-1, circuit.variables)), system.energies.shape[1]
    weights = ports @ circuit.charging
    sizes = np.abs(system.phase(ports)), np.abs(system.charge(weights / (weights * ports).sum(axis=1, keepdims=True)))
    pairs = list(combinations(range(count), 2))
    for i, j in pairs if len(pairs) * len(ports) <= _MOST_ELEMENTS else pairs[: count - 1]:
        for number, port in enumerate(circuit.ports):
            phase, charge = (system.estimate(each[number, :, i, j]) for each in sizes)
            yield MatrixElement(gate_charge, (i, j), port, phase, charge)
