"""Derivatives of a Hamiltonian's coefficients, from building the circuit again. Nothing is solved here."""

import numpy as np

from lftorch.circuit import units
from lftorch.circuit.branches import NO_CAPACITANCE
from lftorch.circuit.hamiltonian import Array
from lftorch.readers.parameters import CircuitFamily

FINE = 1e-4
"""The relative step for a circuit's own coefficients. Its truncation leaves 10⁻⁸, and rounding less."""

# What stands for the size of a value that may be zero: a flux or a gate charge, and any other.
_PERIODIC_SCALE, _OTHER_SCALE = 0.1, 1e-2
# In fF. A capacitance to ground acts on an array's modes N² times as much as a junction's own, which is about this.
_JUNCTION_CAPACITANCE = 10.0


def scale_of(family: CircuitFamily, number: int, value: float) -> float:
    """Return the change of a parameter over which the circuit's coefficients change by about their own size."""
    parameter = family.parameters[number]
    if parameter.periodic:
        return _PERIODIC_SCALE
    if parameter.key.leaf == "Cg" and parameter.key.kind:
        return max(value, _JUNCTION_CAPACITANCE / family.own.variables**2)
    return abs(value) or _OTHER_SCALE


def step_of(family: CircuitFamily, number: int, value: float) -> float:
    """Return the step for a derivative. A capacitance of zero must grow enough to count as one."""
    key = family.parameters[number].key
    absent = key.leaf == "C" and key.kind is units.CAPACITANCE and not value
    return 2 * NO_CAPACITANCE if absent else FINE * scale_of(family, number, value)


def stencil(family: CircuitFamily, values: Array, number: int) -> list[tuple[float, Array]]:
    """Return weights and values with ∂F/∂p = Σ weight·F(values), to second order in the step.

    It is one-sided where the parameter cannot be lowered.
    """
    parameter, value = family.parameters[number], values[number]
    step = step_of(family, number, value)
    shift = step * np.eye(len(values))[number]
    if value - step > parameter.least:
        return [(sense / (2 * step), values + sense * shift) for sense in (1, -1)]
    return [(weight / step, values + count * shift) for count, weight in enumerate((-1.5, 2.0, -0.5))]
