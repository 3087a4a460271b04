"""The first stage of a slip's delayed acceptance: the guess of ``compiled.first_stage``, shared out over the lanes."""

import warp as wp

from lftorch.lattice.geometry import TWO_PI
from lftorch.sampling.compiled.first_stage import KINK_ODDS, MISS
from lftorch.sampling.fused.block import Lane, block_sum, function, struct
from lftorch.sampling.fused.chains import ChainArrays, angle, row_times_field, wrap
from lftorch.sampling.fused.tables import MARGIN, Grid, Link, Tables, Work
from lftorch.sampling.fused.weights import nearest_turn


@struct
class Slip:
    """±2π on ``variable``, which is ``slips.variables[choice]``, from slice ``time``, ``first`` after the pin.

    Attributes:
        link: its central link, within the window.
        making: whether it is to make a barrier crossing, or to undo one.
    """

    choice: int
    variable: int
    sign: int
    link: int
    time: int
    first: int
    making: bool


@function
def kinetic_gain(tables: Tables, drives: wp.array3d[float], lane: Lane, slip: Slip) -> float:
    """Return −ΔS of the links across the soft mode."""
    slips, share = tables.slips, float(0.0)
    for step in range(lane.number, slips.length - 1, wp.block_dim()):
        drive = drives[lane.chain, slip.variable, wrap(slip.time + step, tables.slices)]
        share += slips.velocities[slip.variable, step] * drive
    return -float(slip.sign) * block_sum(share) - slips.self_action[slip.variable]


@function
def guess(tables: Tables, work: Work, chains: ChainArrays, lane: Lane, slip: Slip, staged: bool) -> float:
    """Return about the rest of −ΔS: for the slip, or if it is ``staged`` for its reverse."""
    gain = wp.where(staged, -1.0, 1.0) * _tree_gain(tables, work, chains, lane, slip, staged)
    gain += _well_gain(tables, work, lane, slip, staged)
    if slip.making != staged and not _crosses(tables, work, chains, lane, slip, staged):
        gain -= MISS
    return gain


@function
def _centre(tables: Tables, work: Work, lane: Lane, slip: Slip, staged: bool, step: int) -> float:
    if staged:
        return work.trial.sites[lane.chain, step].centre
    return work.coordinate.sites[lane.chain, wrap(slip.time + step, tables.slices)].centre


@function
def _link(tables: Tables, work: Work, lane: Lane, slip: Slip, staged: bool, step: int) -> Link:
    if staged:
        return work.trial.links[lane.chain, step]
    return work.coordinate.links[lane.chain, wrap(slip.time + step, tables.slices)]


@function
def _tree_gain(tables: Tables, work: Work, chains: ChainArrays, lane: Lane, slip: Slip, staged: bool) -> float:
    """Return −ΔS of the tree junctions that slip, with the grid at its present centres or at the ``staged`` ones."""
    circuit, touched, share = tables.circuit, tables.circuit.touched, float(0.0)
    for entry in range(touched.bounds[slip.variable], touched.bounds[slip.variable + 1]):
        cosine = touched.columns[entry]
        if circuit.groups[cosine] < tables.grid.tree_groups:
            for step in range(1 + lane.number, tables.slips.length - 1, wp.block_dim()):
                phase = row_times_field(circuit.rows, cosine, chains, lane, wrap(slip.time + step, tables.slices))
                phase += circuit.phases[cosine]
                phase += tables.grid.rates[circuit.groups[cosine]] * _centre(tables, work, lane, slip, staged, step)
                rise = float(slip.sign) * touched.values[entry] * tables.slips.rises[slip.variable, step]
                share += circuit.amplitudes[cosine] * (wp.cos(phase + rise) - wp.cos(phase))
    return block_sum(share)


@function
def _well_gain(tables: Tables, work: Work, lane: Lane, slip: Slip, staged: bool) -> float:
    """Return the log odds that the weak junction is in the same well before and after, with the move and without."""
    grid, slips, gaps = tables.grid, tables.slips, float(0.0)
    for step in range(1 + lane.number, slips.length - 1, wp.block_dim()):
        gaps += _link(tables, work, lane, slip, staged, step).gap
    turns = nearest_turn(block_sum(gaps))
    change = wp.where(staged, -slip.sign, slip.sign) * slips.turns[slip.variable]
    earlier = work.forward.values[lane.chain, slip.first]
    later = work.backward.values[lane.chain, slip.first + slips.length - 1]
    norms = wp.sqrt(_overlap(grid, lane, earlier, earlier, 0)) * wp.sqrt(_overlap(grid, lane, later, later, 0))
    least = KINK_ODDS * norms + 1e-30
    moved = _overlap(grid, lane, earlier, later, turns + change)
    return wp.log((moved + least) / (_overlap(grid, lane, earlier, later, turns) + least))


@function
def _overlap(grid: Grid, lane: Lane, earlier: wp.array[float], later: wp.array[float], turns: int) -> float:
    shift, share = int(wp.floor(TWO_PI * float(turns) / grid.spacing + 0.5)), float(0.0)
    for point in range(lane.number, grid.points, wp.block_dim()):
        share += earlier[MARGIN + point] * later[MARGIN + wp.clamp(point - shift, -1, grid.points)]
    return block_sum(share)


@function
def slipped_angle(tables: Tables, chains: ChainArrays, lane: Lane, slip: Slip, step: int) -> float:
    """Return the slipping variable, ``step`` slices into the slip, with the slip added."""
    rise = tables.slips.rises[slip.variable, step] + wp.where(step > tables.slips.half, TWO_PI, 0.0)
    return angle(chains, lane, slip.variable, slip.time + step) + float(slip.sign) * rise


@function
def _crosses(tables: Tables, work: Work, chains: ChainArrays, lane: Lane, slip: Slip, staged: bool) -> bool:
    """Return whether the new slip would cross the barrier on its central link, give or take the centre's shift."""
    half, rate = tables.slips.half, tables.circuit.direction[slip.variable]
    sense, ends = float(wp.where(staged, -slip.sign, slip.sign)), wp.vec2()
    for side in range(2):
        if staged:  # the reverse of a staged move restores the present angles
            ends[side] = angle(chains, lane, slip.variable, slip.time + half + side)
        else:
            ends[side] = slipped_angle(tables, chains, lane, slip, half + side)
    low = sense * (ends[0] + rate * _centre(tables, work, lane, slip, staged, half)) - 2.0 * wp.abs(rate)
    high = sense * (ends[1] + rate * _centre(tables, work, lane, slip, staged, half + 1)) + 2.0 * wp.abs(rate)
    return nearest_turn(high) > nearest_turn(low)
