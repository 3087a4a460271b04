"""The first stage of a slip's delayed acceptance: a guess at the acceptance ratio, for a fiftieth of its cost.

The second stage divides out the odds of this one in both directions, so a poor guess costs time but never accuracy.
"""

import math
from typing import NamedTuple

from lftorch.lattice.geometry import TWO_PI
from lftorch.sampling.compiled.elementary import cos_sin
from lftorch.sampling.compiled.lanes import WIDTH, broadcast, inline, load, total
from lftorch.sampling.compiled.messages import place
from lftorch.sampling.compiled.series import at, read, wrap
from lftorch.sampling.compiled.tables import Tables, Work

# The first stage is this much more lenient than the guess, in the logarithm, to leave room for the guess's error.
LENIENCE = 0.5
# About the odds of a kink during a slip, which lets the weak junction end in the other well.
KINK_ODDS = 0.06
# The penalty, in the logarithm, for a new slip that seems to miss the link asked for.
MISS = 2.5


class Slip(NamedTuple):
    """±2π on ``variable``, which is ``slips.variables[choice]``, from slice ``time``, ``first`` after the pin."""

    choice: int
    variable: int
    sign: int
    time: int
    first: int
    new: bool
    """Whether it is to make a barrier crossing, or to undo one."""


@inline
def kinetic_gain(tables: Tables, work: Work, slip: Slip) -> float:
    """Return −ΔS of the links across the soft mode."""
    drive = broadcast(0.0)
    for step in range(0, tables.slips.padded, WIDTH):
        velocity = load(tables.slips.velocities[slip.variable], step)
        drive += velocity * read(work.fields.drives[slip.variable], wrap(slip.time + step, tables.slices))
    return float(-slip.sign * total(drive) - tables.slips.self_action[slip.variable])


@inline
def guess(tables: Tables, work: Work, slip: Slip, staged: bool) -> float:
    """Return about the rest of −ΔS: for the slip, or if it is ``staged`` for its reverse."""
    gain = (-1 if staged else 1) * _tree_gain(tables, work, slip, staged) + _well_gain(tables, work, slip, staged)
    return gain if slip.new == staged or _crosses(tables, work, slip, staged) else gain - MISS


@inline
def _tree_gain(tables: Tables, work: Work, slip: Slip, staged: bool) -> float:
    """Return −ΔS of the tree junctions that slip, with the grid at its present centres or at the ``staged`` ones."""
    circuit, gain = tables.circuit, broadcast(0.0)
    for entry in range(circuit.touch_bounds[slip.variable], circuit.touch_bounds[slip.variable + 1]):
        cosine = circuit.touched[entry]
        if circuit.groups[cosine] >= tables.grid.tree_groups:
            continue
        for step in range(0, tables.slips.padded, WIDTH):
            time = wrap(slip.time + step, tables.slices)
            centre = read(work.trial.centres, step) if staged else read(work.coordinate.centres, time)
            phase = read(work.fields.phases[cosine], time) + tables.grid.rates[circuit.groups[cosine]] * centre
            rise = slip.sign * circuit.coefficients[entry] * load(tables.slips.rises[slip.variable], step)
            gain += circuit.amplitudes[cosine] * (cos_sin(phase + rise)[0] - cos_sin(phase)[0])
    return float(total(gain))


@inline
def _well_gain(tables: Tables, work: Work, slip: Slip, staged: bool) -> float:
    """Return the log odds that the weak junction is in the same well before and after, with the move and without.

    Each slip shifts the grid by a turn, so these are overlaps of the messages at the stretch's two ends.
    """
    grid, slips, gaps = tables.grid, tables.slips, broadcast(0.0)
    for step in range(0, slips.padded, WIDTH):
        series = (
            read(work.trial.gaps, step) if staged else read(work.coordinate.gaps, wrap(slip.time + step, tables.slices))
        )
        gaps += series * load(slips.interior, step)
    turns = math.floor(total(gaps) / TWO_PI + 0.5)
    change = (-slip.sign if staged else slip.sign) * slips.turns[slip.variable]
    earlier, later = place(grid, slip.first), place(grid, slip.first + slips.length - 1)
    old_place, new_place = later - _points(tables, turns), later - _points(tables, turns + change)
    old = new = forward_norm = backward_norm = broadcast(0.0)
    for point in range(0, grid.padded, WIDTH):
        forward, backward = load(work.forward, earlier + point), load(work.backward, later + point)
        old += forward * load(work.backward, old_place + point)
        new += forward * load(work.backward, new_place + point)
        forward_norm += forward * forward
        backward_norm += backward * backward
    floor = KINK_ODDS * math.sqrt(1.0 * total(forward_norm) * total(backward_norm)) + 1e-30
    return math.log((total(new) + floor) / (total(old) + floor))


@inline
def _points(tables: Tables, turns: int) -> int:
    padded = tables.grid.padded
    return max(-padded, min(math.floor(TWO_PI * turns / tables.grid.spacing + 0.5), padded))


@inline
def _crosses(tables: Tables, work: Work, slip: Slip, staged: bool) -> bool:
    """Return whether the new slip would cross the barrier on its central link, give or take the centre's shift."""
    slips, rate = tables.slips, tables.circuit.direction[slip.variable]
    time = wrap(slip.time + slips.half, tables.slices)
    centres, middle = (work.trial.centres, slips.half) if staged else (work.coordinate.centres, time)
    # The reverse of a staged move restores the present angles.
    added, sense = (0, -slip.sign) if staged else (slip.sign, slip.sign)
    start = at(work.fields.angles[slip.variable], time) + added * slips.rises[slip.variable, slips.half]
    end = start + at(work.fields.links[slip.variable], time) + added * slips.velocities[slip.variable, slips.half]
    low = sense * (start + rate * at(centres, middle)) - 2 * abs(rate)
    high = sense * (end + rate * at(centres, middle + 1)) + 2 * abs(rate)
    return math.floor(high / TWO_PI + 0.5) > math.floor(low / TWO_PI + 0.5)
