"""The Hamiltonian and the transfer matrix as matrix-free Hermitian operators on a grid."""

from abc import ABC, abstractmethod

import numpy as np

from ._checks import Complexes, Floats
from ._circuit import Circuit
from ._grid import Grid

_SMALLEST_RATIO = 1e-10


class Operator(ABC):
    """An increasing function of the energy, so that its lowest eigenvectors are the lowest states.

    Attributes:
        ceiling: an upper bound on the eigenvalues.
        span: how far above the ground state, in GHz, a level can be told from rounding errors.
    """

    ceiling: float
    span = np.inf

    def __init__(self, circuit: Circuit, grid: Grid, gate_charges: Floats) -> None:
        self.grid = grid
        self.potential = circuit.potential(grid.phases())
        # Whole Cooper pairs, and any gate charge on an extended variable, are a change of gauge.
        offsets = np.where(circuit.compact, gate_charges - np.round(gate_charges), 0.0)
        self.charges = grid.charges() - offsets
        self.kinetic = 4 * np.sum(self.charges @ circuit.charging_energy * self.charges, axis=1)

    @abstractmethod
    def __call__(self, states: Complexes) -> Complexes:
        """Apply the operator to each row of `states`."""

    @abstractmethod
    def energies(self, eigenvalues: Floats) -> Floats:
        """Convert eigenvalues to energies in GHz."""


class Hamiltonian(Operator):
    """H = K + U."""

    def __init__(self, circuit: Circuit, grid: Grid, gate_charges: Floats) -> None:
        super().__init__(circuit, grid, gate_charges)
        self.ceiling = float(self.kinetic.max() + self.potential.max())

    def __call__(self, states: Complexes) -> Complexes:
        return np.asarray(self.grid.to_phases(self.kinetic * self.grid.to_charges(states)) + self.potential * states)

    def energies(self, eigenvalues: Floats) -> Floats:
        return eigenvalues


class Transfer(Operator):
    """−T = −exp(−aU/2) exp(−aK) exp(−aU/2), with U counted from its minimum and a = `step` = 2π·Δt."""

    ceiling = 0.0

    def __init__(self, circuit: Circuit, grid: Grid, gate_charges: Floats, step: float) -> None:
        super().__init__(circuit, grid, gate_charges)
        self.step = step
        self.span = -np.log(_SMALLEST_RATIO) / step
        self.floor = float(self.potential.min())
        self.half_potential_factor = _decay(step / 2 * (self.potential - self.floor))
        self.kinetic_factor = _decay(step * self.kinetic)

    def __call__(self, states: Complexes) -> Complexes:
        in_charges = self.grid.to_charges(self.half_potential_factor * states)
        return np.asarray(-self.half_potential_factor * self.grid.to_phases(self.kinetic_factor * in_charges))

    def energies(self, eigenvalues: Floats) -> Floats:
        return np.asarray(self.floor - np.log(np.maximum(-eigenvalues, 1e-300)) / self.step)


def _decay(exponent: Floats) -> Floats:
    # The cap keeps products clear of denormal numbers, which are slow.
    return np.asarray(np.exp(-np.minimum(exponent, 100.0)))
