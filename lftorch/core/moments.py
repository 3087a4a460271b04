"""The means and two-point functions of the bath's signals, with the Gaussian noise taken out.

With G the Gaussian propagator, split a path as χ = φ + η, where φ = G ∂S/∂χ and η = −G·a E_J (sin χ − d χ). Integration
by parts gives every average that holds φ (Parisi, Nucl. Phys. B 180, 378 (1981)). Only ⟨cos χ⟩ and products of the
small η are left to be sampled, and ``sunset`` takes most of the noise out of the largest of those products.

The same identity gives a few sums of mean zero, from which ``controls`` learns how wide and how anharmonic a path is.
They and the sunset may use any G, and take the HMC's, whose φ is at hand. So nothing here needs all the true modes.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath, Phasors
from lftorch.core.sunset import Sunset
from lftorch.lattice.harmonic import laplacian
from lftorch.lattice.linear import low_rank
from lftorch.sampling.hmc import Configuration, PreconditionedHMC

WATCHED_MODES = 4
# That of single precision.
_TOLERANCE = 1e-7


class MomentMeter:
    """Measures paths. It holds only constants, so threads may share it."""

    def __init__(self, bath: Bath, hmc: PreconditionedHMC) -> None:
        split, count, action, self.hmc = bath.split, bath.split.junctions, hmc.action, hmc
        forces = bath.lattice.step * bath.energies
        # At any frequency, what sin χ − d χ adds to the signals, directly and through η, is of a few patterns.
        odd = bath.sines - _answers(bath) * forces
        scales = np.abs(odd).max(axis=(0, 2), initial=0)[:, None] + 1e-300
        amounts, patterns = low_rank((odd / scales).reshape(len(odd) * len(scales), count), _TOLERANCE)
        amounts = amounts.reshape(*odd.shape[:2], len(patterns)) * scales * _link_factors(bath)[..., None]
        self.amounts = action.complex_tensor(amounts.transpose(1, 2, 0)[:, :, None])
        watched = split.branch_modes[:count, :WATCHED_MODES].T * forces
        self.odd, self.even = action.tensor(np.vstack([patterns, watched])), action.tensor(bath.cosines)
        self.sizes = [len(bath.cosines), len(patterns), len(watched)]
        self.sunset = Sunset(bath, hmc) if bath.sines.any() else None

        self.dressing = action.tensor(bath.dressing[:, None])
        self.variances = action.tensor(hmc.variances[:count, None])
        # The second factor allows for the part of χ·η that is quadratic in χ.
        self.curvatures = action.tensor((bath.dressing / 2 / (1 - bath.variances / 4))[:, None])
        # The slow part of a path: each mode at the frequencies below its own.
        stiffness = hmc.eigenvalues[:, None]
        slowness = (stiffness / (stiffness + laplacian(hmc.slices)[: hmc.slices // 2 + 1]))[:, None, :, None]
        self.slow = action.tensor(slowness * stiffness[..., None, None]) * (2 * hmc.velocity_weight * hmc.green)
        self.slow_mean = float(((stiffness / (stiffness + laplacian(hmc.slices))) ** 2).sum())

    def __call__(self, paths: Configuration, phasors: Phasors) -> dict[str, Tensor]:
        """Return each chain's measurements, (chains, ...)."""
        hmc, count = self.hmc, len(self.dressing)
        series = (count, paths.phases.shape[1], hmc.slices)
        chi, sines = phasors.phases[:count].flatten(1), phasors.sines.flatten(1)
        anharmonic, even = (
            torch.addcmul(sines, self.dressing, chi, value=-1),
            phasors.cosines.flatten(1) - self.dressing,
        )
        gaussian = (hmc.to_branches @ hmc.to_time(paths.gradient))[:count]

        sums = hmc.to_spectrum(torch.cat([self.even @ even, self.odd @ anharmonic]))
        direct, patterns, watched = torch.view_as_complex(sums).split(self.sizes)
        rest = (self.amounts * patterns).sum(dim=1).add_(direct)
        spectrum = torch.view_as_real(rest[:, None] * rest.conj())
        if self.sunset:
            spectrum[..., 0].sub_(self.sunset(anharmonic, even, sines, gaussian).view(spectrum.shape[:-1]))

        # ⟨χ φ⟩ is the Gaussian variance exactly, and cancels the quadratic part of the cosine's noise.
        changes = even.view(series).mean(dim=-1)
        excess = (chi * gaussian).view(series).mean(dim=-1).sub_(self.variances)
        quartic = (anharmonic * gaussian).view(series).mean(dim=-1).addcmul_(self.variances, changes, value=-1)
        slow = (paths.position * paths.gradient).mul_(self.slow).sum(dim=0).sum(dim=(1, 2)).sub_(self.slow_mean)
        return {
            "dressing_change": changes.addcmul_(self.curvatures, excess).T,
            "signal_spectrum": spectrum.movedim(2, 0),
            "force_spectrum": torch.view_as_real(watched).square().sum(dim=-1).transpose(0, 1),
            "controls": torch.stack([excess.sum(dim=0), quartic.sum(dim=0), slow], dim=1),
        }


class Moments(NamedTuple):
    """For each of some variants, the signals' means, and ⟨s_b(t + lag) s_a(t)⟩ as (variants, lag, b, a)."""

    means: Array
    products: Array


def moments_of(bath: Bath, dressing_changes: Array, spectra: Array) -> Moments:
    """Return the moments from (variants, ...) means of what ``MomentMeter`` measured."""
    answers, links = _answers(bath), _link_factors(bath)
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


def _answers(bath: Bath) -> Array:
    """Return how each signal answers a force on each junction, (frequencies, signals, junctions)."""
    amplitudes = _mode_amplitudes(bath) * bath.green.T[:, None, :]
    return np.asarray(np.tensordot(amplitudes, bath.split.branch_modes[: bath.split.junctions].T, axes=1))


def _gaussian_spectrum(bath: Bath) -> Array:
    amplitudes = _mode_amplitudes(bath)
    return np.asarray((amplitudes * bath.green.T[:, None, :]) @ amplitudes.T)


def _link_factors(bath: Bath) -> Array:
    """Return what the difference over a link does to each signal, (frequencies, signals)."""
    angles = 2 * np.pi * np.fft.rfftfreq(bath.lattice.slices)
    return np.where(bath.form_factors.is_drag, np.expm1(1j * angles)[:, None], 1)


def _in_time(bath: Bath, spectrum: Array) -> Array:
    """Transform (..., frequencies, b, a), and drop the products that are odd under χ → −χ."""
    alike = np.equal.outer(bath.form_factors.parities, bath.form_factors.parities)
    return np.asarray(np.fft.irfft(spectrum, bath.lattice.slices, axis=-3) * alike)
