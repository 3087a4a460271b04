"""Running sums over groups of chains and segments of their history, in memory that does not grow with the run."""

import math
from collections.abc import Mapping

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

Sums = dict[str, NDArray[np.inexact]]
_GROWTH = 4


class Blocks:
    """Named sums of shape (groups, segments, ...). When the segments run out, neighbours merge and their span doubles.

    A fit whose weights come from few blocks is noisier, by about 15 % in variance for 400 blocks. So segments that
    have reached ``ample_span`` cycles, which must be far beyond the chains' memory, may become more numerous instead.

    Attributes:
        cycles: how many have been added.
        span: the cycles in a segment. The last segment may hold fewer.
    """

    def __init__(self, segments: int, ample_span: int | None = None) -> None:
        self.short_segments, self.ample_span = segments, ample_span or 0
        self.most_segments, self.cycles, self.span = segments * (_GROWTH if ample_span else 1), 0, 1
        self._sums: dict[str, Tensor] = {}
        # The sums of each type lie side by side in one table, so that all are added in one operation.
        self._tables: list[tuple[list[str], Tensor]] = []

    def add(self, values: Mapping[str, Tensor]) -> None:
        """Add one cycle's (groups, ...) sums."""
        if new := {name: value for name, value in values.items() if name not in self._sums}:
            self._hold(self._sums | {name: torch.zeros_like(value)[:, None] for name, value in new.items()})
        if self.cycles == self.span * (self.most_segments if self.span >= self.ample_span else self.short_segments):
            self.span *= 2
            for _, table in self._tables:
                table[:, : self.most_segments // 2] = table[:, 0::2] + table[:, 1::2]
                table[:, self.most_segments // 2 :] = 0
        for names, table in self._tables:
            row = torch.cat([values[name].unsqueeze(-1).flatten(1) for name in names], dim=1)
            table[:, self.cycles // self.span].add_(row)
        self.cycles += 1

    def snapshot(self) -> Sums:
        """Return the segments used so far, on the host. They may share memory with the running sums."""
        used = -(-self.cycles // self.span)
        return {name: sums[:, :used].cpu().numpy() for name, sums in self._sums.items()}

    def restore(self, snapshot: Sums, cycles: int, device: torch.device) -> None:
        """Go on from a snapshot."""
        self.cycles = cycles
        for used in snapshot.values():
            self.span = span_of(cycles, used.shape[1])
        self._hold({name: torch.tensor(used, device=device) for name, used in snapshot.items()})

    def _hold(self, sums: Mapping[str, Tensor]) -> None:
        """Make new tables, whose first segments are these."""
        self._sums, self._tables = dict(sums), []
        for dtype in dict.fromkeys(each.dtype for each in sums.values()):
            names = [name for name, each in sums.items() if each.dtype == dtype]
            widths, first = [math.prod(sums[name].shape[2:]) for name in names], sums[names[0]]
            table = first.new_zeros(len(first), self.most_segments, sum(widths))
            self._tables.append((names, table))
            for name, columns in zip(names, table.split(widths, dim=2), strict=True):
                self._sums[name] = columns.view(*table.shape[:2], *sums[name].shape[2:])
                self._sums[name][:, : sums[name].shape[1]] = sums[name]


def span_of(cycles: int, segments: int) -> int:
    """Return the cycles in each segment, when this many segments hold them all."""
    return 1 << (-(-cycles // segments) - 1).bit_length()


def by_group(values: Tensor, groups: int) -> Tensor:
    """Sum (chains, ...) over the chains of each group, in double precision."""
    return torch.unflatten(values, 0, (groups, -1)).sum(dim=1, dtype=torch.float64)
