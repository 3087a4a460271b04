"""How a change of the flux through each loop is shared among the branches.

The shares u are (loops, elements), over the inductors and then the junctions: ∂δ_e/∂Φ = 2π u_e, for Φ in Φ₀. The loops
are those of the circuit's topology, and each has its own noise.
"""

import numpy as np
import scipy.linalg

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD
from lftorch.device.noise_operators import Operators

# In fF per GHz of E_J. It decides only between junctions that were given no capacitance.
_TOKEN_CAPACITANCE = 1e-9


def loop_constants(operators: Operators, key: str) -> Array:
    """Return a constant for each loop: that of its closing branch, of another of its branches, or of the device."""
    loops = operators.circuit.topology.loops if operators.circuit.topology else ()
    return np.array([operators.noise.first(key, (loop.closure, *loop.through)) for loop in loops], dtype=float)


def geometric_shares(operators: Operators) -> Array:
    """Return the shares by length: the inductors take all they can, then the arrays, and single junctions the rest.

    A capacitor that is no part of a junction is taken to have no share in this gauge.
    """
    elements, rows = operators.elements, _rows(operators)
    count, own = len(elements.inductors.names), elements.junctions
    capacitances = own.capacitances + _TOKEN_CAPACITANCE * operators.junctions.energies
    tiers = (
        np.append(np.zeros(count), capacitances * ~own.in_array),
        np.append(np.zeros(count), capacitances * own.in_array),
        np.append(elements.inductors.energies, np.zeros(len(own.names))),
    )
    shares, moves = np.equal.outer(elements.closures, np.arange(len(rows))).astype(float), rows
    for weights in tiers:
        if weights.any() and moves.size and shares.size:
            # Least Σ weight·u², by those changes of the variables that the tiers before have left free.
            roots = np.sqrt(weights / weights.max())
            left, sizes, right = scipy.linalg.svd(roots[:, None] * moves, full_matrices=False)
            used = sizes > 1e-10
            shares = shares - (shares * roots) @ (left[:, used] / sizes[used]) @ (moves @ right[used].T).T
            moves = moves @ right[~used].T
    return shares


def irrotational_shares(operators: Operators) -> Array:
    """Return the shares for which H(t) has no term in dΦ/dt (You, Sauls and Koch, 2019): Σ C_e u_e ∂δ_e/∂θ = 0."""
    shares, rows, elements = geometric_shares(operators), _rows(operators), operators.elements
    capacitances = np.append(np.zeros(len(elements.inductors.names)), elements.junctions.capacitances)
    inverse = operators.circuit.charging / CHARGING_ENERGY_OF_ONE_FEMTOFARAD
    return np.asarray(shares - (shares * capacitances) @ rows @ inverse @ rows.T)


def _rows(operators: Operators) -> Array:
    return np.concatenate([operators.elements.inductors.rows, operators.junctions.rows])
