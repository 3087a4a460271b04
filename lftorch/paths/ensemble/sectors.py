"""The correlator summed by winding sector, from which any gate charges can be reached after sampling."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.lattice.action import Action
from lftorch.sampling.kernels import is_gpu
from lftorch.sampling.random import Stream
from lftorch.statistics.rows import Rows

# The table deals each group's cycles to its blocks in runs of this length.
BLOCKS_PER_GROUP, RUN_LENGTH = 2, 16


class Sectors(NamedTuple):
    """Rows of a block and a winding vector, which may repeat or be empty. The sign of w is arbitrary."""

    blocks: NDArray[np.int64]
    windings: NDArray[np.int8]
    """(rows, variables)."""
    sums: NDArray[np.float32]
    """(rows, 1 + bins) the number of samples, and the sum of their binned correlators."""


class SectorTable:
    """Accumulates ``Sectors`` in bounded memory.

    A long array visits ever new sectors with several slips. When they outgrow the table, each rare row survives with a
    probability proportional to its count and is scaled up to match. That is unbiased, and frequent sectors stay exact.
    """

    def __init__(self, action: Action, bins: int, most_bytes: int) -> None:
        variables = action.hamiltonian.variables
        self.most_rows = most_bytes // (variables + 4 * bins + 12)
        # Whole numbers whose sums stay exact in double precision: a hash that is odd under w → −w.
        multipliers = np.random.default_rng(0).integers(2**40, size=variables)
        self.multipliers = torch.tensor(multipliers, dtype=torch.float64, device=action.device)
        self.rows, self.pending = Rows(3 * self.most_rows // 2), 0
        self.keeps_empty_rows = is_gpu(action.device)

    def add(self, blocks: Tensor, windings: Tensor, terms: Tensor) -> None:
        """Queue samples: blocks below 256, (samples, variables) windings and (samples, 1 + bins) terms."""
        keys = blocks.add((windings.double() @ self.multipliers).abs_().long(), alpha=256)
        self.rows.append((keys, windings.clamp(-127, 127).to(torch.int8), terms))
        self.pending += len(keys)

    @property
    def full(self) -> bool:
        """Whether the queue should be merged into the table."""
        return 2 * self.pending >= self.most_rows

    def merge(self, stream: Stream) -> None:
        """Merge the queue into the table, and thin the table if it is too long.

        Only the device knows how many rows are left empty, so on a GPU they stay, up to the table's size.
        """
        keys, windings, sums = self._merged()
        if not self.keeps_empty_rows:
            filled = sums[:, 0] > 0
            keys, windings, sums = keys[filled], windings[filled], sums[filled]
        if len(keys) > self.most_rows:
            # Priority sampling: the threshold is the highest priority that is left out.
            priorities, order = (sums[:, 0] / (1 - stream.uniform(len(keys)))).sort(descending=True, stable=True)
            kept = order[: self.most_rows]
            keys, windings, sums = keys[kept], windings[kept], sums[kept]
            sums *= (priorities[self.most_rows] / sums[:, :1].clamp(min=1)).clamp_(min=1)
        self.rows.replace((keys, windings, sums))
        self.pending = 0

    def snapshot(self) -> Sectors:
        """Return the table and then the queue, on the host. They may share memory with the table."""
        keys, windings, sums = (column.cpu().numpy() for column in self.rows.columns)
        return Sectors(keys % 256, windings, sums)

    def restore(self, snapshot: Sectors, pending: int) -> None:
        """Go on from a snapshot, whose last rows were still ``pending``."""
        self.add(*(torch.tensor(column, device=self.multipliers.device) for column in snapshot))
        self.pending = pending

    def _merged(self) -> tuple[Tensor, Tensor, Tensor]:
        """Return the rows with each key's sums in its first, and zeros in the others.

        No winding is written, since a GPU that wrote w and −w to one row could mix them. Unlike ``index_add_``,
        ``index_put_`` adds in a fixed order there.
        """
        keys, windings, terms = self.rows.columns
        ascending, order = keys.sort(stable=True)
        first = order[torch.searchsorted(ascending, keys)]
        sums = torch.zeros_like(terms, dtype=torch.float64).index_put_((first,), terms.double(), accumulate=True)
        return keys, windings, sums
