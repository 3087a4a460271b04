"""Gate charges and frequencies as text."""

import math

import numpy as np

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.results.result import Transition


def spell_charge(gate_charge: GateCharge) -> str:
    """Return a setting of the gate charges in full."""
    if isinstance(gate_charge, dict):
        return ", ".join(f"{node}: {charge:g}" for node, charge in gate_charge.items()) or "0"
    return ", ".join(f"{charge:g}" for charge in np.atleast_1d(gate_charge))


def measured(transition: Transition) -> bool:
    """Whether there is a value or a bound to show."""
    return math.isfinite(transition.frequency.value + transition.frequency.error)


def spell_frequency(transition: Transition) -> str:
    """Return 0.5806(9), or the bound as < 0.012, without the unit."""
    if not measured(transition):
        return "not measured"
    estimate = transition.frequency
    return str(estimate) if transition.resolved else f"< {estimate.value + estimate.error:.2g}"
