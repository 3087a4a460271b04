"""The levels of a shift between modes that share their excitations, as equal qubits do.

One quantum then goes into a normal mode of them all, which takes the name of the mode that has most of it. Two quanta
in two normal modes have about the sum of their energies, and the sum of their occupations of each mode.
"""

from itertools import combinations

import numpy as np
import scipy

from lftorch.circuit.hamiltonian import Array
from lftorch.device.labels import LEAST_WEIGHT, Labels

# Of a mode's own first state, in the normal mode that takes its name.
_LEAST_SHARE = 0.2
# Shares that differ by less than this are a tie, in which the earlier mode names the lower level.
_TIE = 0.02
# The occupations of a level may differ from the sum by so many quanta, added over the modes.
_MISMATCH = 0.7
# Pairs and levels are matched by their squared distances in GHz. To give a pair another level must raise their sum by
# this many times its own. The second number stands for a level that does not have the pair's occupations.
_CLEARANCE, _NO_MATCH = 3.0, 1e4


def shared_levels(labels: Labels, energies: Array, first: str, second: str) -> tuple[int, int, int] | None:
    """Return the level with a quantum in each of two normal modes, and those with one in either, if they are plain."""
    shares = np.array([labels.shares({name: 1}) for name in labels.modes])
    singles = np.flatnonzero(shares.sum(axis=0) >= LEAST_WEIGHT)
    order = np.outer(np.linspace(0, 1, len(shares)), np.linspace(0, 1, len(singles)))
    modes, places = scipy.optimize.linear_sum_assignment(
        shares[:, singles] + _TIE * len(singles) * order, maximize=True
    )
    named = {
        labels.modes[mode]: int(level)
        for mode, level in zip(modes, singles[places], strict=True)
        if shares[mode, level] >= _LEAST_SHARE
    }
    if first not in named or second not in named:
        return None
    pairs, occupations = np.array(list(combinations(named.values(), 2))), _occupations(labels.weights)
    mismatches = np.abs(occupations - (occupations[pairs].sum(axis=1) - occupations[0])[:, None]).sum(axis=-1)
    costs = np.where(mismatches < _MISMATCH, (energies - energies[pairs].sum(axis=1)[:, None]) ** 2, _NO_MATCH)
    row = next(number for number, pair in enumerate(pairs) if {*pair} == {named[first], named[second]})
    level, least = _paired(costs, row)
    if level is None or (own := costs[row, level]) == _NO_MATCH:
        return None
    costs[row, level] = _NO_MATCH
    return (level, named[first], named[second]) if _paired(costs, row)[1] - least > _CLEARANCE * own else None


def _paired(costs: Array, row: int) -> tuple[int | None, float]:
    """Return a row's column, and the whole cost, when each row takes a column of its own."""
    rows, columns = scipy.optimize.linear_sum_assignment(costs)
    return next(iter(columns[rows == row].tolist()), None), float(costs[rows, columns].sum())


def _occupations(weights: Array) -> Array:
    """Return the mean quanta of each mode in each level, (levels, modes)."""
    flat = weights.reshape(len(weights), -1)
    quanta = np.indices(weights.shape[1:]).reshape(weights.ndim - 1, -1)
    return np.asarray(flat @ quanta.T / flat.sum(axis=1, keepdims=True).clip(min=1e-12))
