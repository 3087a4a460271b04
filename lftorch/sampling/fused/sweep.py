"""The fused sweep, called like ``PlainSweep``: all the sweeps of a cycle, with their measurements, in one launch."""

from typing import Any

import warp as wp

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.lattice.soft_mode import SoftMode
from lftorch.sampling.fused.block import Lane, barrier, function, kernel, struct
from lftorch.sampling.fused.chains import ChainArrays, chains_of, copy_chain, room_for, wrap
from lftorch.sampling.fused.launch import filled, launch, new_key
from lftorch.sampling.fused.messages import draw_path, filter_forward, pin_message
from lftorch.sampling.fused.random import below, fork
from lftorch.sampling.fused.slips import sweep_slips
from lftorch.sampling.fused.soft_coordinate import find_coordinate, move_along_mode
from lftorch.sampling.fused.tables import Tables, Work, allocate, device_tables
from lftorch.sampling.fused.weights import interpolator_at, position_of
from lftorch.sampling.random import Stream
from lftorch.sampling.slips import SlipPlan
from lftorch.sampling.sweep import CONTROL_LEVELS, Samples

# The counters of one sweep's random numbers. Each draw has its own, from the last on.
_PIN, _SLIPS, _DRAWS = range(3)


@struct
class Seen:
    """``Samples``."""

    interpolator: wp.array4d[float]
    windings: wp.array3d[float]
    control_variates: wp.array3d[float]


@function
def _record(tables: Tables, work: Work, chains: ChainArrays, seen: Seen, lane: Lane, sweep: int, inside: bool) -> None:
    """Measure every draw, and keep the last. A path that is not ``inside`` the window is measured as it is."""
    for time in range(lane.number, tables.slices, wp.block_dim()):
        for draw in range(seen.interpolator.shape[2]):
            position = float(0.0)
            if inside:
                work.path[lane.chain, time] = work.drawn[lane.chain, draw, time]
                position = position_of(tables.grid, work.coordinate, lane, time, work.path[lane.chain, time])
            seen.interpolator[lane.chain, sweep, draw, time] = interpolator_at(
                tables.grid, work.coordinate, lane, time, position
            )
    for variable in range(lane.number, chains.windings.shape[1], wp.block_dim()):
        seen.windings[lane.chain, sweep, variable] = chains.windings[lane.chain, variable]
    barrier()


@function
def _sweep(
    tables: Tables,
    work: Work,
    chains: ChainArrays,
    drives: wp.array3d[float],
    seen: Seen,
    lane: Lane,
    pin: int,
    key: wp.uint64,
) -> None:
    pin_message(tables.grid, work.forward, lane, 0, work.path[lane.chain, pin])
    reached = int(0)
    if tables.slips.starts.shape[0] > 0:
        reached = sweep_slips(
            tables, work, chains, drives, lane, pin, fork(key, _SLIPS), seen.control_variates[lane.chain, 0]
        )
    filter_forward(tables, work, lane, pin, reached, tables.slices)
    for draw in range(lane.number, seen.interpolator.shape[2], wp.block_dim()):
        draw_path(tables, work, lane, pin, fork(key, _DRAWS + draw), work.drawn[lane.chain, draw])
    barrier()


@kernel
def sweep_chains(
    tables: Tables,
    work: Work,
    given: ChainArrays,
    chains: ChainArrays,
    drives: wp.array3d[float],
    seen: Seen,
    key: wp.uint64,
) -> None:
    """Sweep the ``given`` chains into ``chains``. ``drives`` is the transverse mass times their links."""
    chain, number = wp.tid()
    lane, own_key = Lane(chain, number), fork(key, chain)
    for level in range(number, 2 * CONTROL_LEVELS, wp.block_dim()):
        seen.control_variates[chain, 0, level] = 0.0
    copy_chain(given, chains, lane)
    inside = find_coordinate(tables, work, chains, lane)
    pin, step = below(own_key, 0, tables.slices), wp.min(tables.slips.length, tables.slices // 3)
    for sweep in range(seen.interpolator.shape[1]):
        if inside:
            # The pin moves on by more than a slip, so that one which it has blocked is free in the next sweep.
            sweep_key = fork(own_key, 1 + sweep)
            pin = wrap(pin + step + below(sweep_key, _PIN, tables.slices - 2 * step + 1), tables.slices)
            _sweep(tables, work, chains, drives, seen, lane, pin, sweep_key)
        _record(tables, work, chains, seen, lane, sweep, inside)
    if inside:
        move_along_mode(tables, work, chains, lane)


class FusedSweep:
    """``PlainSweep`` for single precision. It owns its working memory, so each thread needs its own."""

    def __init__(self, action: Action, mode: SoftMode, plan: SlipPlan) -> None:
        self.device, self.tables = action.device, device_tables(action, mode, plan)
        self.transverse_mass = action.linear_map(mode.transverse_mass) if plan.starts.size else None
        self.work: Any = None

    def __call__(self, stream: Stream, paths: Paths, *, sweeps: int, draws: int) -> tuple[Paths, Samples]:
        """Return the paths after the last draw of the last sweep, and the operator on every draw."""
        (chains, variables, slices), empty = paths.field.shape, paths.field.new_empty
        if self.work is None or self.work.drawn.shape[0] < chains or self.work.drawn.shape[1] < draws:
            self.work = None  # so that the new memory can take the place of the old
            self.work = allocate(self.tables, self.device, chains, draws)
        drives = self.transverse_mass @ paths.links() if self.transverse_mass else empty(0, 0, 0)
        moved = room_for(paths)
        samples = Samples(
            empty(chains, sweeps, draws, slices), empty(chains, sweeps, variables), empty(chains, 1, 2 * CONTROL_LEVELS)
        )
        seen = filled(Seen, self.device, **samples._asdict())
        arguments = self.tables, self.work, chains_of(paths), chains_of(moved), drives, seen, new_key(stream)
        launch(sweep_chains, self.device, chains, *arguments)
        return moved, samples
