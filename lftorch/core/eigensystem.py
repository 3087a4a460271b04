"""The lowest eigenstates of a circuit at one setting of the gate charges, in the same form from either method."""

from typing import Protocol

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.eigensystem import CoreStates
from lftorch.results.estimate import Estimate
from lftorch.statistics.variations import Values


class Eigenstates(Protocol):
    """Arrays have the variants of ``statistics.variations`` on their first axis, so that errors follow any formula.

    The ground state counts as a level.
    """

    @property
    def energies(self) -> Array:
        """(variants, levels) above the ground state, in GHz."""

    @property
    def core(self) -> CoreStates:
        """What the levels are made of."""

    def estimate(self, values: Array) -> Estimate:
        """Return a real number with its errors, from its value in each variant."""


class Eigensystem(Eigenstates, Protocol):
    """Eigenstates with their operators.

    Rows are over the variables θ of the job's Hamiltonian. Matrices are ⟨m|O|n⟩, (..., variants, levels, levels)
    for rows (..., variables). Each state has one phase in all matrices.
    """

    def phase(self, rows: Array) -> Values:
        """Return row·θ, with compact variables taken between −π and π."""

    def charge(self, rows: Array) -> Values:
        """Return row·(n − n_g)."""

    def wave(self, rows: Array, phases: Array, fraction: float = 1.0) -> Values:
        """Return exp(i·fraction·δ), for the phases δ = row·θ + phase across junctions. Quasiparticles take a half."""
