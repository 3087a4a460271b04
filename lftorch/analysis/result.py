"""What a run returns. Frequencies are in GHz and times in ns; an error is one standard deviation."""

import math
from dataclasses import dataclass
from typing import Any

GateCharge = float | tuple[float, ...]


@dataclass(frozen=True)
class Estimate:
    """A value with its total error. It prints as 0.5806(9)."""

    value: float
    error: float

    def __str__(self) -> str:
        if not (math.isfinite(self.value) and math.isfinite(self.error) and self.error > 0):
            return f"{self.value:g} ± {self.error:g}"
        decimals = max(0, 1 - math.floor(math.log10(float(f"{self.error:.1e}"))))
        return f"{self.value:.{decimals}f}({round(self.error * 10**decimals)})"


@dataclass(frozen=True)
class Transition:
    """The frequency from the ground state to ``level``, at one setting of the gate charges."""

    gate_charge: GateCharge
    level: int
    frequency: Estimate


@dataclass(frozen=True)
class LatticeResult:
    """The transitions on one lattice, before extrapolation, and the number of sweeps measured on it."""

    dt: float
    beta: float
    samples: int
    transitions: tuple[Transition, ...]


@dataclass(frozen=True)
class Result:
    """The outcome of a run.

    Attributes:
        transitions: ordered by gate charge as given, then by level.
        continuum: whether they are extrapolated to Δt = 0. If not, they hold at the one spacing in ``lattices``.
        lattices: the results at each spacing, finest first.
        warnings: reasons not to trust the result; each names a quantity, its limit and the remedy.
        seed: the seed that was used.
        sampling_seconds: wall time spent sampling, pilot run and thermalization included.
        total_seconds: wall time with compilation and analysis.
    """

    transitions: tuple[Transition, ...]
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
        """Return the object that ``--json`` prints."""
        return {
            "transitions": [_as_json(transition) for transition in self.transitions],
            "continuum": self.continuum,
            "lattices": [
                {
                    "dt": lattice.dt,
                    "beta": lattice.beta,
                    "samples": lattice.samples,
                    "transitions": [_as_json(transition) for transition in lattice.transitions],
                }
                for lattice in self.lattices
            ],
            "diagnostics": {"ok": self.ok, "warnings": list(self.warnings)},
            "seed": self.seed,
            "seconds": {"sampling": self.sampling_seconds, "total": self.total_seconds},
        }

    def __str__(self) -> str:
        where = "in the continuum" if self.continuum else f"at Δt = {1e3 * self.lattices[0].dt:.4g} ps"
        rows = [f"f0{row.level}(n_g = {row.gate_charge}) = {row.frequency} GHz {where}" for row in self.transitions]
        return "\n".join(rows + [f"Warning: {warning}" for warning in self.warnings])


def _as_json(transition: Transition) -> dict[str, Any]:
    charge, frequency = transition.gate_charge, transition.frequency
    return {
        "gate_charge": list(charge) if isinstance(charge, tuple) else charge,
        "level": transition.level,
        # JSON has no NaN: a frequency that could not be fitted at all is null.
        "frequency": {
            "value": frequency.value if math.isfinite(frequency.value) else None,
            "error": frequency.error if math.isfinite(frequency.error) else None,
        },
    }
