"""Forward and backward messages over the grid, and draws from them: the kernel's form of ``sampling.heat_bath``.

Messages lie in one vector with a run of zeros before and after each, so that a link can read past the window's edge.
Both kinds include the weight of their own slice.
"""

import numpy as np

from lftorch.sampling.compiled.lanes import (
    WIDTH,
    broadcast,
    count_at_most,
    if_less,
    inline,
    kernel,
    last_lane,
    load,
    running_sum,
    store,
    total,
)
from lftorch.sampling.compiled.series import wrap
from lftorch.sampling.compiled.tables import BAND, Floats, Grid, Stretch, Tables, Work

# Entries this far below a message's sum are dropped, before they become denormal.
_NEGLIGIBLE = 1e-20


@inline
def place(grid: Grid, number: int) -> int:
    """Return where a message starts."""
    return number * (2 * grid.padded + WIDTH) + grid.padded + WIDTH


@inline
def pin_message(grid: Grid, messages: Floats, number: int, index: int) -> None:
    """Set a message to that of a slice whose k is known."""
    for point in range(0, grid.padded, WIDTH):
        store(messages, place(grid, number) + point, 0.0)
    messages[place(grid, number) + index] = 1


@inline
def copy_message(grid: Grid, source: Floats, number: int, target: Floats, target_number: int) -> None:
    """Copy one message."""
    for point in range(0, grid.padded, WIDTH):
        store(target, place(grid, target_number) + point, load(source, place(grid, number) + point))


@inline
def advance(grid: Grid, messages: Floats, number: int, sense: int, stretch: Stretch, link: int, site: Floats) -> float:
    """Carry a message over a link to ``number + sense``, weigh it by ``site``, and return the scale applied.

    The scale normalises the message that was read rather than the one written, so that it need not be waited for.
    """
    source, target, taps = place(grid, number), place(grid, number + sense), stretch.taps[link]
    size = broadcast(_NEGLIGIBLE)
    for point in range(0, grid.padded, WIDTH):
        size += load(messages, source + point)
    scale = np.float32(1) / total(size)
    middle = source - sense * stretch.shifts[link]
    for point in range(0, grid.padded, WIDTH):
        near = taps[BAND] * load(messages, middle + point)
        far = broadcast(0.0)
        for distance in range(1, BAND + 1):
            near += taps[BAND + distance] * load(messages, middle + point + sense * distance)
            far += taps[BAND - distance] * load(messages, middle + point - sense * distance)
        value = (near + far) * (load(site, point) * scale)
        store(messages, target + point, if_less(value, _NEGLIGIBLE, 0.0, value))
    return scale


@inline
def overlap(grid: Grid, first: Floats, number: int, second: Floats, second_number: int) -> float:
    """Return the scalar product of two messages."""
    products = broadcast(0.0)
    for point in range(0, grid.padded, WIDTH):
        products += load(first, place(grid, number) + point) * load(second, place(grid, second_number) + point)
    return total(products)


@kernel
def filter_forward(tables: Tables, work: Work, pin: int, reached: int, goal: int) -> int:
    """Bring the forward messages from number ``reached`` up to ``goal``, and return the number now reached."""
    coordinate = work.coordinate
    for number in range(reached, goal):
        link = wrap(pin + number, tables.slices)
        site = coordinate.sites[wrap(link + 1, tables.slices)]
        work.scales[number + 1] = advance(tables.grid, work.forward, number, 1, coordinate, link, site)
    return max(reached, goal)


@kernel
def filter_backward(tables: Tables, work: Work, pin: int, goal: int) -> None:
    """Compute the backward messages from the end of the period down to number ``goal``."""
    pin_message(tables.grid, work.backward, tables.slices, work.path[pin])
    for number in range(tables.slices, goal, -1):
        link = wrap(pin + number - 1, tables.slices)
        advance(tables.grid, work.backward, number, -1, work.coordinate, link, work.coordinate.sites[link])


@kernel
def draw_paths(tables: Tables, work: Work, random: np.random.Generator, pin: int, interpolators: Floats) -> None:
    """Sample k(t) backwards, once for each row of ``interpolators``, and record the operator. The last draw is kept."""
    grid, coordinate, drawn = tables.grid, work.coordinate, work.drawn
    for draw in range(len(interpolators)):
        # Each slot holds its own random number until it is drawn, which keeps calls out of the loop below. The factor
        # keeps a threshold below the total however the running sum was rounded.
        for time in range(tables.slices):
            interpolators[draw, time] = 0.999999 * random.random()
        drawn[draw] = work.path[pin]
        interpolators[draw, pin] = work.interpolator[pin, work.path[pin]]
    for number in range(tables.slices - 1, 0, -1):
        time = wrap(pin + number, tables.slices)
        taps, lag = load(coordinate.taps[time], 0), coordinate.shifts[time] + BAND
        # The draws are independent, so the processor overlaps them.
        for draw in range(len(interpolators)):
            lowest = drawn[draw] - lag
            running = running_sum(taps * load(work.forward, place(grid, number) + lowest))
            index = lowest + count_at_most(running, last_lane(running) * interpolators[draw, time])
            drawn[draw] = max(0, min(index, grid.points - 1))
            interpolators[draw, time] = work.interpolator[time, drawn[draw]]
        work.path[time] = drawn[len(interpolators) - 1]
