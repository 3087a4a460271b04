"""The best second opinion that is cheap, remembered from one analysis to the next."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache

import numpy as np

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.core.branches import Unsuitable
from lftorch.core.exact import exact_size
from lftorch.core.mean_field import mean_field_model
from lftorch.core.split import Split, split_of
from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.paths.opinion.exact import exact_opinion
from lftorch.paths.opinion.levels import Opinion
from lftorch.paths.opinion.mean_field import mean_field_opinion
from lftorch.paths.opinion.oscillators import oscillator_opinion
from lftorch.paths.opinion.tables import MOST_COORDINATES

SPARE_LEVELS = 3
"""Beyond those wanted. They tell what a fit has found in place of a level, and their operators absorb some of it."""

# What `exact_size` may expect at its 1 kHz, in seconds: for one setting of the gate charges, and for all together.
_EXACT_SECONDS, _EXACT_SECONDS_IN_ALL = 2.0, 10.0
# A split takes a few dozen dense eigenproblems, and a core of more levels takes many seconds.
_MOST_VARIABLES, _MOST_CORE_LEVELS = 400, 24
_REMEMBERED = 4


def second_opinion(
    hamiltonian: Hamiltonian, approximation: ApproximateSpectrum, offsets: Array, levels: int, *, settings: int = 1
) -> Opinion:
    """Return ``levels`` transitions and some spare ones, at the gate charges ``offsets``.

    Args:
        settings: at how many gate charges an opinion is wanted, which share the time.
    """
    adviser = _adviser(hamiltonian, levels + SPARE_LEVELS)
    return adviser.opinion(
        approximation, offsets, exact=adviser.seconds <= min(_EXACT_SECONDS, _EXACT_SECONDS_IN_ALL / settings)
    )


def charge_shifts(
    hamiltonian: Hamiltonian, approximation: ApproximateSpectrum, offsets: Sequence[Array], levels: int
) -> Array:
    """Return about how far each setting of the gate charges moves each transition, (settings, levels) in GHz."""
    shifts = np.zeros((len(offsets), levels))
    for place in np.flatnonzero(np.any(offsets, axis=1)).tolist():
        neutral, charged = (
            second_opinion(hamiltonian, approximation, each, levels, settings=len(offsets))
            for each in (0 * offsets[place], offsets[place])
        )
        shifts[place] = np.hypot(charged.frequencies - neutral.frequencies, charged.slips)[:levels]
    return shifts


def tabulable_opinion(hamiltonian: Hamiltonian, approximation: ApproximateSpectrum, levels: int) -> Opinion | None:
    """Return an opinion without gate charges whose wave functions have few enough coordinates for tables, or None."""
    adviser = _adviser(hamiltonian, levels + SPARE_LEVELS)
    exact = hamiltonian.variables <= MOST_COORDINATES and adviser.seconds <= _EXACT_SECONDS
    return (
        adviser.opinion(approximation, np.zeros(hamiltonian.variables), exact=exact) if exact or adviser.split else None
    )


class _Adviser:
    """The opinions on one circuit."""

    def __init__(self, hamiltonian: Hamiltonian, count: int) -> None:
        self.hamiltonian, self.count = hamiltonian, count
        self.seconds = exact_size(hamiltonian, count).seconds
        self.known: dict[tuple[bool, bytes], Opinion] = {}

    def opinion(self, approximation: ApproximateSpectrum, offsets: Array, *, exact: bool) -> Opinion:
        felt = offsets if exact else self.split.core_offsets(offsets) if self.split else np.zeros(0)
        key = exact, (felt + 0.0).tobytes()
        if key not in self.known:
            if exact:
                self.known[key] = exact_opinion(self.hamiltonian, offsets, self.count)
            elif self.split:
                self.known[key] = mean_field_opinion(self.split, offsets, self.count)
            else:
                self.known[key] = oscillator_opinion(self.hamiltonian, approximation, self.count)
        return self.known[key]

    @cached_property
    def split(self) -> Split | None:
        if self.hamiltonian.variables <= _MOST_VARIABLES and self.count <= _MOST_CORE_LEVELS + SPARE_LEVELS:
            with suppress(Unsuitable, np.linalg.LinAlgError):
                split = split_of(self.hamiltonian)
                if len(split.core_rows) <= MOST_COORDINATES and _core_seconds(split, self.count) <= _EXACT_SECONDS:
                    return split
        return None


def _core_seconds(split: Split, count: int) -> float:
    """Return about how long the core takes, from that of a circuit whose bath is a set of linear inductors."""
    if len(split.core_rows) == 1:
        return 0.0
    model = mean_field_model(split, split.circuit, np.zeros(split.circuit.variables))
    junctions, inductors = split.core_branches(split.circuit) or (model.junctions, model.inductors)
    springs = Branches(split.stiffness, split.shares, np.zeros(len(split.stiffness)))
    inductors = Branches(*(np.concatenate(pair) for pair in zip(inductors, springs, strict=True)))
    return exact_size(Hamiltonian.unchecked(model.charging, junctions, inductors), count).seconds


_adviser = lru_cache(_REMEMBERED)(_Adviser)
