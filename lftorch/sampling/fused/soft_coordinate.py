"""A path taken apart into its centres and its soft-mode coordinate on the grid, and put together again."""

import warp as wp

from lftorch.sampling.compiled.tables import BAND
from lftorch.sampling.fused.block import Lane, barrier, block_sum, function
from lftorch.sampling.fused.chains import ChainArrays, angle, row_times_field, wrap
from lftorch.sampling.fused.tables import Link, Site, Stretch, Tables, Work
from lftorch.sampling.fused.weights import crossing, find_centre, link_of, position_of, unit, weigh


@function
def find_coordinate(tables: Tables, work: Work, chains: ChainArrays, lane: Lane) -> bool:
    """Centre the grid and tabulate everything on it; return whether the window and the band hold the path."""
    outside = float(0.0)
    for time in range(lane.number, tables.slices, wp.block_dim()):
        _sum_phasors(tables, work.coordinate, chains, lane, time)
        if not _place_site(tables, work, chains, lane, time):
            outside = 1.0
    barrier()
    for time in range(lane.number, tables.slices, wp.block_dim()):
        link = _find_link(tables, work.coordinate, chains, lane, time)
        work.coordinate.links[lane.chain, time] = link
        jump = work.path[lane.chain, wrap(time + 1, tables.slices)] - work.path[lane.chain, time]
        if wp.abs(jump - link.shift) > BAND:
            outside = 1.0
    barrier()
    return block_sum(outside) == 0.0


@function
def _sum_phasors(tables: Tables, coordinate: Stretch, chains: ChainArrays, lane: Lane, time: int) -> None:
    circuit = tables.circuit
    for group in range(tables.grid.rates.shape[0]):
        coordinate.phasors[lane.chain, group, time] = wp.vec2()
    for cosine in range(circuit.groups.shape[0]):
        phase = circuit.phases[cosine] + row_times_field(circuit.rows, cosine, chains, lane, time)
        phasors = coordinate.phasors[lane.chain, circuit.groups[cosine]]
        phasors[time] = phasors[time] + circuit.amplitudes[cosine] * unit(phase)


@function
def _place_site(tables: Tables, work: Work, chains: ChainArrays, lane: Lane, time: int) -> bool:
    grid, parabolas = tables.grid, wp.vec4(tables.circuit.constant)
    for variable in range(chains.field.shape[1]):
        parabolas += tables.circuit.linear[variable] * chains.field[lane.chain, variable, time]
    centre = find_centre(grid, work.coordinate, lane, time, Site(parabolas, 0.0, 0.0, 0.0))
    steps = (-centre - grid.positions[0]) / grid.spacing
    index = wp.floor(steps + 0.5)
    work.path[lane.chain, time] = int(index)
    weigh(grid, work.coordinate, lane, time, Site(parabolas, centre, grid.spacing * (steps - index), 0.0))
    return index >= 0.0 and index < float(grid.points)


@function
def _find_link(tables: Tables, coordinate: Stretch, chains: ChainArrays, lane: Lane, time: int) -> Link:
    here, following = coordinate.sites[lane.chain, time], coordinate.sites[lane.chain, wrap(time + 1, tables.slices)]
    gap = following.centre + following.offset - here.centre - here.offset
    for variable in range(chains.field.shape[1]):
        step = angle(chains, lane, variable, time + 1) - angle(chains, lane, variable, time)
        gap += tables.circuit.projection[variable] * step
    crossed = int(0)
    for choice in range(tables.slips.variables.shape[0]):
        variable = tables.slips.variables[choice]
        rate = tables.circuit.direction[variable]
        start = angle(chains, lane, variable, time) + rate * here.centre
        sign = crossing(start, angle(chains, lane, variable, time + 1) + rate * following.centre)
        coordinate.crossings[lane.chain, choice, time] = wp.int8(sign)
        crossed += wp.abs(sign)
    return link_of(tables.grid, gap, crossed)


@function
def move_along_mode(tables: Tables, work: Work, chains: ChainArrays, lane: Lane) -> None:
    """Move the field to the current places on the grid."""
    for time in range(lane.number, tables.slices, wp.block_dim()):
        position = position_of(tables.grid, work.coordinate, lane, time, work.path[lane.chain, time])
        for variable in range(chains.field.shape[1]):
            moved = chains.field[lane.chain, variable, time] + tables.circuit.direction[variable] * position
            chains.field[lane.chain, variable, time] = moved
