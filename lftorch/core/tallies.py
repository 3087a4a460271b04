"""What a batch keeps of its measurements, on the device.

The first addition sets memory aside. Every later one launches the same few operations on it, as a CUDA graph needs.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.core.controls import PRODUCTS
from lftorch.core.ensemble import Windows


class Sums:
    """Sums over the chains of each group and over cycles, in tables of double precision.

    Attributes:
        controlled: the beginnings of the names whose products with the control variates are summed too.
        stored: (groups, ...) those of earlier runs, which the first addition takes up.
    """

    def __init__(self, groups: int, controlled: tuple[str, ...] = ()) -> None:
        self.groups, self.controlled = groups, controlled
        self._table, self._products = torch.empty(0), torch.empty(0)
        self.stored: dict[str, Array] = {}
        self._views: dict[str, Tensor] = {}

    def add(self, measured: Mapping[str, Tensor], controls: Tensor) -> None:
        """Add (chains, ...) measurements, which always have the same names, and the (chains, controls) of their paths.

        The spectra of many signals fill tens of MB. So a group is summed before anything is widened or multiplied.
        """
        first = [name for name in measured if name.startswith(self.controlled)]
        columns = {
            name: measured[name].reshape(len(controls), -1).float() for name in dict.fromkeys([*first, *measured])
        }
        rows = torch.cat(list(columns.values()), dim=1).unflatten(0, (self.groups, -1))
        if not self._views:
            self._set_aside({name: measured[name] for name in columns}, first, controls)
        self._table.add_(rows.sum(dim=1))
        if first:
            weights = controls.float().unflatten(0, (self.groups, -1)).mT
            self._products.add_(weights @ rows[..., : self._products.shape[-1]])

    def totals(self) -> dict[str, Array]:
        """Return them on the host. They hold only until the next addition."""
        return self.stored | {name: each.cpu().numpy() for name, each in self._views.items()}

    def _set_aside(self, measured: Mapping[str, Tensor], first: Sequence[str], controls: Tensor) -> None:
        widths = [each.shape[1:].numel() for each in measured.values()]
        self._table = controls.new_zeros(self.groups, sum(widths), dtype=torch.float64)
        self._products = self._table.new_zeros(self.groups, controls.shape[1], sum(widths[: len(first)]))
        for (name, each), part in zip(measured.items(), self._table.split(widths, dim=1), strict=True):
            self._views[name] = part.view(self.groups, *each.shape[1:])
        if first:
            parts = self._products.split(widths[: len(first)], dim=2)
            self._views |= zip(map(PRODUCTS.format, first), parts, strict=True)
        for name in self._views.keys() & self.stored.keys():
            self._views[name].copy_(torch.tensor(self.stored.pop(name)))


class WindowRecord:
    """The first ``capacity`` windows. The chains are stationary, so any will do.

    Attributes:
        stored: those of earlier runs, which the first addition takes up.
    """

    def __init__(self, capacity: int, group_of_chain: Tensor) -> None:
        self.capacity, self.group_of_chain = capacity, group_of_chain
        self.stored: Windows | None = None
        self._room: list[Tensor] = []

    def add(self, signals: Tensor, weights: Tensor | None = None, junctions: Tensor | None = None) -> None:
        """Add (chains, count, signals, links) windows; if they hold slips, with their weights and junctions."""
        if not self._room:
            self._set_aside(signals)
        for room, column in zip(self._room, (self._groups, weights, junctions, signals), strict=True):
            if column is not None:
                room.index_put_((self._places,), column)
        torch.minimum(self._places.add_(self._places.numel()), self._spare, out=self._places)

    def windows(self) -> Windows:
        """Return them on the host. They hold only until the next addition."""
        if self.stored is not None:
            return self.stored
        size = int(self._places[0, 0])
        return Windows(*(room[:size].cpu().numpy() for room in self._room))

    def _set_aside(self, signals: Tensor) -> None:
        """Make room, with spare rows for the windows that come once it is full."""
        (chains, count, *shape), size = signals.shape, 0 if self.stored is None else len(self.stored.groups)
        order = torch.arange(chains * count, device=signals.device).view(count, chains).T.contiguous()
        capacity, self._groups = max(self.capacity, size), self.group_of_chain[:, None].expand(chains, count)
        self._places, self._spare, rows = order + size, order + capacity, capacity + order.numel()
        whole, ones = order.new_zeros(rows), order.new_ones(rows, dtype=torch.float64)
        self._room = [whole, ones, whole.clone(), signals.new_empty(rows, *shape)]
        for room, column in zip(self._room, self.stored or (), strict=False):
            room[:size] = torch.tensor(np.asarray(column))
        self.stored = None
