"""Thermal spectral models of a correlator (arXiv:2512.05851, eqs. 10 and A7):

C(t) = (1/Z) Σ_{n<m} |⟨n|O|m⟩|² [exp(−E_n(β − t) − E_m t) + (n ↔ m)] + constant, with E = 2πf.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.ensemble.bins import Bins

# For f² < 0 the cosh is a cosine, whose normalisation cos(πβ|f|) vanishes at β|f| = ½. This stays short of that.
_MOST_IMAGINARY = 0.4


class Symmetry(Enum):
    """What is known to vanish among the matrix elements of an operator that is odd in θ."""

    PARITY = "those between states of equal parity"
    ODD = "the diagonal ones"
    NONE = "none"


def symmetry_of(hamiltonian: Hamiltonian, offsets: Array) -> Symmetry:
    """At flux 0 or ½, θ → −θ is a symmetry if the gate charges are 0 or ½, and together with time reversal always."""
    if np.abs(np.sin(hamiltonian.junctions.phases)).max(initial=0) > 1e-9 or hamiltonian.inductors.phases.any():
        return Symmetry.NONE
    return Symmetry.PARITY if np.abs(np.sin(TWO_PI * offsets)).max() < 1e-9 else Symmetry.ODD


class ThermalModel(NamedTuple):
    """The levels 0, 1 and some above them, and the pairs that the operator joins; (0, 1) comes first."""

    heights: tuple[float, ...]
    """Where each further level is expected, above level 1, in units of the circuit's typical gap."""
    pairs: tuple[tuple[int, int], ...]
    constant: bool


def models_for(symmetry: Symmetry) -> list[ThermalModel]:
    """Return the models to scan, with two to four states.

    Those with parity are arXiv:2512.05851, eq. A7.
    """
    if symmetry is Symmetry.PARITY:
        return [
            ThermalModel((), ((0, 1),), False),
            ThermalModel((1.0,), ((0, 1), (0, 2)), False),  # one even and two odd states
            ThermalModel((0.7, 1.2), ((0, 1), (1, 2), (0, 3), (2, 3)), False),  # two and two
            ThermalModel((0.9, 2.5), ((0, 1), (0, 2), (0, 3)), False),  # one and three
        ]
    return [
        ThermalModel(
            heights, tuple((n, m) for m in range(2 + len(heights)) for n in range(m)), symmetry is Symmetry.NONE
        )
        for heights in ((), (1.0,), (0.8, 2.2))
    ]


def returning(bins: Bins, frequency: float) -> Array:
    """Return exp(−2πf(β − t)) in the middle of each bin: the half of the cosh kernel that goes the other way round."""
    return np.exp(-TWO_PI * frequency * (bins.lattice.beta - bins.times))


def cosh_kernel(bins: Bins, frequency: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """Return cosh(2πf(t − β/2)) / cosh(πβf), averaged over each bin."""
    rate = bins.lattice.step * frequency[..., None] + 1e-100
    ends = np.exp(-rate * bins.starts) + np.exp(-rate * (bins.lattice.slices - bins.starts - bins.widths + 1))
    smearing = np.expm1(-rate * bins.widths) / (bins.widths * np.expm1(-rate))
    return np.asarray(ends * smearing / (1 + np.exp(-rate * bins.lattice.slices)))


def lowest_cosh_kernel(bins: Bins, square: Array) -> Array:
    """Return ``cosh_kernel`` as a function of f², continued to f² < 0 so that a fit can find f = 0 within errors."""
    square = np.maximum(square, -((_MOST_IMAGINARY / bins.lattice.beta) ** 2))
    return np.asarray(cosh_kernel(bins, np.sqrt(square + 0j if (square < 0).any() else square)).real, dtype=float)


def terms(bins: Bins, model: ThermalModel, square: Array, heights: Array) -> Array:
    """Return the factor of each |⟨n|O|m⟩|², and 1 for the constant, as (..., bins, terms).

    Their sum is the spectral decomposition of arXiv:2512.05851, eq. 10.

    Args:
        square: (...) f01² in GHz².
        heights: (..., further levels) in GHz above level 1.
    """
    first = np.sqrt(np.maximum(square, 0))[..., None]
    levels = np.concatenate([0 * first, first, first + heights], axis=-1)
    weights = np.exp(-TWO_PI * bins.lattice.beta * levels)
    weights /= weights.sum(axis=-1, keepdims=True)
    columns = []
    for lower, upper in model.pairs:
        gap = np.abs(levels[..., upper] - levels[..., lower])
        shape = lowest_cosh_kernel(bins, square) if upper == 1 else cosh_kernel(bins, gap)
        columns.append((weights[..., lower] + weights[..., upper])[..., None] * shape)
    if model.constant:
        columns.append(np.ones_like(columns[0]))
    return np.stack(columns, axis=-1)
