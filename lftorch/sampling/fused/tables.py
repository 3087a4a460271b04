"""The sweep's constants and working memory on a device. The constants are those of ``compiled.tables``."""

from typing import Any

import numpy as np
import torch
import warp as wp

from lftorch.lattice.action import Action
from lftorch.lattice.soft_mode import SoftMode
from lftorch.sampling.compiled.tables import BAND, build_tables, parabola_terms
from lftorch.sampling.fused.block import struct
from lftorch.sampling.fused.chains import Sparse, sparse
from lftorch.sampling.fused.launch import filled, zeros
from lftorch.sampling.slips import SlipPlan

TAPS = 2 * BAND + 1
# The zeros on each side of a message, which a link reads beyond the window's edge.
MARGIN = TAPS


class Taps(wp.types.vector(TAPS, float)):  # type: ignore[misc]
    """One number for each point that a link reaches."""


@struct
class Grid:
    """The grid of the soft-mode coordinate. ``waves`` is (groups, points): the cosine and sine of rate·position."""

    points: int
    spacing: float
    mass: float
    tree_groups: int
    tree_rate: float
    centring_steps: int
    curvature: float
    first_interpolator_group: int
    positions: wp.array[float]
    rates: wp.array[float]
    waves: wp.array2d[wp.vec2]


@struct
class CircuitTables:
    """The cosines amplitude·cos(row·θ + phase), and the variables.

    Attributes:
        touched: the transpose of ``rows``, which lists each variable's cosines.
        linear: with ``constant``, takes θ to the ``parabolas`` of a ``Site``.
    """

    rows: Sparse
    touched: Sparse
    phases: wp.array[float]
    amplitudes: wp.array[float]
    groups: wp.array[int]
    linear: wp.array[wp.vec4]
    constant: wp.vec4
    direction: wp.array[float]
    projection: wp.array[float]
    transverse_mass: wp.array2d[float]


@struct
class SlipTables:
    """``compiled.tables.SlipTables``."""

    half: int
    window: int
    length: int
    two_stage: bool
    variables: wp.array[int]
    starts: wp.array[int]
    velocities: wp.array2d[float]
    rises: wp.array2d[float]
    self_action: wp.array[float]
    turns: wp.array[int]


@struct
class Tables:
    """All that is the same for every chain."""

    slices: int
    grid: Grid
    circuit: CircuitTables
    slips: SlipTables


@struct
class Site:
    """One slice of r(t). The grid's point k lies at r = centre + offset + positions[k] from the field.

    Attributes:
        parabolas: those of the log weight and the interpolating operator: their values at the field, then their slopes.
        peak: the logarithm of the largest weight on the grid.
    """

    parabolas: wp.vec4
    centre: float
    offset: float
    peak: float


@struct
class Link:
    """From one slice to the next.

    Attributes:
        gap: its part along the soft mode when k does not change.
        taps: the weights of k(t) = k(t + 1) − shift − BAND + tap.
        crossed: the number of variables that cross their barrier on it.
    """

    gap: float
    taps: Taps
    shift: int
    crossed: int


@struct
class Stretch:
    """Consecutive slices of each chain's r(t): the whole lattice, or those under a proposed slip.

    Attributes:
        phasors: (chains, groups, slices) the sum of each group's cosines at the field, and of their sines.
        crossings: (chains, slipping variables, slices) the sign of the barrier crossing on each link.
        weights: (chains, slices, points), in units of each slice's largest.
    """

    sites: wp.array2d[Site]
    links: wp.array2d[Link]
    phasors: wp.array3d[wp.vec2]
    crossings: wp.array3d[wp.int8]
    weights: wp.array3d[float]


@struct
class Messages:
    """(chains, messages, points between margins), and the factor that was applied to each to keep it in range."""

    values: wp.array3d[float]
    scales: wp.array2d[float]


@struct
class Work:
    """The memory of a batch. ``path`` is the current k(t), and ``drawn`` that of each draw."""

    coordinate: Stretch
    trial: Stretch
    forward: Messages
    backward: Messages
    trial_forward: Messages
    path: wp.array2d[int]
    drawn: wp.array3d[int]


def device_tables(action: Action, mode: SoftMode, plan: SlipPlan) -> Any:
    """Return the ``Tables`` on the action's device."""
    device, ((slices, grid, circuit, slips), rows, phases) = action.device, build_tables(action, mode, plan)
    linear, constant = parabola_terms(action, mode)
    on_grid = grid._replace(positions=grid.positions[: grid.points])._asdict() | {
        "curvature": float(grid.curvatures[0]),
        "first_interpolator_group": int(grid.group_bounds[1]),
        "waves": np.stack([grid.cosines, grid.sines], axis=-1)[:, : grid.points],
    }
    in_circuit = circuit._asdict() | {
        "rows": sparse(rows, device),
        "touched": sparse(rows.T, device),
        "phases": phases,
        "linear": linear.T,
        "constant": wp.vec4(*constant[:, 0]),
    }
    return filled(
        Tables,
        device,
        slices=slices,
        grid=filled(Grid, device, **on_grid),
        circuit=filled(CircuitTables, device, **in_circuit),
        slips=filled(SlipTables, device, **slips._asdict()),
    )


def allocate(tables: Any, device: torch.device, chains: int, draws: int) -> Any:
    """Return zeroed ``Work``."""
    grid, slices, length = tables.grid, tables.slices, tables.slips.length

    def stretch(size: int) -> Any:
        return filled(
            Stretch,
            device,
            sites=zeros(Site, device, chains, size),
            links=zeros(Link, device, chains, size),
            phasors=zeros(wp.vec2, device, chains, len(grid.rates), size),
            crossings=zeros(wp.int8, device, chains, len(tables.slips.variables), size),
            weights=zeros(wp.float32, device, chains, size, grid.points),
        )

    def messages(size: int) -> Any:
        values = zeros(wp.float32, device, chains, size, grid.points + 2 * MARGIN)
        return filled(Messages, device, values=values, scales=zeros(wp.float32, device, chains, size))

    return filled(
        Work,
        device,
        coordinate=stretch(slices),
        trial=stretch(length),
        forward=messages(slices + 1),
        backward=messages(slices + 1),
        trial_forward=messages(length),
        path=zeros(wp.int32, device, chains, slices),
        drawn=zeros(wp.int32, device, chains, draws, slices),
    )
