"""The core with renormalized constants, which is nearly all that the bath makes of it beyond the Gaussian model.

    H = H_c + G + c₁ r² + c₂ r⁴ + c₃ n² + c₄ G + c₅ G′ + slips

G is the Gaussian model's second order, and G′ its change as the poles move. A slip is the translation T by one turn,
weighted by the zeroth to second power of H_c. The coefficients do not depend on the flux or the weak junction's E_J.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.design import BathDesign
from lftorch.core.gaussian import GaussianBath, Shifts
from lftorch.core.levels import hermitian
from lftorch.core.mean_field import MeanField, softening
from lftorch.core.slips import SlipFamily
from lftorch.statistics.variations import Values


class Renormalized(NamedTuple):
    """The terms of H between the low states of a core of one coordinate.

    Attributes:
        base: H_c + G.
        operators: (terms, low, low) those that have a coefficient.
        phase: r.
        phase_scale: the size of what a renormalization does to each element of r: |r| + |r|²/‖r‖. It is small between
            wells, and does not vanish by parity.
    """

    core: MeanField
    shifts: Shifts
    base: Values
    operators: Values
    phase: Values
    phase_scale: Array


def renormalized(
    core: MeanField, gaussian: GaussianBath, design: BathDesign, families: list[SlipFamily]
) -> Renormalized:
    """Return the terms, with the slips of some ``families`` whose junctions have no gate charge."""
    low, window = core.low, 2 * np.pi * design.window
    shifts = gaussian.shifts(core, softening(core), (window / 2, window))
    states, size = core.states.arrays, core.size
    phase, derivative = (each(np.ones(1))[:size, :size] for each in (states.phase, states.derivative))
    square = phase @ phase[:, :low]
    terms = [square[:low], square.T @ square, derivative[:, :low].T @ derivative[:, :low]]
    terms += [shifts.hamiltonian, np.diag(shifts.pole_errors), *_slips(core, families)]
    sizes = np.abs(phase[:, :low])
    scale = sizes[:low] + sizes.T @ sizes / np.sqrt(square.diagonal().max())
    base = np.diag(core.energies[:low]) + shifts.hamiltonian
    return Renormalized(core, shifts, base, np.array(terms), phase[:low, :low], scale)


def _slips(core: MeanField, families: list[SlipFamily]) -> Iterator[Values]:
    energies = core.energies[: core.low, None]
    for family in families:
        step = core.states.arrays.translation(2 * np.pi * family.turn)[: core.low, : core.low]
        yield from (hermitian(energies**power * hermitian(step)) for power in range(3))
