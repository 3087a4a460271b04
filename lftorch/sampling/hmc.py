"""Hybrid Monte Carlo, preconditioned so that every mode of the harmonic approximation has frequency one."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.lattice.action import Action, mass_matrix
from lftorch.lattice.geometry import TURN, Paths
from lftorch.lattice.harmonic import Harmonic, laplacian, localized_modes
from lftorch.sampling.random import Stream

# Trajectories vary in length about π/2, so that no anharmonic mode can return to where it began.
LENGTHS = (1.25, 1.65)


class Trajectory(NamedTuple):
    """What happened to each chain: the change ΔH of the molecular-dynamics energy, and whether it was accepted."""

    energy_change: Tensor
    accepted: Tensor


class PreconditionedHMC:
    """Moves everything but the topology.

    The mass matrix is the harmonic Hessian, which is diagonal in the coordinates q = FFT(V⁻¹(θ − 2πw·t/β)). They and
    their velocities are held as (modes, chains, slices // 2 + 1, 2), so that each rotation is one matrix product.
    """

    def __init__(self, action: Action, harmonic: Harmonic) -> None:
        self.action = action
        slices = self.slices = action.lattice.slices
        hamiltonian, mass = action.hamiltonian, mass_matrix(action.hamiltonian, action.lattice)
        eigenvalues, modes = localized_modes(harmonic, mass)
        rows = np.vstack([hamiltonian.junctions.rows, hamiltonian.inductors.rows]) @ modes
        energies = np.concatenate([hamiltonian.junctions.energies, hamiltonian.inductors.energies])
        self.modes, self.to_modes, self.to_branches, self.from_branches = map(
            action.linear_map, (modes, modes.T @ mass, rows, rows.T * (action.lattice.step * energies))
        )
        self.ramp = action.tensor(TURN * np.arange(slices) / slices)

        # A real signal's spectrum stores each frequency once for itself and its mirror image. Where the two are the
        # same frequency, there is no imaginary part.
        frequencies = np.arange(slices // 2 + 1)
        count = np.where((2 * frequencies % slices == 0)[:, None], [1.0, 0.0], [2.0, 2.0])
        kinetic = laplacian(slices)[frequencies, None] * np.ones(2)
        hessian = (eigenvalues[:, None, None] + kinetic)[:, None]
        self.green = action.tensor(1 / hessian)
        self.kinetic_pull = action.tensor(kinetic / hessian)
        self.spread = action.tensor((count > 0) / np.sqrt(np.maximum(count, 1) * hessian))
        self.position_weight = action.tensor(0.5 * count * kinetic)
        self.velocity_weight = action.tensor(0.5 * count * hessian)

    def __call__(self, stream: Stream, paths: Paths, *, steps: int, length: float) -> tuple[Paths, Trajectory]:
        """Run one trajectory. A ``length`` of π/2 would decorrelate a harmonic circuit completely."""
        moved, _, change = self.integrate(paths, self.draw_velocity(stream, len(paths.field)), steps, length)
        accepted = stream.accept(-change)
        return moved.where(accepted, paths), Trajectory(change, accepted)

    def draw_velocity(self, stream: Stream, chains: int) -> Tensor:
        """Return velocities from the heat bath, which are also harmonic fluctuations of the coordinates."""
        return stream.normal(self.spread.expand(-1, chains, -1, -1)).mul_(self.spread)

    def draw_fluctuation(self, stream: Stream, chains: int) -> Tensor:
        """Return a field drawn from the harmonic approximation about zero, (chains, variables, slices)."""
        return self._to_field(self._to_time(self.draw_velocity(stream, chains)))

    def integrate(self, paths: Paths, velocity: Tensor, steps: int, length: float) -> tuple[Paths, Tensor, Tensor]:
        """Return the paths, the velocity and ΔH after ``steps`` leapfrog steps.

        Kicks of tan(ε/2) and drifts of sin ε are exact for a unit oscillator about any centre, so in every sector.
        """
        kick, drift = math.tan(length / steps / 2), math.sin(length / steps)
        line = paths.windings[..., None] * self.ramp
        amplitudes = self.to_modes @ (paths.field - line).transpose(0, 1).flatten(1)
        turns = self.action.to_branches @ paths.windings.T
        resting = torch.addcmul(self.action.phases[:, None, None], turns[..., None], self.ramp).flatten(1)
        position = self._to_spectrum(amplitudes)
        phases = (self.to_branches @ amplitudes).add_(resting)
        before = self._energy(position, velocity, phases)
        velocity = self._kick(velocity.clone(), position, phases, kick)
        for step in range(steps):
            position.add_(velocity, alpha=drift)
            amplitudes = self._to_time(position)
            phases = (self.to_branches @ amplitudes).add_(resting)
            self._kick(velocity, position, phases, kick if step == steps - 1 else 2 * kick)
        change = self._energy(position, velocity, phases) - before
        return Paths(line.add_(self._to_field(amplitudes)), paths.windings), velocity, change

    def _kick(self, velocity: Tensor, position: Tensor, phases: Tensor, size: float) -> Tensor:
        gradient = self._to_spectrum(self.from_branches @ self.action.slopes(phases))
        return velocity.addcmul_(self.green, gradient, value=-size).addcmul_(self.kinetic_pull, position, value=-size)

    def _energy(self, position: Tensor, velocity: Tensor, phases: Tensor) -> Tensor:
        """Return H of each chain, less the constant action of its straight winding line."""
        quadratic = position.square().mul_(self.position_weight).addcmul_(velocity.square(), self.velocity_weight)
        potential = (self.action.strengths @ self.action.shapes(phases)).view(-1, self.slices)
        return quadratic.sum(dim=0).sum(dim=(1, 2), dtype=torch.float64) + potential.sum(dim=1, dtype=torch.float64)

    def _to_spectrum(self, amplitudes: Tensor) -> Tensor:
        return torch.view_as_real(torch.fft.rfft(amplitudes.view(len(amplitudes), -1, self.slices), norm="ortho"))

    def _to_time(self, spectrum: Tensor) -> Tensor:
        amplitudes: Tensor = torch.fft.irfft(torch.view_as_complex(spectrum), self.slices, norm="ortho")
        return amplitudes.flatten(1)

    def _to_field(self, amplitudes: Tensor) -> Tensor:
        return (self.modes @ amplitudes).view(len(amplitudes), -1, self.slices).transpose(0, 1)
