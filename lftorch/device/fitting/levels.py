"""The levels of the core at many fluxes at once, in a reduced basis, with their slopes by the unknowns."""

from functools import cached_property

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix
from lftorch.device.fitting.cores import Cores
from lftorch.device.gradients.operators import Name, StateBasis

# Of u and of the flux, for the slopes of H's coefficients.
_STEP = 1e-5
# Matrices are diagonalized in batches of about this many numbers.
_BATCH = 2**21


class ReducedLevels:
    """At one u.

    Attributes:
        terms: (fluxes, columns) the ground state and so many ``levels`` above it, and then the array modes.
    """

    def __init__(
        self, cores: Cores, basis: StateBasis, levels: int, u: Array, fluxes: Array, *, states: bool = True
    ) -> None:
        self._cores, self._basis, self._u, self._core = cores, basis, u, cores(u)
        self._fluxes, self._signs = cores.folded(fluxes)
        self._model, self._rates = self._core.binned()
        self._coefficients = basis.coefficients(self._model, self._rates, self._fluxes)
        names = [name for name, values in self._coefficients.items() if values.any()]
        operators = np.array([basis.operator(name) for name in names]).reshape(len(names), -1)
        table = np.array([self._coefficients[name] for name in names]).T
        energies, vectors = [], []
        for some in np.array_split(table, -(-len(table) * basis.size**2 // _BATCH)):
            matrices = (some @ operators).reshape(-1, basis.size, basis.size)
            solved = np.linalg.eigh(matrices) if states else (np.linalg.eigvalsh(matrices), np.zeros(0))
            energies.append(solved[0][:, : levels + 1])
            vectors.append(solved[1][..., : levels + 1].copy())
        self._vectors: Matrix = np.concatenate(vectors)
        lowest = np.concatenate(energies)
        self.terms: Array = np.hstack([lowest - lowest[:, :1], np.tile(self._core.array_modes, (len(fluxes), 1))])
        self._means: dict[Name, Array] = {}

    @cached_property
    def by_flux(self) -> Array:
        """(fluxes, columns)."""
        moved = self._rates.moved(self._model, _STEP)
        changed = self._basis.coefficients(moved, self._rates, self._fluxes, self._model)
        return self._signs[:, None] * self._slopes(changed, self._core.array_modes, _STEP)

    @cached_property
    def by_circuit(self) -> Array:
        """(fluxes, columns, unknowns), at fixed flux."""
        unknowns = self._cores.unknowns
        slopes = np.zeros((*self.terms.shape, len(unknowns)))
        for number in range(unknowns.of_circuit):
            step = _STEP if self._u[number] + _STEP < unknowns.high[number] else -_STEP
            core = self._cores(self._u + step * np.eye(len(unknowns))[number])
            changed = self._basis.coefficients(*core.binned(), self._fluxes, self._model)
            slopes[..., number] = self._slopes(changed, core.array_modes, step)
        return slopes

    def _slopes(self, changed: dict[Name, Array], array_modes: Array, step: float) -> Array:
        """Return Σ δc·⟨O⟩ over the step, by the Hellmann–Feynman theorem."""
        shifts = np.zeros((len(self._fluxes), self._vectors.shape[-1]))
        for name in changed | self._coefficients:
            change = changed.get(name, 0.0) - self._coefficients.get(name, 0.0)
            if np.any(change):
                if name not in self._means:
                    images = self._basis.operator(name) @ self._vectors
                    self._means[name] = (self._vectors.conj() * images).sum(axis=1).real
                shifts += np.reshape(change, (-1, 1)) * self._means[name]
        modes = np.tile(array_modes - self._core.array_modes, (len(shifts), 1))
        return np.hstack([shifts - shifts[:, :1], modes]) / step
