"""What the exact method solves: a Hamiltonian at fixed gate charges, perhaps between walls."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian


class Model(NamedTuple):
    """H = 4 (n − n_g)ᵀ E_C (n − n_g) + ½ Σ E_L (b·θ + φ)² − Σ E_J cos(a·θ + φ), with energies as E/h in GHz.

    Unlike in a ``Hamiltonian``, an extended variable needs no inductor if it has a wall.
    """

    charging: Array
    """E_C, (variables, variables)."""
    junctions: Branches
    inductors: Branches
    compact: NDArray[np.bool_]
    """(variables,) true where the variable has period 2π."""
    offsets: Array
    """n_g, (variables,). Those of extended variables are ignored."""
    reach: Array
    """(variables,) an extended variable has a hard wall at |θ| = reach; inf for none."""

    @classmethod
    def of(cls, hamiltonian: Hamiltonian, offsets: Array) -> Self:
        """Return the model of a circuit at the gate charges ``offsets``, (variables,)."""
        compact, reach = hamiltonian.compact, np.array([np.inf] * hamiltonian.variables)
        return cls(hamiltonian.charging, hamiltonian.junctions, hamiltonian.inductors, compact, offsets, reach)

    @property
    def variables(self) -> int:
        """The number of degrees of freedom."""
        return len(self.charging)
