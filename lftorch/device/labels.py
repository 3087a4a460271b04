"""The quanta in each named mode of each level, from its overlaps with products of the modes' own states.

A label thus stays with the character of a state, and passes from one level to the next at an avoided crossing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.eigensystem import Eigenstates
from lftorch.core.exact.eigensystem import CoreStates
from lftorch.device.bare import Bare, junction_states, oscillations, oscillator_states
from lftorch.device.modes import ARRAY, Modes, circuit_modes, core_modes
from lftorch.device.overlaps import product_weights
from lftorch.errors import InputError

LEAST_WEIGHT = 0.55
"""Of one product in a level that takes its label. Above a half, no two levels can share a label."""
LEAST_SHARE = 0.4
"""Of a product in the level that stands for it in a shift. Two states that mix only with each other always have it."""

# Bare states are kept up to this many times the energy of the highest level.
_HEADROOM = 1.15
# An array mode whose phase varies by more than this on one junction is no oscillator, since that junction slips freely.
_LARGEST_VARIANCE = 1.0
# More quanta in one resonator would overflow the norm of its Hermite polynomial.
_MOST_QUANTA = 140


@dataclass(frozen=True)
class Labels:
    """What each level is made of. The ground state is level 0.

    Attributes:
        modes: the names, without that of the array modes.
        labels: for each level, the quanta by name; or None if it is too mixed.
        weights: (levels, *quanta in each of ``modes``) of the products with no quantum in an array mode.
        fault: why no level has a label, as a clause, if none has.
    """

    modes: tuple[str, ...]
    labels: tuple[dict[str, int] | None, ...]
    weights: Array = field(repr=False)
    fault: str = ""

    def level(self, quanta: Mapping[str, int]) -> int | None:
        """Return the level with these quanta and no others; or None if it is too mixed, or was not solved."""
        wanted = {name: count for name, count in quanta.items() if count}
        found = (None if label is None else {name: n for name, n in label.items() if n} for label in self.labels)
        return next((level for level, own in enumerate(found) if own == wanted), None)

    def likeliest(self, quanta: Mapping[str, int]) -> int | None:
        """Return the level that stands for a product which is too mixed to label one, if it has a large share.

        Such levels and products are paired off, one to one, so that their shares add up to the most.
        """
        place, table = tuple(quanta.get(name, 0) for name in self.modes), self.weights.reshape(len(self.labels), -1)
        if self.shares(quanta).max() < LEAST_SHARE:
            return None
        levels, products = linear_sum_assignment(table, maximize=True)
        own = levels[products == np.ravel_multi_index(place, self.weights.shape[1:])]
        return next((int(level) for level in own if self.shares(quanta)[level] >= LEAST_SHARE), None)

    def first_levels(self) -> dict[str, int | None]:
        """Return each mode's first excited level."""
        return {name: self.level({name: 1}) for name in self.modes}

    def shares(self, quanta: Mapping[str, int]) -> Array:
        """Return the weight of one product in each level."""
        place = tuple(quanta.get(name, 0) for name in self.modes)
        if any(count >= size for count, size in zip(place, self.weights.shape[1:], strict=True)):
            return np.zeros(len(self.labels))
        return np.array([own[place] for own in self.weights])


def labels_of(circuit: Hamiltonian, system: Eigenstates, method: str) -> Labels:
    """Return the labels of the levels that the "exact" or the "core" ``method`` found. It never raises."""
    energies, core = system.energies[0], system.core
    names: tuple[str, ...] = ()
    try:
        if whole := method == "exact" and circuit.variables > 1:
            modes = circuit_modes(circuit, core.model.offsets)
        else:
            modes = core_modes(circuit, core.model, core.rows, core.array_modes)
        names = modes.named
        if len(modes.names if whole else names) == 1:
            return Labels(names, tuple({names[0]: level} for level in range(len(energies))), np.eye(len(energies)))
        weights = product_weights(core, modes, _bare_states(core, modes, energies))
    except ValueError as fault:
        nothing = np.zeros((len(energies), *[0] * len(names)))
        return Labels(names, (None,) * len(energies), nothing, str(fault).rstrip("."))
    weights = _with_array_summed(weights, modes)
    if len(names) == 1:
        weights = _in_order(weights)
    # The core method counts only the levels that have no quantum in an array mode.
    weights = weights if whole else weights[..., :1]
    keys, labels = (*names, *[ARRAY] * bool(whole and modes.array.any())), []
    for own in weights:
        quanta = [int(count) for count in np.unravel_index(own.argmax(), own.shape)]
        labels.append(dict(zip(keys, quanta, strict=False)) if own.max() >= LEAST_WEIGHT else None)
    return Labels(names, tuple(labels), weights[..., 0])


def _bare_states(core: CoreStates, modes: Modes, energies: Array) -> list[Bare]:
    ceiling, (frequencies, variances) = _HEADROOM * energies[-1], oscillations(modes)
    if (modes.model.junctions.rows[:, modes.array] ** 2 @ variances[modes.array] > _LARGEST_VARIANCE).any():
        raise InputError("the junctions of its loop slip too freely for their modes to be told apart")
    means = _means(core, modes)
    bare = []
    for mode, frequency in enumerate(frequencies):
        if modes.harmonic[mode]:
            count = min(int(ceiling / frequency) + 1 + (not modes.array[mode]), len(energies) + 1, _MOST_QUANTA)
            bare.append(oscillator_states(variances[mode], frequency, count))
        else:
            bare.append(junction_states(modes, mode, len(energies) + 1, means).below(ceiling))
    return bare


def _means(core: CoreStates, modes: Modes) -> Array:
    """Return ⟨y⟩ of the loops in the ground state, where it puts a flux through another loop."""
    energies, rows, _ = modes.model.inductors
    springs, loops = (rows.T * energies) @ rows, ~modes.harmonic & ~modes.model.compact
    shared = np.abs(springs - np.diag(np.diag(springs)))[loops].max(axis=0, initial=0) > 1e-9 * np.diag(springs)
    means, ground = np.zeros(len(loops)), core.amplitudes[:, 0]
    for mode in np.flatnonzero(loops & shared & ~modes.rows[:, core.model.compact].any(axis=1)):
        phases = core.states.arrays.phase(modes.rows[mode])[: len(ground), : len(ground)]
        means[mode] = (ground.conj() @ phases @ ground).real + modes.origin[mode]
    return means


def _with_array_summed(weights: Array, modes: Modes) -> Array:
    """Return the weights with one last axis for the quanta of all array modes, which are often degenerate."""
    places = 1 + np.flatnonzero(modes.array)
    weights = np.moveaxis(weights, places.tolist(), range(-len(places), 0))
    named, shape = weights.shape[: weights.ndim - len(places)], weights.shape[weights.ndim - len(places) :]
    totals = np.array([sum(quanta) for quanta in np.ndindex(*shape)])
    return np.asarray(weights.reshape(*named, -1) @ np.equal.outer(totals, np.arange(totals.max() + 1)))


def _in_order(weights: Array) -> Array:
    """Count a lone loop's quanta in the order of its levels, since phase slips mix and reorder its own states.

    That serves the levels with no quantum in the array, each of which has a place of its own in that order.
    """
    totals = weights.sum(axis=1)
    clear = totals >= LEAST_WEIGHT
    counted = np.where(clear.any(axis=1), clear[:, 0], totals[:, 0])
    below = (counted.cumsum() - counted).round().astype(int)
    ordered = np.pad(weights, ((0, 0), (0, max(below.max() + 1 - weights.shape[1], 0)), (0, 0)))
    ordered[..., 0] = np.equal.outer(below, np.arange(ordered.shape[1])) * totals[:, :1]
    return ordered
