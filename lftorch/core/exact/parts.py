"""The states of each variable alone, in an order that serves every well."""

import math
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Axis, Box, Matrix
from lftorch.core.exact.goal import LOOSE_ACTION, Goal
from lftorch.core.exact.line import Line, PotentialScan
from lftorch.core.exact.solution import Part

RIM_SHARE = 0.2
"""The rims of the variables' own bases may take this share of the tolerance."""
LARGEST_AXIS = 1200
"""Of one variable. Each well and each cosine stores a matrix of this size."""

# A basis whose rim takes more grows by this factor.
_GROWTH = 1.3
# The other variables' motion widens a variable's states beyond those in their mean field. The basis allows so much.
_HEADROOM = 1.15
# A state at a height ε counts as (1 + ε/scale)^−POWER. Unlike exp(−ε/T), that still orders high states above rounding.
_POWER = 5
# The rim of a basis, as a share of its charges, or of its length at either end.
_RIM_OF_CHARGES, _RIM_OF_PHASES, _RIM_POINTS = 0.1, 0.04, 8


class SolvedPart(NamedTuple):
    """One variable, solved in the mean field of each well."""

    part: Part
    """A complete basis, with the states that the wells need most coming first."""
    heights: Array
    """(size,) the energy of each of them above the first: exactly so if there is one well."""
    ladders: list[Array]
    """For each well, the lowest levels of the variable there."""
    rungs: list[Matrix]
    """For each well, their states in the part's basis, (size, levels)."""


def first_axis(lines: list[Line], goal: Goal) -> Axis:
    """Return a basis that should hold the wanted states of a variable in every well."""
    axis = None
    # Among many states of several variables, few excite one alone more often than this.
    loose = min(goal.count, math.ceil(3 * math.sqrt(goal.count)))
    ceiling = math.inf
    for line in lines:
        survey = PotentialScan(line, max(goal.converged, loose), goal.action + LOOSE_ACTION)
        # The lowest well comes first, and no wanted state lies above its levels.
        ceiling = min(ceiling, survey.level(goal.converged))
        needed = survey.axis(max(ceiling, survey.level(1)), goal.action)
        if axis is None:
            axis = survey.axis(survey.level(loose), LOOSE_ACTION)
        axis = axis.covering(needed)
    assert axis is not None
    return axis.grown(_HEADROOM, _HEADROOM)


def solve_part(lines: list[Line], axis: Axis, levels: int, window: float) -> SolvedPart:
    """Diagonalize a variable in each well, and order a common basis by its weight in the low states of them all."""
    solutions = [np.linalg.eigh(line.matrix(axis.centred(line.offset))) for line in lines]
    ladders = [values for values, _ in solutions]
    bottom = min(ladder[0] for ladder in ladders)
    if len(lines) == 1:
        vectors, heights = solutions[0].eigenvectors, ladders[0] - bottom
    else:
        scale = window + math.sqrt(8 * lines[0].charging * lines[0].potential.stiffest()[0, 0]) + lines[0].charging
        density = sum(
            (states * (1 + (values - bottom) / scale) ** -_POWER) @ states.conj().T for values, states in solutions
        )
        negated, vectors = np.linalg.eigh(-density)
        weights = negated / negated[0]
        heights = scale * (np.maximum(weights, np.finfo(float).eps) ** (-1 / _POWER) - 1)
    rungs = [vectors.conj().T @ states[:, :levels] for _, states in solutions]
    return SolvedPart(Part(axis, vectors), heights, [ladder[:levels] for ladder in ladders], rungs)


def enlarged(axis: Axis, finer: bool, wider: bool) -> Axis:
    """Return a basis with more room at the rims that are named, unless that would be too large."""
    larger = axis.grown(_GROWTH if finer else 1.0, _GROWTH if wider else 1.0) if finer or wider else axis
    return larger if larger.size <= LARGEST_AXIS else axis


def rim(part: Part, charging: float) -> tuple[Matrix, Matrix]:
    """Return R for the highest charges and for the outermost phases, each (points, size).

    ‖Rψ‖² is the energy that it would cost to remove ψ from that rim, which exceeds what a larger basis would gain.
    """
    axis = part.axis
    charges = np.abs(axis.charges)
    # At least two charges a side, since cos 2θ joins only every other one.
    highest = np.argsort(charges)[-max(4, round(_RIM_OF_CHARGES * axis.size)) :]
    fine, wide = np.eye(axis.size)[highest] * charges[highest, None], np.zeros((0, axis.size))
    if isinstance(axis, Box):
        depth = max(_RIM_OF_PHASES * axis.length, math.pi / axis.cutoff)
        steps = np.arange(1, _RIM_POINTS + 1) * (depth / _RIM_POINTS)
        phases = np.concatenate(
            [
                (axis.low + steps)[: _RIM_POINTS * (axis.low > -axis.reach)],
                (axis.high - steps)[: _RIM_POINTS * (axis.high < axis.reach)],
            ]
        )
        wide = axis.values(phases) * math.sqrt(depth / _RIM_POINTS) * (math.pi / depth)
    first, second = (2 * math.sqrt(charging) * rows @ part.vectors for rows in (fine, wide))
    return first, second
