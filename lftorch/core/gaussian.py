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
from lftorch.core.plateau import LARGEST_EXPONENT
from lftorch.lattice.harmonic import laplacian
from lftorch.statistics.variations import Values

# States of two quanta are gathered in bins of this relative width, and those of three in bins of the second.
_BIN, _TRIPLE_BIN = 0.01, 0.1
# The anharmonicity moves a mode by about this part of its frequency times the square of the junctions' variance, and a
# pair of quanta by the second number times the variance: the junction's own anharmonicity. Three move twice as far.
_SINGLE_SHIFT, _PAIR_SHIFT = 0.06, 0.125
# One pole in a hundred lies within a hundredth of its width, and moves the level a hundred times as far as g²/width.
# With this factor on that as the error, the level is then still within five errors.
_ON_TOP = 20.0
# Numbers in each array over poles and pairs of states that is held at a time.
_CHUNK = 100_000


class Shifts(NamedTuple):
    """The model's true second order.

    Attributes:
        hamiltonian: (low, low).
        plateau_errors: (low,) how much the correction of each level changes within the doubt about the poles.
        pole_errors: (low,) the same for its whole second order.
        by_pole: (poles, low) each level's weight on states with those quanta in the bath that lie near or below it.
    """

    hamiltonian: Values
    plateau_errors: Array
    pole_errors: Array
    by_pole: Array

    @property
    def admixtures(self) -> Array:
        """(low,) the same of all poles."""
        return np.asarray(self.by_pole.sum(axis=0))


class GaussianBath:
    """The poles of the signals' correlators: ⟨s_b(τ) s_a(0)⟩ = Σ_p residues[p, b, a]·exp(−frequencies[p]·τ).

    Attributes:
        amplitudes: (modes, signals) with which each signal creates each mode.
        doubts: (poles,) the relative shift that the anharmonicity may give each.
    """

    def __init__(self, bath: Bath) -> None:
        split, form_factors = bath.split, bath.form_factors
        omega, modes = split.frequencies, split.branch_modes
        linear = (bath.linear @ modes).T
        self.amplitudes = (
            np.where(form_factors.is_drag, omega[:, None], 1 / bath.lattice.step) * linear / np.sqrt(2 * omega)[:, None]
        )
        self.recoils = (linear * form_factors.is_drag).T @ (linear * form_factors.is_drag)

        # cos χ − d ≈ −d (χ² − ⟨χ²⟩)/2 creates pairs of quanta.
        self.even, modes = np.flatnonzero(form_factors.parities > 0), modes[: split.junctions]
        weighted = split.stiffness[: split.junctions] * form_factors.cosines[self.even]
        self.vertices = (modes.T * weighted[:, None]) @ modes
        sums, weights = np.add.outer(omega, omega).ravel(), 1 / (8 * np.outer(omega, omega).ravel())
        bins = np.unique((np.log(sums / sums[0]) / _BIN).astype(int), return_inverse=True)[1]
        pairs = np.zeros((bins.max() + 1, form_factors.signals, form_factors.signals))
        for b, first in zip(self.even, self.vertices, strict=True):
            for a, second in zip(self.even, self.vertices, strict=True):
                pairs[:, b, a] = np.bincount(bins, (first * second).ravel() * weights)
        strengths = weights * (self.vertices**2).sum(axis=0).ravel() + 1e-100
        centres = np.bincount(bins, strengths * sums) / np.bincount(bins, strengths)

        self.triple_frequencies, self.triples = _triples(bath)
        self.frequencies = np.concatenate([omega, centres, 3 * self.triple_frequencies])
        self.residues = np.concatenate([self.amplitudes[:, :, None] * self.amplitudes[:, None], pairs, self.triples])
        variance = split.variances.max(initial=0)
        self.doubts = np.repeat(
            [_SINGLE_SHIFT * variance**2, _PAIR_SHIFT * variance, 2 * _PAIR_SHIFT * variance],
            [len(omega), len(centres), len(self.triples)],
        )

    def moments(self, bath: Bath) -> Moments:
        """Return the model's moments on a lattice."""
        products, green = linear_products(bath), bath.lattice.step * np.fft.irfft(bath.green, bath.lattice.slices)
        for b, first in zip(self.even, self.vertices, strict=True):
            for a, second in zip(self.even, self.vertices, strict=True):
                products[:, b, a] += 0.5 * ((first * second) @ green * green).sum(axis=0)
        step, omega = bath.lattice.step, self.triple_frequencies[:, None]
        lines = np.fft.ifft(2 * step * omega / (laplacian(bath.lattice.slices) + (step * omega) ** 2)).real
        products += step**2 * np.tensordot(lines**3, self.triples, axes=(0, 0))
        return Moments(np.zeros((1, bath.form_factors.signals)), products[None])

    def shifts(self, core: MeanField, softening: Array, times: tuple[float, float]) -> Shifts:
        """Return the second order between the low states.

        Args:
            softening: (low,) the relative shift of the modes by the core in each state.
            times: the lengths of the two windows from which the levels are taken.
        """
        operators, step = core.operators, max(_CHUNK // (core.size * core.low), 1)
        products = (operators.conj()[:, None] * operators).real
        poles = [slice(first, first + step) for first in range(0, len(self.frequencies), step)]
        response, errors, near = np.tensordot(self.recoils, operators, axes=1) / 2, np.zeros((2, core.low)), []
        for some in poles:
            inverses, own_errors, own_near = self._poles(some, core.energies, products, softening, times)
            response -= (np.tensordot(self.residues[some], inverses, axes=(0, 0)) * operators).sum(axis=1)
            errors += own_errors
            near.append(own_near)
        hamiltonian = hermitian(np.tensordot(operators.conj(), response, axes=((0, 1), (0, 1))))
        return Shifts(hamiltonian, errors[0], errors[1], np.concatenate(near))

    def _poles(
        self, some: slice, energies: Array, products: Array, softening: Array, times: tuple[float, float]
    ) -> tuple[Array, Array, Array]:
        """Return 1/Δ of some poles, (poles, size, low), and their part of the two errors and of ``by_pole``."""
        frequencies = self.frequencies[some]
        strengths = np.tensordot(self.residues[some], products, axes=2).clip(0)
        detunings = frequencies[:, None, None] + energies[:, None] - energies[: len(softening)]
        # The core pulls each mode by about its coupling to the ground state.
        pulls = (strengths[..., 0] * _pull(frequencies[:, None], energies, strengths[..., 0])).sum(axis=1)
        widths = (
            np.hypot(frequencies * self.doubts[some], pulls)[:, None, None] + frequencies[:, None, None] * softening
        )
        squares = detunings**2
        # A pole that may lie on either side of the level gives nothing.
        inverses = detunings * squares / (squares**2 + widths**4 + strengths**2)

        # What the windows miss of a pole is ∫ exp(−Δτ) dτ from their length on, averaged between the two.
        mixed, time = squares + widths**2 + strengths, np.mean(times)
        weights, left = strengths / mixed, np.exp((-detunings * time).clip(max=LARGEST_EXPONENT))
        # Within its width, a pole that the core has softened may lie much nearer to the level than the width is.
        on_top = np.exp(-(((detunings - frequencies[:, None, None] * softening) / widths) ** 2))
        whole = weights * (widths + weights * np.sqrt(mixed))
        whole += on_top * np.minimum(_ON_TOP * weights * widths, np.sqrt(strengths) / 2)
        errors = np.array([left * (whole + weights * widths * np.abs(detunings) * time), whole])
        return inverses, errors.sum(axis=(1, 2)), (weights * np.minimum(left, 1)).sum(axis=1)


def _triples(bath: Bath) -> tuple[Array, Array]:
    """Return the mean frequencies of the junctions' quanta in a few bins, and the residues of three such quanta.

    sin χ − d χ ≈ −d χ³/6 creates three quanta, nearly all on one junction. They make most of the spacing error.
    """
    split, form_factors = bath.split, bath.form_factors
    weights = np.zeros((form_factors.signals, split.junctions))
    weights[~form_factors.is_drag] = (
        form_factors.sines * split.stiffness[: split.junctions] * np.sqrt(split.variances**3 / 6)
    )
    own = (split.branch_modes[: split.junctions] ** 2).sum(axis=1) / (2 * split.variances)
    bins = np.unique((np.log(own / own.min(initial=np.inf)) / _TRIPLE_BIN).astype(int), return_inverse=True)[1]
    members = np.equal.outer(np.arange(bins.max(initial=-1) + 1), bins)
    return members @ own / members.sum(axis=1), (members[:, None] * weights) @ weights.T


def _pull(frequencies: Array, energies: Array, strengths: Array) -> Array:
    """Return |1/(E + ω) + 1/(E − ω)|, kept finite on resonance."""
    return np.asarray(
        2 * energies / (energies + frequencies) / np.sqrt((energies - frequencies) ** 2 + strengths + 1e-30)
    )
