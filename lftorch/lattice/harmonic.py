"""The self-consistent harmonic approximation: the Gaussian theory closest to a circuit on a lattice."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.action import mass_matrix
from lftorch.lattice.geometry import Lattice

# A junction that fluctuates freely would be dressed to nothing, although its cosine still limits the step size.
_WEAKEST_DRESSING = 0.2
_ITERATIONS = 30


@dataclass(frozen=True)
class Harmonic:
    """S ≈ ½ Σ_t [Δθᵀ m Δθ + θᵀ K θ], with each E_J in K scaled by exp(−⟨δθ²⟩/2).

    Attributes:
        junction_stiffness: (junctions,) a·|E_J|, dressed.
        stiffness: K, (variables, variables).
        eigenvalues: (modes,) ascending λ of K V = m V λ.
        modes: V, (variables, modes), with Vᵀ m V = 1.
    """

    junction_stiffness: Array
    stiffness: Array
    eigenvalues: Array
    modes: Array


def laplacian(slices: int) -> Array:
    """Return the eigenvalues 4 sin²(πk/slices) of the lattice's second difference, for k = 0 … slices − 1."""
    return np.asarray(4 * np.sin(np.pi * np.arange(slices) / slices) ** 2, dtype=float)


def stiffness_matrix(hamiltonian: Hamiltonian, lattice: Lattice, junction_stiffness: Array) -> Array:
    """Return the Hessian of a·U when each junction is replaced by a spring of the given stiffness."""
    junctions, inductors = hamiltonian.junctions, hamiltonian.inductors
    springs = (junctions.rows.T * junction_stiffness) @ junctions.rows
    return np.asarray(springs + (inductors.rows.T * (lattice.step * inductors.energies)) @ inductors.rows)


def harmonic_approximation(hamiltonian: Hamiltonian, lattice: Lattice) -> Harmonic:
    """Iterate the dressing of the junctions until it agrees with the fluctuations that it implies."""
    mass, rows = mass_matrix(hamiltonian, lattice), hamiltonian.junctions.rows
    bare = lattice.step * np.abs(hamiltonian.junctions.energies)
    dressing = np.ones_like(bare)
    for _ in range(_ITERATIONS):
        stiffness = stiffness_matrix(hamiltonian, lattice, bare * dressing)
        eigenvalues, modes = scipy.linalg.eigh(stiffness, mass)
        # A mode with no restoring force is given the stiffness that keeps its phases within about a turn.
        eigenvalues = np.maximum(eigenvalues, np.abs(modes).max(axis=0) ** 2 / (40 * lattice.slices))
        variances = (1 / (laplacian(lattice.slices)[:, None] + eigenvalues)).mean(axis=0)
        updated = np.maximum(np.exp(-0.5 * (rows @ modes) ** 2 @ variances), _WEAKEST_DRESSING)
        if np.allclose(updated, dressing, atol=1e-3):
            break
        dressing = updated
    return Harmonic(bare * dressing, stiffness, eigenvalues, modes)
