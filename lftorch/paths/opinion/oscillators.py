"""The second opinion on a circuit that is too large for any other: independent modes, harmonic or soft."""

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.circuit.spanning import spanning_tree
from lftorch.core.branches import merged, selected
from lftorch.lattice.approximate_spectrum import (
    ApproximateSpectrum,
    approximate_spectrum,
    oscillator_states,
    resting_field,
)
from lftorch.paths.opinion.levels import Opinion, slip_error, slip_rates

# A mode's relative error is the first number, plus the second times the square of the largest variance of a phase,
# which is 1/32 for a transmon. Near a variance of 1 a junction is no oscillator, and the next power takes over.
_LEAST_ERROR, _DRESSING_ERROR, _LARGEST_ERROR = 2e-3, 0.06, 0.5
# The relative error of a level along a soft mode: in a lone loop, and among several, whose couplings are left out.
_LONE_LOOP_ERROR, _COUPLED_LOOP_ERROR = 0.025, 0.15
# A splitting far below the plasma frequency is exponentially sensitive to the mass, so its error is up to this.
_TUNNELLING_ERROR = 0.3


def oscillator_opinion(hamiltonian: Hamiltonian, rough: ApproximateSpectrum, count: int) -> Opinion:
    """Return the lowest ``count`` sums of the levels along the soft modes and of quanta in the other modes."""
    junctions, frustrated = merged(hamiltonian.junctions), False
    if len(junctions.energies) < len(hamiltonian.junctions.energies):  # a SQUID acts as one junction
        # One that is nearly frustrated holds its phase no longer, and has no mode.
        frustrated = (junctions.energies < ((junctions.rows @ hamiltonian.charging) * junctions.rows).sum(axis=1)).any()
        if not frustrated:
            hamiltonian = Hamiltonian.unchecked(hamiltonian.charging, junctions, hamiltonian.inductors)
            rough = approximate_spectrum(hamiltonian)
    junctions = hamiltonian.junctions
    in_tree = spanning_tree(hamiltonian)[1]
    # (modes, junctions) the zero-point variance that each mode gives each junction.
    variances = np.linalg.solve(rough.mode_rows.T, junctions.rows.T) ** 2
    slips = slip_rates(hamiltonian.charging, selected(junctions, in_tree))

    hard = np.ones(len(rough.modes), dtype=bool)
    for soft_mode in rough.soft_modes:
        hard[np.where(hard, variances[:, soft_mode.closure], -1).argmax()] = False
    variance = variances[hard][:, in_tree].sum(axis=0).max(initial=0)
    relative = _LEAST_ERROR + _DRESSING_ERROR * variance**2 * (1 + 4 * variance**2) + _frustration(hamiltonian, in_tree)
    if rough.soft_modes:
        relative += _LONE_LOOP_ERROR if len(rough.soft_modes) == 1 else _COUPLED_LOOP_ERROR
    relative = _LARGEST_ERROR if frustrated else min(relative, _LARGEST_ERROR)

    levels = [(0.0, 0.0)]
    for energy, quanta in oscillator_states(rough.modes[hard], count) if hard.any() else ():
        # Quanta attract one another by a junction's anharmonicity at most.
        levels.append((energy, energy * (relative + variance / 8 * (len(quanta) - 1))))
    for soft_mode in rough.soft_modes:
        tunnelling = _TUNNELLING_ERROR * np.maximum(1 - soft_mode.transitions / rough.modes[0], 0) ** 2
        errors = np.hypot((relative + tunnelling) * soft_mode.transitions, slip_error(slips))
        steps = [(0.0, 0.0), *zip(soft_mode.transitions, errors, strict=True)]
        levels = sorted((energy + step, error + own) for energy, error in levels for step, own in steps)[: count + 1]
    while len(levels) <= count:  # only the lowest levels are known, and the rest go on at their mean spacing
        energy = levels[-1][0] * len(levels) / (len(levels) - 1)
        levels.append((energy, _LARGEST_ERROR * energy))
    frequencies, errors = np.array(levels[1:]).T
    source = "a model of independent modes" if rough.soft_modes else "the self-consistent harmonic approximation"
    return Opinion(source, frequencies, errors)


def _frustration(hamiltonian: Hamiltonian, in_tree: NDArray[np.bool_]) -> float:
    """Return the relative error of springs at full strength, for a junction's harmonics, which no soft mode treats."""
    energies, rows, phases = hamiltonian.junctions
    orders = np.abs(rows).max(axis=1, initial=0)
    harmonic = ~in_tree & (orders > 1)
    if not harmonic.any():
        return 0.0
    lost = np.abs(energies) - energies * np.cos(rows @ resting_field(hamiltonian) + phases)
    return float((lost * orders**2)[harmonic].max(initial=0) / np.abs(energies[in_tree]).min(initial=np.inf) / 2)
