"""What the sampled phase slips do to the levels, and how that changes with the gate charges."""

from dataclasses import replace

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.effective import Effective
from lftorch.core.eigenstates import BathEigensystem
from lftorch.core.slip_matrix import features_of
from lftorch.core.slips import families_of, rough_rate
from lftorch.statistics.variations import spread

# In Cooper pairs.
_STEP = 1e-4
# Of the largest slope. A level whose own slips nearly cancel still has their errors.
_DOUBT = 0.02


class SampledSlips:
    """Those of one system at the gate charges ``offsets``.

    Attributes:
        shifts: (levels,) of the transitions, in GHz.
    """

    def __init__(self, system: BathEigensystem, offsets: Array, levels: int) -> None:
        split, families = system.split, families_of(system.split)
        kept = {number: family for number, family in enumerate(families) if f"slip{number}" in system.terms.arrays}
        features = [features_of(split, family) for family in families]
        self._effective, self._offsets, self._levels = Effective(split, system.terms, kept, features), offsets, levels
        self._left_out = 0.0 if kept and len(kept) == len(families) else rough_rate(split)
        self.shifts = np.zeros(levels)
        if kept:
            without = replace(self._effective, families={}).transitions(offsets[None])
            self.shifts = (self._effective.transitions(offsets[None]) - without)[0, 0, :levels]

    def slopes(self, direction: Array) -> tuple[Array, Array]:
        """Return the slopes of the transitions and their errors, when the gate charges move by ``direction``."""
        size = np.abs(direction).max()
        missing = np.full(self._levels, 4 * np.pi * size * self._left_out)
        if not size or not self._effective.families:
            return np.zeros(self._levels), missing
        ends = self._effective.transitions(self._offsets + np.outer([_STEP, -_STEP], direction / size))
        slopes = size * (ends[:, 0] - ends[:, 1])[:, : self._levels] / (2 * _STEP)
        return slopes[0], np.hypot(spread(slopes), missing + _DOUBT * np.abs(slopes[0]).max())
