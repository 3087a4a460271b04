"""The interpolating operator's correlator on every sweep, reweighted to the requested gate charges."""

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.measurements import Observed, Setup

# The last of these totals takes all larger ones too.
_TOTALS = 16


def power_spectrum(interpolator: Tensor) -> Tensor:
    """Return |rfft O|², averaged over the draws of (..., draws, slices)."""
    squares = torch.view_as_real(torch.fft.rfft(interpolator)).square_().flatten(-2)
    squares = squares.mean(dim=-2) if interpolator.shape[-2] > 1 else squares[..., 0, :]
    return squares[..., 0::2] + squares[..., 1::2]


def charge_phases(windings: Tensor, offsets: Tensor) -> Tensor:
    """Return 2π n_g·w, (..., settings), for (..., variables) windings and (settings, variables) gate charges.

    It is the imaginary part of the action in arXiv:2512.05851, eq. 15, summed over time.
    """
    return TWO_PI * windings @ offsets.T


def common_gate(hamiltonian: Hamiltonian) -> Array:
    """Return the whole numbers g for which a plain gate charge x gives n_g = x·g, or zeros if they are not whole."""
    gate = hamiltonian.offsets(1.0)
    return np.asarray(gate.round() * np.allclose(gate, gate.round()))


class InterpolatorMeter:
    """Sums cos(2π n_g·w) and its product with the power spectrum. By time reversal the sine does not contribute.

    It also sums the binned correlator by |g·w|, from which any plain gate charge follows without loss.

    At zero gate charge the ratio of the sums is the Monte Carlo mean of arXiv:2512.05851, eq. 17.
    """

    def __init__(self, setup: Setup) -> None:
        action = setup.theory.action
        self.offsets, self.groups = action.tensor(setup.offsets), setup.groups
        self.gate, self.totals = action.tensor(common_gate(action.hamiltonian)), action.tensor(range(_TOTALS))[:, None]

    def __call__(self, observed: Observed) -> dict[str, Tensor]:
        """Return each group's sums over its (chains, sweeps) samples."""
        power, binned, windings = observed.power, observed.binned, observed.cycle.samples.windings
        signs = charge_phases(windings, self.offsets).cos().reshape(self.groups, -1, len(self.offsets))
        power = power.reshape(self.groups, -1, power.shape[-1])
        totals = (windings @ self.gate).abs().clamp(max=_TOTALS - 1).reshape(self.groups, 1, -1) == self.totals
        return {
            "sign": signs.sum(dim=1, dtype=torch.float64),
            "power": (signs.mT @ power).double(),
            "by_total": (totals.to(power.dtype) @ binned.reshape(self.groups, -1, binned.shape[-1])).double(),
        }


class Binning:
    """From power spectra to the correlator in ``Bins.covering``."""

    def __init__(self, action: Action) -> None:
        self.to_bins = action.tensor(np.pad(Bins.covering(action.lattice).from_power(), ((0, 0), (1, 0))))
        self.leading_one = action.tensor(np.eye(self.to_bins.shape[1])[0])

    def __call__(self, power: Tensor) -> Tensor:
        """Return 1 followed by the binned correlator, (..., 1 + bins): the terms of a ratio's two sums."""
        return torch.addmm(self.leading_one, power.flatten(0, -2), self.to_bins).view(*power.shape[:-1], -1)
