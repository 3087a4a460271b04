"""Interpolating operators ψ_k/ψ₀, tabulated on a grid. Each takes the ground state to its level alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI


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


class Cells(NamedTuple):
    """Where on the grid each slice lies.

    Attributes:
        phases: φ, (chains, variables, slices).
        corners: (2, ..., 2, chains, slices, levels) the tables at the cell's corners, with one 2 for each axis.
        fractions: (axes, chains, slices, 1) the place in the cell.
        beyond: (chains, axes, slices) the distance from the grid, which is zero on it.
    """

    phases: Tensor
    corners: Tensor
    fractions: Tensor
    beyond: Tensor


class Interpolator:
    """The operators on the device of an action. They are linear between the points, and constant beyond the last."""

    def __init__(self, action: Action, tables: Tabulated) -> None:
        self.tables, shape = tables, np.array(tables.values.shape[:-1])
        self.to_phases = action.linear_map(tables.rows)
        self.phases, self.turns = action.tensor(tables.phases)[:, None], action.tensor(TWO_PI * tables.wrapped)[:, None]
        self.grid_rows, self.origin = action.tensor(tables.grid_rows), action.tensor(tables.origin)[:, None]
        self.slopes, self.mode_rows = action.tensor(tables.grid_rows @ tables.rows), action.tensor(tables.mode_rows)
        columns = tables.values[..., [label[0] for label in tables.labels]]
        self.values = action.tensor(columns.reshape(-1, len(tables.labels)))

        self.first, self.last, self.last_cell = (
            action.tensor(ends[:, None]) for ends in (0 * shape, shape - 1, shape - 2)
        )
        self.periodic = torch.tensor(tables.periodic[:, None], device=action.device)
        strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
        steps = np.tensordot(strides, np.indices([2] * len(shape)), axes=1)[..., None, None]
        self.strides, self.steps = action.tensor(strides[None]), torch.tensor(steps, device=action.device)
        # For each quantum in turn, the levels that have so many and the mode of that one.
        labels = list(enumerate(tables.labels))
        self.quanta = [
            torch.tensor(
                [(level, label[place]) for level, label in labels if len(label) > place], device=action.device
            ).T
            for place in range(1, max(map(len, tables.labels)))
        ]

    def cells(self, field: Tensor) -> Cells:
        """Find a field on the grid."""
        phases = (self.to_phases @ field).add_(self.phases)
        if self.tables.wrapped.any():
            phases.addcmul_(self.turns, (phases / TWO_PI).round_(), value=-1)
        place = (self.grid_rows @ phases).sub_(self.origin)
        if self.tables.periodic.any():
            place = torch.where(self.periodic, place.remainder(self.last), place)
        held = place.nan_to_num().clamp(self.first, self.last)
        cell = held.floor().clamp(max=self.last_cell)
        rows = (self.strides @ cell)[:, 0].long() + self.steps
        corners = self.values.index_select(0, rows.flatten()).view(*rows.shape, -1)
        return Cells(phases, corners, (held - cell).transpose(0, 1)[..., None], place - held)

    def __call__(self, cells: Cells) -> Tensor:
        """Return (chains, levels, slices)."""
        values = _blended(cells.corners, cells.fractions.unbind()).mT.contiguous()
        amplitudes = self.mode_rows @ cells.phases
        for levels, modes in self.quanta:
            values.index_copy_(1, levels, values.index_select(1, levels).mul_(amplitudes.index_select(1, modes)))
        return values

    def gradient(self, cells: Cells, weights: Tensor) -> Tensor:
        """Return Σ_t weight·∂O/∂θ, (chains, weights, levels, variables), for tables with no modes and no wrapping."""
        fractions, inside = cells.fractions.unbind(), weights * (cells.beyond == 0).transpose(0, 1)[:, :, None]
        sums = [
            inside[axis]
            @ _blended(cells.corners.diff(dim=axis).squeeze(axis), fractions[:axis] + fractions[axis + 1 :])
            for axis in range(len(fractions))
        ]
        return torch.stack(sums, dim=-1) @ self.slopes


def _blended(corners: Tensor, fractions: Sequence[Tensor]) -> Tensor:
    for fraction in fractions:
        corners = torch.lerp(corners[0], corners[1], fraction)
    return corners
