"""The lowest array modes: poles of the bath's own correlators, moved by the core in its ground state."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from lftorch.circuit.hamiltonian import Array
from lftorch.core.array_quanta import LEAST_OF_A_MODE, lowering_operators
from lftorch.core.bath import Bath
from lftorch.core.effective import Effective
from lftorch.core.ensemble import BathSamples
from lftorch.core.gaussian import GaussianBath
from lftorch.core.mean_field import MeanField
from lftorch.core.slips import excited_slips
from lftorch.core.split import Split
from lftorch.results.spectrum import ArrayMode
from lftorch.statistics.variations import Variations

# The modes that the core may mix with the lowest.
_MIXED = 32
# In periods of the fastest mode. The self-energy creates three quanta, and has died away by then.
_MEMORY = 0.8
# The part of each shift that counts as its error: of the self-energy, for its next order; of the core's softening of
# the junctions, for the cubic terms that come with it; and of the core's pull, for the core's own corrections.
_SELF_ENERGY_DOUBT, _SOFTENING_DOUBT, _PULL_DOUBT = 0.3, 0.2, 0.05
# The bath lowers the core's levels, which the pull leaves out, by about this part of the drag's share of the mass.
_DETUNING_DOUBT = 0.15


def self_energies(bath: Bath, samples: BathSamples, dressing_changes: Array) -> Array:
    """Return the shift of each watched mode from its Gaussian frequency in GHz, (variants, modes).

    The self-energy is ⟨U″⟩ − ⟨U′ U′⟩, of the anharmonic potential U. It is short in time, and so can be continued to
    the mode's own frequency.
    """
    split, lattice = bath.split, bath.lattice
    forces = np.fft.irfft(samples.mean("force_spectrum").variants, lattice.slices)
    omega = split.frequencies[: forces.shape[1]]
    lags = np.arange(min(round(_MEMORY / split.frequencies[-1] / lattice.dt), lattice.slices // 2) + 1)
    kernel = np.where(lags, 2, 1) * np.cosh(lattice.step * np.outer(omega, lags))
    stiffening = (bath.energies * dressing_changes) @ split.branch_modes[: split.junctions, : len(omega)] ** 2
    return np.asarray((stiffening - (forces[..., : len(lags)] * kernel).sum(axis=-1) / lattice.step) / (2 * omega))


def array_modes(
    split: Split, core: MeanField, gaussian: GaussianBath, shifts: Variations, slip_rate: float
) -> tuple[ArrayMode, ...]:
    """Return the watched modes, from their ``self_energies`` in the continuum and the slip rate of all junctions."""
    omega, own = split.frequencies[:_MIXED], shifts["self_energy"]
    size, watched = len(omega), own.shape[1]
    averages = core.operators[gaussian.even, 0, 0].real
    softening = np.tensordot(averages, gaussian.vertices[:, :size, :size], axes=1) / (
        2 * np.sqrt(np.outer(omega, omega))
    )

    def pulled(offset: float) -> tuple[Array, Array]:
        """Return the core's pull, and each mode's admixture of it, with the core's levels moved by a part."""
        pull, admixtures = np.zeros((size, size)), np.zeros(size)
        for sense in (1, -1):  # the core emits a second quantum, or takes up the one that is there
            amplitudes = gaussian.amplitudes[:size] * np.where(core.form_factors.is_drag, sense, 1)
            couplings = amplitudes @ core.operators[..., 0]
            detunings = core.energies * (1 + offset) + sense * omega[:, None]
            mixed = detunings**2 + np.abs(couplings) ** 2 + 1e-30
            pull -= ((couplings * detunings / mixed) @ couplings.conj().T).real
            admixtures += (np.abs(couplings) ** 2 / mixed).sum(axis=1)
        return pull, admixtures

    def frequencies(self_energy: float, soft: float, pull: Array) -> Array:
        ratios = own[0, np.minimum(np.arange(size), watched - 1)] / omega[np.minimum(np.arange(size), watched - 1)]
        matrix = np.diag(omega * (1 + self_energy * ratios)) + soft * softening + pull
        return np.asarray(np.linalg.eigvalsh(matrix + matrix.T)[:watched] / 2)

    pull, admixtures = pulled(0.0)
    found = frequencies(1, 1, pull)
    offset = _DETUNING_DOUBT * np.linalg.norm(split.recoils, 2) ** 2 + gaussian.doubts[0]
    doubtful = [
        frequencies(1 + _SELF_ENERGY_DOUBT, 1, pull),
        frequencies(1, 1 + _SOFTENING_DOUBT, pull),
        frequencies(1, 1, pull * (1 + _PULL_DOUBT + admixtures)),
        frequencies(1, 1, pulled(-offset)[0]),
    ]
    dispersion = slip_rate * excited_slips(split)
    doubts = np.linalg.norm([*(each - found for each in doubtful), np.full(watched, dispersion)], axis=0)
    estimates = (shifts.estimate(found[k] + own[:, k] - own[0, k]).widened(doubts[k]) for k in range(watched))
    return tuple(map(ArrayMode, estimates))


def moved_modes(effective: Effective, core: MeanField) -> list[ArrayMode]:
    """Return the modes that are in the core. Each is the level with most of its first excited state.

    A level that is counted is taken only if no other has much of it, since it is listed anyway.
    """
    if not effective.split.moved:
        return []
    energies, vectors = np.linalg.eigh(effective.terms["static"])
    shares = np.abs(lowering_operators(effective.split, core)[:, 0, : core.low] @ vectors[0]) ** 2
    uncounted = ~np.isin(np.arange(core.low), effective.counted)
    levels = linear_sum_assignment(shares + uncounted * (shares > LEAST_OF_A_MODE), maximize=True)[1]
    return [ArrayMode(effective.terms.estimate(energies[:, level] - energies[:, 0])) for level in levels]
