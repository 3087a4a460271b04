"""The channels of pure dephasing.

Noise in λ with the spectrum 2πA²/|ω| gives 1/T_φ = 2π A |∂f/∂λ| √(2 |ln ω_low t|), as in scqubits 4.3, after Ithier et
al. (2005). The loops, islands or junctions of one channel are independent, so their rates add in quadrature.
"""

import math

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.device.noise_loops import geometric_shares, loop_constants
from lftorch.device.noise_operators import DEGENERATE, Operators, Rates, by_source
from lftorch.statistics.variations import Values

# A basis that is not symmetric leaves up to this part of the largest current as a slope at a sweet spot.
_ASYMMETRY = 1e-8
# The core method's ⟨cos δ⟩ lacks the change of the array's fluctuations from level to level. On three junctions
# that is up to this part of their ⟨θ²⟩.
_BATH_DOUBT = 0.25
# A junction's share of a flux is rounding if it is below this part of the largest.
_NO_SHARE = 1e-9


def flux(operators: Operators) -> Rates:
    """∂H/∂Φ is 2π times the current round each loop."""
    slopes = _flux_slopes(operators)
    return _first_order(operators, slopes, _ASYMMETRY * np.abs(slopes).max(initial=0))


def flux_bias(operators: Operators, level: int) -> float:
    """Return b in GHz, where the flux noise of one measurement takes a transition from f to √(f² + b²).

    That is the exact result for the two levels alone. ``flux_second_order`` is its expansion, which needs b < f.
    """
    return 2 * math.sqrt(2 * _logarithm(operators)) * float(np.linalg.norm(_flux_slopes(operators)[:, 0, 0, level]))


def flux_second_order(operators: Operators) -> Rates:
    """1/T_φ = 2π A² |∂²f/∂Φ²| √(2 ln²(ω_high/ω_low) + 4 ln²(ω_low t)), which remains at a sweet spot.

    This is the second term of eq. 13 of Groszkowski et al., New J. Phys. 20, 043053 (2018), cited at second hand.
    Several loops have the root sum of squares of the Hessian in place of ∂²f/∂Φ².
    """
    noise = operators.noise
    shares = 2 * math.pi * loop_constants(operators, "A_flux")[:, None] * geometric_shares(operators)
    curvatures, doubts = _curvatures(operators, shares)
    logarithms = 2 * math.log(noise.f_high / noise.f_low) ** 2 + 4 * _logarithm(operators) ** 2
    factor = 2 * math.pi * math.sqrt(logarithms)
    doubt = factor * np.add.outer(doubts, doubts)
    rates = factor * _differences(curvatures.reshape(-1, *operators.system.energies.shape))
    return Rates(np.where(np.isfinite(doubt), rates, np.nan), doubt)


def charge(operators: Operators) -> Rates:
    """∂H/∂n_g = −8 E_C (n − n_g), for the charge on each island. A is in electrons, and n_g in Cooper pairs.

    The islands of arrays are left to ``phase_slips``. Without that they count here, unless they were sampled: the core
    method's operators lack the current of slips.
    """
    left = operators.slipping & (operators.sampled | (operators.disorder is not None))
    elements, felt = operators.elements, operators.circuit.compact & ~left
    if left.any() and not felt.any():
        return Rates(np.full(operators.gaps.shape, np.nan))
    gates = elements.motion[elements.islands] * felt
    return _first_order(operators, 4 * operators.noise.A_charge * np.tensordot(gates, operators.voltages, axes=1))


def critical_current(operators: Operators) -> Rates:
    """I_c ∂H/∂I_c = −E_J cos δ, for each junction."""
    strengths = operators.noise.of("A_critical_current", operators.elements.junctions.names)
    rates = _first_order(operators, by_source(strengths) * operators.josephson(0)).values
    in_bath = operators.chained & operators.sampled.any()
    energies, rows, _ = (each[in_bath] for each in operators.junctions)
    variance = np.sqrt(2 * ((rows @ operators.circuit.charging) * rows).sum(axis=1) / energies).max(initial=0)
    return Rates(rates, _BATH_DOUBT * variance * rates[0])


def _flux_slopes(operators: Operators) -> Values:
    """Return A·∂H/∂Φ, one matrix for each loop."""
    slopes = 2 * math.pi * np.tensordot(geometric_shares(operators), operators.currents, axes=1)
    return np.asarray(by_source(loop_constants(operators, "A_flux")) * slopes)


def _logarithm(operators: Operators) -> float:
    return abs(math.log(2 * math.pi * operators.noise.f_low * operators.noise.t_exp))


def _first_order(operators: Operators, slopes: Values, doubt: float = 0.0) -> Rates:
    """Return the rates from A·∂H/∂λ of each source, whose diagonal is A·∂E/∂λ."""
    factor = 2 * math.pi * math.sqrt(2 * _logarithm(operators))
    return Rates(factor * _differences(slopes.diagonal(0, 2, 3).real), factor * doubt)


def _differences(shifts: Array) -> Array:
    """Return the root sum of squares over the sources of (sources, variants, levels), for each pair of levels."""
    return np.asarray(np.linalg.norm(shifts[..., None] - shifts[..., None, :], axis=0))


def _curvatures(operators: Operators, shares: Array) -> tuple[Array, Array]:
    """Return the Hessian of each level, (loops, loops, variants, levels), and the error of its norm, (levels,).

    E_k″ = ⟨k|H″|k⟩ − 2 Σ |⟨m|H′|k⟩|²/(E_m − E_k), less the inductors' H″, which is the same for all levels. The sum
    rule Σ (E_m − E_k) |⟨m|H′|k⟩|² = 4 ⟨∇H′·E_C ∇H′⟩ tells how much strength lies in the levels that were not solved.
    At most, they add what they would if they all lay at the last one. Half of that is added, and is the error.

    Args:
        shares: (loops, elements) the derivatives of the elements' phases.
    """
    gaps, inductors = operators.gaps, operators.elements.inductors
    of_inductors, of_junctions = np.split(shares, [len(inductors.names)], axis=1)
    slopes, stiffness = np.tensordot(shares, operators.currents, axes=1), operators.josephson(2)
    inverse = np.divide(1, gaps, out=np.zeros_like(gaps), where=np.abs(gaps) > DEGENERATE)
    hessian = np.einsum("aj,bj,jvkk->abvk", of_junctions, of_junctions, stiffness).real
    hessian -= 2 * np.einsum("avkm,bvkm,vkm->abvk", slopes, slopes.conj(), inverse).real

    distances, doubts = _distances_to_the_rest(operators), np.zeros(gaps.shape[1])
    for loop, slope in enumerate(slopes[:, 0]):
        gradient = np.tensordot(operators.junctions.rows.T * of_junctions[loop], stiffness[:, 0], axes=1)
        gradient += np.multiply.outer(of_inductors[loop] @ inductors.currents, np.eye(len(doubts)))
        strength = 4 * (gradient.conj() * np.tensordot(operators.circuit.charging, gradient, axes=1)).real.sum((0, 2))
        strength += _strength_beyond(operators, of_junctions[loop])
        left = strength - (gaps[0] * np.abs(slope) ** 2).sum(axis=1)
        half = np.divide(left, distances**2, out=np.where(left == 0, 0, np.inf), where=distances > DEGENERATE)
        hessian[loop, loop] -= np.where(np.isfinite(half), half.clip(min=0), 0)
        # The remainder is a positive matrix, whose norm is at most its trace. Only its diagonal was centred.
        doubts += np.abs(half) * min(len(slopes), 2)
    return hessian, doubts


def _strength_beyond(operators: Operators, shares: Array) -> Array:
    """Return what ⟨∇H′·E_C ∇H′⟩ gains by taking ⟨cos δ cos δ′⟩ whole, and not as a sum over the levels solved.

    It is left out for a sampled array, whose cosines hardly depend on the level.
    """
    own, terms = operators.elements.junctions, operators.circuit.junctions
    counted = (np.abs(shares) > _NO_SHARE * np.abs(shares).max(initial=0)) & ~(
        operators.chained & operators.sampled.any()
    )
    chosen = np.flatnonzero(counted[own.owners])
    if not chosen.size:
        return np.zeros(operators.gaps.shape[1])
    energies, rows, phases = (each[chosen] for each in terms)
    gradients = (shares[own.owners] * own.orders)[chosen, None] * energies[:, None] * rows

    def cosines(rows: Array, phases: Array) -> Values:
        waves = operators.system.wave(rows, phases)[..., 0, :, :]
        return np.asarray((waves + waves.conj().swapaxes(-1, -2)) / 2)

    whole = sum(cosines(rows[:, None] + sign * rows, phases[:, None] + sign * phases) for sign in (1, -1)) / 2
    single = cosines(rows, phases)
    beyond = np.einsum("abkk->abk", whole) - np.einsum("akm,bmk->abk", single, single)
    return np.asarray(4 * np.tensordot(gradients @ operators.circuit.charging @ gradients.T, beyond.real))


def _distances_to_the_rest(operators: Operators) -> Array:
    """Return how far above each level, at least, those lie that were not solved. The core may know the next one."""
    energies, known = operators.system.energies[0], operators.system.core.states.energies.cpu().numpy()
    step = known[len(energies)] - known[len(energies) - 1] if len(known) > len(energies) else 0.0
    return np.asarray(energies[-1] + step - energies)
