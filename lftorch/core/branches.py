"""A circuit in the phases of its strongest branches, which is where its arrays and its weak junctions show."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.circuit.spanning import spanning_tree
from lftorch.errors import InputError
from lftorch.lattice.sparse import product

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
        rows = product(branches.rows, self.inverse)
        rows = np.where(np.abs(rows - rows.round()) < ROUNDING, rows.round(), rows)
        return Branches(branches.energies, rows, branches.phases - rows @ self.phases)


class Parallels(NamedTuple):
    """Which junctions lie across the same phase.

    Attributes:
        rows: (phases, variables) the different ones.
        numbers, senses: (junctions,) the row of each, and its sign there; 0 for a junction across nothing.
    """

    rows: Array
    numbers: NDArray[np.intp]
    senses: Array

    @classmethod
    def of(cls, rows: Array) -> Self:
        """Return those of junctions with these rows."""
        senses = np.sign(rows[np.arange(len(rows)), (rows != 0).argmax(axis=1)])
        oriented, numbers = (rows * senses[:, None] + 0.0)[senses != 0], np.zeros(len(rows), dtype=np.intp)
        places: dict[bytes, int] = {}
        numbers[senses != 0] = [places.setdefault(row.tobytes(), len(places)) for row in oriented]
        return cls(oriented[np.unique(numbers[senses != 0], return_index=True)[1]], numbers, senses)

    def merged(self, junctions: Branches) -> Branches:
        """Return junctions with those rows, each set of them made into one."""
        amplitudes, used = np.zeros(len(self.rows), dtype=complex), self.senses != 0
        terms = junctions.energies * np.exp(1j * self.senses * junctions.phases)
        np.add.at(amplitudes, self.numbers[used], terms[used])
        return Branches(np.abs(amplitudes), self.rows, np.angle(amplitudes))


def merged(junctions: Branches) -> Branches:
    """Return the junctions with those across the same phase made into one, as those of a SQUID are."""
    return Parallels.of(junctions.rows).merged(junctions)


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
    rest = np.linalg.lstsq(springs, weights * inductors.phases)[0] if extended else np.zeros(0)
    phases = np.concatenate([rest, junctions.phases[in_tree]])
    tree = Tree(rows, inverse, phases, np.arange(hamiltonian.variables) >= extended)
    return tree, tree.expressed(junctions), tree.expressed(inductors)


def selected(branches: Branches, which: NDArray[np.bool_]) -> Branches:
    """Return some of the branches."""
    return Branches(*(each[which] for each in branches))
