"""The best second opinion that is cheap, remembered from one analysis to the next."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.branches import Unsuitable
from lftorch.core.exact import exact_size
from lftorch.core.split import Split, split_of
from lftorch.lattice.sketch import Sketch
from lftorch.paths.opinion.exact import exact_opinion
from lftorch.paths.opinion.levels import Opinion
from lftorch.paths.opinion.mean_field import mean_field_opinion
from lftorch.paths.opinion.oscillators import oscillator_opinion

SPARE_LEVELS = 3
"""Beyond those wanted. They tell what a fit has found in place of a level, and their operators absorb some of it."""

# What `exact_size` may expect at its 1 kHz, in seconds: for one setting of the gate charges, and for all together.
_EXACT_SECONDS, _EXACT_SECONDS_IN_ALL = 2.0, 10.0
# A split takes a few dozen dense eigenproblems, and a core of more coordinates or levels takes many seconds.
_MOST_VARIABLES, _MOST_COORDINATES, _MOST_CORE_LEVELS = 400, 3, 24
_REMEMBERED = 4


def second_opinion(
    hamiltonian: Hamiltonian, sketch: Sketch, offsets: Array, levels: int, *, settings: int = 1
) -> Opinion:
    """Return ``levels`` transitions and some spare ones, at the gate charges ``offsets``.

    Args:
        settings: at how many gate charges an opinion is wanted, which share the time.
    """
    return _adviser(hamiltonian, levels + SPARE_LEVELS).opinion(sketch, offsets, settings)


class _Adviser:
    """The opinions on one circuit."""

    def __init__(self, hamiltonian: Hamiltonian, count: int) -> None:
        self.hamiltonian, self.count = hamiltonian, count
        self.seconds = exact_size(hamiltonian, count).seconds
        self.split: Split | None = None
        self.known: dict[tuple[bool, bytes], Opinion] = {}

    def opinion(self, sketch: Sketch, offsets: Array, settings: int) -> Opinion:
        exact = self.seconds <= min(_EXACT_SECONDS, _EXACT_SECONDS_IN_ALL / settings)
        if not exact and not any(not was_exact for was_exact, _ in self.known):
            self.split = self._split()
        felt = offsets if exact else self.split.core_offsets(offsets) if self.split else np.zeros(0)
        key = exact, (felt + 0.0).tobytes()
        if key not in self.known:
            if exact:
                self.known[key] = exact_opinion(self.hamiltonian, offsets, self.count)
            elif self.split:
                self.known[key] = mean_field_opinion(self.split, offsets, self.count)
            else:
                self.known[key] = oscillator_opinion(self.hamiltonian, sketch, self.count)
        return self.known[key]

    def _split(self) -> Split | None:
        if self.hamiltonian.variables <= _MOST_VARIABLES and self.count <= _MOST_CORE_LEVELS + SPARE_LEVELS:
            with suppress(Unsuitable):
                split = split_of(self.hamiltonian)
                return split if len(split.core_rows) <= _MOST_COORDINATES else None
        return None


_adviser = lru_cache(_REMEMBERED)(_Adviser)
