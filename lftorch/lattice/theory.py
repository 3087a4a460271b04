"""Everything about a circuit on one lattice that is worked out before sampling."""

from dataclasses import dataclass
from typing import Self

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.harmonic import Harmonic, harmonic_approximation
from lftorch.lattice.instanton import slip_velocities
from lftorch.lattice.soft_mode import SoftMode, find_soft_modes


@dataclass(frozen=True)
class Theory:
    """An action, its harmonic approximation, its soft modes and the shape of its phase slips."""

    action: Action
    harmonic: Harmonic
    soft_modes: list[SoftMode]
    slip_velocities: Array

    @classmethod
    def of(cls, action: Action) -> Self:
        """Work it out."""
        hamiltonian, lattice = action.hamiltonian, action.lattice
        harmonic = harmonic_approximation(hamiltonian, lattice)
        modes = find_soft_modes(hamiltonian, lattice, harmonic)
        return cls(action, harmonic, modes, slip_velocities(hamiltonian, lattice, harmonic))
