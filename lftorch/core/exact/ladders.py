"""The lowest sums of one level from each of several ladders."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array

Indices = NDArray[np.int64]


def lowest_sums(ladders: Iterable[Array], count: int, ceiling: float = np.inf) -> tuple[Array, Indices]:
    """Return up to ``count`` ascending sums, and the rung of each ladder in them, (sums, ladders).

    A ``ceiling`` on the sums needs ladders with no negative rung.
    """
    sums, rungs = np.zeros(1), np.zeros((1, 0), dtype=np.int64)
    for ladder in ladders:
        order = np.argsort(ladder, kind="stable")[:count]
        totals = np.add.outer(sums, ladder[order]).ravel()
        kept = np.flatnonzero(totals <= ceiling)
        kept = kept[np.argsort(totals[kept], kind="stable")[:count]]
        sums, rungs = totals[kept], np.column_stack([rungs[kept // len(order)], order[kept % len(order)]])
    return sums, rungs


def harmonic_levels(frequencies: Array, count: int) -> Array:
    """Return the lowest ``count`` energies of independent oscillators, above their ground state."""
    return lowest_sums([frequency * np.arange(count) for frequency in frequencies], count)[0]
