"""Phase slips through the whole lattice, by the delayed acceptance of ``compiled.slips``."""

import warp as wp

from lftorch.sampling.compiled.first_stage import LENIENCE
from lftorch.sampling.compiled.slips import USUAL_ACCEPTANCE
from lftorch.sampling.fused.block import Lane, block_sum, function
from lftorch.sampling.fused.chains import ChainArrays, wrap
from lftorch.sampling.fused.control import count_slips, credit
from lftorch.sampling.fused.first_stage import Slip, guess, kinetic_gain
from lftorch.sampling.fused.messages import filter_backward, filter_forward
from lftorch.sampling.fused.random import below, fork, uniform
from lftorch.sampling.fused.tables import SlipTables, Stretch, Tables, Work
from lftorch.sampling.fused.trial import commit, soft_gain, stage
from lftorch.sampling.proposal import CROWDING

# The counters of one window's random numbers.
_KIND, _PICK, _FIRST_STAGE, _SECOND_STAGE = range(4)


@function
def sweep_slips(
    tables: Tables,
    work: Work,
    chains: ChainArrays,
    drives: wp.array3d[float],
    lane: Lane,
    pin: int,
    key: wp.uint64,
    control: wp.array[float],
) -> int:
    """Propose one slip in each window, and return the number up to which the forward messages are valid."""
    slips, reached, counts = tables.slips, int(0), count_slips(tables, chains, lane)
    # A slip changes nothing after its own stretch, so the backward messages stay valid throughout.
    filter_backward(tables, work, lane, pin, slips.length - 1)
    for window in range(slips.starts.shape[0]):
        dice, start = fork(key, window), slips.starts[window]
        before = _crossings_in(slips, work.coordinate, lane, wrap(pin + start, tables.slices))
        slip = _propose(tables, work.coordinate, lane, pin, start, before, dice)
        reached = filter_forward(tables, work, lane, pin, reached, slip.first)

        kinetic = kinetic_gain(tables, drives, lane, slip)
        passing = _first_stage(slips, kinetic + guess(tables, work, chains, lane, slip, False), before, slip.making)
        passed = uniform(dice, _FIRST_STAGE) < passing
        credit(tables, chains, lane, slip, counts, control, USUAL_ACCEPTANCE * (float(passed) - passing))
        if not passed:
            continue

        last = slip.first + slips.length - 2
        reached = filter_forward(tables, work, lane, pin, reached, last)
        chance = _second_stage(tables, work, chains, lane, slip, kinetic, before, passing)
        accepted = uniform(dice, _SECOND_STAGE) < chance
        credit(tables, chains, lane, slip, counts, control, float(accepted) - chance)
        if accepted:
            commit(tables, work, chains, drives, lane, slip)
            counts = count_slips(tables, chains, lane)
            reached = last
    return reached


@function
def _crossings_in(slips: SlipTables, stretch: Stretch, lane: Lane, first: int) -> int:
    share = int(0)
    for link in range(lane.number, slips.window, wp.block_dim()):
        share += stretch.links[lane.chain, wrap(first + link, stretch.links.shape[1])].crossed
    return int(block_sum(float(share)))


@function
def _propose(
    tables: Tables, coordinate: Stretch, lane: Lane, pin: int, start: int, crossings: int, dice: wp.uint64
) -> Slip:
    """Undo one of the window's crossings if it has any, but for the chance of ``CROWDING``; else add any slip."""
    slips, choices = tables.slips, tables.slips.variables.shape[0]
    making = crossings == 0 or uniform(dice, _KIND) < CROWDING
    if making:
        pick = below(dice, _PICK, 2 * choices * slips.window)
        found = wp.vec3i((pick // 2) % choices, pick // (2 * choices), 2 * (pick % 2) - 1)
    else:
        found = _undoing(tables, coordinate, lane, pin + start, below(dice, _PICK, crossings))
    first = start + found[1] - slips.half
    time = wrap(pin + first, tables.slices)
    return Slip(found[0], slips.variables[found[0]], found[2], found[1], time, first, making)


@function
def _undoing(tables: Tables, coordinate: Stretch, lane: Lane, window: int, pick: int) -> wp.vec3i:
    """Return the choice of variable, the link and the sign that undo a window's crossing number ``pick``."""
    left = int(pick)
    for link in range(tables.slips.window):
        time = wrap(window + link, tables.slices)
        if coordinate.links[lane.chain, time].crossed > 0:
            for choice in range(tables.slips.variables.shape[0]):
                sign = int(coordinate.crossings[lane.chain, choice, time])
                left -= wp.abs(sign)
                if left < 0:
                    return wp.vec3i(choice, link, -sign)
    return wp.vec3i()


@function
def _chance(slips: SlipTables, crossings: int, making: bool) -> float:
    """Return the probability of proposing a given slip, in a window with this many crossings."""
    if making:
        return wp.where(crossings > 0, CROWDING, 1.0) / float(2 * slips.variables.shape[0] * slips.window)
    return (1.0 - CROWDING) / float(crossings)


@function
def _first_stage(slips: SlipTables, gain: float, crossings: int, making: bool) -> float:
    """Return the probability of passing the first test, which assumes that a slip adds or removes one crossing."""
    if not slips.two_stage:
        return 1.0
    odds = _chance(slips, crossings + wp.where(making, 1, -1), not making) / _chance(slips, crossings, making)
    return wp.min(odds * wp.exp(gain + LENIENCE), 1.0)


@function
def _second_stage(
    tables: Tables, work: Work, chains: ChainArrays, lane: Lane, slip: Slip, kinetic: float, before: int, passing: float
) -> float:
    """Stage a slip that passed the first test with the probability ``passing``; return that of accepting it."""
    slips = tables.slips
    stage(tables, work, chains, lane, slip)
    if slip.making and int(work.trial.crossings[lane.chain, slip.choice, slips.half]) != slip.sign:
        return 0.0  # the reverse would never be proposed
    after = _crossings_in(slips, work.trial, lane, slips.half - slip.link)
    reverse = _first_stage(slips, guess(tables, work, chains, lane, slip, True) - kinetic, after, not slip.making)
    log_odds = wp.log(_chance(slips, after, not slip.making) / _chance(slips, before, slip.making))
    log_odds += wp.log(reverse) - wp.log(passing)
    return wp.exp(wp.min(log_odds + kinetic + soft_gain(tables, work, lane, slip), 0.0))
