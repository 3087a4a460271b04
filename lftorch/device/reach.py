"""How many levels must be solved to hold some states, judged from the modes' own ladders."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge, Hamiltonian
from lftorch.core.exact import exact_size
from lftorch.core.exact.eigensystem import CoreStates
from lftorch.core.exact.ladders import lowest_sums
from lftorch.device.bare import junction_states, oscillations
from lftorch.device.modes import Modes, circuit_modes, core_modes
from lftorch.errors import InputError
from lftorch.job import Job

# The couplings may bring down a state that lies this far above a wanted one, as a part of its energy.
_MARGIN = 0.03
# The core method's levels are noisy above this part of the lowest array mode.
_BELOW_ARRAY = 0.8
_MOST_EXACT_LEVELS = 120
# Further levels for each array mode in a core, since it moves them by more than the margin.
_SPARE = 2
# In a core of more, a qubit's second state lies above so many others that it would take most of the time.
_FEW_COORDINATES = 3


class _State(NamedTuple):
    """A product of the modes' own states.

    Attributes:
        levels: how many hold it, or infinity.
        linear: whether it has two quanta, both in resonators.
        double: whether it has two in one mode.
    """

    energy: float
    levels: float
    linear: bool
    double: bool


def levels_needed(job: Job, method: str, quanta: int) -> int:
    """Return the ``levels`` that hold each state of 1 or of up to 2 ``quanta``, as far as the method reaches.

    The core method leaves those to second order that owe little to the bath, or that would cost too much.
    """
    circuit = job.hamiltonian
    if circuit.variables == 1:
        return max(job.levels, quanta)
    try:
        counts = {count for charge in job.gate_charges for count in _counts(job, charge, method, quanta)}
    except (InputError, np.linalg.LinAlgError):
        return job.levels
    more = (count for count in sorted(counts, reverse=True) if count > job.levels)
    return next((count for count in more if method == "core" or exact_size(circuit, count).feasible), job.levels)


def high_levels_needed(circuit: Hamiltonian, core: CoreStates) -> int:
    """Return how many levels of a core hold its states of up to two quanta, as far as second order reaches."""
    from lftorch.core.high_states import MOST_HIGH_COORDINATES, MOST_HIGH_LEVELS

    if core.model.variables > MOST_HIGH_COORDINATES:
        return 0
    modes = core_modes(circuit, core.model, core.rows, core.array_modes)
    states = _states(modes, 2, MOST_HIGH_LEVELS, np.flatnonzero(~modes.array).tolist())
    # With array modes in the core, two photons lie above several times as many states as anything else.
    counts = (state.levels for state in states if not (state.linear and core.array_modes))
    return int(max((count for count in counts if count < math.inf), default=0)) + _SPARE * core.array_modes


def _counts(job: Job, gate_charge: GateCharge, method: str, quanta: int) -> Iterator[int]:
    """Yield the levels that each state within reach needs."""
    circuit, offsets = job.hamiltonian, job.hamiltonian.offsets(gate_charge)
    if method != "core":
        modes = circuit_modes(circuit, offsets)
        states = _states(modes, quanta, _MOST_EXACT_LEVELS, list(range(len(modes.names))))
        yield from (int(state.levels) for state in states if state.levels < math.inf)
        return
    from lftorch.core.basis import MOST_LEVELS
    from lftorch.core.mean_field import mean_field_model
    from lftorch.core.split import split_of

    split = split_of(circuit)
    modes = core_modes(circuit, mean_field_model(split, circuit, offsets), split.core_rows @ split.tree.rows)
    wanted = list(range(len(modes.names) - split.dragging * (quanta > 1)))
    for state in _states(modes, quanta, MOST_LEVELS, list(range(len(modes.names))), wanted):
        costly = state.double and len(modes.names) > _FEW_COORDINATES
        if state.levels < math.inf and state.energy <= _BELOW_ARRAY * split.frequencies[0]:
            yield from [int(state.levels)] * (not state.linear and not costly)


def _states(modes: Modes, quanta: int, most: int, counted: list[int], wanted: list[int] | None = None) -> list[_State]:
    """Return those of the ``wanted`` modes, by default all that have a name, among the levels of the ``counted``."""
    frequencies = oscillations(modes)[0]

    def ladder(mode: int, count: int) -> Array:
        if modes.harmonic[mode]:
            return np.asarray(frequencies[mode] * np.arange(count))
        return junction_states(modes, mode, count).energies

    named = np.flatnonzero(~modes.array).tolist() if wanted is None else wanted
    ladders = {mode: ladder(mode, 8) for mode in counted}
    products = [(mode,) for mode in named] + list(combinations_with_replacement(named, 2)) * (quanta > 1)
    energies = [sum(ladders[mode][count] for mode, count in Counter(own).items()) for own in products]
    top = (1 + _MARGIN) * max(energies)
    ladders = {mode: own if own[-1] > top else ladder(mode, most + 2) for mode, own in ladders.items()}
    sums = lowest_sums(ladders.values(), most + 2)[0]
    return [
        _State(
            energy,
            min(int((sums <= (1 + _MARGIN) * energy).sum()) - 1, most)
            if (sums <= energy).sum() - 1 <= most
            else math.inf,
            len(own) > 1 and bool(modes.harmonic[list(own)].all()),
            len(own) > len(set(own)),
        )
        for own, energy in zip(products, energies, strict=True)
    ]
