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
# The search is needed if the couplings can lower a charging energy by this factor.
_COUPLED = 1.1
# The search keeps so many partial charge states for each one sought.
_BEAM = 40
# A basis holds so many charges more than these states, for the junctions to mix in.
_MARGIN = 4


class ChargeStates(NamedTuple):
    """Charge states of the free ``variables``, with their ascending charging ``energies``.

    Their ``charges``, (states, all variables), also hold by how much the charges of the other variables follow.
    """

    variables: list[int]
    charges: Array
    energies: Array

    def held_by(self, axis: Axis, variable: int) -> Axis:
        """Return a variable's basis, enlarged to hold these states."""
        charges = self.charges[:, variable]
        if variable not in self.variables or not isinstance(axis, Ring):
            return axis.grown(1 + float(np.abs(charges).max()) / axis.cutoff, 1.0)
        largest = np.abs(charges - round(axis.offset)).max()
        return axis.covering(Ring(int(largest) + _MARGIN, axis.offset))


def lowest_charge_states(model: Model, potential: Potential, window: float, count: int) -> ChargeStates | None:
    """Return the ``count`` lowest states of the free variables, while the others follow, or None if not needed.

    The charges are chosen one variable at a time, along a Cholesky factor (Fincke and Pohst, Math. Comp. 44, 463).
    """
    weak = np.diag(potential.stiffest()) < np.maximum(_WEAK * np.diag(model.charging), window)
    free = np.flatnonzero(model.compact & weak)
    capacitance = np.linalg.inv(model.charging)[:, free]
    diagonal = np.diag(model.charging)[free]
    if not len(free) or np.linalg.eigvalsh(capacitance[free] * np.sqrt(np.outer(diagonal, diagonal)))[-1] < _COUPLED:
        return None
    # With the capacitance L Lᵀ the energy is 4 |y|², where L y = n − n_g.
    factor = np.linalg.cholesky(capacitance[free])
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
    followed = np.linalg.solve(capacitance[free], (charges[:count] - model.offsets[free]).T).T @ capacitance.T
    followed[:, model.compact] = followed[:, model.compact].round()
    followed[:, free] = charges[:count]
    return ChargeStates(free.tolist(), followed, energies[:count])
