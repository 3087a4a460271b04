"""The shape of a phase slip, θ(t) = 4 arctan(exp(ω(t − t₀))), on the lattice."""

import math

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.spanning import spanning_tree
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.lattice.harmonic import Harmonic, stiffness_matrix

# A slip is cut off after this many time constants on each side: 50 ps at a plasma frequency of 12.5 GHz.
_TIME_CONSTANTS = 3.6
_STEEPNESS = 1.05


def slip_shapes(hamiltonian: Hamiltonian, lattice: Lattice, harmonic: Harmonic) -> tuple[Array, Array]:
    """Return what a slip of each variable adds to its links, (variables, 2·half + 1), and its action √(8 E_J/E_C).

    Each row sums to 2π. ω is the variable's dressed plasma frequency, and t₀ the middle of the central link. On a short
    lattice the slip is cut to two thirds of the period.

    For a lone junction that action is the exponent 4/πz of arXiv:2512.05851, eq. 29.
    """
    _, tree, _ = spanning_tree(hamiltonian)
    stiffness = np.diag(stiffness_matrix(hamiltonian, lattice, harmonic.junction_stiffness * tree))
    lightness = 8 * lattice.step * np.diag(hamiltonian.charging)
    rates = _STEEPNESS * np.sqrt(stiffness * lightness)
    rates = np.maximum(rates, 1 / lattice.slices)
    slowest = rates[hamiltonian.compact].min(initial=rates.max())
    half = max(1, min(math.ceil(_TIME_CONSTANTS / slowest), lattice.slices // 3))
    times = np.arange(-half - 0.5, half + 1)
    velocities = np.diff(np.arctan(np.tanh(rates[:, None] * times / 2)), axis=1)
    return TWO_PI * velocities / velocities.sum(axis=1, keepdims=True), 8 * np.sqrt(stiffness / lightness)
