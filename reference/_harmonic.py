"""The closed-form lattice correlator of a circuit without junctions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from . import _checks as checks
from ._checks import Floats
from ._circuit import Circuit, inductive_minimum, stiffness


def harmonic_frequencies(circuit: Circuit, dt: float = 0.0) -> Floats:
    """Return the normal-mode frequencies of a circuit of inductors and capacitors, ascending, in GHz.

    In the continuum f² are the eigenvalues of 8 E_C Σ E_L b bᵀ. At a spacing `dt` > 0, in ns, each becomes
    asinh(π f Δt) / (π Δt).

    Examples:
        >>> oscillator = reference.Circuit([[100.0]], inductors=[(20.0, [1], 0.0)])
        >>> [reference.harmonic_frequencies(oscillator, dt).round(3) for dt in (0, 0.02)]
        [array([5.567]), array([5.459])]
    """
    frequencies, _ = _normal_modes(circuit)
    if checks.non_negative("dt", dt) == 0:
        return frequencies
    return np.asarray(np.arcsinh(np.pi * frequencies * dt) / (np.pi * dt))


def harmonic_correlator(circuit: Circuit, dt: float, slices: int, *, weights: ArrayLike = 1.0) -> Floats:
    """Return ⟨O(t) O(0)⟩ for t = 0 to slices − 1, not subtracted, with O = Σ weights_x θ_x.

    The lattice theory is that of `TransferMatrix`, for any number of variables. With a = 2π·Δt, a mode v normalised
    by vᵀ (8 E_C)⁻¹ v = 1, and sinh(μ/2) = a f / 2, each mode adds to ⟨O⟩²

        a (weights·v)² cosh(μ (t − slices/2)) / (2 sinh μ · sinh(μ·slices/2)).

    Args:
        circuit: with no junction, and an inductor on every variable.
        dt: Δt, in ns.
        slices: the number of time slices.
        weights: a number or (variables,).

    Examples:
        >>> oscillator = reference.Circuit([[100.0]], inductors=[(20.0, [1], 0.0)])
        >>> reference.harmonic_correlator(oscillator, dt=0.02, slices=40)[:3].round(4)
        array([0.1314, 0.0662, 0.0333])
    """
    step, slices = 2 * np.pi * checks.positive("dt", dt), checks.count("slices", slices)
    interpolator = checks.one_or_each("weights", weights, circuit.variables, "variable")
    frequencies, modes = _normal_modes(circuit)
    rates = 2 * np.arcsinh(step * frequencies / 2)
    times = np.arange(slices)[:, None]
    shapes = (np.exp(-rates * times) + np.exp(-rates * (slices - times))) / -np.expm1(-rates * slices)
    amplitudes = step * (interpolator @ modes) ** 2 / (2 * np.sinh(rates))
    return np.asarray(shapes @ amplitudes + (interpolator @ inductive_minimum(circuit)) ** 2)


def _normal_modes(circuit: Circuit) -> tuple[Floats, Floats]:
    if circuit.junctions:
        raise ValueError(f"A harmonic circuit has no junctions, but this one has {len(circuit.junctions)}.")
    if circuit.compact.any():
        free = np.flatnonzero(circuit.compact).tolist()
        raise ValueError(f"A harmonic circuit has an inductor on every variable, but variables {free} have none.")
    mass = np.linalg.inv(8 * circuit.charging_energy)
    squares, modes = linalg.eigh(stiffness(circuit.inductors, circuit.variables), mass)
    return np.sqrt(squares), modes
