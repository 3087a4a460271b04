"""The levels of several variables: solve each alone in every well, and then couple their states."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.goal import Goal, GrowthLimit
from lftorch.core.exact.growth import Stage, stages
from lftorch.core.exact.ladders import lowest_sums
from lftorch.core.exact.model import Model
from lftorch.core.exact.parts import RIM_SHARE, SolvedPart
from lftorch.core.exact.product_basis import ProductBasis
from lftorch.core.exact.products import Selection, Superpositions, united
from lftorch.core.exact.solution import Solution
from lftorch.core.exact.terms import Operator

# Before the levels have converged, a rim counts only if it costs this many times their error.
_STRAY = 10
# States that need not converge are taken from this many times as many products.
_SURPLUS = 2
# A direction of less amplitude moves a level by its square, 10⁻¹⁶ of the largest.
_LEAST_AMPLITUDE = 1e-8


def solve_several(model: Model, goal: Goal, coordinates: Coordinates | None = None) -> Solution:
    """Return the lowest states of a model of two or more variables."""
    coordinates = coordinates or Coordinates.separating(model)
    model = coordinates.transformed(model)
    basis, inner = ProductBasis([model], goal), replace(goal, tolerance=(1 - RIM_SHARE) * goal.tolerance)
    while True:
        operator, coarser = basis.operator(model), None
        for stage in stages(operator, basis.guesses(0, operator), inner, basis.scale):
            wanted = Superpositions(stage.states.selection, stage.states.amplitudes[: goal.converged])
            losses = np.abs(wanted.overlaps(basis.rims).diagonal(0, 2, 3))
            energies, errors = stage.energies[: goal.converged], stage.errors[: goal.converged]
            bounds = errors + losses.sum(axis=(0, 1))
            states = Solution(energies, bounds, coordinates, basis.parts, wanted, coarser, stage.limit)
            # A selection that has not converged may stray into a rim by itself, by as much as its own error.
            unfinished = not stage.final or stage.limit is not None
            stray = _STRAY * float(errors.max()) if unfinished else RIM_SHARE * float(errors.min())
            allowed = max(RIM_SHARE * goal.tolerance, stray)
            if not goal.overdue() and basis.grow(losses.max(axis=2), allowed):
                break
            if stage.final:
                if stage.limit is None and any(map(any, basis.tight(losses.max(axis=2), allowed))):
                    states = replace(states, limit=GrowthLimit.TIME if goal.overdue() else GrowthLimit.MEMORY)
                if goal.count == goal.converged:
                    return states
                return _completed(states, stage, operator, basis.solved, goal.count)
            coarser = replace(states, coarser=None)


def _completed(states: Solution, stage: Stage, operator: Operator, parts: Sequence[SolvedPart], count: int) -> Solution:
    """Return ``count`` states, from the converged ones together with the products of least energy."""
    old, vectors = stage.states
    lowest = lowest_sums([part.heights for part in parts], _SURPLUS * count)[1]
    selection, (own, others) = united([lowest, old.indices])
    rest = np.zeros((len(vectors), len(selection)), dtype=vectors.dtype)
    rest[:, others] = vectors
    rest[:, own] = 0
    _, weights, rest = np.linalg.svd(rest, full_matrices=False)
    rest = rest[weights > _LEAST_AMPLITUDE]
    rest[:, own] = 0
    images = operator.apply_within(selection, rest) if len(rest) else rest
    size = len(lowest)
    matrix = np.zeros((size + len(rest), size + len(rest)), dtype=vectors.dtype)
    matrix[:size, :size] = operator.matrix(Selection(lowest))
    matrix[size:, :size], matrix[size:, size:] = images[:, own].conj(), rest.conj() @ images.T
    values, rotation = np.linalg.eigh(matrix)
    amplitudes = rotation[size:, :count].T @ rest
    amplitudes[:, own] += rotation[:size, :count].T
    errors = np.full_like(values[:count], math.inf)
    errors[: len(states.errors)] = states.errors
    energies, expansion = values[:count] + operator.constant, Superpositions(selection, amplitudes)
    return replace(states, energies=energies, errors=errors, expansion=expansion)
