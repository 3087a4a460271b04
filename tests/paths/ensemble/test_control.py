"""The harmonic control variate: exact for any circuit, and free of noise for a harmonic one."""

import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch.lattice.action import Action
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.lattice.geometry import Lattice
from lftorch.paths.ensemble.operators import BasisOperators, choose_basis
from validation import devices

COUPLED = devices.from_matrices(
    [[60.0, -9.0], [-9.0, 45.0]], [(12.0, [1, 0], 0.0), (1.5, [1, -1], 0.7)], [(9.0, [0, 1], 0.0)]
)


def test_the_gradient_of_the_operators_is_that_of_automatic_differentiation():
    hamiltonian = COUPLED.hamiltonian
    basis = choose_basis(hamiltonian, approximate_spectrum(hamiltonian), 6)
    operators = BasisOperators(Action(hamiltonian, Lattice(0.01, 16), dtype=torch.float64), basis)
    random = torch.Generator().manual_seed(0)
    field, weights = (torch.randn(1, rows, 5, generator=random, dtype=torch.float64) for rows in (2, 3))
    jacobian = torch.autograd.functional.jacobian(lambda field: weights @ operators(field).mT, field)
    assert basis.controlled
    assert any(len(set(state)) > 1 and len(state) > 2 for state in basis.quanta)
    assert torch.allclose(operators.gradient(field, weights), jacobian.sum(dim=(3, 5)))


def test_a_double_well_and_a_charge_qubit_go_without():
    for device in (devices.lumped_fluxonium(), devices.from_matrices(8.0, [(3.0, [1], 0.0)])):
        assert not choose_basis(device.hamiltonian, approximate_spectrum(device.hamiltonian), 2).controlled


@pytest.mark.parametrize(
    ("device", "dt", "cap"),
    [(COUPLED, 0.012, 0.002), (devices.from_matrices(2000.0, [(24.0, [1], 0.0)]), 0.04, 0.0005)],
    ids=["coupled", "a stiff junction, whose cosine is nearly constant"],
)
def test_levels_agree_with_the_transfer_matrix_far_below_the_plain_noise(device, dt, cap, seed):
    job = lftorch.Job(device.hamiltonian, gate_charges=0.2, levels=2, dt=dt, beta=36 * dt)
    result = lftorch.solve(job, sweeps=25_000, seed=seed, threads=2)
    exact = reference.TransferMatrix(device.circuit, dt, 36).transitions(2, 0.2)
    errors = np.array([each.frequency.error for each in result.transitions])
    assert (np.abs([each.frequency.value for each in result.transitions] - exact) < 4.5 * errors).all()
    assert (errors < np.array([cap, 0.03]) * exact).all()
