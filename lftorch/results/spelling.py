"""Gate charges, methods and frequencies as text."""

import math

import numpy as np

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.results.estimate import Estimate
from lftorch.results.result import Transition

# Diagonalization converges further than anyone reads: to these decimals of GHz, and of a matrix element.
_FREQUENCY_DECIMALS, _ELEMENT_DECIMALS = 9, 7
_DRAWS = {
    "paths": "Draws on the finest lattice, shifted and scaled to the reported mean and σ.",
    "exact": "Draws of a fitted Fourier series, shifted and scaled to the reported mean and σ.",
    "core": "Draws of the effective Hamiltonian, not rescaled.",
}


def spell_draws(method: str) -> str:
    """Return the sentence that says what a method's ``Dephasing.frequencies`` are."""
    return _DRAWS[method]


def spell_charge(gate_charge: GateCharge) -> str:
    """Return a setting of the gate charges in full."""
    if isinstance(gate_charge, dict):
        return ", ".join(f"{node}: {charge:g}" for node, charge in gate_charge.items()) or "0"
    return ", ".join(f"{charge:g}" for charge in np.atleast_1d(gate_charge))


def spell_method(method: str) -> str:
    """Return "the core method", or the like."""
    return f"the {method.removesuffix('s')} method"


def spell_choice(method: str, reason: str, scope: str = "") -> str:
    """Return the sentence that says which method was used, and why."""
    return f"Method: {method}{scope}{f', because {reason}' * bool(reason)}."


def spell_timing(sampling: float, total: float | None, seed: int | None) -> str:
    """Return the sentence on the seconds and the seed. Without a seed, nothing was sampled."""
    if seed is None:
        return f"Solved in {total or 0:.2f} s, with no sampling."
    return f"Sampled for {sampling:.0f} s{'' if total is None else f' of {total:.0f} s'}, with seed {seed}."


def measured(transition: Transition) -> bool:
    """Whether there is a value or a bound to show."""
    return math.isfinite(transition.frequency.value + transition.frequency.error)


def spell_frequency(transition: Transition) -> str:
    """Return 0.5806(9), or the bound as < 0.012, without the unit."""
    if not measured(transition):
        return "not measured"
    estimate = transition.frequency
    if not transition.resolved:
        return f"< {estimate.value + estimate.error:.2g}"
    # A tiny splitting keeps all its digits.
    return _cut(estimate, _FREQUENCY_DECIMALS) if estimate.value > 1e-4 else str(estimate)


def spell_element(element: Estimate) -> str:
    """Return the magnitude of a matrix element."""
    return _cut(element, _ELEMENT_DECIMALS)


def _cut(estimate: Estimate, decimals: int) -> str:
    """Return the estimate, or only so many decimals if all of them are certain."""
    return f"{estimate.value:.{decimals}f}" if estimate.error < 0.5 * 10.0**-decimals else str(estimate)
