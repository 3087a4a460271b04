"""The limit of the energies at zero cutoff, and its error."""

import numpy as np

from .._checks import Floats

CUTOFF_STEP = 10.0  # The cutoff falls by this factor from one sweep to the next.
# The error of a level then falls to this fraction, which is the median over the devices of validation/random_arrays.py.
_RATIO = 0.14
# The standard error as a fraction of the correction. On the same devices it gives z-scores a spread just below one.
_SCATTER = 0.25
_SLOW_RATIO = 0.3  # Changes that shrink more slowly than this are set by the optimization, and not by the cutoff.
_SLOWEST_RATIO = 0.95
_ROUNDING_GHZ = 1e-9


def extrapolate(history: Floats) -> tuple[Floats, Floats]:
    """Return the limit of each energy and the standard error of each transition, from (sweeps, states) energies.

    The changes still to come are summed as a geometric series. The error of a transition adds in quadrature a
    fraction of that correction to each of its two levels, and a term that grows when the last two changes depart
    from the series. If a level converges slowly, all that its own series adds counts as error.
    """
    before, last = -np.diff(history[-3:], axis=0)
    remaining = _RATIO / (1 - _RATIO)
    # One small change may be an accident, so the change before it sets a floor.
    changes = np.maximum(np.abs(last), _RATIO * np.abs(before))
    departures = 2 * (last - _RATIO * before)
    errors = _SCATTER * remaining * np.sqrt(changes[0] ** 2 + changes[1:] ** 2 + departures[1:] ** 2)
    ratios = np.clip(np.abs(last) / (np.abs(before) + _ROUNDING_GHZ), _SLOW_RATIO, _SLOWEST_RATIO)
    slow = last * (ratios / (1 - ratios) - _SLOW_RATIO / (1 - _SLOW_RATIO))
    variances = errors**2 + slow[0] ** 2 + slow[1:] ** 2 + _ROUNDING_GHZ**2
    return np.sort(history[-1] - remaining * last), np.sqrt(variances)
