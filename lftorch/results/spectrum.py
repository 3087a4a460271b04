"""What ``spectrum`` returns. Frequencies are in GHz and times in ns; an error is one standard deviation."""

from dataclasses import dataclass, field
from typing import Any, Self

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.job import Job
from lftorch.results.coherence import Coherence
from lftorch.results.display import Displayed
from lftorch.results.estimate import Estimate
from lftorch.results.modes import Coupling, Mode, spell_label
from lftorch.results.record import Record
from lftorch.results.result import Dephasing, LatticeResult, MatrixElement, Result, Transition, plain
from lftorch.results.spelling import spell_method


@dataclass(frozen=True)
class ArrayMode:
    """A mode of the bath, with the core in its ground state."""

    frequency: Estimate


@dataclass(frozen=True)
class Gradient:
    """The ``slope`` of the transition from the ground state to ``level``, in GHz per ``unit`` of the value ``key``."""

    gate_charge: GateCharge
    key: str
    level: int
    slope: Estimate
    unit: str

    @property
    def slope_unit(self) -> str:
        """Such as "GHz/fF"."""
        return f"GHz/{self.unit}" if self.unit else "GHz"


@dataclass(frozen=True, eq=False)
class BathLattice(Record):
    """The core method on one lattice, before extrapolation.

    Attributes:
        samples: the bath paths measured, over all chains.
        acceptance: of HMC.
    """

    dt: float
    beta: float
    samples: int
    acceptance: float
    transitions: tuple[Transition, ...]


@dataclass(frozen=True, repr=False, kw_only=True)
class Spectrum(Displayed):
    """The levels of a circuit, by any method.

    Attributes:
        method: "exact", "core" or "paths".
        reason: why that method was chosen.
        transitions: ordered by gate charge as given, then by level.
        array_modes: the lowest few, ascending.
        modes, couplings: for each gate charge in turn, if the job asks for couplings.
        gradients: by gate charge, then by key, then by level, if the job asks for them.
        coherences: those of each mode at each gate charge in turn, if the job has noise.
        continuum: false if a single spacing was given, at which the results then hold.
        lattices: those that were sampled, finest first.
        warnings: reasons not to trust the result; each names a quantity, its limit and the remedy.
        notes: why a label or a number is missing. They cast no doubt on the others.
        seed: None if nothing was sampled.
        paths: all that the path method found, if that was the method.
        eigensystems: for lftorch's own use: a ``core.eigensystem.Eigensystem`` for each gate charge, if there is one.
        job: for lftorch's own use: that to which the ``eigensystems`` belong.

    Examples:
        >>> spectrum = lftorch.spectrum(lftorch.load("lumped_fluxonium.toml"), levels=2)
        >>> spectrum.method, spectrum.ok
        ('exact', True)
        >>> [(row.level, f"{row.frequency:.4f}") for row in spectrum.transitions]
        [(1, '0.5818'), (2, '3.9704')]
    """

    method: str
    transitions: tuple[Transition, ...]
    reason: str = ""
    matrix_elements: tuple[MatrixElement, ...] = ()
    dephasing: Dephasing | None = None
    array_modes: tuple[ArrayMode, ...] = ()
    modes: tuple[Mode, ...] = ()
    couplings: tuple[Coupling, ...] = ()
    gradients: tuple[Gradient, ...] = ()
    coherences: tuple[Coherence, ...] = ()
    continuum: bool = True
    lattices: tuple[BathLattice | LatticeResult, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    seed: int | None = None
    sampling_seconds: float = 0.0
    total_seconds: float = 0.0
    paths: Result | None = None
    eigensystems: tuple[Any, ...] = field(default=(), compare=False)
    job: Job | None = field(default=None, compare=False)

    @classmethod
    def of(cls, result: Result) -> Self:
        """Return the path method's result as a spectrum."""
        names = ("transitions", "matrix_elements", "dephasing", "continuum", "lattices", "warnings", "seed")
        shared = {name: getattr(result, name) for name in (*names, "sampling_seconds", "total_seconds")}
        return cls(method="paths", paths=result, **shared)

    @property
    def ok(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.warnings

    @property
    def coherence(self) -> dict[str, Coherence]:
        """The times of each mode by name, at the first gate charge."""
        return {each.mode: each for each in self.coherences if each.gate_charge == self.transitions[0].gate_charge}

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints. A number that could not be measured is ``None``."""
        names = ("method", "reason", "transitions", "matrix_elements", "dephasing", "array_modes", "continuum")
        data = {
            name: plain(value) for name in (*names, "lattices", "seed") if (value := getattr(self, name)) is not None
        }
        for row, own in zip(data["transitions"], self.transitions, strict=True):
            row["label"] = own.label
        if self.modes:
            data["modes"], data["couplings"] = plain(self.modes), plain(self.couplings)
        if self.gradients:
            data["gradients"] = plain(self.gradients)
        if self.coherences:
            data["coherence"] = plain(self.coherence)
        if len(self.coherences) > len(self.coherence):
            data["coherences"] = plain(self.coherences)
        if self.notes:
            data["notes"] = list(self.notes)
        if self.paths:
            data["phase_slips"] = self.paths.to_dict()["phase_slips"]
        data["diagnostics"] = {"ok": self.ok, "warnings": list(self.warnings)}
        data["seconds"] = {"sampling": self.sampling_seconds, "total": self.total_seconds}
        return data

    def __repr__(self) -> str:
        lines = [f"Spectrum by {spell_method(self.method)}"]
        for row in self.transitions:
            doubt = "" if row.resolved else ", not resolved"
            label = f": {spell_label(row.label)}" if row.label and len(row.label) > 1 else ""
            lines.append(f"f0{row.level}(n_g = {row.gate_charge}) = {row.frequency} GHz{doubt}{label}")
        for pair in self.couplings:
            shift = f"{pair.shift.scaled(1e3)} MHz" if pair.shift else "none"
            lines.append(f"Shift of {' and '.join(pair.modes)} (n_g = {pair.gate_charge}): {shift}")
        for each in self.gradients:
            lines.append(f"∂f0{each.level}/∂{each.key} (n_g = {each.gate_charge}) = {each.slope} {each.slope_unit}")
        if self.array_modes:
            lines.append(f"Array modes: {', '.join(str(mode.frequency) for mode in self.array_modes)} GHz")
        if self.dephasing:
            lines.append(str(self.dephasing))
        lines += map(str, self.coherences)
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])
