"""The strongest branches of a Hamiltonian that close no loop."""

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Hamiltonian


def spanning_tree(hamiltonian: Hamiltonian) -> tuple[Array, NDArray[np.bool_], list[int]]:
    """Take independent branches, inductors first and then junctions from strong to weak.

    Returns:
        The (variables, variables) rows of the branches taken, in that order; a mask of the junctions among them; and
        the junctions left over, which close loops. Of several on the same pair of nodes only the first closes one.
    """
    junctions = hamiltonian.junctions
    orthonormal = np.zeros((hamiltonian.variables, hamiltonian.variables))
    basis: list[Array] = []

    def take(row: Array) -> bool:
        used = np.flatnonzero(row)
        overlaps = orthonormal[: len(basis), used] @ row[used]
        near = np.flatnonzero(overlaps)  # most branches share no variable with most others
        residual = row - overlaps[near] @ orthonormal[near]
        if np.linalg.norm(residual) <= 1e-7 * np.linalg.norm(row):
            return False
        orthonormal[len(basis)] = residual / np.linalg.norm(residual)
        basis.append(row)
        return True

    for row in hamiltonian.inductors.rows:
        take(row)
    tree = np.zeros(len(junctions.energies), dtype=bool)
    closures: list[int] = []
    for junction in np.argsort(-np.abs(junctions.energies), kind="stable"):
        row = junctions.rows[junction]
        tree[junction] = take(row)
        if not tree[junction] and row.any() and not parallel(junctions.rows[closures], row).any():
            closures.append(int(junction))
    return np.array(basis), tree, closures


def parallel(rows: Array, row: Array) -> NDArray[np.bool_]:
    """Mark the rows that lie along another."""
    return np.asarray((rows @ row) ** 2 > (1 - 1e-12) * (rows**2).sum(axis=1) * (row @ row))
