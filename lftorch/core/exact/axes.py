"""Fourier bases of one variable, and the exact matrix elements of its operators in them.

Both span the same space as a uniform grid (a discrete variable representation). The elements are integrals in closed
form and not sums over that grid, so that every level is an upper bound, and no fast wave is aliased.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.potential import Complexes, Potential

Matrix = NDArray[Any]
"""Real or complex."""


@dataclass(frozen=True)
class Ring:
    """The charge states of a compact variable within ``cutoff`` of its gate charge.

    With no gate charge the basis is cos nθ + sin nθ, in which H is real at any flux.
    """

    cutoff: int
    offset: float

    @property
    def size(self) -> int:
        """The number of basis functions."""
        return 2 * self.cutoff + 1

    @property
    def charges(self) -> Array:
        """n − n_g of each basis function, whose square is diagonal."""
        return np.arange(-self.cutoff, self.cutoff + 1.0) + (round(self.offset) - self.offset)

    def grown(self, finer: float, wider: float) -> Self:
        """Return a finer basis. It gains at least two charges a side, since cos 2θ joins only every other one."""
        return type(self)(max(math.ceil(finer * self.cutoff), self.cutoff + 2), self.offset)

    def covering(self, other: "Axis") -> Self:
        """Return the smallest basis that holds both."""
        assert isinstance(other, Ring)
        return type(self)(max(self.cutoff, other.cutoff), self.offset)

    def centred(self, offset: float) -> Self:
        """Return the basis of the same size about another gate charge."""
        return type(self)(self.cutoff, offset)

    def cut(self, size: int) -> Self:
        """Return the basis without its highest charges, if it has more than about ``size`` functions."""
        return type(self)(min(self.cutoff, size // 2), self.offset)

    def charge_states(self, charges: Array) -> Complexes:
        """Return the functions exp(i·charge·θ) as columns, (size, charges)."""
        states = np.equal.outer(np.arange(-self.cutoff, self.cutoff + 1) + round(self.offset), charges).astype(complex)
        return states if self.offset else np.asarray(((1 + 1j) * states + (1 - 1j) * states[::-1]) / 2)

    def values(self, phases: Array) -> Matrix:
        """Return the basis functions at ``phases``, (phases, size)."""
        angles = np.outer(phases, np.arange(-self.cutoff, self.cutoff + 1) + round(self.offset))
        waves = np.exp(1j * angles) if self.offset else np.cos(angles) + np.sin(angles)
        return np.asarray(waves / math.sqrt(2 * math.pi))

    def derivative(self) -> Matrix:
        """Return ∂/∂θ − i n_g."""
        return self._real_if_possible(np.diag(1j * self.charges))

    def phase(self) -> Matrix:
        """Return θ, taken between −π and π."""
        steps = self._steps()
        return self._real_if_possible(_toeplitz(-1j * (-1.0) ** steps / np.where(steps == 0, np.inf, steps)))

    def wave(self, row: float) -> Matrix:
        """Return exp(i·row·θ)."""
        return self._rotated(_toeplitz(self._overlaps(np.array([row]))[0].astype(complex)))

    def translation(self, distance: float) -> Matrix:
        """Return the operator that takes ψ(θ) to ψ(θ + distance)."""
        return self._real_if_possible(np.diag(np.exp(1j * distance * (self.charges + self.offset))))

    def potential(self, potential: Potential) -> Matrix:
        """Return a potential of this one variable."""
        moments = potential.weights @ self._overlaps(potential.rows[:, 0])
        moments = (moments + moments[::-1].conj()) / 2
        moments[self.size - 1] += potential.constant
        return self._real_if_possible(_toeplitz(moments))

    def _steps(self) -> Array:
        return np.arange(1.0 - self.size, self.size)

    def _overlaps(self, rows: Array) -> Array:
        arguments = rows[:, None] + self._steps()
        return np.where(arguments == arguments.round(), arguments == 0, np.sinc(arguments))

    def _rotated(self, matrix: Complexes) -> Complexes:
        """Take a matrix between charge states to this basis."""
        if self.offset:
            return matrix
        return np.asarray((matrix + matrix[::-1, ::-1] + 1j * (matrix[:, ::-1] - matrix[::-1])) / 2)

    def _real_if_possible(self, matrix: Complexes) -> Matrix:
        return np.array(matrix if self.offset else self._rotated(matrix).real)


@dataclass(frozen=True)
class Box:
    """The lowest ``size`` standing waves of an extended variable between ``low`` and ``high``, within ±``reach``."""

    low: float
    high: float
    size: int
    reach: float

    @classmethod
    def resolving(cls, low: float, high: float, charge: float, reach: float) -> Self:
        """Return the box, cut off at the walls, that holds charges up to ``charge``."""
        low, high = max(low, -reach), min(high, reach)
        return cls(float(low), float(high), math.ceil(charge * (high - low) / math.pi), reach)

    @property
    def length(self) -> float:
        """In radians."""
        return self.high - self.low

    @property
    def cutoff(self) -> float:
        """The largest charge."""
        return self.size * math.pi / self.length

    @property
    def charges(self) -> Array:
        """|n| of each basis function, whose square is diagonal."""
        return np.arange(1.0, self.size + 1) * (math.pi / self.length)

    def grown(self, finer: float, wider: float) -> Self:
        """Return a basis whose charges and length are larger by these factors."""
        margin = (wider - 1) * self.length / 2
        return self.resolving(self.low - margin, self.high + margin, finer * self.cutoff, self.reach)

    def covering(self, other: "Axis") -> Self:
        """Return the smallest basis that is as wide and as fine as both."""
        assert isinstance(other, Box)
        low, high = min(self.low, other.low), max(self.high, other.high)
        return self.resolving(low, high, max(self.cutoff, other.cutoff), self.reach)

    def centred(self, offset: float) -> Self:
        """Return the same basis, since an extended variable feels no gate charge."""
        return self

    def cut(self, size: int) -> Self:
        """Return the basis without its highest charges, if it has more than ``size`` functions."""
        return type(self)(self.low, self.high, min(self.size, size), self.reach)

    def values(self, phases: Array) -> Array:
        """Return the basis functions at ``phases``, (phases, size). They vanish outside the box."""
        depths = np.clip(phases - self.low, 0, self.length)
        return np.asarray(math.sqrt(2 / self.length) * np.sin(np.outer(depths, self.charges)))

    def derivative(self) -> Matrix:
        """Return ∂/∂θ."""
        numbers = np.arange(1.0, self.size + 1)
        left, right = numbers[:, None], numbers
        odd = (left + right) % 2 == 1
        return np.asarray(4 / self.length * left * right / np.where(odd, left**2 - right**2, np.inf))

    def phase(self) -> Matrix:
        """Return θ."""
        return self._multiplier(self._parabola((self.low + self.high) / 2, 1.0, 0.0))

    def wave(self, row: float) -> Matrix:
        """Return exp(i·row·θ)."""
        return self._multiplier(self._waves(np.ones(1, dtype=complex), np.array([row])))

    def translation(self, distance: float) -> Matrix:
        """Return the operator that takes ψ(θ) to ψ(θ + distance), with ψ = 0 outside the box."""
        shared = max(1 - abs(distance) / self.length, 0.0)
        numbers = np.arange(1.0, self.size + 1)
        # Each wave's phase at the middle of the stretch that the box and its image share.
        half = math.pi * distance / (2 * self.length)
        left, right = np.exp(1j * numbers * (math.pi / 2 - half)), np.exp(1j * numbers * (math.pi / 2 + half))
        envelope = shared * np.sinc(np.arange(2 * self.size + 1) * shared / 2)
        differences, sums = _differences_and_sums(envelope, self.size)
        return np.asarray(np.outer(left, right.conj()).real * differences - np.outer(left, right).real * sums)

    def potential(self, potential: Potential) -> Matrix:
        """Return a potential of this one variable."""
        middle, force, stiffness = (self.low + self.high) / 2, potential.force[0], potential.stiffness[0, 0]
        value = potential.constant + (force + stiffness * middle / 2) * middle
        moments = self._parabola(value, force + stiffness * middle, stiffness)
        return self._multiplier(moments + self._waves(potential.weights, potential.rows[:, 0]).real)

    def _multiplier(self, moments: Matrix) -> Matrix:
        """Return the matrix of a function f from its means ⟨f·cos(mπ(θ − low)/length)⟩, for m up to 2·size."""
        differences, sums = _differences_and_sums(moments, self.size)
        return np.asarray(differences - sums)

    def _parabola(self, value: float, slope: float, curvature: float) -> Array:
        """Return the moments of the parabola that has these coefficients at the middle of the box."""
        moments = np.empty(2 * self.size + 1)
        moments[0] = value + curvature * self.length**2 / 24
        moments[1::2], moments[2::2] = -2 * slope * self.length, curvature * self.length**2
        moments[1:] /= (math.pi * np.arange(1, len(moments))) ** 2
        return moments

    def _waves(self, weights: Complexes, rows: Array) -> Complexes:
        """Return the moments of Σ weights·exp(i·rows·θ)."""
        orders = np.arange(-2 * self.size, 2 * self.size + 1)
        centred = weights * np.exp(0.5j * rows * (self.low + self.high))
        sums = centred @ np.sinc((rows[:, None] * (self.length / math.pi) + orders) / 2) * _POWERS_OF_I[orders % 4]
        return np.asarray((sums + sums[::-1])[2 * self.size :] / 2)


Axis = Ring | Box

_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def _toeplitz(diagonals: Matrix) -> Matrix:
    """Return the matrix whose entry (k, l) is that of ``diagonals`` at l − k from its middle."""
    size, step = (len(diagonals) + 1) // 2, diagonals.strides[0]
    return as_strided(diagonals[size - 1 :], (size, size), (-step, step)).copy()


def _differences_and_sums(moments: Matrix, size: int) -> tuple[Matrix, Matrix]:
    """Return the ``moments`` at |k − l| and at k + l, for k and l from 1 to ``size``."""
    sums = as_strided(moments[2:], (size, size), 2 * moments.strides)
    return _toeplitz(np.concatenate([moments[size - 1 : 0 : -1], moments[:size]])), sums
