"""What an analysis returns. Frequencies are in GHz and times in ns; an error is one standard deviation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge
from lftorch.results.display import Displayed
from lftorch.results.estimate import Estimate
from lftorch.results.record import Record


@dataclass(frozen=True)
class Transition:
    """The frequency from the ground state to ``level``. One that is not ``resolved`` is only an upper bound.

    ``spectrum`` gives it a ``label``: the quanta in each mode by name, or None if the level is too mixed.
    """

    gate_charge: GateCharge
    level: int
    frequency: Estimate
    resolved: bool
    label: dict[str, int] | None = field(default=None, compare=False, metadata={"plain": False})


@dataclass(frozen=True)
class MatrixElement:
    """The magnitudes of a port's phase, in radians, and charge, in Cooper pairs, between two ``levels``."""

    gate_charge: GateCharge
    levels: tuple[int, int]
    port: str
    phase: Estimate
    charge: Estimate


@dataclass(frozen=True, eq=False)
class Dephasing(Record):
    """The distribution of f01 over random gate charges.

    Attributes:
        sigma: its standard deviation.
        rate: Γ = √2·π·σ, in 1/ns.
        frequencies: f01 of each draw. The path method's are those of its finest lattice, and the exact method's those
            of a fitted Fourier series; both are shifted and scaled to ``mean`` and ``sigma``. The core method's are
            those of its effective Hamiltonian, as drawn.
    """

    draws: int
    mean: Estimate
    sigma: Estimate
    rate: Estimate
    frequencies: Array

    def __str__(self) -> str:
        units = DephasingUnits.of([self])
        sigma, rate = units.cells(self)
        return f"σ = {sigma} {units.frequency}, Γ = {rate} /{units.time}"


class DephasingUnits(NamedTuple):
    """A unit of frequency for σ, and its period, in whose inverse Γ is given."""

    frequency: str
    time: str
    per_gigahertz: float

    @classmethod
    def of(cls, spreads: Iterable[Dephasing]) -> Self:
        """Return the first of MHz, kHz and Hz in which some σ is at least 0.1, or else Hz."""
        sigmas, units = [each.sigma.value for each in spreads], (cls("MHz", "µs", 1e3), cls("kHz", "ms", 1e6))
        fitting = (unit for unit in units if any(sigma * unit.per_gigahertz >= 0.1 for sigma in sigmas))
        return next(fitting, cls("Hz", "s", 1e9))

    @property
    def columns(self) -> tuple[str, str]:
        """The headings of σ and Γ."""
        return f"σ / {self.frequency}", f"Γ / {self.time}⁻¹"

    def cells(self, spread: Dephasing) -> tuple[str, str]:
        """Return σ and Γ without their units."""
        return str(spread.sigma.scaled(self.per_gigahertz)), str(spread.rate.scaled(self.per_gigahertz))


@dataclass(frozen=True, eq=False)
class PhaseSlips(Record):
    """The topology of the paths on the finest lattice, at zero gate charge.

    Attributes:
        rates: for each variable, its slips of either sign in 1/ns of Euclidean time.
        kink_rates: the same for the passages of each loop's weak junction from one well to another.
        windings: the values that the histograms count. Larger ones fall in the end bins.
        histograms: (variables, windings) probabilities.
        total_histogram: the same for the sum of all windings.
        path: (variables, slices + 1) one sampled path θ(t).
    """

    dt: float
    beta: float
    rates: tuple[Estimate, ...]
    kink_rates: tuple[Estimate, ...]
    windings: tuple[int, ...]
    histograms: Array
    total_histogram: Array
    path: Array


@dataclass(frozen=True, eq=False)
class Mixing(Record):
    """The health of one lattice's chains.

    Attributes:
        trajectories: those measured in each chain.
        tau: the integrated autocorrelation time of the slowest watched quantity, in sweeps; ½ for independent ones.
        r_hat: the split R̂ over groups of chains that began in different wells and sectors.
        acceptance: of HMC.
        boltzmann: ⟨exp(−ΔH)⟩.
        wound_chains: the mean number of chains with a winding.
    """

    trajectories: int
    tau: float
    effective_samples: float
    r_hat: float
    acceptance: float
    boltzmann: Estimate
    winding_changes: int
    wound_chains: float


@dataclass(frozen=True, eq=False)
class LatticeResult(Record):
    """The results on one lattice, before extrapolation.

    Attributes:
        samples: the sweeps measured, over all chains.
        signs: the average sign at each gate charge.
        fit_quality: the lowest p-value among the transitions' best fits.
        reweighted_samples: the effective number of paths for a nearby device, if one was asked for.
    """

    dt: float
    beta: float
    samples: int
    transitions: tuple[Transition, ...]
    signs: tuple[Estimate, ...]
    fit_quality: float
    mixing: Mixing
    reweighted_samples: float | None


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """The outcome of a run.

    Attributes:
        transitions: ordered by gate charge as given, then by level.
        continuum: whether the results are extrapolated to Δt = 0. If not, they hold at the one spacing sampled.
        lattices: finest first.
        warnings: reasons not to trust the result; each names a quantity, its limit and the remedy.
        sampling_seconds: wall time spent sampling, with the pilot run and thermalization.
        total_seconds: wall time with compilation and analysis.
    """

    transitions: tuple[Transition, ...]
    matrix_elements: tuple[MatrixElement, ...]
    dephasing: Dephasing | None
    phase_slips: PhaseSlips
    continuum: bool
    lattices: tuple[LatticeResult, ...]
    warnings: tuple[str, ...]
    seed: int
    sampling_seconds: float
    total_seconds: float

    @property
    def ok(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.warnings

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints. A number that could not be measured is ``None``."""
        names = ("transitions", "matrix_elements", "dephasing", "phase_slips", "continuum", "lattices", "seed")
        data = {name: plain(getattr(self, name)) for name in names if getattr(self, name) is not None}
        del data["phase_slips"]["path"]
        data["diagnostics"] = {"ok": self.ok, "warnings": list(self.warnings)}
        data["seconds"] = {"sampling": self.sampling_seconds, "total": self.total_seconds}
        return data

    def __repr__(self) -> str:
        where = "in the continuum" if self.continuum else f"at Δt = {1e3 * self.lattices[0].dt:.4g} ps"
        lines = [f"Results {where}"]
        for row in self.transitions:
            doubt = "" if row.resolved else ", not resolved"
            lines.append(f"f0{row.level}(n_g = {row.gate_charge}) = {row.frequency} GHz{doubt}")
        if self.dephasing:
            lines.append(str(self.dephasing))
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


def plain(value: Any) -> Any:
    """Return dataclasses and arrays as the dictionaries and lists of JSON. A number that is not finite is None."""
    if is_dataclass(value):
        names = [each.name for each in fields(value) if each.metadata.get("plain", True)]
        data = {name: plain(getattr(value, name)) for name in names}
        return data | {"statistical": plain(value.statistical)} if isinstance(value, Estimate) else data
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
