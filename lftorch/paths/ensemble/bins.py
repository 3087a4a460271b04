"""The times at which a correlator is kept: single slices at first, and ever wider averages up to β/2."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import Lattice

# Enough for four states' parameters, and few enough for a covariance from some hundred blocks.
MOST_BINS = 22


@dataclass(frozen=True)
class Bins:
    """Bin b averages the ``widths[b]`` separations from ``starts[b]`` slices on."""

    lattice: Lattice
    starts: NDArray[np.int64]
    widths: NDArray[np.int64]

    @classmethod
    def covering(cls, lattice: Lattice) -> Self:
        """Return bins that hold every separation once."""
        last = lattice.slices // 2 + 1
        edges = np.unique((np.geomspace(3, last + 3, MOST_BINS + 1) - 3).round().astype(np.int64))
        return cls(lattice, edges[:-1], np.diff(edges))

    @classmethod
    def spaced(cls, lattice: Lattice) -> Self:
        """Return single separations: 0, 1, 2, 3, 4, 6, 8, 12, … and β/2."""
        half = lattice.slices // 2
        ladder = [factor * 2**power for power in range(16) for factor in (2, 3) if factor == 2 or power < 4]
        starts = np.array(sorted({0, 1, half} | {lag for lag in ladder if lag < 0.9 * half}))
        return cls(lattice, starts, np.ones_like(starts))

    @property
    def times(self) -> Array:
        """The middle of each bin, in ns."""
        return self.lattice.dt * (self.starts + (self.widths - 1) / 2)

    def from_power(self) -> Array:
        """Return the (slices // 2 + 1, bins) matrix that takes |rfft O|² to the binned ⟨O(t) O(0)⟩."""
        slices = self.lattice.slices
        frequencies = np.arange(slices // 2 + 1)[:, None]
        half_angle = np.pi * frequencies / slices
        # The mean of a cosine over a bin is its central value times a Dirichlet kernel.
        smearing = np.sinc(self.widths * frequencies / slices) / np.sinc(frequencies / slices)
        waves = smearing * np.cos(half_angle * (2 * self.starts + self.widths - 1))
        return np.asarray(np.where(2 * frequencies % slices == 0, 1, 2) * waves / slices**2)
