"""Which of the recorded windows to propagate in full.

What lies beyond second order goes as the fourth power of a window's signals, and so comes mostly from the few windows
in which a junction swings far. Drawing in proportion to it brings those in from the whole record.
"""

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.ensemble import BLOCKS, Windows
from lftorch.core.form_factors import FormFactors

# Typical sizes of a loop's phase, and of the charge along a recoil in √GHz. They only rank the windows.
_PHASE, _CHARGE = 3.0, 1.5
# The chance of the quietest window over the mean, which bounds the weights.
_FLOOR = 0.3


def importances(windows: Windows, form_factors: FormFactors) -> Array:
    """Return the relative chance of each window, (windows,)."""
    phases = _PHASE * np.linalg.norm(form_factors.directions, axis=1)[form_factors.owners]
    potential = np.polynomial.polynomial.polyval(phases, form_factors.polynomials.T, tensor=False)
    sizes = np.concatenate([potential, np.full(len(form_factors.recoils), _CHARGE)])
    # The short windows, which most results rest on, lie in the first half.
    sums = windows.signals[..., : 3 * windows.signals.shape[-1] // 4].cumsum(axis=-1)
    powers = (np.square(sums).mean(axis=-1) @ sizes**2) ** 2
    return np.asarray(powers / (powers.mean() or 1) + _FLOOR)


def drawn(windows: Windows, chances: Array, count: int) -> Windows:
    """Return about ``count`` windows, as many from each block, weighted so that their mean is that of all."""
    if 2 * count > len(chances):
        return windows
    random, picks, weights = np.random.default_rng([count, len(chances)]), [], []
    for block in np.unique(windows.groups):
        members = np.flatnonzero(windows.groups == block)
        members = members[np.argsort(chances[members])]
        running = chances[members].cumsum()
        spacing = running[-1] / (count // BLOCKS)
        picks.append(members[np.searchsorted(running, (random.random() + np.arange(count // BLOCKS)) * spacing)])
        weights.append(spacing / chances[picks[-1]])
    chosen = np.concatenate(picks)
    return Windows(windows.groups[chosen], np.concatenate(weights), windows.junctions[chosen], windows.signals[chosen])
