"""Interpolating operators ψ_k/ψ₀, tabulated on a grid. Each takes the ground state to its level alone."""

import math
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TURN


class Tabulated(NamedTuple):
    """One operator for each of the lowest levels: a table over a few coordinates, times the amplitudes of some modes.

    Both are linear in the phases φ = rows·θ + phases, of which those that are ``wrapped`` lie between −π and π.

    Attributes:
        grid_rows: (coordinates, variables) takes φ to the place on the grid, in steps from its ``origin``.
        periodic: (coordinates,) true where the grid's last point is its first again.
        values: (*points, states). State 0 has the table 1.
        mode_rows: (modes, variables).
        labels: for each level, its state and then the mode of each quantum.
    """

    rows: Array
    phases: Array
    wrapped: NDArray[np.bool_]
    grid_rows: Array
    origin: Array
    periodic: NDArray[np.bool_]
    values: NDArray[np.float32]
    mode_rows: Array
    labels: list[tuple[int, ...]]


class Interpolator:
    """The operators on the device of an action. They are linear between the points, and constant beyond the last."""

    def __init__(self, action: Action, tables: Tabulated) -> None:
        self.tables, self.shape = tables, tables.values.shape[:-1]
        self.to_phases = action.linear_map(tables.rows)
        self.phases, self.turns = action.tensor(tables.phases)[:, None], action.tensor(TURN * tables.wrapped)[:, None]
        self.grid_rows, self.origin = action.tensor(tables.grid_rows), action.tensor(tables.origin)[:, None]
        self.slopes, self.mode_rows = action.tensor(tables.grid_rows @ tables.rows), action.tensor(tables.mode_rows)
        columns = tables.values[..., [label[0] for label in tables.labels]]
        self.values = action.tensor(columns.reshape(-1, len(tables.labels)))

    def __call__(self, field: Tensor) -> Tensor:
        """Return (chains, levels, slices)."""
        phases = self._phases(field)
        corners, fractions, _ = self._cells(phases)
        values, modes = _blended(corners, fractions).mT.contiguous(), self.mode_rows @ phases
        for level, label in enumerate(self.tables.labels):
            for mode in label[1:]:
                values[:, level] *= modes[:, mode]
        return values

    def gradient(self, field: Tensor, weights: Tensor) -> Tensor:
        """Return Σ_t weight·∂O/∂θ, (chains, weights, levels, variables), for tables with no modes and no wrapping."""
        corners, fractions, inside = self._cells(self._phases(field))
        sums = []
        for axis, mask in enumerate(inside):
            rises = [corners[low + (1 << axis)] - corners[low] for low in range(len(corners)) if not low >> axis & 1]
            sums.append((weights * mask[:, None]) @ _blended(rises, fractions[:axis] + fractions[axis + 1 :]))
        return torch.stack(sums, dim=-1) @ self.slopes

    def _phases(self, field: Tensor) -> Tensor:
        phases = self.to_phases @ field + self.phases
        return phases - self.turns * (phases / TURN).round() if self.tables.wrapped.any() else phases

    def _cells(self, phases: Tensor) -> tuple[list[Tensor], list[Tensor], list[Tensor]]:
        """Return the values at the corners of each slice's cell, and for each axis the place in it and if there is one.

        Bit a of a corner's number says on which side of axis a it lies.
        """
        steps, fractions, inside = [0], [], []
        first = torch.zeros_like(phases[:, 0], dtype=torch.int64)
        for axis, place in enumerate((self.grid_rows @ phases - self.origin).unbind(dim=1)):
            last, stride = self.shape[axis] - 1, math.prod(self.shape[axis + 1 :])
            place = place.remainder(last) if self.tables.periodic[axis] else place
            held = place.nan_to_num().clamp(0, last)
            cell = held.floor().clamp(max=last - 1)
            first += stride * cell.long()
            steps += [step + stride for step in steps]
            fractions.append((held - cell)[..., None])
            inside.append(held == place)
        corners = [self.values[step:].index_select(0, first.flatten()).view(*first.shape, -1) for step in steps]
        return corners, fractions, inside


def _blended(corners: list[Tensor], fractions: list[Tensor]) -> Tensor:
    for fraction in fractions:
        corners = [torch.lerp(low, high, fraction) for low, high in zip(corners[::2], corners[1::2], strict=True)]
    return corners[0]
