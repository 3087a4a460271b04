"""Quasiparticle tunnelling, whose operator sin(δ/2) has twice the period of a compact variable.

It is taken between θ = −π and π. That neglects the change of an island's parity, which a state feels only as far as it
reaches the seam at ±π. Its weight there gives an error.
"""

import itertools
import math

import numpy as np
import scipy.special

from lftorch.circuit.hamiltonian import Array
from lftorch.device.noise_operators import Operators, Rates, by_source
from lftorch.statistics.variations import Values

# The weight at the seam is ⟨sin(θ/2) to twice this power⟩, and so many times it is the relative error. For a transmon
# that covers the true change of parity down to E_J/E_C = 10.
_SEAM_ORDER, _SEAM_DOUBT = 8, 8.0
# Where the solver has no half wave, it is fitted by the whole ones of these orders, for up to so many variables.
_ORDERS, _MOST_FITTED = np.arange(-2, 4), 3
# The relative error of a rate from that fit, away from the seam.
_FIT_DOUBT = 5e-3


def tunnelling(operators: Operators, chosen: Values) -> Rates:
    """Return Σ B·|sin(δ/2)|² over the chosen junctions, as in scqubits 4.3, after Catelani et al. (2011).

    B = 2ω (ħ/e²) Re Y, with Re Y = √(2/π) (8/R_K) (E_J/Δ) (2Δ/hf)^1.5 x_qp √(x/2) k(x).
    """
    names, frequencies, ratios = operators.elements.junctions.names, operators.frequencies, operators.thermal_ratios
    chosen = chosen & (operators.noise.of("x_qp", names) > 0)
    if not chosen.any():
        return Rates(np.zeros(frequencies.shape))
    density, gap = (by_source(operators.noise.of(key, names)[chosen]) for key in ("x_qp", "Delta"))
    energies, rows, phases = (each[chosen] for each in operators.junctions)
    try:
        waves, fit_doubt = operators.system.wave(rows, phases, 0.5), 0.0
    except ValueError:  # the solver has mixed compact variables
        waves = np.array([_fitted_half_wave(operators, *each) for each in zip(rows, phases, strict=True)])
        fit_doubt = _FIT_DOUBT
    sines = (waves - waves.conj().swapaxes(-1, -2)) / 2j
    admittance = math.sqrt(2 / math.pi) * 8 * by_source(energies) / gap * (2 * gap / frequencies) ** 1.5 * density
    rates = 2 * frequencies * admittance * np.sqrt(ratios / 2) * thermal_kernel(ratios) * np.abs(sines) ** 2
    weights = (rows != 0) @ _seam_weights(operators, np.asarray(rows.any(axis=0)))
    doubts = (fit_doubt + _SEAM_DOUBT * np.maximum(weights[:, :, None], weights[:, None])).clip(max=1)
    return Rates(rates.sum(axis=0), (doubts * rates[:, 0]).sum(axis=0))


def thermal_kernel(ratios: Array) -> Array:
    """Return k(x) = K₀(x/2) sinh(x/2), as in scqubits 4.3, in a form that does not overflow."""
    return np.asarray(-scipy.special.k0e(ratios / 2) * np.expm1(-ratios) / 2)


def _seam_weights(operators: Operators, wanted: Values) -> Array:
    """Return (variables, levels) weights near θ = ±π. The core method samples only arrays that have none."""
    circuit, system = operators.circuit, operators.system
    weights, orders = np.zeros((circuit.variables, system.energies.shape[1])), np.arange(1.0, _SEAM_ORDER + 1)
    series = 2 * (-1.0) ** orders * scipy.special.comb(2 * _SEAM_ORDER, _SEAM_ORDER + orders)
    for variable in np.flatnonzero(wanted & circuit.compact & ~operators.sampled):
        rows = np.outer(orders, np.arange(circuit.variables) == variable)
        cosines = system.wave(rows, np.zeros(len(rows)))[:, 0].diagonal(0, 1, 2).real
        weights[variable] = np.abs(math.comb(2 * _SEAM_ORDER, _SEAM_ORDER) + series @ cosines) / 4**_SEAM_ORDER
    return weights


def _fitted_half_wave(operators: Operators, row: Array, phase: float) -> Values:
    """Return exp(iδ/2) from whole waves, by least squares with the weight cos⁸(θ/2); or NaN if too many are needed."""
    halves = np.flatnonzero(operators.circuit.compact & (row % 2 != 0))
    if len(halves) > _MOST_FITTED:
        return np.full(operators.gaps.shape, np.nan + 0j)
    angles = np.linspace(-math.pi, math.pi, 201)
    roots = np.cos(angles / 2) ** 4
    whole = np.exp(1j * np.outer(angles, _ORDERS - 0.5))
    series = np.linalg.lstsq(roots[:, None] * whole, roots)[0].real  # Σ c_k exp(i (k − ½) θ) ≈ 1
    terms = np.array(list(itertools.product(range(len(_ORDERS)), repeat=len(halves))), dtype=int)
    rows = np.tile(row / 2, (len(terms), 1))
    rows[:, halves] += _ORDERS[terms] - 0.5
    waves = operators.system.wave(rows, np.full(len(rows), phase / 2))
    return np.tensordot(series[terms].prod(axis=1), waves, axes=1)
