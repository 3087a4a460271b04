"""The channels of T1. Each gives Σ B·|⟨m|O|n⟩|² over its elements; the factor coth(hf/2kT) is common to all.

B and O are those of scqubits 4.3 (Quantum 5, 583 (2021)), here for each element by itself. Each docstring names the
papers to which scqubits credits its formula.
"""

import math

import numpy as np
from scipy.constants import e, h, hbar

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD
from lftorch.device.noise_loops import irrotational_shares, loop_constants
from lftorch.device.noise_operators import MILLIKELVIN, Operators, Rates, by_source
from lftorch.device.noise_quasiparticles import thermal_kernel, tunnelling
from lftorch.statistics.variations import Values

_KLITZING = h / e**2
# The default quality factors of scqubits 4.3: Q_cap at a frequency in GHz, and the power with which it falls; Q_ind at
# another.
_Q_CAP, _Q_CAP_AT, _Q_CAP_POWER = 1e6, 6, 0.7
_Q_IND, _Q_IND_AT = 5e8, 0.5


def capacitive(operators: Operators) -> Rates:
    """B = 2π·16 E_C/Q_cap and O = n, with E_C = e²/2C and the charge of each capacitor (Smith et al., 2020)."""
    capacitors, motion = operators.elements.capacitors, operators.elements.motion
    starts, stops = capacitors.ends.T
    voltages = np.tensordot(motion[stops] - motion[starts], operators.voltages, axes=1)
    default = _Q_CAP * (_Q_CAP_AT / operators.frequencies) ** _Q_CAP_POWER
    quality = _given_or(operators.noise.of("Q_cap", capacitors.names), default)
    charging = CHARGING_ENERGY_OF_ONE_FEMTOFARAD
    return _summed(32 * math.pi * by_source(capacitors.values / charging) / quality, voltages)


def inductive(operators: Operators) -> Rates:
    """B = 2π·2 E_L/Q_ind and O = φ (Smith et al., 2020).

    E_L φ is the current, so O is sin δ for a junction of an array, and includes what a mutual inductance induces.
    """
    inductors, junctions = operators.elements.inductors, operators.elements.junctions
    lossy = np.append(np.ones(len(inductors.names), dtype=bool), junctions.in_array)
    energies = np.append(inductors.energies, operators.junctions.energies)[lossy]
    at_half_gigahertz = thermal_kernel(np.array(_Q_IND_AT / (MILLIKELVIN * operators.noise.temperature)))
    default = _Q_IND * at_half_gigahertz / thermal_kernel(operators.thermal_ratios)
    quality = _given_or(operators.noise.of("Q_ind", inductors.names + junctions.names)[lossy], default)
    return _summed(4 * math.pi / by_source(energies) / quality, operators.currents[lossy])


def flux_bias_line(operators: Operators) -> Rates:
    """B = (2π·10⁹)²·2ħωM²/Z and O = ∂H/∂Φ, for a line to each loop (Koch et al., 2007), in the irrotational gauge."""
    slopes = 2 * math.pi * np.tensordot(irrotational_shares(operators), operators.currents, axes=1)
    lines = by_source(loop_constants(operators, "M") ** 2 / loop_constants(operators, "Z"))
    return _summed((2e9 * math.pi) ** 2 * 2 * hbar * 2 * math.pi * operators.frequencies * lines, slopes)


def quasiparticle(operators: Operators) -> Rates:
    """Tunnelling through the junctions that are in no array."""
    return tunnelling(operators, ~operators.elements.junctions.in_array)


def array_quasiparticle(operators: Operators) -> Rates:
    """Tunnelling through each junction of the arrays."""
    return tunnelling(operators, operators.elements.junctions.in_array)


def purcell(operators: Operators) -> Rates:
    """B = 2π·16 E_C κ/f and O = n: a resistor across each element that has a linewidth κ.

    This is ``capacitive`` with Q = f/κ, for the whole capacitance across the element. By the sum rule
    Σ |n|²/f = 1/(16 E_C), a resonator by itself decays at 2πκ, and the modes that it mixes with share that rate.
    """
    total = np.zeros(operators.gaps.shape)
    for name in operators.ports:
        if linewidth := operators.noise.first("linewidth", [name]):
            strength = 32 * math.pi * operators.charging_energy(name) * linewidth / operators.frequencies
            total += strength * np.abs(operators.charge(name)) ** 2
    return Rates(total)


def charge_impedance(operators: Operators, port: str) -> Rates:
    """B = 16π ω Z/R_K and O = n, for a line that is joined directly to one mode's element (Ithier et al., 2005)."""
    strength = 32 * math.pi**2 * operators.frequencies * operators.noise.first("Z", [port]) / _KLITZING
    return Rates(strength * np.abs(operators.charge(port)) ** 2)


def _given_or(given: Array, default: Array) -> Array:
    return np.where(np.isnan(by_source(given)), default, by_source(given))


def _summed(strengths: Array, matrices: Values) -> Rates:
    return Rates((strengths * np.abs(matrices) ** 2).sum(axis=0))
