"""The exact method's eigenstates as a ``core.eigensystem.Eigensystem``. Nothing is computed until it is asked for."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.exact.model import Model
from lftorch.core.exact.series import Series
from lftorch.core.exact.solution import Solution
from lftorch.core.exact.states import States
from lftorch.results.estimate import Estimate
from lftorch.statistics.variations import Values


class CoreStates(NamedTuple):
    """The levels as sums of the eigenstates of a few coordinates: the mean-field core, or the whole of a small circuit.

    Attributes:
        rows: (coordinates, variables) and
        origin: (coordinates,), so that the model's coordinates are rows @ θ + origin.
        amplitudes: (states, levels) of the lowest ``states`` in each level.
        array_modes: how many of the last coordinates are array modes that were moved into a core.
    """

    model: Model
    states: States
    rows: Array
    origin: Array
    amplitudes: Values
    array_modes: int = 0


class ExactEigensystem:
    """Two variants: the last basis, and the one before it. The error of any formula is its change between them.

    The phase of a state differs between the variants, which no measurable quantity feels.
    """

    def __init__(self, model: Model, states: States) -> None:
        self.model, self.states = model, states

    @cached_property
    def energies(self) -> Array:
        """(variants, levels) above the ground state, in GHz."""
        energies = np.array([each.energies for each in self.states.arrays.variants])
        return np.asarray(energies - energies[:, :1])

    @property
    def core(self) -> CoreStates:
        """The whole circuit."""
        variables, levels = self.model.variables, len(self.states.arrays.energies)
        return CoreStates(self.model, self.states, np.eye(variables), np.zeros(variables), np.eye(levels))

    def estimate(self, values: Array) -> Estimate:
        """Return a real number with its convergence, from its value in each variant."""
        return Estimate.from_parts(values[0], 0.0, abs(float(values[1]) - float(values[0])))

    def phase(self, rows: Array) -> Values:
        """Return row·θ, with compact variables taken between −π and π."""
        return self._matrices(Solution.phase, rows)

    def charge(self, rows: Array) -> Values:
        """Return row·(n − n_g)."""
        return -1j * self._matrices(Solution.derivative, rows)

    def wave(self, rows: Array, phases: Array, fraction: float = 1.0) -> Values:
        """Return exp(i·fraction·δ), for the phases δ = row·θ + phase across junctions."""
        factors = np.exp(1j * fraction * np.asarray(phases))[..., None, None, None]
        return np.asarray(factors * self._matrices(Solution.wave, fraction * np.asarray(rows)))

    def _matrices(self, operator: Callable[[Solution, Array], Values], rows: Array) -> Values:
        rows, levels = np.asarray(rows, dtype=float), len(self.states.arrays.energies)
        matrices = [
            [operator(each, row) for each in self.states.arrays.variants] for row in rows.reshape(-1, rows.shape[-1])
        ]
        return np.array(matrices).reshape(*rows.shape[:-1], 2, levels, levels)


class Member(ExactEigensystem):
    """The model at one ``place`` among those that were solved together, each of which has one of the ``circuits``.

    Its second variant is a part of the reduced basis, which may by chance agree with the whole. So no quantity is
    taken to be more precise than the states themselves.
    """

    def __init__(self, series: Series, circuits: Sequence[Hamiltonian], place: int, device: str) -> None:
        self.series, self.circuits, self.place, self._device = series, circuits, place, device
        self.model = series.family.models[place]

    @cached_property
    def states(self) -> States:  # type: ignore[override]
        """They are written out only when needed."""
        return States(self.series.solution(self.place), self._device)

    def estimate(self, values: Array) -> Estimate:
        """Return a real number with its convergence, from its value in each variant."""
        found = super().estimate(values)
        return Estimate.from_parts(found.value, 0.0, max(found.error, self._lacking * abs(found.value)))

    @cached_property
    def _lacking(self) -> float:
        """The norm of what the basis lacks of a state, at most."""
        return float(np.sqrt(self.series.errors[self.place] / self.series.gaps[self.place]).max())
