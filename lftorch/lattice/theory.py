"""Everything about a circuit on one lattice that is worked out before sampling."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.harmonic import Harmonic, harmonic_approximation
from lftorch.lattice.instanton import slip_shapes
from lftorch.lattice.soft_mode import SoftMode, find_soft_modes

# A slip whose action is above this occurs in fewer than one path in a million.
_RAREST_SLIP = 18.0


@dataclass(frozen=True)
class Theory:
    """An action, its harmonic approximation, its soft modes and the shape of its phase slips."""

    action: Action
    harmonic: Harmonic
    soft_modes: list[SoftMode]
    slip_velocities: Array
    slip_actions: Array

    @classmethod
    def of(cls, action: Action) -> Self:
        """Work it out."""
        hamiltonian, lattice = action.hamiltonian, action.lattice
        harmonic = harmonic_approximation(hamiltonian, lattice)
        modes = find_soft_modes(hamiltonian, lattice, harmonic)
        return cls(action, harmonic, modes, *slip_shapes(hamiltonian, lattice, harmonic))

    @property
    def slipping(self) -> NDArray[np.bool_]:
        """(variables,) true for the compact variables whose slips may be seen."""
        return self.action.hamiltonian.compact & (self.slip_actions < _RAREST_SLIP)
