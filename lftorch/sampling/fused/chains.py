"""The paths as the kernels see them, and the phases of their branches."""

from typing import Any

import numpy as np
import torch
import warp as wp

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.sampling.fused.block import Lane, barrier, function, struct
from lftorch.sampling.fused.launch import filled


@struct
class ChainArrays:
    """``Paths``. Time is the last axis, so neighbouring lanes read neighbouring memory."""

    field: wp.array3d[float]
    windings: wp.array2d[float]


@struct
class Sparse:
    """A matrix in compressed rows: row i has the entries from ``bounds[i]`` up to ``bounds[i + 1]``."""

    bounds: wp.array[int]
    columns: wp.array[int]
    values: wp.array[float]


def chains_of(paths: Paths) -> Any:
    """Return ``ChainArrays`` that share the paths' memory."""
    return filled(ChainArrays, paths.field.device, **paths._asdict())


def room_for(paths: Paths) -> Paths:
    """Return contiguous paths of the same shape, which hold nothing yet."""
    return Paths(*(each.new_empty(each.shape) for each in paths))


def sparse(matrix: Array, device: torch.device, kept: Any = None) -> Any:
    """Return a ``Sparse`` with the entries that are ``kept``: by default, all but the zeros."""
    rows, columns = np.nonzero(matrix if kept is None else kept)
    bounds = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return filled(Sparse, device, bounds=bounds, columns=columns, values=matrix[rows, columns].astype(float))


@function
def wrap(time: int, slices: int) -> int:
    """Return a time of the first two periods as one of the first."""
    return wp.where(time < slices, time, time - slices)


@function
def angle(chains: ChainArrays, lane: Lane, variable: int, time: int) -> float:
    """Return θ at a time of the first two periods."""
    slices = chains.field.shape[2]
    if time < slices:
        return chains.field[lane.chain, variable, time]
    return chains.field[lane.chain, variable, time - slices] + TWO_PI * chains.windings[lane.chain, variable]


@function
def row_times_field(matrix: Sparse, row: int, chains: ChainArrays, lane: Lane, time: int) -> float:
    """Return row·θ at a time of the first period."""
    total = float(0.0)
    for entry in range(matrix.bounds[row], matrix.bounds[row + 1]):
        total += matrix.values[entry] * chains.field[lane.chain, matrix.columns[entry], time]
    return total


@function
def copy_chain(source: ChainArrays, target: ChainArrays, lane: Lane) -> None:
    """Copy one chain."""
    for variable in range(source.field.shape[1]):
        for time in range(lane.number, source.field.shape[2], wp.block_dim()):
            target.field[lane.chain, variable, time] = source.field[lane.chain, variable, time]
    for variable in range(lane.number, source.field.shape[1], wp.block_dim()):
        target.windings[lane.chain, variable] = source.windings[lane.chain, variable]
    barrier()


@function
def add_slip(
    chains: ChainArrays,
    lane: Lane,
    variable: int,
    first: int,
    half: int,
    bump: wp.array[float],
    sign: float,
    turns: float,
) -> None:
    """Add ``sign`` times a slip that begins on slice ``first``. The caller sets barriers before and after.

    The slip is a step of whole ``turns`` on the link ``half`` slices later, plus a ``bump`` of 2·half + 2 slices.
    """
    slices = chains.field.shape[2]
    middle = wrap(first + half, slices)
    for time in range(lane.number, slices, wp.block_dim()):
        step = wrap(time + slices - first, slices)
        added = wp.where(time > middle, TWO_PI * turns, 0.0)
        if step <= 2 * half:
            added += bump[step]
        chains.field[lane.chain, variable, time] = chains.field[lane.chain, variable, time] + sign * added
    if lane.number == 0:
        chains.windings[lane.chain, variable] = chains.windings[lane.chain, variable] + sign * turns
