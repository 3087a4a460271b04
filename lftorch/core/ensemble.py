"""The outcome of sampling a bath: all that the analysis needs, on the host. None of it depends on the core."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.controls import controlled
from lftorch.core.design import BathDesign
from lftorch.core.split import Split
from lftorch.job import Job
from lftorch.lattice.geometry import Lattice
from lftorch.statistics.resample import Noisy
from lftorch.statistics.variations import Values

# Independent groups of chains, whose scatter gives the statistical errors.
BLOCKS = 16


class Windows(NamedTuple):
    """Stretches of the signals, on which the core can be propagated.

    Attributes:
        groups: (windows,) that of each window's chain.
        weights: (windows,).
        junctions: (windows,) the one that slips in it, numbered within its family; 0 if none does.
        signals: (windows, signals, links).
    """

    groups: NDArray[np.int64]
    weights: Array
    junctions: NDArray[np.int64]
    signals: NDArray[np.float32]

    def first(self, count: int) -> "Windows":
        """Return the first ones."""
        return Windows(self.groups[:count], self.weights[:count], self.junctions[:count], self.signals[:count])

    def mean(self, values: Values) -> Noisy:
        """Return the weighted mean of (windows, ...)."""
        weights = np.equal.outer(np.arange(BLOCKS), self.groups) * self.weights
        return Noisy.ratio(np.tensordot(weights, values, axes=1), weights.sum(axis=1))


class BathSamples(NamedTuple):
    """The measurements on one lattice.

    Attributes:
        cycles: the trajectories of each chain.
        sums: (groups, ...) over paths.
        windows: without a slip.
        slips: the windows with a slip of each family.
        slip_costs: (families,) the actions that are left out of the slips' weights.
    """

    lattice: Lattice
    cycles: int
    sums: dict[str, Array]
    windows: Windows
    slips: tuple[Windows, ...]
    slip_costs: Array

    @property
    def samples(self) -> int:
        """The number of paths measured, over all chains."""
        return round(float(self.sums["paths"].sum()))

    def mean(self, name: str, over: str = "paths") -> Noisy:
        """Return one of the sums, divided by another."""
        return Noisy.ratio(controlled(self.sums, name, over), self.sums[over])


def joined(parts: Sequence[BathSamples]) -> BathSamples:
    """Return a copy of independent chains' measurements, dealt into ``BLOCKS`` groups."""
    firsts = np.cumsum([0, *(len(part.sums["paths"]) for part in parts)])
    sums: dict[str, Array] = {}
    for part, first in zip(parts, firsts, strict=False):  # a part that was stored without controls adds none
        for name, values in part.sums.items():
            total = sums.setdefault(name, np.zeros((BLOCKS, *values.shape[1:])))
            np.add.at(total, (first + np.arange(len(values))) % BLOCKS, values)

    def dealt(records: Sequence[Windows]) -> Windows:
        """Take turns between the groups, so that the first few windows come from all of them."""
        shifted = [
            each._replace(groups=(each.groups + first) % BLOCKS) for each, first in zip(records, firsts, strict=False)
        ]
        columns = [np.concatenate(column) for column in zip(*shifted, strict=True)]
        by_group = np.argsort(columns[0], kind="stable")
        turns = np.arange(len(by_group)) - np.searchsorted(columns[0][by_group], columns[0][by_group])
        return Windows(*(column[by_group[np.argsort(turns, kind="stable")]] for column in columns))

    return parts[0]._replace(
        cycles=max(part.cycles for part in parts),
        sums=sums,
        windows=dealt([part.windows for part in parts]),
        slips=tuple(map(dealt, zip(*(part.slips for part in parts), strict=True))),
    )


@dataclass(frozen=True, repr=False)
class BathEnsemble:
    """A sampled bath, which serves every circuit that differs from its job's in the core alone."""

    job: Job
    split: Split
    design: BathDesign
    lattices: tuple[BathSamples, ...]
    sampling_seconds: float
    total_seconds: float
    warnings: tuple[str, ...] = ()

    def warned(self, warnings: Iterable[str]) -> Self:
        """Return the ensemble with further reasons for doubt."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def __repr__(self) -> str:
        parts = (f"{each.samples} paths at Δt = {1e3 * each.lattice.dt:.3g} ps" for each in self.lattices)
        return f"BathEnsemble({', '.join(parts)})"
