"""A thinned record of single paths, with the sums from which the action of a nearby device follows."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.paths.ensemble.bins import MOST_BINS
from lftorch.statistics.rows import Rows

# Up to this many variables, every change of the capacitance matrix can be reached.
_ALL_PAIRS = 8
# The table has room for so many cycles, however long the array, so that thinning leaves each chain a history.
_FEWEST_CYCLES = 64


class Records(NamedTuple):
    """One row for each recorded path."""

    groups: NDArray[np.int64]
    cycles: NDArray[np.int64]
    windings: NDArray[np.int8]
    terms: NDArray[np.float32]
    """(rows, 1 + bins): 1, and the interpolating operator's binned correlator."""
    potentials: NDArray[np.float32]
    """(rows, branches) Σ_t of −cos δ or δ²/2."""
    derivatives: NDArray[np.float32]
    """(rows, branches) Σ_t of sin δ or δ."""
    kinetic: NDArray[np.float32]
    """(rows, forms + 1) Σ_t (p·Δθ)² for each row p of ``kinetic_rows``, and Σ_t Δθᵀ m Δθ."""


def kinetic_rows(hamiltonian: Hamiltonian) -> Array:
    """Return the rows p for which a capacitance ∝ p pᵀ can be changed: every branch, and in a small circuit any."""
    unit = np.eye(hamiltonian.variables)
    rows = [unit, hamiltonian.junctions.rows, hamiltonian.inductors.rows]
    if hamiltonian.variables <= _ALL_PAIRS:
        first, second = np.triu_indices(hamiltonian.variables, k=1)
        rows.append(unit[first] + unit[second])
    # As np.unique(axis=0), which takes a second for a long array.
    return np.array(sorted(set(map(tuple, np.vstack(rows).tolist()))))


class Recorder:
    """Records every chain every ``stride`` cycles, and doubles the stride whenever its memory is full."""

    def __init__(self, action: Action, groups: int, chains: int, most_bytes: int) -> None:
        self.action, self.groups, self.chains, self.stride = action, groups, chains, 1
        self.rows = action.tensor(kinetic_rows(action.hamiltonian))
        row_bytes = action.hamiltonian.variables + 4 * (2 * len(action.rows) + len(self.rows) + MOST_BINS + 2)
        # A small circuit has many more chains, whose paths would soon be thinned.
        room = most_bytes * (2 if action.hamiltonian.variables <= _ALL_PAIRS else 1)
        self.table = Rows(max(room // row_bytes, _FEWEST_CYCLES * chains))

    def due(self, cycle: int) -> bool:
        """Whether to record the cycle with this number."""
        return cycle % self.stride == 0

    def add(self, paths: Paths, terms: Tensor) -> None:
        """Record a cycle that is due."""
        action, links = self.action, paths.links()
        phases = action.branch_phases(paths.field)
        total = (links * (action.mass @ links)).sum(dim=(1, 2))
        entry = (
            paths.windings.clamp(-127, 127).to(torch.int8),
            terms,
            action.potentials(phases).sum(dim=-1),
            action.derivatives(phases).sum(dim=-1),
            torch.cat([(self.rows @ links).square().sum(dim=-1), total[:, None]], dim=1),
        )
        self.table.append(entry)
        if self.table.size > self.table.capacity:
            by_cycle = (torch.unflatten(column, 0, (-1, self.chains)) for column in self.table.columns)
            self.table.replace([column[::2].clone().flatten(0, 1) for column in by_cycle])
            self.stride *= 2

    def snapshot(self) -> Records:
        """Return the records on the host. They may share memory with the table."""
        entry, chain = np.divmod(np.arange(self.table.size), self.chains)
        columns = (column.cpu().numpy() for column in self.table.columns)
        return Records(chain * self.groups // self.chains, entry * self.stride, *columns)

    def restore(self, snapshot: Records, stride: int) -> None:
        """Go on from a snapshot."""
        self.table.replace([torch.tensor(column, device=self.action.device) for column in snapshot[2:]])
        self.stride = stride
