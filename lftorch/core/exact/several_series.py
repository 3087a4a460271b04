"""The levels of a family of models of several variables, in the span of the states of a few of them."""

from dataclasses import replace

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.family import ModelFamily
from lftorch.core.exact.goal import Goal
from lftorch.core.exact.growth import Stage, stages
from lftorch.core.exact.parts import RIM_SHARE
from lftorch.core.exact.pool import Pool
from lftorch.core.exact.product_basis import ProductBasis
from lftorch.core.exact.products import Superpositions
from lftorch.core.exact.reduction import allowances, followed, peaks, reduced
from lftorch.core.exact.series import Series

# Of the tolerance: the share for the models that are solved in full, and that for the reduction of the pool.
_SNAPSHOT_SHARE, _REDUCTION_SHARE = 0.1, 0.5
# Once the pool misses a new model's levels by less than so many tolerances, it is likely to serve all with that one.
_NEARLY = 10.0
# About so many models tell which part of the pool serves them all.
_TRAINING_POINTS = 10
# Beyond so many states in the pool, or this share of the models in it, solving them one by one is about as fast.
_LARGEST_POOL, _MOST_SOLVED = 500, 0.4


class _Outgrown(Exception):
    """The product basis was too small, and has grown."""


def solve_several_series(family: ModelFamily, goal: Goal) -> Series | None:
    """Return the lowest states of every model, or None if a common basis does not pay or the time runs out."""
    basis = ProductBasis([family.transformed(place) for place in family.seeds], goal)
    while True:
        try:
            return _Snapshots(family, goal, basis).series()
        except _Outgrown:
            continue


class _Snapshots:
    """The models that have been solved in full, in one product basis."""

    def __init__(self, family: ModelFamily, goal: Goal, basis: ProductBasis) -> None:
        self._family, self._goal, self._basis = family, goal, basis
        self._operators = {place: basis.operator(family.transformed(place)) for place in family.pivots}
        self._solved: list[int] = []
        self._cut_short = False

    def series(self) -> Series | None:
        family, goal = self._family, self._goal
        pool = Pool([self._operators[place] for place in family.pivots], self._solve(family.seeds[0], None))
        for place in family.order[1:]:
            if self._exhausted(pool):
                return None
            gain = self._improve(pool, place)
            if gain < _NEARLY * goal.tolerance and len(self._solved) >= 2 * len(family.seeds) - 1:
                break
        training = sorted(
            {*family.order, *range(0, len(family.models), max(len(family.models) // _TRAINING_POINTS, 1))}
        )
        while True:
            inner = replace(goal, tolerance=_REDUCTION_SHARE * goal.tolerance)
            found = reduced(pool.matrices, family.shares, training, inner)
            weights, wanted = found.basis @ found.weights, goal.converged
            lacking = pool.shortfalls(family.shares, found.energies, weights, wanted, self._basis.scale / 2)
            if lacking is None:
                return None
            errors = found.errors + lacking
            errors[:, :wanted] += self._check_rims(pool.states, weights[:, :, :wanted])
            excess = (errors / allowances(found.energies, goal)).max(axis=1) * family.regular
            excess[self._solved] = 0.0
            if excess.max() <= 1 or self._exhausted(pool):
                return Series(family, goal, found._replace(errors=errors), self._basis.parts, pool.states)
            for place in peaks(excess):
                self._improve(pool, place)

    def _exhausted(self, pool: Pool) -> bool:
        many = len(self._solved) > max(_MOST_SOLVED * len(self._family.models), len(self._family.order))
        return self._cut_short or many or len(pool.states.amplitudes) > _LARGEST_POOL or self._goal.overdue()

    def _improve(self, pool: Pool, place: int) -> float:
        """Solve one more model, and return by how much the pool had missed its levels."""
        wanted = self._goal.converged
        before, guesses = pool.lowest(self._family.shares[place], followed(self._goal))
        stage = self._solve(place, None if place in self._family.seeds else guesses)
        pool.add(stage)
        return float((before[:wanted] + self._family.constants[place] - stage.energies[:wanted]).max())

    def _solve(self, place: int, guesses: Superpositions | None) -> Stage:
        """A seed starts from its own wells, and so finds the states that the others lack."""
        operator = self._operators.get(place) or self._basis.operator(self._family.transformed(place))
        goal = replace(self._goal, tolerance=_SNAPSHOT_SHARE * self._goal.tolerance, eager=False)
        start = guesses or self._basis.guesses(self._family.seeds.index(place), operator)
        *_, stage = stages(operator, start, goal, self._basis.scale, warm=guesses is not None)
        self._solved.append(place)
        self._cut_short |= stage.limit is not None
        states = stage.states.lowest(followed(goal))
        self._check_rims(states, np.eye(len(states.amplitudes))[None, :, : goal.converged])
        return stage._replace(states=states)

    def _check_rims(self, states: Superpositions, weights: Matrix) -> Array:
        """Return what the rims of the axes may cost the combinations ``weights``, (models, states, wanted)."""
        forms = states.overlaps(self._basis.rims)
        losses = np.abs((weights.conj() * (forms[:, :, None] @ weights)).sum(axis=-2))
        if not self._cut_short and self._basis.grow(losses.max(axis=(2, 3)), RIM_SHARE * self._goal.tolerance):
            raise _Outgrown
        return np.asarray(losses.sum(axis=(0, 1)))
