"""Random netlists of up to three variables against diagonalization.

They guard against a kind of circuit for which the plan picks the wrong level or well. A bias of seven errors, which is
1 to 15 % of f01, is caught 99 times in 100. Smaller ones that many circuits share are for ``test_z_scores.py``.
"""

import numpy as np
import pytest

import lftorch
import reference
from validation.devices import exact_circuit


def random_circuit(number):
    """Return a Hamiltonian of junctions and inductors between up to three nodes and ground, and its gate charges."""
    random, circuit = np.random.default_rng(number), lftorch.Circuit()
    nodes = 1 + number % 3
    pairs = [(int(random.integers(node)), node) for node in range(1, nodes + 1)]
    pairs += [tuple(map(int, random.choice(nodes + 1, 2, replace=False))) for _ in range(random.integers(3))]
    for pair in pairs:
        if random.random() < 0.7:
            circuit.add_junction(*pair, EJ=random.uniform(3, 12), C=random.uniform(2, 8), flux=random.random())
        else:
            circuit.add_inductor(*pair, EL=random.uniform(0.8, 4))
    for node in range(1, nodes + 1):
        circuit.add_capacitor(0, node, C=random.uniform(8, 25))
    hamiltonian = circuit.hamiltonian()
    return hamiltonian, tuple(random.uniform(-0.3, 0.3, hamiltonian.variables))


@pytest.mark.parametrize("number", [pytest.param(n, marks=[pytest.mark.full] * (n > 1)) for n in range(20)])
def test_lowest_transition_of_a_random_circuit(number, solve, compare):
    hamiltonian, charges = random_circuit(number)
    exact = reference.diagonalize(exact_circuit(hamiltonian), gate_charges=charges, levels=1).transitions[0]
    (transition,) = solve(hamiltonian, gate_charges=[charges], precision="2.5%", time=90).transitions
    compare(f"random circuit {number}: f01", exact, transition.frequency, cap=0.04 * exact)
