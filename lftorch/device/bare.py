"""The states of each mode by itself, in the mean field of the others."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches
from lftorch.core.exact import Model, lowest_states
from lftorch.core.exact.axes import Axis, Ring
from lftorch.device.modes import Modes
from lftorch.statistics.variations import Values

TOLERANCE = 1e-3
"""In GHz. Bare states only decide labels, and how many levels are solved."""
HEADROOM = 1.15
"""Bare states are kept up to this many times the energy of the highest level."""

# The points of an oscillator's quadrature beyond the number of its states.
_SPARE_POINTS = 3
# More quanta in one resonator would overflow the norm of its Hermite polynomial.
_MOST_QUANTA = 140
# An array mode whose phase varies by more than this on one junction is no oscillator, since that junction slips freely.
_LARGEST_VARIANCE = 1.0


class Bare(NamedTuple):
    """One mode's own states, with a quadrature: ⟨k|ψ⟩ = Σ_p bras[k, p]·ψ(points[p]).

    Attributes:
        energies: (states,) above the lowest, in GHz.
    """

    energies: Array
    points: Array
    bras: Values

    def below(self, ceiling: float) -> "Bare":
        """Return the states up to an energy, and one more."""
        count = int((self.energies <= ceiling).sum()) + 1
        return Bare(self.energies[:count], self.points, self.bras[:count])


def oscillations(modes: Modes) -> tuple[Array, Array]:
    """Return the frequency and ⟨y²⟩ of each resonator and array mode, (..., modes). Both are 0 for the other modes."""
    model, charging = modes.model, modes.model.charging.diagonal(0, -2, -1)
    springs = sum(np.abs(energies) @ rows**2 for energies, rows, _ in (model.junctions, model.inductors))
    frequencies = np.sqrt(8 * charging * springs) * modes.harmonic
    variances = np.divide(4 * charging, frequencies, out=0 * frequencies, where=modes.harmonic)
    return frequencies, variances


def slips_freely(modes: Modes) -> NDArray[np.bool_]:
    """Return whether an array mode is no oscillator, (...)."""
    variances = oscillations(modes)[1][..., modes.array] @ modes.model.junctions.rows[:, modes.array].T ** 2
    return np.asarray((variances > _LARGEST_VARIANCE).any(axis=-1))


def threading_loops(modes: Modes, compact: NDArray[np.bool_]) -> list[int]:
    """Return the loops whose mean puts a flux through another loop. ``compact`` is that of the circuit's variables."""
    energies, rows, _ = modes.model.inductors
    springs = (rows.T * energies.reshape(-1, len(rows))[0] if len(rows) else rows.T) @ rows
    loops = ~modes.harmonic & ~modes.model.compact
    shared = np.abs(springs - np.diag(np.diag(springs)))[loops].max(axis=0, initial=0) > 1e-9 * np.diag(springs)
    return [int(mode) for mode in np.flatnonzero(loops & shared & ~modes.rows[:, compact].any(axis=1))]


def quanta_below(ceiling: float, frequency: float, levels: int, *, array: bool) -> int:
    """Return how many states of a resonator or an ``array`` mode are kept for so many levels."""
    return min(int(ceiling / frequency) + 1 + (not array), levels + 1, _MOST_QUANTA)


def oscillator_states(variance: float, frequency: float, count: int) -> Bare:
    """Return the lowest states of a resonator or an array mode."""
    points, weights = gauss_hermite(variance, count)
    bras = hermite_functions(points, np.array(variance), count) * weights
    return Bare(np.arange(count, dtype=np.float64) * frequency, points, bras)


def gauss_hermite(variance: float, count: int) -> tuple[Array, Array]:
    """Return the points and the weights that integrate products of so many states of an oscillator."""
    (nodes, weights), width = hermite.hermgauss(count + _SPARE_POINTS), math.sqrt(2 * variance)
    return width * nodes, width * weights * np.exp(nodes**2)


def hermite_functions(points: Array, variances: Array, count: int) -> Array:
    """Return the lowest states of oscillators, (..., count, points), at the (..., points) phases."""
    widths = np.sqrt(2 * variances)[..., None]
    norms = np.sqrt([math.sqrt(math.pi) * 2.0**order * math.factorial(order) for order in range(count)])
    envelopes = np.exp(-((points / widths) ** 2) / 2) / np.sqrt(widths)
    return np.asarray((hermite.hermvander(points / widths, count - 1) / norms * envelopes[..., None]).mT)


def own_model(modes: Modes, mode: int, means: Array) -> Model:
    """Return a mode with a junction, while the others are at their ``means``, (..., modes)."""
    model, own = modes.model, slice(mode, mode + 1)
    others = means * (np.arange(len(modes.names)) != mode)

    def alone(branches: Branches, factors: Array | float) -> Branches:
        energies, rows, phases = branches
        felt = rows[:, mode] != 0
        return Branches((energies * factors)[..., felt], rows[felt, own], (phases + others @ rows.T)[..., felt])

    junctions = alone(model.junctions, np.exp(-oscillations(modes)[1] @ model.junctions.rows.T**2 / 2))
    rest = model.compact[own], model.offsets[..., own], model.reach[own]
    return Model(model.charging[..., own, own], junctions, alone(model.inductors, 1.0), *rest)


def junction_states(modes: Modes, mode: int, count: int, means: Array | None = None) -> Bare:
    """Return the lowest states of a mode's ``own_model``. By default the others are at 0."""
    model = own_model(modes, mode, np.zeros(len(modes.names)) if means is None else means)
    states = lowest_states(model, count, tolerance=TOLERANCE).arrays
    (axis, vectors), energies = states.parts[0], states.energies
    points, step = uniform_points(axis)
    return Bare(energies - energies[0], points, (axis.values(points) @ vectors).conj().T * step)


def uniform_points(axis: Axis) -> tuple[Array, float]:
    """Return the points that integrate products of an axis's functions, and their spacing."""
    low, length = (-math.pi, 2 * math.pi) if isinstance(axis, Ring) else (axis.low, axis.length)
    step = length / (axis.size + 1)
    return low + (np.arange(axis.size + 1) + 0.5) * step, step
