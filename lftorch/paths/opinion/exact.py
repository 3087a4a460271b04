"""The second opinion of the exact method."""

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.exact import Model, States, lowest_states
from lftorch.paths.opinion.levels import Opinion, WaveFunctions

# In GHz, for up to two variables and for more. The first also resolves the faint tail of a state in another well.
_TOLERANCES = 1e-6, 1e-4
# A safeguard against a misjudged size. A basis that is cut short has larger errors, which count.
_MOST_SECONDS = 5.0


def converged_states(model: Model, count: int, converged: int) -> States:
    """Return the lowest states, to far better than paths can measure."""
    tolerance = _TOLERANCES[model.variables > 2]
    return lowest_states(model, count, converged=converged, tolerance=tolerance, seconds=_MOST_SECONDS)


def exact_opinion(hamiltonian: Hamiltonian, offsets: Array, count: int) -> Opinion:
    """Return the lowest ``count`` transitions."""
    states = converged_states(Model.of(hamiltonian, offsets), count + 1, count + 1)
    energies, errors, identity = states.energies.numpy(), states.errors.numpy(), np.eye(hamiltonian.variables)
    wave_functions = WaveFunctions(
        states=states.lowest(count + 1),
        rows=identity,
        phases=np.zeros(len(identity)),
        wrapped=np.zeros(len(identity), dtype=bool),
        core_rows=identity,
        mode_rows=identity[:0],
        labels=[(level,) for level in range(1, count + 1)],
    )
    return Opinion("diagonalization", energies[1:] - energies[0], np.maximum(errors[1:], errors[0]), wave_functions)
