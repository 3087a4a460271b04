"""How many levels must be solved to hold some states, judged from the modes' own ladders."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge
from lftorch.core.basis import MOST_LEVELS
from lftorch.core.exact import exact_size
from lftorch.core.exact.ladders import lowest_sums
from lftorch.core.mean_field import mean_field_model
from lftorch.core.split import split_of
from lftorch.device.bare import junction_states, oscillations
from lftorch.device.modes import circuit_modes, core_modes
from lftorch.errors import InputError
from lftorch.job import Job

# The couplings may bring down a state that lies this far above a wanted one, as a part of its energy.
_MARGIN = 0.03
# The core method's levels are noisy above this part of the lowest array mode.
_BELOW_ARRAY = 0.8
_MOST_EXACT_LEVELS = 120


def levels_needed(job: Job, method: str, quanta: int) -> int:
    """Return the ``levels`` that hold each state of 1 or of up to 2 ``quanta``, as far as the method reaches."""
    circuit = job.hamiltonian
    if circuit.variables == 1:
        return max(job.levels, quanta)
    try:
        counts = {count for charge in job.gate_charges for count in _counts(job, charge, method, quanta)}
    except (InputError, np.linalg.LinAlgError):
        return job.levels
    more = (count for count in sorted(counts, reverse=True) if count > job.levels)
    return next((count for count in more if method == "core" or exact_size(circuit, count).feasible), job.levels)


def _counts(job: Job, gate_charge: GateCharge, method: str, quanta: int) -> Iterator[int]:
    """Yield the levels that each state within reach needs."""
    circuit, offsets = job.hamiltonian, job.hamiltonian.offsets(gate_charge)
    if method == "core":
        split = split_of(circuit)
        modes = core_modes(circuit, mean_field_model(split, circuit, offsets), split.core_rows @ split.tree.rows)
        most, highest = MOST_LEVELS, _BELOW_ARRAY * split.frequencies[0]
    else:
        modes, most, highest = circuit_modes(circuit, offsets), _MOST_EXACT_LEVELS, np.inf
    frequencies = oscillations(modes)[0]

    def ladder(mode: int, count: int) -> Array:
        if modes.harmonic[mode]:
            return np.asarray(frequencies[mode] * np.arange(count))
        return junction_states(modes, mode, count).energies

    named = np.flatnonzero(~modes.array).tolist()
    ladders = {mode: ladder(mode, 8) for mode in range(len(frequencies))}
    wanted = [ladders[mode][count] for mode in named for count in range(1, quanta + 1)]
    wanted += [ladders[first][1] + ladders[second][1] for first, second in combinations(named, 2) if quanta > 1]
    top = (1 + _MARGIN) * max(wanted)
    ladders = {mode: own if own[-1] > top else ladder(mode, most + 2) for mode, own in ladders.items()}
    sums = lowest_sums(ladders.values(), most + 2)[0]
    for energy in wanted:
        if energy <= highest and (sums <= energy).sum() - 1 <= most:
            yield min(int((sums <= (1 + _MARGIN) * energy).sum()) - 1, most)
