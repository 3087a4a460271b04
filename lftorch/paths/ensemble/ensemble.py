"""The outcome of sampling: all that the analysis needs, on the host."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.job import Job
from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.lattice.geometry import Lattice
from lftorch.paths.ensemble.records import Records
from lftorch.paths.ensemble.sectors import Sectors
from lftorch.statistics.blocks import Sums


@dataclass(frozen=True, repr=False)
class LatticeEnsemble:
    """The measurements on one lattice.

    Attributes:
        offsets: (settings, variables) the gate charges that were applied while sampling. The first setting is zero.
        common_gate: (variables,) the weights of the windings in the totals of ``sums["by_total"]``.
        cycles: the trajectories of each chain.
        span: the cycles in each segment of ``sums``.
        sums: (groups, segments, ...) from the listed ``MEASUREMENTS``.
        matrices: the same from ``MatrixMeter``, in fewer segments and without the first setting; or nothing.
        sectors: the interpolating operator's correlator by winding.
        records: single paths' sums, for nearby devices.
        closures: the weak junction of each soft mode.
        matrix_lattice: the slices on which ``matrices`` were measured.
        path: (variables, slices + 1) the last path of one chain.
    """

    lattice: Lattice
    offsets: Array
    common_gate: Array
    cycles: int
    span: int
    sums: Sums
    matrices: Sums
    sectors: Sectors
    records: Records
    closures: tuple[int, ...]
    matrix_lattice: Lattice | None
    path: Array

    @property
    def groups(self) -> int:
        """The number of independent groups of chains."""
        return len(self.sums["sign"])

    @property
    def samples(self) -> int:
        """The number of sweeps measured, over all chains."""
        return round(float(self.sums["sign"][..., 0].sum()))

    def blocks(self, name: str) -> Array:
        """Return one of the sums as (blocks, ...)."""
        sums = self.sums[name]
        return np.asarray(sums.reshape(sums.shape[0] * sums.shape[1], *sums.shape[2:]), dtype=float)


@dataclass(frozen=True, repr=False, init=False)
class Ensemble:
    """What ``sample`` returns and ``analyze`` takes. Only ``job`` and ``sampling_seconds`` are stable."""

    job: Job
    approximation: ApproximateSpectrum
    lattices: tuple[LatticeEnsemble, ...]
    seed: int
    sampler: str
    sampling_seconds: float
    total_seconds: float
    warnings: tuple[str, ...] = field(default=())

    def __init__(
        self,
        job: Job,
        approximation: ApproximateSpectrum | None = None,
        lattices: tuple[LatticeEnsemble, ...] = (),
        seed: int = 0,
        sampler: str = "fast",
        sampling_seconds: float = 0.0,
        total_seconds: float = 0.0,
        warnings: tuple[str, ...] = (),
        *,
        sketch: ApproximateSpectrum | None = None,
    ) -> None:
        """``sketch`` is an alias of ``approximation``, and one of them must be given."""
        if (approximation := sketch or approximation) is None:
            raise TypeError("Ensemble() needs an approximation.")
        values = job, approximation, lattices, seed, sampler, sampling_seconds, total_seconds, warnings
        for member, value in zip(fields(self), values, strict=True):
            object.__setattr__(self, member.name, value)

    @property
    def sketch(self) -> ApproximateSpectrum:
        """An alias of ``approximation``."""
        return self.approximation

    def warned(self, warnings: Iterable[str]) -> Self:
        """Return the ensemble with further reasons for doubt."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def __repr__(self) -> str:
        parts = (f"{each.samples} samples at Δt = {1e3 * each.lattice.dt:.3g} ps" for each in self.lattices)
        return f"Ensemble({', '.join(parts)})"
