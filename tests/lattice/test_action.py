import math

import numpy as np
import pytest
import torch

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice, Paths
from validation import devices

LATTICE = Lattice(0.007, 9)


@pytest.fixture(params=[devices.one_junction, devices.three_junctions, devices.junction_and_inductor])
def circuit(request):
    return request.param()


def some_paths(hamiltonian):
    generator = torch.Generator().manual_seed(0)
    field = torch.randn(4, hamiltonian.variables, LATTICE.slices, generator=generator, dtype=torch.float64)
    windings = torch.randint(-2, 3, field.shape[:2], generator=generator) * torch.tensor(hamiltonian.compact)
    return Paths(field, windings.double())


def test_the_action_is_the_sum_written_out(circuit):
    paths, step = some_paths(circuit.hamiltonian), 2 * math.pi * LATTICE.dt
    mass = np.linalg.inv(circuit.circuit.charging_energy) / (8 * step)
    values = Action(circuit.hamiltonian, LATTICE, dtype=torch.float64)(paths)
    for value, field, windings in zip(values, paths.field.numpy(), paths.windings.numpy(), strict=True):
        slices = [*field.T, field[:, 0] + 2 * math.pi * windings]
        links = np.diff(slices, axis=0)
        expected = sum(link @ mass @ link / 2 for link in links) + step * sum(map(circuit.circuit.potential, field.T))
        assert float(value) == pytest.approx(expected, rel=1e-10)


def test_the_force_is_minus_the_gradient_by_autograd(circuit):
    action, paths = Action(circuit.hamiltonian, LATTICE, dtype=torch.float64), some_paths(circuit.hamiltonian)
    (gradient,) = torch.autograd.grad(action(Paths(paths.field.requires_grad_(), paths.windings)).sum(), paths.field)
    torch.testing.assert_close(action.force(paths), -gradient)


def test_reducing_by_whole_turns_leaves_extended_variables_and_the_action_alone():
    action = Action(devices.junction_and_inductor().hamiltonian, LATTICE, dtype=torch.float64)
    paths = some_paths(action.hamiltonian)
    far = Paths(paths.field + 20, paths.windings)
    reduced = far.reduced(action.compact)
    assert reduced.field[:, 0, 0].abs().max() <= math.pi
    torch.testing.assert_close(reduced.field[:, 1], far.field[:, 1])
    torch.testing.assert_close(action(reduced), action(far))
