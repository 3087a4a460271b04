"""The limit of the energies at zero cutoff, and its error."""

import numpy as np

from .._checks import Floats

CUTOFF_STEP = 10.0  # The cutoff falls by this factor from one sweep to the next.
_RATIO = 0.125
_SCATTER = 0.5
_ROUNDING_GHZ = 1e-9


def extrapolate(history: Floats) -> tuple[Floats, Floats]:
    """Return the limit of each energy and the standard error of each transition, from (sweeps, states) energies."""
    before, last = -np.diff(history[-3:], axis=0)
    remaining = _RATIO / (1 - _RATIO)
    spread = _SCATTER * remaining * np.maximum(np.abs(last), _RATIO * np.abs(before))
    return np.sort(history[-1] - remaining * last), np.hypot(np.hypot(spread[1:], spread[0]), _ROUNDING_GHZ)
