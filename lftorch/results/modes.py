"""The dressed modes of a device and their couplings, in GHz. A number is None if one of its states has no label."""

from collections.abc import Mapping
from dataclasses import dataclass

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.results.estimate import Estimate


@dataclass(frozen=True)
class Mode:
    """A mode with all others in their ground state: ``frequency`` E₁ − E₀, and ``anharmonicity`` E₂ − 2E₁ + E₀."""

    gate_charge: GateCharge
    name: str
    frequency: Estimate | None
    anharmonicity: Estimate | None


@dataclass(frozen=True)
class Coupling:
    """The ``shift`` E₁₁ − E₁₀ − E₀₁ + E₀₀ of two modes: their ZZ, or the full dispersive shift."""

    gate_charge: GateCharge
    modes: tuple[str, str]
    shift: Estimate | None


def spell_label(label: Mapping[str, int] | None) -> str:
    """Return the modes that hold quanta, as in "q + 2 r"."""
    if label is None:
        return "mixed"
    return " + ".join(f"{count} " * (count > 1) + name for name, count in label.items() if count) or "ground"
