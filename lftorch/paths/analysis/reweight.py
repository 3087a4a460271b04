"""The interpolating operator's correlator at given gate charges: C(t) = ⟨cos(2π n_g·w) O(t) O(0)⟩ / ⟨cos(2π n_g·w)⟩."""

import numpy as np
import torch

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.sectors import Sectors
from lftorch.statistics.resample import Noisy

_CHUNK = 2**22
# The control variate of a step that is taken more rarely than this is too far from Gaussian to regress on.
_FEWEST_EVENTS = 300


def setting_of(ensemble: LatticeEnsemble, offsets: Array) -> int | None:
    """Return the last of the settings applied while sampling that is equivalent to these gate charges, if any is."""
    distances = [np.abs(np.sin(np.pi * (ensemble.offsets + sign * offsets))).max(axis=1) for sign in (1, -1)]
    matches = np.flatnonzero(np.minimum(*distances) < 1e-9)
    return int(matches[-1]) if matches.size else None


def tallied_sums(ensemble: LatticeEnsemble, setting: int, bins: Bins) -> Array:
    """Return (blocks, 1 + bins): the summed signs, and the signed correlators, of a setting applied while sampling."""
    signed = ensemble.blocks("power")[:, setting] @ bins.from_power()
    return np.column_stack([ensemble.blocks("sign")[:, setting], signed])


def sector_sums(sectors: Sectors, offsets: Array) -> Array:
    """Return the same, (blocks, settings, 1 + bins), for any (settings, variables) gate charges."""
    angles = torch.tensor(TWO_PI * (offsets % 1), dtype=torch.float32)
    blocks = np.unique(sectors.blocks)
    sums = torch.zeros(len(blocks), len(offsets), sectors.sums.shape[1], dtype=torch.float64)
    for place, block in enumerate(blocks):
        rows = np.flatnonzero(sectors.blocks == block)
        for chunk in np.array_split(rows, -(-len(rows) * len(offsets) // _CHUNK)):
            signs = (angles @ torch.from_numpy(sectors.windings[chunk]).float().T).cos_()
            sums[place] += signs.double() @ torch.from_numpy(sectors.sums[chunk]).double()
    return sums.numpy()


def correlator_and_sign(ensemble: LatticeEnsemble, offsets: Array) -> tuple[Noisy, Noisy]:
    """Return the binned correlator and the average sign, from the most precise source that has them.

    The gate charges enter by reweighting (arXiv:2512.05851, eq. 18).
    """
    setting, bins = setting_of(ensemble, offsets), Bins.covering(ensemble.lattice)
    gate, by_total, control_variates = (
        ensemble.common_gate,
        ensemble.blocks("by_total"),
        ensemble.blocks("control_variates"),
    )
    charge = offsets @ gate / (float(gate @ gate) or 1.0)
    if setting is not None:
        plain, signed = tallied_sums(ensemble, 0, bins), tallied_sums(ensemble, setting, bins)
    elif np.allclose(offsets, charge * gate, rtol=0, atol=1e-9) and not by_total[:, -1].any():
        plain, signed = by_total.sum(axis=1), np.cos(TWO_PI * charge * np.arange(by_total.shape[1])) @ by_total
    else:
        plain, signed = sector_sums(ensemble.sectors, np.stack([0 * offsets, offsets])).transpose(1, 0, 2)
        control_variates = control_variates[:, :0]  # the table has other blocks
    correlator, sign = Noisy.ratio(signed[:, 1:], signed[:, 0]), Noisy.ratio(signed[:, 0], plain[:, 0])
    controls = control_variates[:, (control_variates**2).sum(axis=0) > _FEWEST_EVENTS]
    return correlator.controlled(controls), sign.controlled(controls)
