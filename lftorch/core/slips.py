"""Phase slips as rates: a slip is put into slip-free bath paths, at every junction and time, and weighed.

A slip of junction x adds p(t)·(e_x − V A e_x) to χ, with p rising from 0 to 2π. Half-way, the junction is counted one
turn back and the core moves by −2π A e_x, so that χ stays small and the path ends as one of the bath again.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath
from lftorch.core.branches import ROUNDING
from lftorch.core.form_factors import FormFactors
from lftorch.core.split import Split

# The profile's rate over the junction's dressed plasma frequency.
_STEEPNESS = 1.0
# The rate at which the guide lets the core return from a slip, over the core's frequency, in an array of up to so many
# junctions. That gives short arrays the least noise. Long ones have the least if it stays, so it falls as 1/N².
_RELAXATION, _SHORT = 0.6, 8
# Slips that move the core alike to so many decimals differ by rounding, and are of one family.
_DECIMALS = 6


class SlipFamily(NamedTuple):
    """The junctions whose slips move the core alike: those of one array.

    Attributes:
        variables: their numbers in the tree.
        senses: ±1, the way that each turns.
        turn: A e_x times the sense, (core,).
        relaxation: the rate in GHz at which the core is taken to return from a slip.
    """

    variables: NDArray[np.intp]
    senses: Array
    turn: Array
    relaxation: float


def families_of(split: Split) -> list[SlipFamily]:
    """Return the families of all the bath's junctions.

    There are none if the core has an array mode, which every junction's slip would move differently.
    """
    variables = split.array_variables[: 0 if split.moved else None]
    turns = split.core_rows[:, variables].T
    leading = turns[np.arange(len(turns)), (np.abs(turns) > ROUNDING).argmax(axis=1)]
    senses = np.where(leading < -ROUNDING, -1.0, 1.0)
    kinds, numbers = np.unique((turns * senses[:, None]).round(_DECIMALS) + 0.0, axis=0, return_inverse=True)
    families = []
    for kind, turn in enumerate(kinds):
        shares = split.shares @ turn
        frequency = math.sqrt(split.stiffness @ shares**2 / (turn @ split.core_mass @ turn or 1))
        shortness = min(_SHORT * np.abs(shares[: split.junctions]).max(), 1) ** 2
        families.append(
            SlipFamily(variables[numbers == kind], senses[numbers == kind], turn, _RELAXATION * shortness * frequency)
        )
    return families


def plasma_frequency(split: Split, family: SlipFamily) -> float:
    """Return the mean frequency at which a junction of the family would swing alone."""
    stiffness = split.stiffness[split.own_branches[family.variables]]
    return float(np.sqrt(stiffness / split.bath_mass.diagonal()[family.variables]).mean())


def profile_of(bath: Bath, family: SlipFamily, reach: int) -> Array:
    """Return p = 4·arctan(exp ωt) on the 2·reach + 2 slices of a window, stretched to run from 0 to 2π."""
    rate = _STEEPNESS * bath.lattice.step * plasma_frequency(bath.split, family)
    rise = np.arctan(np.tanh(rate * (np.arange(2 * reach + 2) - reach - 0.5) / 2))
    return np.asarray(np.pi * (1 + rise / rise[-1]))


def sawtooth(profile: Array) -> Array:
    """Return the profile with its second half counted one turn back."""
    return np.where(profile > np.pi, profile - 2 * np.pi, profile)


def crossing(family: SlipFamily, step: float, slices: int) -> Array:
    """Return where a core that takes part in a slip is likely to be, in units of the family's turn.

    At the slip it is half-way to the next well, first ahead and then behind, and further off it is nearer to zero. The
    signals do not act on a window's end slices.
    """
    times = np.arange(1, slices - 1) - (slices - 1) / 2
    return np.pad(-np.pi * np.sign(times) * np.exp(-family.relaxation * step * np.abs(times)), 1)


def guide(form_factors: FormFactors, family: SlipFamily, step: float, links: int) -> Array:
    """Return the factors on the signals, (signals, links), in the exponent that a core at the ``crossing`` gets."""
    phases = np.outer(
        (form_factors.directions @ family.turn)[form_factors.owners], crossing(family, step, links + 1)[:-1]
    )
    values = np.polynomial.polynomial.polyval(phases.T, form_factors.polynomials.T, tensor=False).T
    return np.pad(values, ((0, len(form_factors.recoils)), (0, 0)))


def rough_rate(split: Split) -> float:
    """Return Σ_x |V_x| in GHz for lone junctions, from Koch et al., Phys. Rev. A 76, 042319 (2007), eq. 2.5."""
    variables = split.array_variables
    # A junction takes its share of the array modes along, also of those in the core.
    response = split.response[:, : len(split.core_rows) - len(split.moved)]
    momenta = split.mass @ response
    masses = (split.mass.diagonal() - (momenta * np.linalg.solve(response.T @ momenta, momenta.T).T).sum(axis=1))[
        variables
    ]
    energies = split.bath.junctions.energies[split.own_branches[variables]]
    actions = 8 * np.sqrt(energies * masses)
    return float((np.sqrt(energies / masses * 2 * actions / math.pi) * np.exp(-actions)).sum())


def excited_slips(split: Split) -> float:
    """Return how far slips move an array mode, over Σ_x |V_x|.

    A junction's first excited state slips 16/⟨χ²⟩ times as often as its ground state. Half of that counts, since a mode
    is spread over junctions whose gate charges differ.
    """
    return float(8 / split.variances.max(initial=1e-3) / max(split.junctions, 1))
