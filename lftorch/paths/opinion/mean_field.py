"""The second opinion on an array: the mean-field core, the modes of its bath, and their coupling in second order."""

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact import States
from lftorch.core.mean_field import mean_field_model
from lftorch.core.split import Split
from lftorch.lattice.approximate_spectrum import oscillator_states
from lftorch.paths.opinion.exact import converged_states
from lftorch.paths.opinion.levels import Opinion, WaveFunctions, slip_error, slip_rates

# The core's states beyond those wanted, over which the second order is summed.
_INTERMEDIATE_STATES = 12
# The part of a shift that counts as its error.
_SHIFT_ERROR = 0.3
# The relative error of the dressing is this times the square of a junction's variance. It is 1/32 for a transmon.
_DRESSING_ERROR = 0.06
# The relative error that remains, for all that the model leaves out, however small the variance is.
_LEAST_ERROR = 2e-3
# Of an array junction's largest mean square phase, times the frequency: the cubic and quartic terms of a bent array.
_BENDING_ERROR = 0.02


def mean_field_opinion(split: Split, offsets: Array, count: int) -> Opinion:
    """Return the lowest ``count`` transitions, with those that have quanta in the bath."""
    model = mean_field_model(split, split.circuit, offsets)
    states = converged_states(model, count + 1 + _INTERMEDIATE_STATES, count + 1)
    energies = (states.energies - states.energies[0]).numpy()
    core_shifts, mode_shifts = _drag_shifts(split, states, energies)
    bending = _bending(split, states)
    variance = split.variances.max(initial=0)
    relative = np.hypot(_LEAST_ERROR, _DRESSING_ERROR * variance**2)
    rates = slip_rates(split.bath.charging, split.bath.junctions)

    core = energies + core_shifts - core_shifts[0]
    core_errors = (
        _SHIFT_ERROR * np.abs(core_shifts - core_shifts[0])
        + (relative + _BENDING_ERROR * np.maximum(bending, bending[0])) * np.maximum(energies, _well_spacing(energies))
        + (states.errors + states.errors[0]).numpy()
    )
    # A bent junction is softer by ⟨cos⟩, and its first excited state slips 16/⟨χ²⟩ times as often as its lowest.
    modes = split.frequencies * (1 - bending[0] / 4) + mode_shifts
    mode_errors = (
        _SHIFT_ERROR * np.abs(mode_shifts)
        + (relative + _SHIFT_ERROR * bending[0] / 4) * modes
        + 8 * rates.max(initial=0) / max(variance, 1e-3)
    )
    order = np.argsort(modes, kind="stable")
    ladder = [(0.0, ()), *oscillator_states(modes[order], count)]
    levels = []
    for state in range(count + 1):
        for energy, quanta in ladder:
            excited = order[list(quanta)]
            # Quanta attract one another by a junction's anharmonicity at most, and feel the core's state.
            crossed = variance / 8 * (len(quanta) - 1) + abs(bending[state] - bending[0]) / 4
            error = core_errors[state] * bool(state) + mode_errors[excited].sum() + crossed * energy
            levels.append((core[state] + energy, error, (state, *excited.tolist())))
    frequencies, errors, labels = zip(*sorted(levels[1:])[:count], strict=True)

    amplitudes = np.sqrt(2 * split.frequencies)[:, None] * (split.embedding @ split.modes).T
    used = 1 + max((mode for label in labels for mode in label[1:]), default=-1)
    tree = split.tree
    wave_functions = WaveFunctions(
        states=states.lowest(count + 1),
        rows=tree.rows,
        phases=tree.phases,
        wrapped=tree.compact,
        core_rows=split.core_rows,
        mode_rows=amplitudes[:used] @ split.bath_mass,
        labels=list(labels),
    )
    slips = slip_error(rates)
    return Opinion("the mean-field model", np.abs(frequencies), np.hypot(errors, slips), wave_functions, slips)


def _well_spacing(energies: Array) -> float:
    """Return the scale of a small transition's error. It is the difference of two energies that are each far larger."""
    return float(min(4 * energies[1], energies[2]))


def _drag_shifts(split: Split, states: States, energies: Array) -> tuple[Array, Array]:
    """Return how far H′ = Σ_m (½ d_m² p² − d_m p_m p) moves each state of the core, and each mode.

    Here p is the core's charge, p_m that of a mode, and d_m its drag. A resonance counts as an avoided crossing.
    """
    charges = np.array([states.derivative(row).numpy() for row in np.eye(len(split.core_rows))])
    omega = split.frequencies[:, None, None]
    weights = np.abs(np.tensordot((split.drag @ split.embedding @ split.modes).T, charges, axes=1)) ** 2 / 2
    squares, gaps = weights * omega, energies - energies[:, None]

    def repulsion(detunings: Array) -> Array:
        return np.asarray(np.sign(detunings) * (np.sqrt(detunings**2 / 4 + squares) - np.abs(detunings) / 2))

    emission, absorption = repulsion(gaps + omega), repulsion(gaps - omega)
    return (weights - emission).sum(axis=(0, 2)), -(emission + absorption)[:, 0].sum(axis=1)


def _bending(split: Split, states: States) -> Array:
    """Return the mean square phase that each state of the core puts across the junction with the largest share."""
    shares = split.shares[: split.junctions]
    if not shares.any():
        return np.zeros(len(states.energies))
    phase = states.phase(shares[np.linalg.norm(shares, axis=1).argmax()])
    return np.asarray(phase.abs().square().sum(dim=0).numpy())
