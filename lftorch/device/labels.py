"""The quanta in each named mode of each level, from its overlaps with products of the modes' own states.

A label thus stays with the character of a state, and passes from one level to the next at an avoided crossing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.eigensystem import Eigenstates
from lftorch.core.exact.eigensystem import CoreStates, Member
from lftorch.core.exact.series import Series
from lftorch.device.bare import (
    HEADROOM,
    Bare,
    junction_states,
    oscillations,
    oscillator_states,
    quanta_below,
    slips_freely,
    threading_loops,
)
from lftorch.device.modes import ARRAY, Modes, circuit_modes, core_modes, junction_name
from lftorch.device.overlaps import product_amplitudes
from lftorch.device.series_weights import Unshared, series_weights, shared_modes
from lftorch.errors import InputError

LEAST_WEIGHT = 0.55
"""Of one product in a level that takes its label. Above a half, no two levels can share a label."""
LEAST_SHARE = 0.4
"""Of a product in the level that stands for it in a shift. Two states that mix only with each other always have it."""

_SLIPPING = "the junctions of its loop slip too freely for their modes to be told apart"

# The labels of all the models that were solved together are found when the first is asked for.
_of_series: "WeakKeyDictionary[Series, list[Labels]]" = WeakKeyDictionary()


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
        levels, products = scipy.optimize.linear_sum_assignment(table, maximize=True)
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
    if isinstance(system, Member):
        if (known := _of_series.get(system.series)) is None:
            known = _of_series[system.series] = _together(system.series, system.circuits)
        if known:
            return known[system.place]
    energies, core = system.energies[0], system.core
    if core.model.variables == 1 and not core.array_modes and (name := junction_name(circuit, core.rows[0])):
        return _ladder((name,), len(energies))
    names: tuple[str, ...] = ()
    try:
        if whole := method == "exact" and circuit.variables > 1:
            modes = circuit_modes(circuit, core.model.offsets)
        else:
            modes = core_modes(circuit, core.model, core.rows, core.array_modes)
        names = modes.named
        if len(modes.names if whole else names) == 1:
            return _ladder(names, len(energies))
        weights = np.abs(product_amplitudes(core, modes, _bare_states(core, modes, energies))) ** 2
    except ValueError as fault:
        return _unlabelled(names, len(energies), str(fault).rstrip("."))
    return _labelled(weights[None], modes, whole=whole)[0]


def _together(series: Series, circuits: Sequence[Hamiltonian]) -> list[Labels]:
    """Return the labels of every model, or none if they must be found one by one."""
    model, levels = series.family.models[0], series.errors.shape[1]
    if model.variables == 1:
        name = junction_name(circuits[0], np.ones(1))
        return [_ladder((name,), levels)] * len(circuits) if name else []
    try:
        modes = shared_modes(series.family, circuits)
        if (slipping := slips_freely(modes)).any():
            return [_unlabelled(modes.named, levels, _SLIPPING)] * len(circuits) if slipping.all() else []
        return _labelled(series_weights(series, modes), modes, whole=True)
    except (Unshared, ValueError):
        return []


def _ladder(names: tuple[str, ...], levels: int) -> Labels:
    return Labels(names, tuple({names[0]: level} for level in range(levels)), np.eye(levels))


def _unlabelled(names: tuple[str, ...], levels: int, fault: str) -> Labels:
    return Labels(names, (None,) * levels, np.zeros((levels, *[0] * len(names))), fault)


def _labelled(weights: Array, modes: Modes, *, whole: bool) -> list[Labels]:
    """Return the labels of each model, from the weights (models, levels, *states of each mode)."""
    names, weights = modes.named, _with_array_summed(weights, modes)
    if len(names) == 1:
        weights = _in_order(weights)
    # The core method counts only the levels that have no quantum in an array mode.
    weights = weights if whole else weights[..., :1]
    keys, flat = (*names, *[ARRAY] * bool(whole and modes.array.any())), weights.reshape(*weights.shape[:2], -1)
    quanta = np.stack(np.unravel_index(flat.argmax(axis=2), weights.shape[2:]), axis=-1).tolist()
    clear = (flat.max(axis=2) >= LEAST_WEIGHT).tolist()

    def label(own: list[int], sure: bool) -> dict[str, int] | None:
        return dict(zip(keys, own, strict=False)) if sure else None

    return [
        Labels(names, tuple(map(label, *own)), table[..., 0])
        for table, *own in zip(weights, quanta, clear, strict=True)
    ]


def _bare_states(core: CoreStates, modes: Modes, energies: Array) -> list[Bare]:
    ceiling, (frequencies, variances) = HEADROOM * energies[-1], oscillations(modes)
    if slips_freely(modes):
        raise InputError(_SLIPPING)
    means, ground = np.zeros(len(frequencies)), core.amplitudes[:, 0]
    for mode in threading_loops(modes, core.model.compact):
        phases = core.states.arrays.phase(modes.rows[mode])[: len(ground), : len(ground)]
        means[mode] = (ground.conj() @ phases @ ground).real + modes.origin[mode]
    bare = []
    for mode, frequency in enumerate(frequencies):
        if modes.harmonic[mode]:
            count = quanta_below(ceiling, frequency, len(energies), array=modes.array[mode])
            bare.append(oscillator_states(variances[mode], frequency, count))
        else:
            bare.append(junction_states(modes, mode, len(energies) + 1, means).below(ceiling))
    return bare


def _with_array_summed(weights: Array, modes: Modes) -> Array:
    """Return the weights with one last axis for the quanta of all array modes, which are often degenerate."""
    places = 2 + np.flatnonzero(modes.array)
    weights = np.moveaxis(weights, places.tolist(), range(-len(places), 0))
    named, shape = weights.shape[: weights.ndim - len(places)], weights.shape[weights.ndim - len(places) :]
    totals = np.array([sum(quanta) for quanta in np.ndindex(*shape)])
    return np.asarray(weights.reshape(*named, -1) @ np.equal.outer(totals, np.arange(totals.max() + 1)))


def _in_order(weights: Array) -> Array:
    """Count a lone loop's quanta in the order of its levels, since phase slips mix and reorder its own states.

    That serves the levels with no quantum in the array, each of which has a place of its own in that order.
    """
    totals = weights.sum(axis=2)
    clear = totals >= LEAST_WEIGHT
    counted = np.where(clear.any(axis=2), clear[..., 0], totals[..., 0])
    below = (counted.cumsum(axis=1) - counted).round().astype(int)
    ordered = np.pad(weights, ((0, 0), (0, 0), (0, max(below.max() + 1 - weights.shape[2], 0)), (0, 0)))
    ordered[..., 0] = np.equal.outer(below, np.arange(ordered.shape[2])) * totals[..., :1]
    return ordered
