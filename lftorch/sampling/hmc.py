"""Hybrid Monte Carlo, preconditioned so that every mode of the harmonic approximation has frequency one.

The method is that of Duane et al. (1987), as arXiv:2512.05851 cites it in appendix A.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.lattice.action import Action, mass_matrix
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.lattice.harmonic import Harmonic, laplacian, localized_modes
from lftorch.lattice.sparse import product
from lftorch.sampling.random import Stream
from lftorch.sampling.splitting import Size, Splitting, even_steps, plus_multiple

# Trajectories vary in length about π/2, so that no anharmonic mode can return to where it began.
LENGTHS = (1.25, 1.65)


class Trajectory(NamedTuple):
    """What happened to each chain: the change ΔH of the molecular-dynamics energy, and whether it was accepted."""

    energy_change: Tensor
    accepted: Tensor


class Configuration(NamedTuple):
    """Paths with all that a trajectory works out at its ends. Chains are the second axis throughout.

    Attributes:
        position: q, (modes, chains, slices // 2 + 1, 2).
        gradient: ∂S/∂q over the Hessian, which is q again in a harmonic circuit.
        phases: across the branches, (branches, chains, slices).
        potentials, derivatives: the action's functions of them.
    """

    position: Tensor
    gradient: Tensor
    phases: Tensor
    potentials: Tensor
    derivatives: Tensor


class PreconditionedHMC:
    """Moves everything but the topology.

    The mass matrix is the harmonic Hessian, which is diagonal in the coordinates q = FFT(V⁻¹(θ − 2πw·t/β)). They and
    their velocities are held as (modes, chains, slices // 2 + 1, 2), so that each rotation is one matrix product.

    This is the HMC of arXiv:2512.05851, eqs. A1 and A2, with a mass matrix for the momenta.

    Attributes:
        eigenvalues: (modes,) the Hessian at frequency zero.
        variances: (branches,) of the phases, if the Hessian were the whole action.
    """

    def __init__(self, action: Action, harmonic: Harmonic) -> None:
        self.action = action
        slices = self.slices = action.lattice.slices
        hamiltonian, mass = action.hamiltonian, mass_matrix(action.hamiltonian, action.lattice)
        eigenvalues, modes = localized_modes(harmonic, mass)
        rows = product(np.vstack([hamiltonian.junctions.rows, hamiltonian.inductors.rows]), modes)
        energies = np.concatenate([hamiltonian.junctions.energies, hamiltonian.inductors.energies])
        self.modes, self.to_modes, self.to_branches, self.from_branches = map(
            action.linear_map, (modes, modes.T @ mass, rows, rows.T * (action.lattice.step * energies))
        )
        self.eigenvalues = eigenvalues
        self.variances = rows**2 @ (1 / np.add.outer(eigenvalues, laplacian(slices))).mean(axis=1)
        self.ramp = action.tensor(TWO_PI * np.arange(slices) / slices)

        # A real signal's spectrum stores each frequency once for itself and its mirror image. Where the two are the
        # same frequency, there is no imaginary part.
        frequencies = np.arange(slices // 2 + 1)
        count = np.where((2 * frequencies % slices == 0)[:, None], [1.0, 0.0], [2.0, 2.0])
        kinetic = laplacian(slices)[frequencies, None] * np.ones(2)
        hessian = (eigenvalues[:, None, None] + kinetic)[:, None]
        self.green = action.tensor(1 / hessian)
        self.kinetic_gradient = action.tensor(kinetic / hessian)
        self.spread = action.tensor((count > 0) / np.sqrt(np.maximum(count, 1) * hessian))
        self.position_weight = action.tensor(0.5 * count * kinetic)
        self.velocity_weight = action.tensor(0.5 * count * hessian)

    def __call__(self, stream: Stream, paths: Paths, *, steps: int, length: Size) -> tuple[Paths, Trajectory]:
        """Run one trajectory. A ``length`` of π/2 would decorrelate a harmonic circuit completely."""
        moved, _, change = self.integrate(paths, self.draw_velocity(stream, len(paths.field)), steps, length)
        accepted = stream.accept(-change)
        return moved.where(accepted, paths), Trajectory(change, accepted)

    def draw_lengths(self, stream: Stream, chains: int) -> Tensor:
        """Return a trajectory's length for each chain, on the device, so that no operation holds a random number."""
        shortest, longest = LENGTHS
        return stream.uniform(chains, 1, 1).mul_(longest - shortest).add_(shortest).to(self.action.dtype)

    def draw_velocity(self, stream: Stream, chains: int) -> Tensor:
        """Return velocities from the heat bath, which are also harmonic fluctuations of the coordinates."""
        return stream.normal(self.spread.expand(-1, chains, -1, -1)).mul_(self.spread)

    def draw_fluctuation(self, stream: Stream, chains: int) -> Tensor:
        """Return a field drawn from the harmonic approximation about zero, (chains, variables, slices)."""
        return self.field_of(self.draw_velocity(stream, chains))

    def position_of(self, field: Tensor) -> Tensor:
        """Return q of a periodic field."""
        return self.to_spectrum(self.to_modes @ field.transpose(0, 1).flatten(1))

    def field_of(self, position: Tensor) -> Tensor:
        """Return the periodic field of q, (chains, variables, slices)."""
        return self._series(self.modes @ self.to_time(position)).transpose(0, 1)

    def integrate(self, paths: Paths, velocity: Tensor, steps: int, length: Size) -> tuple[Paths, Tensor, Tensor]:
        """Return the paths, the velocity and ΔH after ``steps`` leapfrog steps."""
        line = paths.windings[..., None] * self.ramp
        turns = self.action.to_branches @ paths.windings.T
        resting = torch.addcmul(self.action.phases[:, None, None], turns[..., None], self.ramp).flatten(1)
        start = self.configuration(self.position_of(paths.field - line), resting)
        end, velocity, change = self.evolve(start, velocity, even_steps(steps, length), resting)
        return Paths(line.add_(self.field_of(end.position)), paths.windings), velocity, change

    def evolve(
        self, start: Configuration, velocity: Tensor, splitting: Splitting, resting: Tensor | None = None
    ) -> tuple[Configuration, Tensor, Tensor]:
        """Return the configuration, the velocity and ΔH at the end of a trajectory. The arguments stay as they are.

        Args:
            resting: (branches, chains · slices) the phases at q = 0, unless they are zero.
        """
        position, initial = start.position, velocity

        def kicked(number: int, gradient: Tensor) -> Tensor:
            changed = plus_multiple(velocity, gradient, splitting.kicks[number], -1, spared=initial)
            if splitting.springs:
                plus_multiple(changed, position, splitting.springs[number], -1, spared=initial)
            return changed

        velocity = kicked(0, start.gradient)
        for number, drift in enumerate(splitting.drifts[:-1], 1):
            position = plus_multiple(position, velocity, drift, spared=start.position)
            velocity = kicked(
                number, self._gradient(position, self.action.derivatives(self._phases(position, resting)))
            )
        position = plus_multiple(position, velocity, splitting.drifts[-1], spared=start.position)
        end = self.configuration(position, resting)
        velocity = kicked(-1, end.gradient)

        # The terms' changes are summed, and not the terms, so that single precision is enough.
        quadratic = position.square().addcmul_(start.position, start.position, value=-1).mul_(self.position_weight)
        quadratic.addcmul_(velocity.square().addcmul_(initial, initial, value=-1), self.velocity_weight)
        potential = (self.action.strengths @ (end.potentials - start.potentials).flatten(1)).view(-1, self.slices)
        return end, velocity, potential.sum(dim=1, dtype=torch.float64).add_(quadratic.sum(dim=(0, 2, 3)))

    def configuration(self, position: Tensor, resting: Tensor | None = None) -> Configuration:
        """Return that of q."""
        phases = self._phases(position, resting)
        potentials, derivatives = self.action.potentials(phases), self.action.derivatives(phases)
        return Configuration(
            position, self._gradient(position, derivatives), *map(self._series, (phases, potentials, derivatives))
        )

    def to_spectrum(self, amplitudes: Tensor) -> Tensor:
        """Transform (rows, chains · slices) to (rows, chains, slices // 2 + 1, 2), keeping the norm."""
        return torch.view_as_real(torch.fft.rfft(self._series(amplitudes), norm="ortho"))

    def to_time(self, spectrum: Tensor) -> Tensor:
        """Transform back."""
        amplitudes: Tensor = torch.fft.irfft(torch.view_as_complex(spectrum), self.slices, norm="ortho")
        return amplitudes.flatten(1)

    def _phases(self, position: Tensor, resting: Tensor | None) -> Tensor:
        phases = self.to_branches @ self.to_time(position)
        return phases if resting is None else phases.add_(resting)

    def _gradient(self, position: Tensor, derivatives: Tensor) -> Tensor:
        return (
            self.to_spectrum(self.from_branches @ derivatives)
            .mul_(self.green)
            .addcmul_(self.kinetic_gradient, position)
        )

    def _series(self, rows: Tensor) -> Tensor:
        return rows.view(len(rows), -1, self.slices)
