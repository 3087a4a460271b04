"""The lowest charge states of islands whose junctions are too weak to hold their phases.

Strongly coupled islands have low states in which each carries many charges, of opposite signs. No island alone shows
them, and the junctions barely lead to them, so that they must be sought as the wells are.
"""

from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Axis, Ring
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential

# A compact variable turns freely in some wanted state if its E_J is below this many E_C, or below the states' height.
_WEAK = 8.0
# The search keeps so many partial charge states for each one sought.
_BEAM = 40
# A basis holds so many charges more than these states, for the junctions to mix in.
_MARGIN = 4


class ChargeStates(NamedTuple):
    """The ``charges``, (states, variables), of some ``variables``, and their ascending charging ``energies``."""

    variables: list[int]
    charges: Array
    energies: Array

    def held_by(self, axis: Axis, variable: int) -> Axis:
        """Return a variable's basis, enlarged to hold these states."""
        if variable not in self.variables or not isinstance(axis, Ring):
            return axis
        largest = np.abs(self.charges[:, self.variables.index(variable)] - round(axis.offset)).max()
        return axis.covering(Ring(int(largest) + _MARGIN, axis.offset))


def lowest_charge_states(model: Model, potential: Potential, window: float, count: int) -> ChargeStates | None:
    """Return the ``count`` lowest states of the free variables, if there are several, while the others follow.

    The charges are chosen one variable at a time, along a Cholesky factor (Fincke and Pohst, Math. Comp. 44, 463).
    """
    weak = np.diag(potential.stiffest()) < np.maximum(_WEAK * np.diag(model.charging), window)
    free = np.flatnonzero(model.compact & weak)
    if len(free) < 2:
        return None
    # With the capacitance L Lᵀ the energy is 4 |y|², where L y = n − n_g.
    factor = np.linalg.cholesky(np.linalg.inv(model.charging)[np.ix_(free, free)])
    steps = np.arange(-(count // 2) - 1.0, count // 2 + 2)
    charges, reduced, energies = np.zeros((1, 0)), np.zeros((1, 0)), np.zeros(1)
    for place, offset in enumerate(model.offsets[free]):
        centres = (offset + reduced @ factor[place, :place])[:, None]
        tried = centres.round() + steps
        distances = (tried - centres) / factor[place, place]
        totals = energies[:, None] + 4 * distances**2
        kept = np.unravel_index(np.argsort(totals, axis=None, kind="stable")[: _BEAM * count], totals.shape)
        charges = np.column_stack([charges[kept[0]], tried[kept]])
        reduced, energies = np.column_stack([reduced[kept[0]], distances[kept]]), totals[kept]
    return ChargeStates(free.tolist(), charges[:count], energies[:count])
