"""The states of each mode by itself, in the mean field of the others."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite

from lftorch.circuit.hamiltonian import Array, Branches
from lftorch.core.exact import Model, lowest_states
from lftorch.core.exact.axes import Ring
from lftorch.device.modes import Modes
from lftorch.statistics.variations import Values

# In GHz. Bare states only decide labels, and how many levels are solved.
_TOLERANCE = 1e-3
# The points of an oscillator's quadrature beyond the number of its states.
_SPARE_POINTS = 3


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
    """Return the frequency and ⟨y²⟩ of each resonator and array mode. Both are 0 for the other modes."""
    model = modes.model
    springs = sum(np.abs(energies) @ rows**2 for energies, rows, _ in (model.junctions, model.inductors))
    frequencies = np.sqrt(8 * np.diag(model.charging) * springs) * modes.harmonic
    variances = np.divide(4 * np.diag(model.charging), frequencies, out=0 * frequencies, where=modes.harmonic)
    return frequencies, variances


def oscillator_states(variance: float, frequency: float, count: int) -> Bare:
    """Return the lowest states of a resonator or an array mode, on Gauss–Hermite points."""
    nodes, weights = hermite.hermgauss(count + _SPARE_POINTS)
    norms = np.sqrt([math.sqrt(math.pi) * 2.0**order * math.factorial(order) for order in range(count)])
    width = math.sqrt(2 * variance)
    bras = hermite.hermvander(nodes, count - 1).T / norms[:, None] * weights * np.exp(nodes**2 / 2) * math.sqrt(width)
    return Bare(np.arange(count, dtype=np.float64) * frequency, width * nodes, bras)


def junction_states(modes: Modes, mode: int, count: int, means: Array | None = None) -> Bare:
    """Return the lowest states of a mode with a junction, while the others are at their ``means``, by default 0."""
    model, own = modes.model, slice(mode, mode + 1)
    others = np.zeros(model.variables) if means is None else means * (np.arange(model.variables) != mode)

    def alone(branches: Branches, factors: Array | float) -> Branches:
        energies, rows, phases = branches
        felt = rows[:, mode] != 0
        return Branches((energies * factors)[felt], rows[felt, own], (phases + rows @ others)[felt])

    junctions = alone(model.junctions, np.exp(-(model.junctions.rows**2) @ oscillations(modes)[1] / 2))
    rest = model.compact[own], model.offsets[own], model.reach[own]
    states = lowest_states(
        Model(model.charging[own, own], junctions, alone(model.inductors, 1.0), *rest), count, tolerance=_TOLERANCE
    ).arrays
    axis, vectors = states.parts[0]
    low, length = (-math.pi, 2 * math.pi) if isinstance(axis, Ring) else (axis.low, axis.length)
    points = low + (np.arange(axis.size + 1) + 0.5) * (length / (axis.size + 1))
    bras = (axis.values(points) @ vectors).conj().T * (length / len(points))
    energies = states.energies
    return Bare(energies - energies[0], points, bras)
