"""The states of a family of models, all in one small basis."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.family import ModelFamily
from lftorch.core.exact.goal import Goal
from lftorch.core.exact.products import Superpositions
from lftorch.core.exact.reduction import Reduction, allowances, combined, eigenpairs
from lftorch.core.exact.solution import Part, Solution


class Series:
    """What was ``found`` by reducing the states ``pool``, or else the axis of the only one of the ``parts``.

    Attributes:
        basis: orthonormal states, which are no eigenstates, with no shift and the gate charges of the first seed.
        met: (models,) true where the basis meets the goal. The rest holds for those models alone.
        energies, errors: (models, count) in GHz.
        gaps: (models, count) from each level to the highest that was followed, above which lies what the basis lacks.
        weights: (models, basis, count).
    """

    def __init__(
        self,
        family: ModelFamily,
        goal: Goal,
        found: Reduction,
        parts: Sequence[Part],
        pool: Superpositions | None = None,
    ) -> None:
        count, errors = goal.count, found.errors + family.rounding
        self.family, self._parts, self._selection = family, tuple(parts), pool and pool.selection
        self.met = family.regular & (errors <= allowances(found.energies, goal)).all(axis=1)
        self.energies, self.errors = found.energies[:, :count] + family.constants[:, None], errors[:, :count]
        self.gaps = np.maximum(found.energies[:, -1:] - found.energies[:, :count], self.errors)
        self.weights = np.ascontiguousarray(found.weights[:, :, :count])
        self._coarse = found.matrices[:, : found.coarse, : found.coarse] if count == goal.converged else None
        self._rows = found.basis.T if pool is None else found.basis.T @ pool.amplitudes
        nothing = np.zeros(len(self._rows))
        self.basis = self._states(family.seeds[0], nothing, nothing, self._rows, np.zeros(len(parts)))

    def solution(self, place: int) -> Solution:
        """Return the states of one model. They have coarser ones unless some need not converge."""
        shift, coarser = self.family.coordinates.forward @ self.family.shifts[place], None
        if self._coarse is not None:
            energies, weights = (each[place] for each in self._coarser)
            states = weights.T @ self._rows[: len(weights)]
            energies = energies + self.family.constants[place]
            coarser = self._states(place, energies, np.full(len(energies), np.inf), states, shift)
        states = self.weights[place].T @ self._rows
        return self._states(place, self.energies[place], self.errors[place], states, shift, coarser)

    def phase(self, row: Array) -> Matrix:
        """Return row·θ as ``Solution.phase`` does, (models, count, count), up to a constant in each model."""
        coordinates, shifts = self.family.coordinates, self.family.shifts
        # Where a compact variable wraps round depends on its shift.
        cut = coordinates.compact & shifts.any(axis=0) & (row != 0)
        matrices = self.basis.phase(row * ~cut)
        for variable in np.flatnonzero(cut):
            harmonics = self.basis.harmonics(coordinates.backward[variable])
            turns = np.exp(1j * np.outer(shifts[:, variable], np.arange(1, len(harmonics) + 1)))
            half = row[variable] * combined(turns, harmonics)
            whole = half + half.conj().mT
            matrices = matrices + (whole if np.iscomplexobj(self.weights) else whole.real)
        return self._between(matrices)

    def derivative(self, rows: Array) -> Matrix:
        """Return row·∂/∂θ for each model's own of the ``rows``, in the same way."""
        singles = np.array([self.basis.derivative(row) for row in np.eye(rows.shape[1])])
        return self._between(combined(rows[:1] if (rows == rows[0]).all() else rows, singles))

    @cached_property
    def _coarser(self) -> tuple[Array, Matrix]:
        assert self._coarse is not None
        return eigenpairs(self._coarse, self.family.shares, self.errors.shape[1])

    def _between(self, matrices: Matrix) -> Matrix:
        return np.asarray(self.weights.conj().mT @ (matrices @ self.weights))

    def _states(
        self, place: int, energies: Array, errors: Array, rows: Matrix, shift: Array, coarser: Solution | None = None
    ) -> Solution:
        coordinates, selection = self.family.coordinates_at(place), self._selection
        own = [Part(self._parts[0].axis, rows.T)] if selection is None else self._parts
        places = zip(own, coordinates.offsets.tolist(), shift.tolist(), strict=True)
        parts = tuple(part.centred(offset).moved(distance) for part, offset, distance in places)
        expansion = None if selection is None else Superpositions(selection, rows)
        return Solution(energies, errors, coordinates, parts, expansion, coarser)
