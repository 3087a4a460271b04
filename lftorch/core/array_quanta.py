"""The quanta of the array modes that are in the core, and the levels that have none, which alone are counted."""

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.form_factors import mode_spreads
from lftorch.core.mean_field import MeanField
from lftorch.core.split import Split
from lftorch.statistics.variations import Values

# Both levels of a crossing may have over half of their weight on array quanta, since each is dressed by others too. One
# with less than the first number then counts, unless one with less, but above the second, lies within the third of it.
_MOST_SHARE, MIXED, _NEIGHBOURS = 0.7, 0.25, 0.3
# Of a mode's first excited state, in a level that may stand for it.
LEAST_OF_A_MODE = 0.15


def lowering_operators(split: Split, core: MeanField) -> Values:
    """Return that of each array mode in the core, (modes, size, size)."""
    rows = np.eye(len(split.core_rows))[len(split.core_rows) - len(split.moved) :]
    operators = [
        (core.matrix(core.states.phase, row) / (2 * spread) + spread * core.matrix(core.states.derivative, row))
        for row, spread in zip(rows, mode_spreads(split), strict=True)
    ]
    return np.array([each.cpu().numpy() for each in operators])


def quanta_projector(split: Split, core: MeanField) -> Values:
    """Return the projector on the states with a quantum in any of those modes, (size, size)."""
    if not split.moved:
        return np.zeros((core.size, core.size))
    lowering = lowering_operators(split, core).reshape(-1, core.size)
    numbers, states = np.linalg.eigh(lowering.conj().T @ lowering)
    return np.asarray((states * (numbers > 0.5)) @ states.conj().T)


def counted(energies: Array, shares: Array) -> NDArray[np.intp]:
    """Return the levels that count as having no quantum, from their energies and their weights on that projector."""
    near = np.abs(np.subtract.outer(energies, energies)) < _NEIGHBOURS * energies[:, None]
    rivalled = (near & (shares > MIXED) & (shares < shares[:, None])).any(axis=1)
    return np.flatnonzero((shares < 0.5) | ((shares < _MOST_SHARE) & ~rivalled))
