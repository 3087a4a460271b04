"""The slopes of a circuit that is diagonalized whole."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.model import Model
from lftorch.core.exact.size import exact_size
from lftorch.core.exact.solve import lowest_states
from lftorch.core.exact.states import States
from lftorch.device.gradients.hellmann_feynman import FirstOrder, Slopes
from lftorch.device.gradients.operators import Name, StateBasis
from lftorch.device.gradients.stencil import scale_of, stencil
from lftorch.readers.parameters import CircuitFamily

# In GHz. A slope converges more slowly than its level, so a circuit that takes less than so many seconds goes further.
_TIGHT, _LOOSE, _BRISK_SECONDS = 1e-9, 1e-6, 1.0
# In GHz. A level this close above the highest one may be degenerate with it, and is solved too.
_CLOSE = 1e-5
# Of the largest slope: the truncation and the rounding of the coefficients' derivative.
_STENCIL_ERROR = 3e-8


class Derivative(NamedTuple):
    """∂H/∂p = Σ weight·H(model), and the size of p."""

    terms: list[tuple[float, Model]]
    scale: float

    def matrix(self, basis: StateBasis) -> Matrix:
        """Return it in a basis."""
        total: dict[Name, float] = defaultdict(float)
        for weight, model in self.terms:
            for name, values in basis.coefficients(model).items():
                total[name] += weight * float(values[0])
        return basis.combined(total)


def exact_slopes(family: CircuitFamily, levels: int) -> list[Slopes]:
    """Return those of the lowest transitions, for each parameter."""
    circuit, offsets = family(family.values)
    states = whole_levels(circuit, Model.of(circuit, offsets), levels)
    return slopes_in(states, derivatives_of(family, family.values), levels)


def derivatives_of(family: CircuitFamily, values: Array) -> list[Derivative]:
    """Return ∂H/∂p for each parameter."""
    return [
        Derivative(
            [(weight, Model.of(*family(moved))) for weight, moved in stencil(family, values, number)],
            scale_of(family, number, values[number]),
        )
        for number in range(len(values))
    ]


def whole_levels(circuit: Hamiltonian, model: Model, levels: int) -> States:
    """Return the states of so many transitions, with all that may be degenerate with the highest."""
    tolerance, count = _TIGHT if exact_size(circuit, levels).seconds < _BRISK_SECONDS else _LOOSE, levels + 2
    while True:
        states = lowest_states(model, count, tolerance=tolerance)
        if states.arrays.energies[-1] - states.arrays.energies[levels] > _CLOSE:
            return states
        count += max(2, count // 2)


def slopes_in(states: States, derivatives: list[Derivative], levels: int) -> list[Slopes]:
    """Return the slopes, whose errors hold their change with the solver's last basis."""
    solution = states.arrays
    assert solution.coarser is not None
    variants = [(StateBasis.of(each), each.energies) for each in (solution, solution.coarser)]
    errors, found = solution.errors, []
    for derivative in derivatives:
        changes = [derivative.matrix(basis) for basis, _ in variants]
        last, before = (
            FirstOrder(energies, errors, change, derivative.scale)
            for (_, energies), change in zip(variants, changes, strict=True)
        )
        values = last(changes[0])
        convergence = np.abs(values - before(changes[1])) + _STENCIL_ERROR * np.abs(changes[0]).max()
        found.append(last.slopes(values, convergence, levels))
    return found
