"""The core coupled to the Gaussian bath, to second order: a model to solve both on a lattice and in the continuum.

The model's levels from windows on a lattice differ from its true ones by nearly the same plateau and spacing errors as
the circuit's do. Their difference is added to the circuit's levels. It also tells which levels lie on an array mode.
"""

from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath
from lftorch.core.levels import hermitian
from lftorch.core.mean_field import MeanField
from lftorch.core.moments import Moments, linear_products
from lftorch.statistics.variations import Values

# States of two quanta are gathered in bins of this relative width.
_BIN = 0.01
# The anharmonicity moves a mode by about this part of its frequency times the square of the junctions' variance, and a
# pair of quanta by the second number times the variance: the junction's own anharmonicity.
_SINGLE_SHIFT, _PAIR_SHIFT = 0.06, 0.125


class Shifts(NamedTuple):
    """The model's true second order.

    Attributes:
        hamiltonian: (low, low).
        plateau_errors: (low,) how much the correction of each level changes within the doubt about the poles.
        admixtures: (low,) each level's weight on states with quanta in the bath that lie near or below it.
        nearest: (low,) the frequency of the pole that has most of that weight.
    """

    hamiltonian: Values
    plateau_errors: Array
    admixtures: Array
    nearest: Array


class GaussianBath:
    """The poles of the signals' correlators: ⟨s_b(τ) s_a(0)⟩ = Σ_p residues[p, b, a]·exp(−frequencies[p]·τ).

    Attributes:
        amplitudes: (modes, signals) with which each signal creates each mode.
        doubts: (poles,) the relative shift that the anharmonicity may give each.
    """

    def __init__(self, bath: Bath) -> None:
        split, shapes = bath.split, bath.shapes
        omega, modes = split.frequencies, split.branch_modes
        linear = (bath.linear @ modes).T
        self.amplitudes = (
            np.where(shapes.is_drag, omega[:, None], 1 / bath.lattice.step) * linear / np.sqrt(2 * omega)[:, None]
        )
        self.recoils = (linear * shapes.is_drag).T @ (linear * shapes.is_drag)

        # cos χ − d ≈ −d (χ² − ⟨χ²⟩)/2 creates pairs of quanta.
        self.even, modes = np.flatnonzero(shapes.parities > 0), modes[: split.junctions]
        weighted = split.stiffness[: split.junctions] * shapes.cosines[self.even]
        self.vertices = (modes.T * weighted[:, None]) @ modes
        sums, weights = np.add.outer(omega, omega).ravel(), 1 / (8 * np.outer(omega, omega).ravel())
        bins = np.unique((np.log(sums / sums[0]) / _BIN).astype(int), return_inverse=True)[1]
        pairs = np.zeros((bins.max() + 1, shapes.signals, shapes.signals))
        for b, first in zip(self.even, self.vertices, strict=True):
            for a, second in zip(self.even, self.vertices, strict=True):
                pairs[:, b, a] = np.bincount(bins, (first * second).ravel() * weights)
        strengths = weights * (self.vertices**2).sum(axis=0).ravel() + 1e-100
        centres = np.bincount(bins, strengths * sums) / np.bincount(bins, strengths)

        self.frequencies = np.concatenate([omega, centres])
        self.residues = np.concatenate([self.amplitudes[:, :, None] * self.amplitudes[:, None], pairs])
        variance = split.variances.max(initial=0)
        self.doubts = np.repeat([_SINGLE_SHIFT * variance**2, _PAIR_SHIFT * variance], [len(omega), len(centres)])

    def moments(self, bath: Bath) -> Moments:
        """Return the model's moments on a lattice."""
        products, green = linear_products(bath), bath.lattice.step * np.fft.irfft(bath.green, bath.lattice.slices)
        for b, first in zip(self.even, self.vertices, strict=True):
            for a, second in zip(self.even, self.vertices, strict=True):
                products[:, b, a] += 0.5 * ((first * second) @ green * green).sum(axis=0)
        return Moments(np.zeros((1, bath.shapes.signals)), products[None])

    def shifts(self, core: MeanField, softening: Array, times: tuple[float, float]) -> Shifts:
        """Return the second order between the low states.

        Args:
            softening: (low,) the relative shift of the modes by the core in each state.
            times: the lengths of the two windows from which the levels are taken.
        """
        operators, energies = core.operators, core.energies
        couplings = np.tensordot(self.residues, operators, axes=1)
        strengths = np.einsum("bmi,pbmi->pmi", operators.conj(), couplings).real.clip(0)
        detunings = self.frequencies[:, None, None] + energies[:, None] - energies[: core.low]
        # The core pulls each mode by about its coupling to the ground state.
        pulls = (strengths[..., 0] * _pull(self.frequencies[:, None], energies, strengths[..., 0])).sum(axis=1)
        widths = (
            np.hypot(self.frequencies * self.doubts, pulls)[:, None, None] + self.frequencies[:, None, None] * softening
        )

        def inverse(gaps: Array) -> Array:
            """Return 1/Δ, but nothing for a pole that may lie on either side of the level."""
            return np.asarray(gaps**3 / (gaps**4 + widths**4 + strengths**2))

        lifted = (couplings * inverse(detunings)[:, None]).sum(axis=0)
        contact = np.tensordot(self.recoils, operators, axes=1) / 2
        hamiltonian = hermitian(np.einsum("bmi,bmj->ij", operators.conj(), contact - lifted))

        # What the windows miss of a pole is ∫ exp(−Δτ) dτ from their length on, averaged between the two.
        mixed = detunings**2 + widths**2 + strengths
        weights = strengths / mixed
        decays = [np.exp((-detunings * time).clip(max=30)) for time in times]
        left = np.sqrt(decays[0] * decays[1])
        errors = (weights * left * (widths * (1 + np.abs(detunings) * np.mean(times)) + weights * np.sqrt(mixed))).sum(
            axis=(0, 1)
        )
        near = (weights * np.minimum(left, 1)).sum(axis=1)
        return Shifts(hamiltonian, errors, near.sum(axis=0), self.frequencies[near.argmax(axis=0)])


def _pull(frequencies: Array, energies: Array, strengths: Array) -> Array:
    """Return |1/(E + ω) + 1/(E − ω)|, kept finite on resonance."""
    return np.asarray(
        2 * energies / (energies + frequencies) / np.sqrt((energies - frequencies) ** 2 + strengths + 1e-30)
    )
