"""Forward and backward messages over the grid, and draws from them: the fused form of ``sampling.heat_bath``.

Messages are counted from the pinned slice, and include the weight of their own. The lanes share out the grid's points.
"""

import warp as wp

from lftorch.sampling.compiled.tables import BAND
from lftorch.sampling.fused.block import Lane, barrier, block_sum, function
from lftorch.sampling.fused.chains import wrap
from lftorch.sampling.fused.random import uniform
from lftorch.sampling.fused.tables import MARGIN, TAPS, Grid, Link, Messages, Tables, Taps, Work

# Entries this far below a message's sum are dropped, before they become denormal.
_NEGLIGIBLE = 1e-20


@function
def pin_message(grid: Grid, messages: Messages, lane: Lane, number: int, index: int) -> None:
    """Set a message to that of a slice whose k is known."""
    for point in range(lane.number, grid.points, wp.block_dim()):
        messages.values[lane.chain, number, MARGIN + point] = wp.where(point == index, 1.0, 0.0)
    barrier()


@function
def copy_message(grid: Grid, lane: Lane, source: Messages, number: int, target: Messages, target_number: int) -> None:
    """Copy one message and its scale. The caller sets a barrier."""
    for point in range(MARGIN + lane.number, MARGIN + grid.points, wp.block_dim()):
        target.values[lane.chain, target_number, point] = source.values[lane.chain, number, point]
    if lane.number == 0:
        target.scales[lane.chain, target_number] = source.scales[lane.chain, number]


@function
def _normaliser(grid: Grid, lane: Lane, message: wp.array[float]) -> float:
    share = float(0.0)
    for point in range(lane.number, grid.points, wp.block_dim()):
        share += message[MARGIN + point]
    return 1.0 / (block_sum(share) + _NEGLIGIBLE)


@function
def _carried(grid: Grid, message: wp.array[float], link: Link, sense: int, point: int) -> float:
    middle = MARGIN + wp.clamp(point - sense * link.shift, -BAND - 1, grid.points + BAND)
    total = float(0.0)
    for tap in range(TAPS):
        total += link.taps[tap] * message[middle + sense * (tap - BAND)]
    return total


@function
def advance(
    grid: Grid, messages: Messages, lane: Lane, number: int, sense: int, link: Link, weights: wp.array[float]
) -> None:
    """Normalise a message, carry it over a link to ``number + sense``, and weigh it by the slice reached."""
    source, target = messages.values[lane.chain, number], messages.values[lane.chain, number + sense]
    scale = _normaliser(grid, lane, source)
    for point in range(lane.number, grid.points, wp.block_dim()):
        value = _carried(grid, source, link, sense, point) * (weights[point] * scale)
        target[MARGIN + point] = wp.where(value < _NEGLIGIBLE, 0.0, value)
    if lane.number == 0:
        messages.scales[lane.chain, number + sense] = scale
    barrier()


@function
def log_bridge(grid: Grid, lane: Lane, forward: wp.array[float], link: Link, backward: wp.array[float]) -> float:
    """Return the logarithm of the sum over a link between two messages."""
    scale, share = _normaliser(grid, lane, forward), float(0.0)
    for point in range(lane.number, grid.points, wp.block_dim()):
        share += scale * _carried(grid, forward, link, 1, point) * backward[MARGIN + point]
    return wp.log(block_sum(share)) - wp.log(scale)


@function
def filter_forward(tables: Tables, work: Work, lane: Lane, pin: int, reached: int, goal: int) -> int:
    """Bring the forward messages from number ``reached`` up to ``goal``, and return the number now reached."""
    for number in range(reached, goal):
        time = wrap(pin + number, tables.slices)
        weights = work.coordinate.weights[lane.chain, wrap(time + 1, tables.slices)]
        advance(tables.grid, work.forward, lane, number, 1, work.coordinate.links[lane.chain, time], weights)
    return wp.max(reached, goal)


@function
def filter_backward(tables: Tables, work: Work, lane: Lane, pin: int, goal: int) -> None:
    """Compute the backward messages from the end of the period down to number ``goal``."""
    pin_message(tables.grid, work.backward, lane, tables.slices, work.path[lane.chain, pin])
    for number in range(tables.slices, goal, -1):
        time = wrap(pin + number - 1, tables.slices)
        weights = work.coordinate.weights[lane.chain, time]
        advance(tables.grid, work.backward, lane, number, -1, work.coordinate.links[lane.chain, time], weights)


@function
def draw_path(tables: Tables, work: Work, lane: Lane, pin: int, key: wp.uint64, drawn: wp.array[int]) -> None:
    """Sample k(t) backwards from the pinned slice, on one lane."""
    index = int(work.path[lane.chain, pin])
    drawn[pin] = index
    # The pinned point may be so improbable that its weight was dropped, as happens while thermalizing.
    reachable = work.forward.values[lane.chain, tables.slices, MARGIN + index] > 0.0
    for number in range(tables.slices - 1, 0, -1):
        time = wrap(pin + number, tables.slices)
        if reachable:
            message, link = work.forward.values[lane.chain, number], work.coordinate.links[lane.chain, time]
            index = _draw_earlier(tables.grid, message, link, index, uniform(key, number))
        else:
            index = work.path[lane.chain, time]
        drawn[time] = index


@function
def _draw_earlier(grid: Grid, message: wp.array[float], link: Link, later: int, fraction: float) -> int:
    lowest = wp.clamp(later - link.shift - BAND, -MARGIN, grid.points)
    running, total = Taps(), float(0.0)
    for tap in range(TAPS):
        total += link.taps[tap] * message[MARGIN + lowest + tap]
        running[tap] = total
    index = lowest
    for tap in range(TAPS - 1):
        index += wp.where(running[tap] <= fraction * total, 1, 0)
    return wp.clamp(index, 0, grid.points - 1)
