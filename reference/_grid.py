"""A periodic grid of phases, on which the potential is diagonal and the charging energy is one FFT away."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from ._checks import Complexes, Floats
from ._circuit import Circuit, inductive_minimum, stiffness

_INITIAL_DEVIATIONS = 6.0
_GROWTH = 1.15


@dataclass(frozen=True)
class Axis:
    """Phases within `half_width` of `centre`, spaced to hold charges up to `cutoff`."""

    compact: bool
    centre: float
    half_width: float
    cutoff: float

    @property
    def points(self) -> int:
        return int(fft.next_fast_len(max(8, math.ceil(2 * self.cutoff * self.half_width / np.pi))))

    @property
    def phases(self) -> Floats:
        return np.asarray(self.centre + 2 * self.half_width * fft.fftfreq(self.points))

    @property
    def charges(self) -> Floats:
        return np.asarray(fft.fftfreq(self.points) * self.points * np.pi / self.half_width)

    @property
    def rim(self) -> NDArray[np.bool_]:
        """Mark the outermost phases or charges: at least two a side, since cos 2θ fills only every other charge."""
        depth = max(2, self.points // 20)
        return np.asarray(fft.ifftshift(np.pad(np.zeros(self.points - 2 * depth, bool), depth, constant_values=True)))

    def finer(self) -> "Axis":
        return replace(self, cutoff=max(self.points + 1, _GROWTH * self.points) * np.pi / (2 * self.half_width))

    def wider(self) -> "Axis":
        return self if self.compact else replace(self, half_width=_GROWTH * self.half_width)


@dataclass(frozen=True)
class Grid:
    """A product of axes. A set of states on it is an array (states, size), in phase space unless said otherwise."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def phases(self) -> Floats:
        """Return θ at every point, (size, variables)."""
        return _product([axis.phases for axis in self.axes])

    def charges(self) -> Floats:
        """Return n at every point of charge space, (size, variables)."""
        return _product([axis.charges for axis in self.axes])

    def interpolator(self) -> Floats:
        """Return O = Σ_compact sin θ + Σ_extended θ at every point, (size,)."""
        terms = _product([np.sin(axis.phases) if axis.compact else axis.phases for axis in self.axes])
        return np.asarray(terms.sum(axis=1))

    def to_charges(self, states: Complexes) -> Complexes:
        transformed = fft.fftn(states.reshape(-1, *self.shape), axes=range(1, len(self.axes) + 1), norm="ortho")
        return np.asarray(transformed).reshape(states.shape)

    def to_phases(self, states: Complexes) -> Complexes:
        transformed = fft.ifftn(states.reshape(-1, *self.shape), axes=range(1, len(self.axes) + 1), norm="ortho")
        return np.asarray(transformed).reshape(states.shape)

    def refine(self, states: Complexes, finer: "Grid") -> Complexes | None:
        """Interpolate states to a grid with more points, or return None if it spans other phases."""
        if any(old.half_width != new.half_width for old, new in zip(self.axes, finer.axes, strict=True)):
            return None
        places = np.ix_(*(np.round(fft.fftfreq(points) * points).astype(int) for points in self.shape))
        padded = np.zeros((len(states), *finer.shape), dtype=complex)
        padded[(slice(None), *places)] = self.to_charges(states).reshape(-1, *self.shape)
        return finer.to_phases(padded.reshape(len(states), -1))

    def rim_weights(self, density: Floats) -> list[float]:
        """Return how much of a density, (size,), lies on the rim of each axis."""
        shaped = density.reshape(self.shape)
        return [float(shaped.compress(axis.rim, axis=x).sum()) for x, axis in enumerate(self.axes)]


def initial_grid(circuit: Circuit) -> Grid:
    """Guess a grid from two harmonic circuits: the stiffest sets the charges, and the inductors alone the phases."""
    kinetic = 8 * circuit.charging_energy
    stiffest = stiffness(circuit.inductors + circuit.junctions, circuit.variables)
    cutoffs = _INITIAL_DEVIATIONS * _zero_point_spread(stiffest, kinetic) + 2 * circuit.compact
    half_widths = np.full(circuit.variables, np.pi)
    extended = ~circuit.compact
    if extended.any():
        block = np.ix_(extended, extended)
        softest = stiffness(circuit.inductors, circuit.variables)
        half_widths[extended] = _INITIAL_DEVIATIONS * _zero_point_spread(kinetic[block], softest[block])
    return Grid(tuple(map(Axis, circuit.compact, inductive_minimum(circuit), half_widths, cutoffs)))


def _zero_point_spread(conjugate: Floats, own: Floats) -> Floats:
    """Return √⟨x²⟩ for each x in the ground state of ½ pᵀ·conjugate·p + ½ xᵀ·own·x."""
    squared_frequencies, modes = linalg.eigh(own @ conjugate @ own, own)
    return np.asarray(np.sqrt(modes**2 @ np.sqrt(squared_frequencies.clip(0)) / 2))


def _product(values: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(values))
