"""The fluxonium whose inductor is an array of junctions."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as checks
from ._circuit import Circuit


def array_fluxonium(
    EJ: ArrayLike,
    C: ArrayLike,
    small_EJ: float,
    small_C: float,
    *,
    Cg: ArrayLike = 0.0,
    small_Cg: float = 0.0,
    flux: float = 0.5,
    grounded: bool = False,
) -> Circuit:
    """Return the circuit with U = −Σ E_J,x cos θ_x − E_J^b cos(Σ θ_x − 2π·flux).

    The nodes are 0 to N. Array junction x joins nodes x and x + 1, and the small junction joins nodes 0 and N.
    The variables are the phases across the array junctions.

    Args:
        EJ: (N,) Josephson energies of the array junctions, in GHz.
        C: (N,) their capacitances, in fF.
        small_EJ: Josephson energy of the small junction, in GHz.
        small_C: its capacitance, in fF.
        Cg: capacitance to ground of nodes 1 to N − 1, a number or (N − 1,), in fF.
        small_Cg: capacitance to ground of each of nodes 0 and N, in fF.
        flux: through the loop, in flux quanta.
        grounded: whether node 0 is ground, as in arXiv:2512.05851. Otherwise the circuit floats, with no net charge.

    Examples:
        >>> reference.array_fluxonium([60] * 100, [32] * 100, small_EJ=4, small_C=17).variables
        100
    """
    energies, capacitances = checks.finite_array("EJ", EJ), checks.finite_array("C", C)
    if energies.ndim != 1 or not energies.size or capacitances.shape != energies.shape:
        raise ValueError(
            f"EJ and C must each hold one value per array junction, but have shapes {energies.shape} "
            f"and {capacitances.shape}."
        )
    size = len(energies)
    islands = checks.one_or_each("Cg", Cg, size - 1, "inner island")
    for name, values in (("EJ", energies), ("C", capacitances), ("Cg", islands)):
        checks.non_negative(name, values.min(initial=0.0))
    ends = checks.non_negative("small_Cg", small_Cg)
    to_ground = np.concatenate([[ends], islands, [ends]])

    nodes = np.diag(to_ground)
    links = [(x, x + 1, capacitance) for x, capacitance in enumerate(capacitances)]
    for left, right, capacitance in [*links, (0, size, checks.non_negative("small_C", small_C))]:
        nodes[np.ix_([left, right], [left, right])] += capacitance * np.array([[1, -1], [-1, 1]])

    # The phase of node k is θ_0 + … + θ_(k−1) plus the phase of node 0, which is the last variable here.
    to_nodes = np.column_stack([np.tri(size + 1, size, k=-1), np.ones(size + 1)])
    full = to_nodes.T @ nodes @ to_nodes
    matrix = full[:size, :size]
    if not grounded and to_ground.any():
        coupling = to_ground @ to_nodes  # The last row of `full`, without its cancellations.
        matrix = matrix - np.outer(coupling[:size], coupling[:size]) / coupling[size]

    small = (checks.non_negative("small_EJ", small_EJ), np.ones(size), -2 * np.pi * checks.finite("flux", flux))
    return Circuit(matrix, [*((energy, row, 0.0) for energy, row in zip(energies, np.eye(size), strict=True)), small])
