"""∂E_k/∂p = ⟨k|∂H/∂p|k⟩, with the states of a degenerate level chosen so that ∂H/∂p is diagonal among them."""

from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix

# Levels are degenerate for a parameter if this relative change of it splits them more than they are. For a flux that is
# a gap of about 1 kHz.
_UNRESOLVED_STEP = 5e-7
# In GHz: what the rounding of a difference of two Hamiltonians leaves in p·∂E/∂p.
_ROUNDING = 1e-9


class Slopes(NamedTuple):
    """Those of the transitions from the ground state, with respect to one parameter.

    Attributes:
        values, errors: (levels,) in GHz per unit.
        kinked: the levels that the parameter splits. Their slopes are those for its increase.
    """

    values: Array
    errors: Array
    kinked: frozenset[int]


class FirstOrder:
    """The states in which a change of H is taken.

    Args:
        energies, errors: (states,) ascending.
        change: (states, states) ∂H/∂p between them.
        scale: the size of p.

    Attributes:
        doubts: (states,) what the errors of the energies may do to each slope, by mixing or swapping close levels.
    """

    def __init__(self, energies: Array, errors: Array, change: Matrix, scale: float) -> None:
        gaps, blurs = np.abs(np.subtract.outer(energies, energies)), np.add.outer(errors, errors)
        splittings = np.abs(np.subtract.outer(change.diagonal(), change.diagonal())) + 2 * np.abs(change)
        self._scale, step = scale, _UNRESOLVED_STEP * scale
        joined = np.triu(gaps <= np.maximum(blurs, step * splittings), 1)
        ends = np.maximum.accumulate(np.where(joined | np.eye(len(gaps), dtype=bool), np.arange(len(gaps)), 0).max(1))
        self.vectors, self.doubts = np.eye(len(gaps), dtype=change.dtype), np.zeros(len(gaps))
        self.kinked: set[int] = set()
        first = 0
        for last in np.flatnonzero(ends == np.arange(len(gaps))).tolist():
            level = slice(first, last + 1)
            if last > first:
                slopes, self.vectors[level, level] = np.linalg.eigh(change[level, level])
                if gaps[first, last] > step * np.ptp(slopes):  # they are only too close to be told apart
                    self.doubts[level] = np.ptp(slopes)
                else:
                    self.kinked |= set(range(first, last + 1))
            gaps[level, level], first = np.inf, last + 1
        mixing = 2 * np.abs(self.vectors.conj().T @ change @ self.vectors) * np.minimum(blurs / gaps, 0.5)
        self.doubts += np.linalg.norm(mixing, axis=1)

    def __call__(self, change: Matrix) -> Array:
        """Return the first order of any change in the transitions from the ground state, (states − 1,)."""
        shifts = (self.vectors.conj() * (change @ self.vectors)).sum(axis=0).real
        return np.asarray(shifts[1:] - shifts[0])

    def slopes(self, values: Array, errors: Array, levels: int) -> Slopes:
        """Return the lowest transitions' slopes, with the ``doubts`` added to their errors."""
        doubts = np.hypot(self.doubts[1:], self.doubts[0]) + _ROUNDING / self._scale
        kinked = frozenset(level for level in self.kinked if level <= levels)
        return Slopes(values[:levels], np.hypot(errors[:levels], doubts[:levels]), kinked)
