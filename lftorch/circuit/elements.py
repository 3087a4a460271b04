"""A circuit's junctions, inductors and capacitors by name, which noise acts on and drives couple to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

MATRIX = "matrix"
"""The name of all the capacitors of capacitance matrices."""


class Junctions(NamedTuple):
    """Each junction by itself. Those of an array have its name.

    Attributes:
        capacitances: (junctions,) each one's own, in fF.
        owners: (terms,) the junction to which each cosine of the Hamiltonian belongs, and
        orders: (terms,) which harmonic of it that is.
    """

    names: tuple[str, ...]
    in_array: NDArray[np.bool_]
    capacitances: Array
    owners: Indices
    orders: Indices


class Inductors(NamedTuple):
    """The inductors as they were given. The Hamiltonian's are mixed by mutual inductances.

    Attributes:
        energies: (inductors,) E_L in GHz.
        rows: (inductors, variables) so that the phase δ is rows @ θ, and
        currents: (inductors, variables) so that ∂U/∂δ is currents @ θ, in GHz.
    """

    names: tuple[str, ...]
    energies: Array
    rows: Array
    currents: Array


class Capacitors(NamedTuple):
    """Each capacitor, under the name of the branch that it is part of.

    Attributes:
        ends: (capacitors, 2) their nodes.
        values: (capacitors,) in fF.
    """

    names: tuple[str, ...]
    ends: Indices
    values: Array


class Elements(NamedTuple):
    """What the Hamiltonian has merged, taken one by one.

    Attributes:
        motion: (nodes, variables) ∂φ/∂θ, which is also the n_g that a charge on each node induces.
        islands: one node of each group that inductors join, apart from that of ground.
        closures: for each loop, its closing element's place among the inductors and then the junctions.
    """

    junctions: Junctions
    inductors: Inductors
    capacitors: Capacitors
    motion: Array
    islands: Indices
    closures: Indices

    @property
    def closers(self) -> Indices:
        """An alias of ``closures``."""
        return self.closures

    @property
    def names(self) -> list[str]:
        """Those of all branches, each once."""
        return list(dict.fromkeys((*self.junctions.names, *self.inductors.names, *self.capacitors.names)))
