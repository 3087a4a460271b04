"""A circuit in the phases of its strongest branches, which is where its arrays and its weak junctions show."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.errors import InputError
from lftorch.lattice.soft_mode import spanning_tree

# Rows are small whole numbers or ratios of inductances, so anything below this is rounding.
ROUNDING = 1e-9


class Unsuitable(InputError):
    """The core method cannot treat a circuit. The message gives the reason, as a clause."""


class Tree(NamedTuple):
    """New variables φ = rows @ θ + phases: those across the inductors and the strongest junctions that close no loop.

    Attributes:
        inverse: that of ``rows``.
        compact: (variables,) true for the junctions.
    """

    rows: Array
    inverse: Array
    phases: Array
    compact: NDArray[np.bool_]

    def expressed(self, branches: Branches) -> Branches:
        """Return branches in the new variables."""
        rows = branches.rows @ self.inverse
        rows = np.where(np.abs(rows - rows.round()) < ROUNDING, rows.round(), rows)
        return Branches(branches.energies, rows, branches.phases - rows @ self.phases)


def merged(junctions: Branches) -> Branches:
    """Return the junctions with those across the same phase made into one, as those of a SQUID are."""
    energies, rows, phases = (each[junctions.rows.any(axis=1)] for each in junctions)
    senses = np.sign(rows[np.arange(len(rows)), (rows != 0).argmax(axis=1)])
    oriented = rows * senses[:, None] + 0.0
    places: dict[bytes, int] = {}
    numbers = np.array([places.setdefault(row.tobytes(), len(places)) for row in oriented], dtype=int)
    amplitudes = np.zeros(len(places), dtype=complex)
    np.add.at(amplitudes, numbers, energies * np.exp(1j * senses * phases))
    return Branches(np.abs(amplitudes), oriented[np.unique(numbers, return_index=True)[1]], np.angle(amplitudes))


def tree_of(hamiltonian: Hamiltonian) -> tuple[Tree, Branches, Branches]:
    """Return the tree, and the junctions and the inductors in its variables."""
    junctions, inductors = merged(hamiltonian.junctions), hamiltonian.inductors
    taken, in_tree, _ = spanning_tree(Hamiltonian.unchecked(hamiltonian.charging, junctions, inductors))
    if len(taken) < hamiltonian.variables:
        raise Unsuitable("a combination of its variables has no potential")
    extended = hamiltonian.variables - int(in_tree.sum())
    rows = np.vstack([taken[:extended], junctions.rows[in_tree]])
    inverse = np.asarray(np.linalg.inv(rows), dtype=float)
    turns = inverse[:, extended:]
    if np.abs(turns - turns.round()).max(initial=0) > ROUNDING:
        raise Unsuitable("a higher harmonic of one of its junctions is stronger than the first")
    # The inductors rest where their energy is least, which is not at zero if a flux threads a loop of them.
    weights = np.sqrt(inductors.energies)
    springs = weights[:, None] * (inductors.rows @ inverse)[:, :extended]
    rest = scipy.linalg.lstsq(springs, weights * inductors.phases)[0] if extended else np.zeros(0)
    phases = np.concatenate([rest, junctions.phases[in_tree]])
    tree = Tree(rows, inverse, phases, np.arange(hamiltonian.variables) >= extended)
    return tree, tree.expressed(junctions), tree.expressed(inductors)


def selected(branches: Branches, which: NDArray[np.bool_]) -> Branches:
    """Return some of the branches."""
    return Branches(*(each[which] for each in branches))
