"""The levels of several variables: solve each alone in every well, and then couple their states."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lftorch.core.exact.axes import Axis
from lftorch.core.exact.charges import lowest_charge_states
from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.goal import Goal, Limit
from lftorch.core.exact.growth import GUARDS, Stage, stages
from lftorch.core.exact.guesses import first_guesses
from lftorch.core.exact.ladders import lowest_sums
from lftorch.core.exact.model import Model
from lftorch.core.exact.parts import SolvedPart, first_axis, rim, solve_part
from lftorch.core.exact.potential import Potential
from lftorch.core.exact.products import Selection, Superpositions, united
from lftorch.core.exact.solution import Part, Solution
from lftorch.core.exact.terms import Operator
from lftorch.core.exact.wells import find_wells

# The rims of the variables' own bases may take this share of the tolerance, or else they grow by this factor.
_RIM_SHARE, _GROWTH = 0.2, 1.3
# Before the levels have converged, a rim counts only if it costs this many times their error.
_STRAY = 10
# The largest basis of one variable. Each well and each cosine stores a matrix of this size.
_LARGEST_AXIS = 1200
# States that need not converge are taken from this many times as many products.
_SURPLUS = 2


def solve_several(model: Model, goal: Goal, coordinates: Coordinates | None = None) -> Solution:
    """Return the lowest states of a model of two or more variables."""
    coordinates = coordinates or Coordinates.separating(model)
    model = coordinates.transformed(model)
    potential = Potential.of(model)
    wells = find_wells(model, potential, goal.converged + 1)
    lines = [[wells.line(model, potential, w, i) for w in range(len(wells.heights))] for i in range(model.variables)]
    # Twice the wanted states are guessed, since the couplings reorder them.
    guessed = 2 * (goal.converged + GUARDS)
    free = lowest_charge_states(model, potential, wells.window, guessed)
    axes = [first_axis(own, goal) for own in lines]
    axes = [(axis if free is None else free.held_by(axis, i)).cut(_LARGEST_AXIS) for i, axis in enumerate(axes)]
    scale = float(np.min(4 * np.diag(model.charging) * (1 / wells.variances + model.compact)))
    while True:
        solved = [solve_part(own, axis, guessed, wells.window) for own, axis in zip(lines, axes, strict=True)]
        if model.offsets.any():
            solved = [_complex(each) for each in solved]
        parts = tuple(each.part for each in solved)
        operator = Operator(model, potential, parts)
        rims = [rim(part, charging) for part, charging in zip(parts, np.diag(model.charging), strict=True)]
        inner = replace(goal, tolerance=(1 - _RIM_SHARE) * goal.tolerance)
        coarser = None
        for stage in stages(operator, first_guesses(operator, solved, free, guessed), inner, scale):
            wanted = Superpositions(stage.states.selection, stage.states.amplitudes[: goal.converged])
            losses = wanted.norms(rims)
            errors = stage.errors[: goal.converged]
            states = Solution(
                stage.energies[: goal.converged],
                errors + losses.sum(axis=(1, 2)),
                coordinates,
                parts,
                wanted,
                coarser,
                stage.limit,
            )
            # A selection that has not converged may stray into a rim by itself, by as much as its own error.
            unfinished = not stage.final or stage.limit is not None
            stray = _STRAY * float(errors.max()) if unfinished else _RIM_SHARE * float(errors.min())
            allowed = max(_RIM_SHARE * goal.tolerance, stray)
            tight = (losses.max(axis=0) > allowed / (2 * model.variables)).tolist()
            larger = [_enlarged(axis, *flags) for axis, flags in zip(axes, tight, strict=True)]
            if larger != axes and not goal.overdue():
                break
            if stage.final:
                if stage.limit is None and any(map(any, tight)):
                    states = replace(states, limit=Limit.TIME if goal.overdue() else Limit.MEMORY)
                return (
                    states if goal.count == goal.converged else _completed(states, stage, operator, solved, goal.count)
                )
            coarser = replace(states, coarser=None)
        axes = larger


def _complex(solved: SolvedPart) -> SolvedPart:
    part = Part(solved.part.axis, solved.part.vectors.astype(complex))
    return solved._replace(part=part, rungs=[rungs.astype(complex) for rungs in solved.rungs])


def _enlarged(axis: Axis, finer: bool, wider: bool) -> Axis:
    larger = axis.grown(_GROWTH if finer else 1.0, _GROWTH if wider else 1.0) if finer or wider else axis
    return larger if larger.size <= _LARGEST_AXIS else axis


def _completed(states: Solution, stage: Stage, operator: Operator, parts: Sequence[SolvedPart], count: int) -> Solution:
    """Return ``count`` states, from the converged ones together with the products of least energy."""
    old, vectors = stage.states
    lowest = lowest_sums([part.heights for part in parts], _SURPLUS * count)[1]
    selection, (own, others) = united([lowest, old.indices])
    rest = np.zeros((len(vectors), len(selection)), dtype=vectors.dtype)
    rest[:, others] = vectors
    rest[:, own] = 0
    _, weights, rest = np.linalg.svd(rest, full_matrices=False)
    rest = rest[weights > 1e-8]  # What is left out moves a level by 10⁻¹⁶ of the largest.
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
