import math

import pytest
import torch

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.hmc import PreconditionedHMC
from lftorch.sampling.moves import Moves
from lftorch.sampling.paper import PaperSampler, leapfrog
from lftorch.sampling.random import Stream
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.tuning import thermalize
from validation import devices


def start(hamiltonian, slices=32, dtype=torch.float64, chains=16, seed=0):
    theory, stream = Theory.of(Action(hamiltonian, Lattice(0.008, slices), dtype=dtype)), Stream(seed)
    return theory, stream, dispersed_paths(stream, theory, chains, 1)


@pytest.mark.parametrize("slices", [31, 32])
@pytest.mark.parametrize("device", [devices.three_junctions, devices.junction_and_inductor])
def test_a_trajectory_is_reversible(device, slices):
    theory, stream, paths = start(device().hamiltonian, slices)
    hmc = PreconditionedHMC(theory.action, theory.harmonic)
    velocity = hmc.draw_velocity(stream, 16)
    there, turned, change = hmc.integrate(paths, velocity, steps=4, length=1.5)
    back, returned, change_back = hmc.integrate(there, -turned, steps=4, length=1.5)
    assert paths.windings.any()
    assert (there.field - paths.field).abs().mean() > 0.1
    torch.testing.assert_close(back.field, paths.field)
    torch.testing.assert_close(returned, -velocity)
    torch.testing.assert_close(change_back, -change)


@pytest.mark.parametrize("slices", [31, 32])
def test_the_energy_change_is_that_of_the_action_and_the_velocities(slices):
    theory, stream, paths = start(devices.junction_and_inductor().hamiltonian, slices)
    hmc = PreconditionedHMC(theory.action, theory.harmonic)
    velocity = hmc.draw_velocity(stream, 16)
    there, turned, change = hmc.integrate(paths, velocity, steps=3, length=1.5)
    kinetic = (hmc.velocity_weight * (turned**2 - velocity**2)).sum(dim=(0, 2, 3))
    torch.testing.assert_close(change, theory.action(there) - theory.action(paths) + kinetic)


def test_the_energy_error_falls_as_the_square_of_the_step():
    theory, stream, paths = start(devices.three_junctions().hamiltonian)
    hmc = PreconditionedHMC(theory.action, theory.harmonic)
    velocity = hmc.draw_velocity(stream, 16)
    coarse, fine = (hmc.integrate(paths, velocity, steps, 1.5)[2].abs().mean() for steps in (32, 64))
    assert float(coarse / fine) == pytest.approx(4, rel=0.03)


def test_oscillators_are_integrated_exactly_about_any_centre():
    device = devices.from_matrices([[9, 2], [2, 5]], inductors=[(3.0, [1, 0], 1.3), (5.0, [1, -1], -0.4)])
    theory, stream, paths = start(device.hamiltonian)
    hmc = PreconditionedHMC(theory.action, theory.harmonic)
    assert hmc(stream, paths, steps=1, length=1.5)[1].energy_change.abs().max() < 1e-9


def test_the_papers_leapfrog_is_reversible():
    theory, stream, paths = start(devices.three_junctions().hamiltonian)
    momentum = stream.normal(paths.field)
    there, turned, change = leapfrog(theory.action, paths, momentum, 0.03)
    back, _, change_back = leapfrog(theory.action, there, -turned, 0.03)
    assert (there.field - paths.field).abs().mean() > 0.05
    torch.testing.assert_close(back.field, paths.field)
    torch.testing.assert_close(change_back, -change)


@pytest.mark.parametrize("kind", ["fast", "paper"])
def test_the_mean_boltzmann_factor_of_the_energy_change_is_one(kind, seed):
    """Steps are made longer than tuned, until a ΔH of the wrong sign would be 8 errors off, and pass once in 4,000."""
    theory, stream, paths = start(devices.study_1(), dtype=torch.float32, chains=48, seed=seed)
    fast = FastSampler(theory, Moves(sweeps=2))
    paths, sampler = thermalize(stream, fast, paths, 24), fast if kind == "fast" else PaperSampler(theory)
    if kind == "fast":
        sampler.steps = 2
    else:
        sampler.step_size *= 2
    changes = []
    for _ in range(40):
        paths, _, trajectory = sampler.cycle(stream, paths)
        changes.append(trajectory.energy_change)
    factors = (-torch.stack(changes)).exp().mean(dim=0)
    error = float(factors.std()) / math.sqrt(len(factors))
    mirrored = torch.stack(changes).exp().mean(dim=0)
    assert float(mirrored.mean()) - 1 > 8 * float(mirrored.std()) / math.sqrt(len(mirrored))
    assert error < 0.02
    assert abs(float(factors.mean()) - 1) < 4.5 * error
