"""Dephasing by phase slips: the spread of each level over the charges on the islands of the arrays.

Those charges wander over their whole period. All others stay as the job has them, and belong to the ``charge`` channel.
"""

import math
from functools import cache, partial

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.dephasing import level_spreads
from lftorch.core.eigenstates import BathEigensystem
from lftorch.core.exact import exact_size, lowest_states
from lftorch.core.exact.disorder import charge_spread, fewest_points
from lftorch.core.exact.eigensystem import ExactEigensystem
from lftorch.device.labels import Labels, labels_of
from lftorch.device.noise_operators import Operators, Rates
from lftorch.results.estimate import Estimate

# The exact method solves no more gate charges than are expected to take so many seconds, nor more than so many.
_SECONDS, _MOST_CHARGES = 10.0, 48
# In GHz, for each of those. A σ of 10 Hz would be a T_φ of 20 ms.
_TOLERANCE = 1e-8


def phase_slips(operators: Operators) -> Rates:
    """Γ = √2·π·σ, with the spread σ of a transition from the ground state (arXiv:2512.05851, eq. 30)."""
    rates, doubt = np.zeros(operators.gaps.shape), np.zeros(operators.gaps.shape[1:])
    if operators.slipping.any():
        rates[:] = np.nan
        for level, sigma in _spreads(operators).items():
            rate = sigma.scaled(math.sqrt(2) * math.pi)
            rates[:, 0, level] = rates[:, level, 0] = rate.value
            doubt[0, level] = doubt[level, 0] = rate.error
    return Rates(rates, doubt)


def _spreads(operators: Operators) -> dict[int, Estimate]:
    """Return σ by level, for those of the wanted levels that are within reach."""
    system, levels = operators.system, operators.wanted
    if operators.disorder is None or not levels:
        return {}
    # The method's own σ is that of the lowest level, whichever mode that is, over the charges of all islands.
    lowest = {} if (operators.circuit.compact & ~operators.slipping).any() else {1: operators.disorder.sigma}
    if isinstance(system, BathEigensystem):
        known = lowest if system.model.variables == 1 else {}
        return known if known.keys() >= set(levels) else level_spreads(system, levels) | known
    labels = labels_of(operators.circuit, system, "exact")
    known = lowest if len(labels.modes) == 1 else {}
    return (_exact_spreads(operators, labels, [level for level in levels if level not in known]) or lowest) | known


def _exact_spreads(operators: Operators, labels: Labels, levels: list[int]) -> dict[int, Estimate]:
    """Solve the circuit at other gate charges, where a level is found by its label; or nothing, if that takes long."""
    circuit, model, slipping = operators.circuit, operators.system.core.model, operators.slipping
    if not levels:
        return {}
    highest, variables = max(levels) + 1, int(slipping.sum())  # The charges may bring one more level below.
    most = min(_MOST_CHARGES, int(_SECONDS / exact_size(circuit, highest).seconds))
    if most < fewest_points(variables):
        return {}

    @cache
    def solve(*charges: float) -> list[Estimate]:
        offsets = model.offsets.copy()
        offsets[slipping] = charges
        moved = model._replace(offsets=offsets)
        states = lowest_states(moved, highest + 1, tolerance=_TOLERANCE)
        there = labels_of(circuit, ExactEigensystem(moved, states), "exact")
        energies, errors = states.energies.tolist(), states.errors.tolist()
        places = (there.level(labels.labels[level] or {}) or level for level in levels)
        return [Estimate.from_parts(energies[k] - energies[0], 0.0, max(errors[k], errors[0])) for k in places]

    def frequency(number: int, charges: Array, _tolerance: float) -> Estimate:
        return solve(*charges)[number]

    return {
        level: charge_spread(partial(frequency, number), variables, 1, most, lambda: False).sigma
        for number, level in enumerate(levels)
    }
