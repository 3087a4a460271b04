"""The self-consistent harmonic approximation: the Gaussian theory closest to a circuit on a lattice."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.action import mass_matrix
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.linear import HIGHEST_RANK, factorize
from lftorch.lattice.sparse import product
from lftorch.lattice.substructures import synthesized_modes

# A junction that fluctuates freely would be dressed to nothing, although its cosine still limits the step size.
_WEAKEST_DRESSING = 0.2
_ITERATIONS = 30
# Modes whose eigenvalues lie this close to the median may be mixed.
_BAND = 0.15
# The dressing only guides the moves and the plan, which need it no closer than this.
_DRESSING_TOLERANCE = 1e-3
# About (2π)². A mode with no restoring force is given the stiffness that keeps its phases within about a turn.
_FREE_VARIANCE = 40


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
    springs = product(junctions.rows.T * junction_stiffness, junctions.rows)
    return np.asarray(springs + (inductors.rows.T * (lattice.step * inductors.energies)) @ inductors.rows)


def harmonic_approximation(hamiltonian: Hamiltonian, lattice: Lattice) -> Harmonic:
    """Iterate the dressing of the junctions until it agrees with the fluctuations that it implies."""
    mass, rows = mass_matrix(hamiltonian, lattice), hamiltonian.junctions.rows
    bare = lattice.step * np.abs(hamiltonian.junctions.energies)
    dressing = np.ones_like(bare)
    for _ in range(_ITERATIONS):
        stiffness = stiffness_matrix(hamiltonian, lattice, bare * dressing)
        eigenvalues, modes = scipy.linalg.eigh(stiffness, mass)
        eigenvalues = np.maximum(eigenvalues, np.abs(modes).max(axis=0) ** 2 / (_FREE_VARIANCE * lattice.slices))
        variances = (1 / (laplacian(lattice.slices)[:, None] + eigenvalues)).mean(axis=0)
        updated = np.maximum(np.exp(-0.5 * product(rows, modes) ** 2 @ variances), _WEAKEST_DRESSING)
        if np.allclose(updated, dressing, atol=_DRESSING_TOLERANCE):
            break
        dressing = updated
    return Harmonic(bare * dressing, stiffness, eigenvalues, modes)


def localized_modes(harmonic: Harmonic, mass: Array) -> tuple[Array, Array]:
    """Return eigenvalues and modes for a preconditioner, with Vᵀ m V = 1 exactly and Vᵀ K V nearly diagonal.

    All but a few modes of a long array have nearly one frequency. Rotating those as close to single variables as they
    go leaves V diagonal but for a part of low rank, which ``LinearMap`` applies in linear time. With capacitance to
    ground many modes stand apart, and ``synthesized_modes`` serve.
    """
    apart = np.abs(harmonic.eigenvalues / np.median(harmonic.eigenvalues) - 1) > _BAND
    factors = factorize(mass) if 2 * apart.sum() < HIGHEST_RANK else None
    if factors is None or (factors.entries <= 0).any():
        true = harmonic.eigenvalues, harmonic.modes
        return synthesized_modes(*true, mass) or true
    scales = np.sqrt(factors.entries)
    sizes, axes = np.linalg.eigh(mass / np.outer(scales, scales))
    root = (axes * np.sqrt(sizes)) @ axes.T * scales
    # The complete factor of a QR decomposition is a product of one reflection for each column.
    modes = np.linalg.solve(root, np.linalg.qr(root @ harmonic.modes[:, apart], mode="complete")[0])
    eigenvalues = (modes * (harmonic.stiffness @ modes)).sum(axis=0)
    eigenvalues[: apart.sum()] = harmonic.eigenvalues[apart]
    return eigenvalues, modes
