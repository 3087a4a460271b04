"""The operators of one variable, in a basis so large that cutting it off has no effect on the levels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .._checks import Complexes, Floats
from .._circuit import Circuit
from .._grid import Axis, initial_grid

Tensor = NDArray[Any]  # Real or complex, in single or double precision.

_RIM = 2  # States at each edge of a basis, since cos 2θ fills only every other charge.


@dataclass(frozen=True)
class Site:
    """Charge states for a compact variable, or oscillator states for an extended one. In both, n is real.

    Attributes:
        compact: whether θ is an angle.
        centre: the origin of `phase`.
        charge: n − n_g.
        phase: θ − centre, with a compact θ taken between −π and π.
        rim: the diagonal of the projector on the outermost states.
        reversal: the permutation or signs that, with complex conjugation, take n − n_g to its negative.
    """

    compact: bool
    centre: float
    charge: Tensor
    phase: Tensor
    rim: Floats
    reversal: Floats

    @property
    def size(self) -> int:
        return len(self.charge)

    def exponential(self, coefficient: float) -> Complexes:
        """Return exp(i·coefficient·(θ − centre))."""
        if self.compact or not coefficient:
            return np.eye(self.size, k=-round(coefficient), dtype=complex)
        return np.asarray(linalg.expm(1j * coefficient * self.phase))

    def real_wavefunctions(self) -> Complexes:
        """Return a basis, as columns, in which functions of θ are real. It needs 2 n_g to be an integer."""
        return np.asarray((1 + 1j) / 2 * np.eye(self.size) + (1 - 1j) / 2 * self.reversal)

    def wave_packet(self, theta: float, charging: float, stiffness: float) -> Complexes:
        """Return the ground state of 4·charging·n² in a well of this stiffness at `theta`. Energies are in GHz."""
        if self.compact:
            hopping = np.exp(-1j * theta) * self.exponential(1)
            well = -(hopping + hopping.conj().T) / 2
        else:
            displacement = self.phase - (theta - self.centre) * np.eye(self.size)
            well = displacement @ displacement / 2
        return np.asarray(np.linalg.eigh(4 * charging * self.charge @ self.charge + stiffness * well)[1][:, 0])


def make_sites(circuit: Circuit, gate_charges: Floats, wells: Floats, states: int, margins: Floats) -> list[Site]:
    """Return a site for each variable, with room for all `wells` and for `states` states, widened by `margins`."""
    sites = []
    for x, axis in enumerate(initial_grid(circuit).axes):
        if axis.compact:
            sites.append(_rotor(gate_charges[x], margins[x] * max(axis.cutoff + _RIM, states / 2 + _RIM)))
        else:
            sites.append(_oscillator(axis, np.abs(wells[:, x] - axis.centre).max(), states, margins[x]))
    return sites


def _rotor(gate_charge: float, cutoff: float) -> Site:
    charges = np.arange(math.ceil(gate_charge % 1 - cutoff), math.floor(gate_charge % 1 + cutoff) + 1)
    steps = np.subtract.outer(charges, charges)
    sawtooth = 1j * (-1.0) ** steps / np.where(steps == 0, np.inf, steps)
    rim = np.pad(np.zeros(len(charges) - 2 * _RIM), _RIM, constant_values=1)
    return Site(True, 0.0, np.diag(charges - gate_charge % 1), sawtooth, rim, np.eye(len(charges))[::-1])


def _oscillator(axis: Axis, farthest_well: float, states: int, margin: float) -> Site:
    half_width = axis.half_width + farthest_well
    # The lowest `size` states fill an ellipse of area 2π·size in the plane of θ and n.
    size = math.ceil(margin * (half_width * axis.cutoff / 2 + states + _RIM))
    length = math.sqrt(half_width / axis.cutoff)
    lowering = np.diag(np.sqrt(np.arange(1, size) / 2), k=1)
    charge, phase = (lowering + lowering.T) / length, 1j * length * (lowering - lowering.T)
    rim = np.pad(np.zeros(size - _RIM), (0, _RIM), constant_values=1)
    return Site(False, axis.centre, charge, phase, rim, np.diag((-1.0) ** np.arange(size)))
