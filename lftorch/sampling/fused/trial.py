"""The stretch under a proposed slip: what the slip would make of it, its weight, and its place in the path."""

import warp as wp

from lftorch.sampling.fused.block import Lane, barrier, block_sum, function
from lftorch.sampling.fused.chains import ChainArrays, add_slip, angle, row_times_field, wrap
from lftorch.sampling.fused.first_stage import Slip, slipped_angle
from lftorch.sampling.fused.messages import advance, copy_message, log_bridge
from lftorch.sampling.fused.tables import Link, Tables, Work
from lftorch.sampling.fused.weights import crossing, find_centre, link_of, unit, weigh


@function
def stage(tables: Tables, work: Work, chains: ChainArrays, lane: Lane, slip: Slip) -> None:
    """Fill in the trial stretch. Its first and last slices are the path's own."""
    links = tables.slips.length - 1
    barrier()
    for step in range(lane.number, links + 1, wp.block_dim()):
        site = work.coordinate.sites[lane.chain, wrap(slip.time + step, tables.slices)]
        if step > 0 and step < links:
            _stage_phasors(tables, work, chains, lane, slip, step)
            site.centre = find_centre(tables.grid, work.trial, lane, step, site)
            weigh(tables.grid, work.trial, lane, step, site)
        else:
            work.trial.sites[lane.chain, step] = site
    barrier()
    for step in range(lane.number, links, wp.block_dim()):
        work.trial.links[lane.chain, step] = _stage_link(tables, work, chains, lane, slip, step)
    copy_message(tables.grid, lane, work.forward, slip.first, work.trial_forward, 0)
    barrier()


@function
def _stage_phasors(tables: Tables, work: Work, chains: ChainArrays, lane: Lane, slip: Slip, step: int) -> None:
    circuit, touched, time = tables.circuit, tables.circuit.touched, wrap(slip.time + step, tables.slices)
    for group in range(tables.grid.rates.shape[0]):
        work.trial.phasors[lane.chain, group, step] = work.coordinate.phasors[lane.chain, group, time]
    rise = float(slip.sign) * tables.slips.rises[slip.variable, step]
    for entry in range(touched.bounds[slip.variable], touched.bounds[slip.variable + 1]):
        cosine = touched.columns[entry]
        phase = circuit.phases[cosine] + row_times_field(circuit.rows, cosine, chains, lane, time)
        change = circuit.amplitudes[cosine] * (unit(phase + touched.values[entry] * rise) - unit(phase))
        phasors = work.trial.phasors[lane.chain, circuit.groups[cosine]]
        phasors[step] = phasors[step] + change


@function
def _stage_link(tables: Tables, work: Work, chains: ChainArrays, lane: Lane, slip: Slip, step: int) -> Link:
    coordinate, slips, time = work.coordinate, tables.slips, wrap(slip.time + step, tables.slices)
    centre, next_centre = work.trial.sites[lane.chain, step].centre, work.trial.sites[lane.chain, step + 1].centre
    drift = next_centre - coordinate.sites[lane.chain, wrap(time + 1, tables.slices)].centre
    drift -= centre - coordinate.sites[lane.chain, time].centre
    drift += tables.circuit.projection[slip.variable] * float(slip.sign) * slips.velocities[slip.variable, step]
    # Moving the centre moves every variable of the loop a little, which may change its crossings too.
    crossed = int(0)
    for choice in range(slips.variables.shape[0]):
        variable = slips.variables[choice]
        start, end = angle(chains, lane, variable, time), angle(chains, lane, variable, time + 1)
        if choice == slip.choice:
            start = slipped_angle(tables, chains, lane, slip, step)
            end = slipped_angle(tables, chains, lane, slip, step + 1)
        rate = tables.circuit.direction[variable]
        sign = crossing(start + rate * centre, end + rate * next_centre)
        work.trial.crossings[lane.chain, choice, step] = wp.int8(sign)
        crossed += wp.abs(sign)
    return link_of(tables.grid, coordinate.links[lane.chain, time].gap + drift, crossed)


@function
def soft_gain(tables: Tables, work: Work, lane: Lane, slip: Slip) -> float:
    """Return the log ratio of the sums over the soft mode, with and without the staged slip."""
    grid, coordinate, trial, last = tables.grid, work.coordinate, work.trial, tables.slips.length - 2
    for step in range(last):
        weights = trial.weights[lane.chain, step + 1]
        advance(grid, work.trial_forward, lane, step, 1, trial.links[lane.chain, step], weights)
    # The factors that were taken out of the weights and the messages.
    share = float(0.0)
    for step in range(1 + lane.number, last + 1, wp.block_dim()):
        time = wrap(slip.time + step, tables.slices)
        share += trial.sites[lane.chain, step].peak - coordinate.sites[lane.chain, time].peak
        scale = work.forward.scales[lane.chain, slip.first + step]
        share += wp.log(scale / work.trial_forward.scales[lane.chain, step])
    backward = work.backward.values[lane.chain, slip.first + last + 1]
    link = coordinate.links[lane.chain, wrap(slip.time + last, tables.slices)]
    old = log_bridge(grid, lane, work.forward.values[lane.chain, slip.first + last], link, backward)
    new = log_bridge(grid, lane, work.trial_forward.values[lane.chain, last], trial.links[lane.chain, last], backward)
    gain = new - old + block_sum(share)
    return wp.where(wp.isfinite(gain), gain, -wp.inf)


@function
def commit(tables: Tables, work: Work, chains: ChainArrays, drives: wp.array3d[float], lane: Lane, slip: Slip) -> None:
    """Make the staged slip part of the path."""
    slips = tables.slips
    barrier()
    for step in range(lane.number, slips.length - 1, wp.block_dim()):
        _commit_link(tables, work, drives, lane, slip, step)
        if step > 0:
            _commit_site(tables, work, lane, step, wrap(slip.time + step, tables.slices))
    for step in range(1, slips.length - 1):
        time = wrap(slip.time + step, tables.slices)
        for point in range(lane.number, tables.grid.points, wp.block_dim()):
            work.coordinate.weights[lane.chain, time, point] = work.trial.weights[lane.chain, step, point]
        copy_message(tables.grid, lane, work.trial_forward, step, work.forward, slip.first + step)
    add_slip(chains, lane, slip.variable, slip.time, slips.half, slips.rises[slip.variable], float(slip.sign), 1.0)
    barrier()


@function
def _commit_site(tables: Tables, work: Work, lane: Lane, step: int, time: int) -> None:
    work.coordinate.sites[lane.chain, time] = work.trial.sites[lane.chain, step]
    for group in range(tables.grid.rates.shape[0]):
        work.coordinate.phasors[lane.chain, group, time] = work.trial.phasors[lane.chain, group, step]


@function
def _commit_link(tables: Tables, work: Work, drives: wp.array3d[float], lane: Lane, slip: Slip, step: int) -> None:
    time = wrap(slip.time + step, tables.slices)
    work.coordinate.links[lane.chain, time] = work.trial.links[lane.chain, step]
    velocity = float(slip.sign) * tables.slips.velocities[slip.variable, step]
    for choice in range(tables.slips.variables.shape[0]):
        work.coordinate.crossings[lane.chain, choice, time] = work.trial.crossings[lane.chain, choice, step]
        variable = tables.slips.variables[choice]
        added = tables.circuit.transverse_mass[slip.variable, variable] * velocity
        drives[lane.chain, variable, time] = drives[lane.chain, variable, time] + added
