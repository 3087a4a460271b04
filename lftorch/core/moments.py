"""The means and two-point functions of the bath's signals, with the Gaussian noise taken out.

With G the Gaussian propagator, split a path as χ = φ + η, where φ = G ∂S/∂χ and η = −G·a E_J (sin χ − d χ). Integration
by parts gives every average that holds φ (Parisi, Nucl. Phys. B 180, 378 (1981)). Only ⟨cos χ⟩ and products of the
small η are left to be sampled, and ``sunset`` takes most of the noise out of the largest of those products.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath, Signals
from lftorch.core.sunset import Sunset
from lftorch.lattice.action import Action

WATCHED_MODES = 4


class MomentMeter:
    """Measures paths. It holds only constants, so threads may share it."""

    def __init__(self, bath: Bath, action: Action, signals: Signals) -> None:
        split, count = bath.split, bath.split.junctions
        self.signals, self.slices = signals, bath.lattice.slices
        self.to_modes = action.tensor(split.branch_modes[:count].T * bath.lattice.step * bath.energies)
        self.to_branches = action.tensor(split.branch_modes)
        self.green = action.tensor(-bath.green)
        self.sunset = Sunset(bath, action) if bath.sines.any() else None
        self.variances = action.tensor(bath.variances)
        # The second factor allows for the part of χ·η that is quadratic in χ.
        self.curvatures = action.tensor(bath.dressing / 2 / (1 - bath.variances / 4))

    def __call__(self, phases: Tensor, cosines: Tensor, sines: Tensor) -> tuple[Tensor, dict[str, Tensor]]:
        """Return the signals, (chains, signals, slices), and each chain's measurements.

        Args:
            phases: χ across the branches, (chains, branches, slices).
            cosines, sines: those of the junctions' χ.
        """
        signals = self.signals
        chi = phases[:, : signals.junctions]
        anharmonic = signals.anharmonic(chi, sines)
        forces = torch.fft.rfft(self.to_modes @ anharmonic)
        eta = self.to_branches @ torch.fft.irfft(forces * self.green, self.slices)
        nonlinear = signals.even(cosines) + signals.sines @ anharmonic
        rest = torch.fft.rfft(signals.differenced(nonlinear + signals.linear @ eta), norm="ortho")
        spectrum = rest[:, :, None] * rest[:, None].conj()
        even, gaussian = cosines - signals.dressing, chi - eta[:, : signals.junctions]
        if self.sunset:
            spectrum -= self.sunset(anharmonic, even, sines, gaussian)
        # ⟨χ φ⟩ is the Gaussian variance exactly, and cancels the quadratic part of the cosine's noise.
        excess = (chi * gaussian).mean(dim=-1) - self.variances
        watched = torch.view_as_real(forces[:, :WATCHED_MODES])
        return signals.differenced(nonlinear + signals.linear @ phases), {
            "dressing_change": even.mean(dim=-1) + self.curvatures * excess,
            "signal_spectrum": torch.view_as_real(spectrum),
            "force_spectrum": watched.square().sum(dim=-1) / self.slices,
        }


class Moments(NamedTuple):
    """For each of some variants, the signals' means, and ⟨s_b(t + lag) s_a(t)⟩ as (variants, lag, b, a)."""

    means: Array
    products: Array


def moments_of(bath: Bath, dressing_changes: Array, spectra: Array) -> Moments:
    """Return the moments from (variants, ...) means of what ``MomentMeter`` measured."""
    split, count = bath.split, bath.split.junctions
    amplitudes, links = _mode_amplitudes(bath), _link_factors(bath)
    # How each signal answers a force on each junction, (frequencies, signals, junctions).
    answers = (amplitudes * bath.green.T[:, None, :]) @ split.branch_modes[:count].T
    direct = bath.sines / (bath.lattice.step * bath.energies)
    pairs = np.einsum("fbx,fax->fbax", direct - answers, direct - answers) - np.einsum("bx,ax->bax", direct, direct)
    stiffening = bath.lattice.step * bath.energies * dressing_changes
    known = _gaussian_spectrum(bath) - np.moveaxis(pairs @ stiffening.T, -1, 0)
    measured = np.moveaxis(spectra[..., 0] + 1j * spectra[..., 1], -1, 1)
    spectrum = known * links[:, :, None] * links[:, None, :].conj() + measured
    return Moments(dressing_changes @ bath.cosines.T, _in_time(bath, spectrum))


def linear_products(bath: Bath) -> Array:
    """Return ``Moments.products`` of the signals' linear parts in the Gaussian theory, as (lag, b, a)."""
    links = _link_factors(bath)
    return _in_time(bath, _gaussian_spectrum(bath) * links[:, :, None] * links[:, None, :].conj())


def _mode_amplitudes(bath: Bath) -> Array:
    return bath.linear @ bath.split.branch_modes


def _gaussian_spectrum(bath: Bath) -> Array:
    amplitudes = _mode_amplitudes(bath)
    return np.asarray((amplitudes * bath.green.T[:, None, :]) @ amplitudes.T)


def _link_factors(bath: Bath) -> Array:
    """Return what the difference over a link does to each signal, (frequencies, signals)."""
    angles = 2 * np.pi * np.fft.rfftfreq(bath.lattice.slices)
    return np.where(bath.shapes.is_drag, np.expm1(1j * angles)[:, None], 1)


def _in_time(bath: Bath, spectrum: Array) -> Array:
    """Transform (..., frequencies, b, a), and drop the products that are odd under χ → −χ."""
    alike = np.equal.outer(bath.shapes.parities, bath.shapes.parities)
    return np.asarray(np.fft.irfft(spectrum, bath.lattice.slices, axis=-3) * alike)
