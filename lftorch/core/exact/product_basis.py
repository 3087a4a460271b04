"""Products of the variables' own states, which serve the wells of one or more models."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Axis
from lftorch.core.exact.charges import lowest_charge_states
from lftorch.core.exact.goal import Goal
from lftorch.core.exact.growth import GUARDS
from lftorch.core.exact.guesses import first_guesses
from lftorch.core.exact.model import Model
from lftorch.core.exact.parts import LARGEST_AXIS, SolvedPart, enlarged, first_axis, rim, solve_part
from lftorch.core.exact.potential import Potential
from lftorch.core.exact.products import Superpositions
from lftorch.core.exact.solution import Part
from lftorch.core.exact.terms import Operator
from lftorch.core.exact.wells import find_wells


class _Landmarks:
    """Where the low states of one model lie: its wells, its charge states, and the axes that hold them."""

    def __init__(self, model: Model, goal: Goal, guessed: int) -> None:
        potential, variables = Potential.of(model), range(model.variables)
        self.wells = wells = find_wells(model, potential, goal.converged + 1)
        self.lines = [[wells.line(model, potential, w, i) for w in range(len(wells.heights))] for i in variables]
        self.free = free = lowest_charge_states(model, potential, wells.window, guessed)
        axes = [first_axis(own, goal) for own in self.lines]
        self.axes = [axis if free is None else free.held_by(axis, i) for i, axis in enumerate(axes)]
        self.scale = float(np.min(4 * np.diag(model.charging) * (1 / wells.variances + model.compact)))


class ProductBasis:
    """The models must be in the same coordinates, and those must separate their variables.

    Attributes:
        scale: a typical excitation energy, in GHz.
        solved, parts, rims: for each variable. They change when the basis grows.
    """

    def __init__(self, models: Sequence[Model], goal: Goal) -> None:
        # Twice the wanted states are guessed, since the couplings reorder them.
        self._models, self._guessed = models, 2 * (goal.converged + GUARDS)
        self._landmarks = [_Landmarks(model, goal, self._guessed) for model in models]
        self.scale = min(each.scale for each in self._landmarks)
        axes = zip(*(each.axes for each in self._landmarks), strict=True)
        self._solve([reduce(lambda first, second: first.covering(second), own).cut(LARGEST_AXIS) for own in axes])

    def operator(self, model: Model) -> Operator:
        """Return H of any model in these coordinates."""
        parts = [part.centred(offset) for part, offset in zip(self.parts, model.offsets.tolist(), strict=True)]
        return Operator(model, Potential.of(model), parts)

    def guesses(self, number: int, operator: Operator) -> Superpositions:
        """Return the first guesses for one of the basis's own models, whose H is ``operator``."""
        starts = [0, *accumulate(len(each.wells.heights) for each in self._landmarks)]
        wells, offsets = slice(starts[number], starts[number + 1]), self._models[number].offsets.tolist()
        own = [
            SolvedPart(part.centred(offset), heights, ladders[wells], rungs[wells])
            for (part, heights, ladders, rungs), offset in zip(self.solved, offsets, strict=True)
        ]
        return first_guesses(operator, own, self._landmarks[number].free, self._guessed)

    def grow(self, losses: Array, allowed: float) -> bool:
        """Enlarge each axis whose rims, (variables, 2), cost too much of what is ``allowed``; and tell if any was."""
        axes = [part.axis for part in self.parts]
        larger = [enlarged(axis, *flags) for axis, flags in zip(axes, self.tight(losses, allowed), strict=True)]
        if larger != axes:
            self._solve(larger)
        return larger != axes

    def tight(self, losses: Array, allowed: float) -> list[list[bool]]:
        """Mark the rims that cost too much."""
        return (losses > allowed / losses.size).tolist()  # type: ignore[no-any-return]

    def _solve(self, axes: Sequence[Axis]) -> None:
        window = max(each.wells.window for each in self._landmarks)
        self.solved = [
            solve_part([line for each in self._landmarks for line in each.lines[i]], axis, self._guessed, window)
            for i, axis in enumerate(axes)
        ]
        if self._models[0].offsets.any():
            self.solved = [_complex(each) for each in self.solved]
        self.parts = tuple(each.part for each in self.solved)
        charging = np.max([np.diag(model.charging) for model in self._models], axis=0)
        self.rims = [rim(part, own) for part, own in zip(self.parts, charging, strict=True)]


def _complex(solved: SolvedPart) -> SolvedPart:
    part = Part(solved.part.axis, solved.part.vectors.astype(complex))
    return solved._replace(part=part, rungs=[rungs.astype(complex) for rungs in solved.rungs])
