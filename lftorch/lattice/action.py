"""The lattice action of a Hamiltonian, and its force."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.geometry import Lattice, Paths
from lftorch.lattice.linear import LinearMap
from lftorch.lattice.memo import last_remembered


def mass_matrix(hamiltonian: Hamiltonian, lattice: Lattice) -> Array:
    """Return m = E_C⁻¹ / (8a), (variables, variables)."""
    return np.asarray(_inverse_charging(hamiltonian) / (8 * lattice.step), dtype=float)


@last_remembered
def _inverse_charging(hamiltonian: Hamiltonian) -> Array:
    return np.asarray(np.linalg.inv(hamiltonian.charging), dtype=float)


class Action:
    """S = Σ_t [½ Δθᵀ m Δθ + a U(θ_t)], the real part of the action in arXiv:2512.05851, eq. 15.

    Gate charges add only the phase exp(2πi n_g·w), which the measurement applies. Fields may be in single precision,
    because every sum over time is taken in double.

    Args:
        interpolator_weights: (variables,) the weight of each variable in ``interpolator``; 1 by default.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        lattice: Lattice,
        *,
        interpolator_weights: Array | None = None,
        device: torch.device | str = "cpu",
        dtype: torch.dtype = torch.float32,
    ) -> None:
        self.hamiltonian, self.lattice = hamiltonian, lattice
        self.device, self.dtype = torch.device(device), dtype
        junctions, inductors = hamiltonian.junctions, hamiltonian.inductors
        self.mass = self.linear_map(mass_matrix(hamiltonian, lattice))
        self.compact = self.tensor(hamiltonian.compact)
        self.interpolator_weights = (
            np.ones(hamiltonian.variables) if interpolator_weights is None else interpolator_weights
        )
        self._interpolator_weights = self.tensor(self.interpolator_weights)
        self.junctions, self._has_inductors = len(junctions.energies), bool(len(inductors.energies))
        # Branches are the junctions followed by the inductors.
        self.rows = self.tensor(np.vstack([junctions.rows, inductors.rows]))
        self.to_branches = self.linear_map(np.vstack([junctions.rows, inductors.rows]))
        self.phases = self.tensor(np.concatenate([junctions.phases, inductors.phases]))
        self.strengths = self.tensor(lattice.step * np.concatenate([junctions.energies, inductors.energies]))

    @cached_property
    def _from_branches(self) -> LinearMap:
        kinds = self.hamiltonian.junctions, self.hamiltonian.inductors
        return self.linear_map(np.hstack([each.rows.T * (self.lattice.step * each.energies) for each in kinds]))

    def tensor(self, values: ArrayLike) -> Tensor:
        """Return a copy of ``values`` on this action's device, in its precision."""
        return torch.tensor(np.array(values, dtype=float, order="C"), dtype=self.dtype, device=self.device)

    def complex_tensor(self, values: ArrayLike) -> Tensor:
        """Return the same of complex values."""
        return torch.complex(self.tensor(np.real(values)), self.tensor(np.imag(values)))

    def linear_map(self, matrix: Array) -> LinearMap:
        """Return the same for a matrix that only multiplies series."""
        return LinearMap(matrix, self.tensor)

    def __call__(self, paths: Paths) -> Tensor:
        """Return S, (chains,), in double precision."""
        return self.density(paths.closed()).sum(dim=-1, dtype=torch.float64)

    def density(self, stretch: Tensor) -> Tensor:
        """Return the action of each link of a (..., variables, slices) stretch, with that of the slice before it."""
        links = stretch.diff(dim=-1)
        kinetic = 0.5 * (links * (self.mass @ links)).sum(dim=-2)
        return kinetic + self.strengths @ self.potentials(self.branch_phases(stretch[..., :-1]))

    def force(self, paths: Paths) -> Tensor:
        """Return −∂S/∂θ, (chains, variables, slices)."""
        momentum = self.mass @ paths.links()
        gradient = self._from_branches @ self.derivatives(self.branch_phases(paths.field))
        return momentum - momentum.roll(1, dims=-1) - gradient

    def branch_phases(self, field: Tensor) -> Tensor:
        """Return the phase across every branch, (..., branches, slices)."""
        return (self.to_branches @ field).add_(self.phases[:, None])

    def potentials(self, phases: Tensor) -> Tensor:
        """Return each branch's potential in units of its energy: −cos δ or δ²/2. Branches are the last axis but one."""
        potentials = phases.cos().neg_()
        if self._has_inductors:
            potentials[..., self.junctions :, :] = 0.5 * phases[..., self.junctions :, :].square()
        return potentials

    def derivatives(self, phases: Tensor) -> Tensor:
        """Return the derivative of ``potentials``: sin δ or δ."""
        derivatives = phases.sin()
        if self._has_inductors:
            derivatives[..., self.junctions :, :] = phases[..., self.junctions :, :]
        return derivatives

    def coordinates(self, field: Tensor) -> Tensor:
        """Return sin θ for each compact variable and θ for each extended one: operators that are linear near θ = 0."""
        return torch.lerp(field, field.sin(), self.compact[:, None])

    def interpolator(self, field: Tensor) -> Tensor:
        """Return the weighted sum of ``coordinates``, (..., slices). For a fluxonium it is the paper's O = Σ sin θ.

        The correlator of that is arXiv:2512.05851, eq. 24.
        """
        return self._interpolator_weights @ self.coordinates(field)
