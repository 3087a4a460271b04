"""What a second opinion holds, and the error that phase slips add to any approximate one."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches
from lftorch.core.exact import States

# All the slips together, at the rate Σε, move a transition by at most 2Σε, and by Σε at half flux.
_SLIP_ERROR = 1.0


class WaveFunctions(NamedTuple):
    """The wave function of each level: a state of a few coordinates, times quanta in some modes.

    Both are linear in the phases φ = rows·θ + phases, of which those that are ``wrapped`` lie between −π and π.

    Attributes:
        core_rows: (coordinates, variables) takes φ to the variables of ``states``.
        mode_rows: (modes, variables) takes φ to the modes, scaled to unit zero-point variance.
        labels: for each level, its number among ``states`` and then the mode of each quantum.
    """

    states: States
    rows: Array
    phases: Array
    wrapped: NDArray[np.bool_]
    core_rows: Array
    mode_rows: Array
    labels: list[tuple[int, ...]]


class Opinion(NamedTuple):
    """The lowest transitions in the continuum, of every state, in GHz.

    Attributes:
        source: how they were found, as a noun for messages.
        frequencies: ascending.
        errors: about one standard deviation.
        wave_functions: if they are known. ``spectrum`` then suits the circuit.
        slips: the part of each error that stands for the phase slips which are left out.
    """

    source: str
    frequencies: Array
    errors: Array
    wave_functions: WaveFunctions | None = None
    slips: float = 0.0


def slip_rates(charging: Array, junctions: Branches) -> Array:
    """Return ε = (4√2/π)·f_pl·exp(−4/πz)/√z in GHz for each junction, as in Matveev et al., PRL 89, 096802 (2002).

    This form of it is arXiv:2512.05851, eq. 29.
    """
    own = ((junctions.rows @ charging) * junctions.rows).sum(axis=1)
    energies = np.maximum(np.abs(junctions.energies), 1e-12)
    impedances = np.sqrt(2 * own / energies) / math.pi + 1e-12
    return np.asarray(
        4 * math.sqrt(2) / math.pi * np.sqrt(8 * own * energies / impedances) * np.exp(-4 / (math.pi * impedances))
    )


def slip_error(rates: Array) -> float:
    """Return the error of a transition that leaves out phase slips of these rates."""
    return _SLIP_ERROR * float(rates.sum())
