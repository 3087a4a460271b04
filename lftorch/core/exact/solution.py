"""The lowest eigenstates of a model, and the matrices of operators between them, as NumPy arrays."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Axis, Box, Matrix, Ring
from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.goal import GrowthLimit


class Part(NamedTuple):
    """The states kept for one variable: the columns of ``vectors``, in the basis ``axis``."""

    axis: Axis
    vectors: Matrix

    def centred(self, offset: float) -> "Part":
        """Return the same amplitudes about another gate charge."""
        return Part(self.axis.centred(offset), self.vectors)

    def moved(self, distance: float) -> "Part":
        """Return the states ψ(θ − distance)."""
        if not distance:
            return self
        if isinstance(axis := self.axis, Ring):
            return Part(axis, axis.translation(-distance) @ self.vectors)
        return Part(Box(axis.low + distance, axis.high + distance, axis.size, axis.reach), self.vectors)

    def project(self, matrix: Matrix) -> Matrix:
        """Return a matrix of the axis between the states kept."""
        if np.iscomplexobj(matrix) and not np.iscomplexobj(self.vectors):
            return self.project(matrix.real.copy()) + 1j * self.project(matrix.imag.copy())
        return np.asarray(self.vectors.conj().T @ matrix @ self.vectors)


class Expansion(Protocol):
    """Solution as sums of products of the parts' states."""

    def project(self, factors: Mapping[int, Matrix]) -> Matrix:
        """Return the (count, count) matrix of a product of operators, one on each of some parts."""

    def lowest(self, count: int) -> "Expansion":
        """Return a copy of the first few states."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Eigenstates of a model. Each method returns a (count, count) matrix ⟨m|O|n⟩, the exact projection on them.

    All but ``wave`` are real if there is no gate charge, at any flux. The sign or phase of each state is arbitrary, and
    so is the basis within a degenerate level.

    Attributes:
        energies: (count,) ascending, in GHz. Each is an upper bound.
        errors: (count,) by how much each may lie above its converged value.
        expansion: None for one variable, whose part holds the eigenstates themselves.
        coarser: the same states in the basis before the last, against which any quantity's convergence can be judged.
        limit: what stopped the basis from growing, if it did not converge.
    """

    energies: Array
    errors: Array
    coordinates: Coordinates
    parts: tuple[Part, ...]
    expansion: Expansion | None = None
    coarser: "Solution | None" = None
    limit: GrowthLimit | None = None

    @property
    def variants(self) -> tuple["Solution", "Solution"]:
        """These states, and the coarser ones."""
        assert self.coarser is not None
        return self, self.coarser

    def phase(self, row: ArrayLike) -> Matrix:
        """Return row·θ, with each compact variable taken between −π and π."""
        backward, given = self.coordinates.backward, np.asarray(row, dtype=float)
        mixed = self.coordinates.compact & (np.count_nonzero(backward, axis=1) > 1)
        total = self._sum((given * ~mixed) @ backward, "phase")
        for variable in np.flatnonzero(given * mixed):
            total += given[variable] * self._sawtooth(backward[variable])
        return total

    def derivative(self, row: ArrayLike) -> Matrix:
        """Return row·(∂/∂θ − i n_g) = i row·(n − n_g)."""
        return self._sum(self.coordinates.forward @ np.asarray(row, dtype=float), "derivative")

    def translation(self, vector: ArrayLike) -> Matrix:
        """Return the operator that takes ψ(θ) to ψ(θ + vector)."""
        steps = self.coordinates.forward @ np.asarray(vector, dtype=float)
        matrix = self._product(steps, lambda axis, step: axis.translation(step))
        gauge = float(steps @ (self.coordinates.offsets * ~self.coordinates.compact))
        return matrix * complex(math.cos(gauge), math.sin(gauge)) if gauge else matrix

    def wave(self, row: ArrayLike) -> Matrix:
        """Return exp(i row·θ). The row must be whole on compact variables that the solver has mixed with others."""
        backward, given = self.coordinates.backward, np.asarray(row, dtype=float)
        if (self.coordinates.compact & (np.count_nonzero(backward, axis=1) > 1) & (given != given.round())).any():
            raise ValueError(f"row must be whole on strongly coupled compact variables, but is {given.tolist()}.")
        return self._wave(given @ backward)

    def harmonics(self, row: Array) -> Matrix:
        """Return the terms i(−1)^k exp(ik row·θ′)/k from k = 1 on, which with their adjoints add up to a sawtooth.

        The series ends where k·row carries every charge of a compact variable out of its basis.
        """
        compact = np.flatnonzero(row * self.coordinates.compact)
        last = min(int((self.parts[variable].axis.size - 1) / abs(row[variable])) for variable in compact)
        return np.array([1j * (-1) ** k / k * self._wave(k * row) for k in range(1, last + 1)])

    def lowest(self, count: int) -> "Solution":
        """Return the first few of the states, which take little memory."""
        parts, expansion = self.parts, self.expansion and self.expansion.lowest(count)
        if expansion is None:
            parts = (parts[0]._replace(vectors=parts[0].vectors[:, :count].copy()),)
        energies, errors = self.energies[:count], self.errors[:count]
        return Solution(energies, errors, self.coordinates, parts, expansion, limit=self.limit)

    def _wave(self, row: Array) -> Matrix:
        return self._product(row, lambda axis, entry: axis.wave(entry)).astype(complex, copy=False)

    def _sawtooth(self, row: Array) -> Matrix:
        """Return row·θ′ wrapped to between −π and π."""
        half = self.harmonics(row).sum(axis=0)
        total = half + half.conj().T
        return np.asarray(total if np.iscomplexobj(self.parts[0].vectors) else total.real)

    def _sum(self, row: Array, name: str) -> Matrix:
        """Return Σ row_i·O_i, for the operator of the axes that has this name."""
        total = np.zeros((len(self.energies), len(self.energies)), dtype=self.parts[0].vectors.dtype)
        for variable in np.flatnonzero(row).tolist():
            if (name, variable) not in self._singles:
                part = self.parts[variable]
                self._singles[name, variable] = self._project({variable: part.project(getattr(part.axis, name)())})
            total += row[variable] * self._singles[name, variable]
        return total

    @cached_property
    def _singles(self) -> dict[tuple[str, int], Matrix]:
        return {}

    def _product(self, row: Array, operator: Callable[[Axis, float], Matrix]) -> Matrix:
        chosen = {variable: self.parts[variable] for variable in np.flatnonzero(row).tolist() or [0]}
        return self._project({i: part.project(operator(part.axis, float(row[i]))) for i, part in chosen.items()})

    def _project(self, factors: Mapping[int, Matrix]) -> Matrix:
        return factors[0] if self.expansion is None else self.expansion.project(factors)
