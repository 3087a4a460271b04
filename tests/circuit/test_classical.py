import numpy as np
import pytest

from lftorch.circuit.builder import Circuit
from lftorch.circuit.classical import lowest_minimum, normal_modes
from lftorch.circuit.hamiltonian import Hamiltonian


def potential(hamiltonian, points):
    junctions, inductors = hamiltonian.junctions, hamiltonian.inductors
    springs = (points @ inductors.rows.T + inductors.phases) ** 2 @ inductors.energies / 2
    return springs - np.cos(points @ junctions.rows.T + junctions.phases) @ junctions.energies


@pytest.mark.parametrize("seed", range(8))
def test_no_point_of_a_fine_grid_is_lower(seed):
    generator = np.random.default_rng(seed)
    rows = [[1, 0], [0, 1], [1, -1], [2, 1]]
    junctions = [(generator.uniform(2, 10), row, generator.uniform(-3, 3)) for row in rows]
    hamiltonian = Hamiltonian(np.eye(2), junctions=junctions, inductors=[(0.2, [1, 0], generator.uniform(-20, 20))])
    grid = np.stack(np.meshgrid(np.linspace(-30, 30, 700), np.linspace(-np.pi, np.pi, 80)), axis=-1)
    minimum = lowest_minimum(hamiltonian)
    assert minimum.energy == pytest.approx(potential(hamiltonian, minimum.phases))
    assert minimum.energy <= potential(hamiltonian, grid).min()


def test_every_fluxonium_leaves_its_saddle():
    circuit = Circuit()
    for node in range(1, 31):
        circuit.add_junction(0, node, EJ=np.pi / 2, EC=1, flux=0.5).add_inductor(0, node, EL=1)
    # θ = (π/2) sin θ at θ = π/2, where the junction adds no curvature.
    assert normal_modes(circuit.hamiltonian()) == pytest.approx(np.full(30, np.sqrt(8)), rel=1e-6)


def test_a_balanced_squid_at_half_flux_has_no_restoring_force():
    squid = Circuit().add_junction(0, 1, EJ=12, EC=0.4).add_junction(0, 1, EJ=12, EC=0.4, flux=0.5)
    assert normal_modes(squid.hamiltonian()).tolist() == [0]
