"""Running sums over groups of chains and segments of their history, in memory that does not grow with the run."""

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

    def add(self, values: Mapping[str, Tensor]) -> None:
        """Add one cycle's (groups, ...) sums."""
        if self.cycles == self.span * (self.most_segments if self.span >= self.ample_span else self.short_segments):
            self.span *= 2
            for sums in self._sums.values():
                sums[:, : self.most_segments // 2] = sums[:, 0::2] + sums[:, 1::2]
                sums[:, self.most_segments // 2 :] = 0
        for name, value in values.items():
            if name not in self._sums:
                self._sums[name] = value.new_zeros(len(value), self.most_segments, *value.shape[1:])
            self._sums[name][:, self.cycles // self.span] += value
        self.cycles += 1

    def snapshot(self) -> Sums:
        """Return the segments used so far, on the host. They may share memory with the running sums."""
        used = -(-self.cycles // self.span)
        return {name: sums[:, :used].cpu().numpy() for name, sums in self._sums.items()}

    def restore(self, snapshot: Sums, cycles: int, device: torch.device) -> None:
        """Go on from a snapshot."""
        self.cycles = cycles
        for name, used in snapshot.items():
            self.span = span_of(cycles, used.shape[1])
            spare = [(0, 0), (0, self.most_segments - used.shape[1])] + [(0, 0)] * (used.ndim - 2)
            self._sums[name] = torch.tensor(np.pad(used, spare), device=device)


def span_of(cycles: int, segments: int) -> int:
    """Return the cycles in each segment, when this many segments hold them all."""
    return 1 << (-(-cycles // segments) - 1).bit_length()


def by_group(values: Tensor, groups: int) -> Tensor:
    """Sum (chains, ...) over the chains of each group, in double precision."""
    return torch.unflatten(values, 0, (groups, -1)).double().sum(dim=1)
