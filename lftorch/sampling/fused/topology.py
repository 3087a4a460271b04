"""What the diagnostics need to know of a cycle, chain by chain, in one launch: the sums of the paths' ``Monitor``."""

import warp as wp

from lftorch.lattice.geometry import TWO_PI
from lftorch.sampling.fused.block import Lane, barrier, block_sum, function, kernel, struct
from lftorch.sampling.fused.chains import ChainArrays, Sparse, row_times_field
from lftorch.sampling.fused.sweep import Seen

# Marks a slice on which a junction is in no well.
_UNSETTLED = 2**30


@struct
class Closures:
    """The closure junctions, and room for the well of one of them on each of a chain's slices."""

    rows: Sparse
    phases: wp.array[float]
    well_radius: float
    wells: wp.array2d[int]


@struct
class Outcome:
    """``Trajectory``."""

    energy_change: wp.array[wp.float64]
    accepted: wp.array[wp.bool]


@struct
class MonitorSums:
    """One row for each chain."""

    watched: wp.array2d[wp.float64]
    watched_square: wp.array2d[wp.float64]
    paths: wp.array[wp.float64]
    accepted: wp.array[wp.float64]
    boltzmann: wp.array[wp.float64]
    winding_changes: wp.array[wp.float64]
    wound: wp.array[wp.float64]
    winding_square: wp.array2d[wp.float64]
    winding_histogram: wp.array3d[wp.float64]
    control_variates: wp.array2d[wp.float64]
    kinks: wp.array2d[wp.float64]


@function
def _sum_watched(seen: Seen, power: wp.array3d[float], lane: Lane, sums: MonitorSums) -> None:
    sweeps, slices = seen.interpolator.shape[1], seen.interpolator.shape[3]
    watched, squares, wound = wp.vec3d(), wp.vec3d(), int(0)
    for sweep in range(sweeps):
        interpolator, size = float(0.0), float(0.0)
        for time in range(lane.number, slices, wp.block_dim()):
            interpolator += seen.interpolator[lane.chain, sweep, 0, time]
        for variable in range(lane.number, seen.windings.shape[2], wp.block_dim()):
            winding = seen.windings[lane.chain, sweep, variable]
            size += winding * winding
        mean, mean_square = (
            block_sum(interpolator) / float(slices),
            power[lane.chain, sweep, 0] / float(slices * slices),
        )
        values = wp.vec3d(wp.vec3(mean, mean_square, block_sum(size)))
        watched += values
        squares += wp.cw_mul(values, values)
        wound += wp.where(values[2] > wp.float64(0.0), 1, 0)
    if lane.number == 0:
        sums.wound[lane.chain] = wp.float64(wound) / wp.float64(sweeps)
        for column in range(3):
            sums.watched[lane.chain, column] = watched[column]
            sums.watched_square[lane.chain, column] = squares[column]


@function
def _mark(histogram: wp.array[wp.float64], winding: float) -> None:
    largest = histogram.shape[0] // 2
    for place in range(histogram.shape[0]):
        histogram[place] = wp.float64(place - largest == wp.clamp(int(winding), -largest, largest))


@function
def _sum_windings(before: ChainArrays, after: ChainArrays, seen: Seen, lane: Lane, sums: MonitorSums) -> None:
    variables, changes, total = seen.windings.shape[2], float(0.0), float(0.0)
    for variable in range(lane.number, variables, wp.block_dim()):
        previous, squares = float(before.windings[lane.chain, variable]), float(0.0)
        for sweep in range(seen.windings.shape[1]):
            winding = seen.windings[lane.chain, sweep, variable]
            changes += wp.abs(winding - previous)
            squares += winding * winding
            previous = winding
        sums.winding_square[lane.chain, variable] = wp.float64(squares)
        _mark(sums.winding_histogram[lane.chain, variable], after.windings[lane.chain, variable])
        total += after.windings[lane.chain, variable]
    all_changes, total_winding = block_sum(changes), block_sum(total)
    if lane.number == 0:
        sums.winding_changes[lane.chain] = wp.float64(all_changes)
        _mark(sums.winding_histogram[lane.chain, variables], total_winding)


@function
def _find_wells(closures: Closures, closure: int, chains: ChainArrays, lane: Lane) -> None:
    barrier()
    for time in range(lane.number, chains.field.shape[2], wp.block_dim()):
        phase = closures.phases[closure] + row_times_field(closures.rows, closure, chains, lane, time)
        well = wp.round(phase / TWO_PI)
        settled = wp.abs(phase - TWO_PI * well) < closures.well_radius
        closures.wells[lane.chain, time] = wp.where(settled, int(well), _UNSETTLED)
    barrier()


@function
def _count_kinks(closures: Closures, closure: int, chains: ChainArrays, lane: Lane) -> int:
    rows, turns = closures.rows, float(0.0)
    for entry in range(rows.bounds[closure], rows.bounds[closure + 1]):
        turns += rows.values[entry] * chains.windings[lane.chain, rows.columns[entry]]
    first, latest, kinks = int(_UNSETTLED), int(_UNSETTLED), int(0)
    for time in range(chains.field.shape[2]):
        well = closures.wells[lane.chain, time]
        if well != _UNSETTLED:
            if first == _UNSETTLED:
                first = well
            else:
                kinks += wp.abs(well - latest)
            latest = well
    # The path continues, a period later and some turns on, to the well in which it first settled.
    return kinks + wp.abs(first + int(wp.round(turns)) - latest)


@kernel
def sum_topology(
    closures: Closures,
    before: ChainArrays,
    after: ChainArrays,
    seen: Seen,
    power: wp.array3d[float],
    hmc: Outcome,
    sums: MonitorSums,
) -> None:
    """Fill in the sums of a cycle that led from ``before`` to ``after``."""
    chain, number = wp.tid()
    lane = Lane(chain, number)
    _sum_watched(seen, power, lane, sums)
    _sum_windings(before, after, seen, lane, sums)
    for level in range(number, seen.control_variates.shape[2], wp.block_dim()):
        total = float(0.0)
        for mode in range(seen.control_variates.shape[1]):
            total += seen.control_variates[chain, mode, level]
        sums.control_variates[chain, level] = wp.float64(total)
    for closure in range(closures.phases.shape[0]):
        _find_wells(closures, closure, after, lane)
        if number == 0:
            sums.kinks[chain, closure] = wp.float64(_count_kinks(closures, closure, after, lane))
    if number == 0:
        change = hmc.energy_change[chain]
        sums.paths[chain] = wp.float64(1.0)
        sums.accepted[chain] = wp.float64(hmc.accepted[chain])
        sums.boltzmann[chain] = wp.where(wp.isnan(change), wp.float64(0.0), wp.exp(-change))
