"""The matrix elements of a circuit's ports, with their convergence."""

import itertools
from collections.abc import Iterator

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge, Hamiltonian
from lftorch.core.exact.solution import Solution
from lftorch.results.estimate import Estimate
from lftorch.results.result import MatrixElement

# The rounding error of an element, as a share of the largest.
_ROUNDING = 1e-13


def matrix_elements(
    hamiltonian: Hamiltonian, states: Solution, label: GateCharge, *, all_pairs: bool
) -> Iterator[MatrixElement]:
    """Yield each port's phase p·θ and charge (p·E_C n)/(p·E_C p), between all levels or from the ground state."""
    assert states.coarser is not None
    judge = _Judge(states)
    tables = {}
    for name, port in hamiltonian.ports.items():
        conjugate = hamiltonian.charging @ port
        conjugate = conjugate / (port @ conjugate or 1.0)
        phases = (np.abs(each.phase(port)) for each in (states, states.coarser))
        charges = (np.abs(each.derivative(conjugate)) for each in (states, states.coarser))
        tables[name] = judge(*phases), judge(*charges)
    count = len(states.energies)
    for pair in itertools.islice(itertools.combinations(range(count), 2), None if all_pairs else count - 1):
        for name, table in tables.items():
            phase, charge = (Estimate.from_parts(values[pair], 0.0, errors[pair]) for values, errors in table)
            yield MatrixElement(label, pair, name, phase, charge)


class _Judge:
    """The error of an element: its change with the last basis, and the mixing that the levels' errors allow.

    Levels that agree within their errors form a multiplet. Only the root sum of squares over it is well defined, and so
    only the change of that counts.
    """

    def __init__(self, states: Solution) -> None:
        energies, errors = states.energies, states.errors
        multiplets = np.cumsum(np.append(0, np.diff(energies) > errors[1:] + errors[:-1]))
        together = multiplets[:, None] == multiplets
        self.together = together.astype(float)
        gaps = np.where(together, np.inf, np.abs(energies[:, None] - energies))
        self.mixing = np.sqrt(np.outer(errors, errors)) / gaps

    def __call__(self, sizes: Array, coarser: Array) -> tuple[Array, Array]:
        now, before = (np.sqrt(self.together @ each**2 @ self.together) for each in (sizes, coarser))
        mixed = self.mixing @ sizes
        return sizes, np.abs(now - before) + mixed + mixed.T + _ROUNDING * max(sizes.max(), 1.0)
