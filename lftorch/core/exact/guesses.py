"""First guesses of the lowest states: products of the parts' states in each well, and low charge states."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix, Ring
from lftorch.core.exact.charges import ChargeStates
from lftorch.core.exact.ladders import lowest_sums
from lftorch.core.exact.parts import SolvedPart
from lftorch.core.exact.products import Superpositions, joined, united
from lftorch.core.exact.terms import Operator

# A guess is new if this much of its weight lies outside those before it. Neighbouring wells offer the same states.
_NEW = 0.3
# A guess keeps the products that have at least this share of the weight of its largest, and at most so many.
_LEAST_WEIGHT, _MOST_PRODUCTS = 1e-4, 2000


def first_guesses(
    operator: Operator, parts: Sequence[SolvedPart], free: ChargeStates | None, count: int
) -> Superpositions:
    """Return ``count`` or more states that are not orthogonal, but together resemble each of the lowest ones."""
    guesses = _in_wells(operator, parts, count)
    if free is None:
        return guesses
    sets = guesses, _of_charges(parts, free, count)
    selection, amplitudes = joined(sets)
    return Superpositions(selection, amplitudes[: len(selection)])


def _of_charges(parts: Sequence[SolvedPart], free: ChargeStates, count: int) -> Superpositions:
    """Return the lowest products of a charge state of the free variables and a state in a well of each other one."""
    held = [i for i in range(len(parts)) if i not in free.variables]
    candidates = []
    for well in range(len(parts[0].ladders) if held else 1):
        # Each ladder starts from the height of its well, which must count only once.
        ladders = [parts[i].ladders[well] - parts[i].ladders[well][0] * (i != held[0]) for i in held]
        sums, rungs = lowest_sums([free.energies, *ladders], count)
        candidates += [(energy, well, own) for energy, own in zip(sums, rungs.tolist(), strict=True)]
    chosen = sorted(candidates)[:count]
    factors = []
    for i, solved in enumerate(parts):
        (axis, vectors), charges = solved.part, free.charges[[own[0] for _, _, own in chosen], i]
        if i in held:
            resting = np.stack([solved.rungs[well][:, own[1 + held.index(i)]] for _, well, own in chosen])
            functions = resting @ vectors.T
            waves = np.column_stack([axis.wave(n) @ each for n, each in zip(charges, functions, strict=True)])
        else:
            assert isinstance(axis, Ring)
            waves = axis.charge_states(charges)
        factors.append(vectors.conj().T @ waves)
    selection, amplitudes = _expanded(factors)
    # A real H has the states of opposite charges in pairs, for which cos + sin and cos − sin serve as well.
    real = not np.iscomplexobj(parts[0].part.vectors)
    return Superpositions(selection, amplitudes.real + amplitudes.imag if real else amplitudes)


def _in_wells(operator: Operator, parts: Sequence[SolvedPart], count: int) -> Superpositions:
    """Return the ``count`` independent products of least ⟨H⟩, and the lowest product of every other well."""
    columns: list[list[Matrix]] = [[] for _ in parts]
    energies: list[Array] = []
    floors = []
    for well in range(len(parts[0].ladders)):
        # A sum of levels ignores the couplings, which may lift a product far up. So more are tried than are kept.
        rungs = lowest_sums([part.ladders[well] for part in parts], 3 * count)[1]
        products = [part.rungs[well][:, own] for part, own in zip(parts, rungs.T, strict=True)]
        means = operator.means(products)
        floors.append(sum(map(len, energies)) + int(means.argmin()))
        energies.append(means)
        for column, product in zip(columns, products, strict=True):
            column.append(product)
    factors = [np.hstack(column) for column in columns]
    order = np.argsort(np.concatenate(energies), kind="stable").tolist()
    chosen = order[:count] if len(floors) == 1 else _independent(factors, order, floors, count)
    return _expanded([factor[:, chosen] for factor in factors])


def _independent(columns: list[Matrix], order: list[int], floors: list[int], count: int) -> list[int]:
    """Return the first ``count`` new products in ``order``, and then the new ones among ``floors``, by Cholesky."""
    outside = np.ones(len(order))
    overlaps = np.zeros((count + len(floors), len(order)), dtype=columns[0].dtype)
    chosen: list[int] = []
    for candidates, most in ((order, count), (floors, len(overlaps))):
        for candidate in candidates:
            if outside[candidate] > _NEW and len(chosen) < most:
                row = functools.reduce(np.multiply, (column[:, candidate].conj() @ column for column in columns))
                row = (row - overlaps[:, candidate].conj() @ overlaps) / math.sqrt(outside[candidate])
                overlaps[len(chosen)] = row
                outside -= np.abs(row) ** 2
                chosen.append(candidate)
    return chosen


def _expanded(factors: list[Matrix]) -> Superpositions:
    """Return product states, given as (size, states) columns for each variable, on the products that they need."""
    costs = [-np.log(np.maximum(np.abs(factor) ** 2, _LEAST_WEIGHT**2)) for factor in factors]
    needed = []
    for state in range(factors[0].shape[1]):
        ladders = [cost[:, state] - cost[:, state].min() for cost in costs]
        needed.append(lowest_sums(ladders, _MOST_PRODUCTS, -math.log(_LEAST_WEIGHT))[1])
    selection = united(needed)[0]
    amplitudes = functools.reduce(
        np.multiply, (factor[own] for factor, own in zip(factors, selection.indices.T, strict=True))
    )
    return Superpositions(selection, amplitudes.T.copy())
