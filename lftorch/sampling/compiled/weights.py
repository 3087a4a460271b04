"""From a stretch's phasors to its centres, site weights and links: the kernel's ``sampling.soft_coordinate``."""

import numpy as np

from lftorch.sampling.compiled.elementary import atan2, cos_sin, exp, turns
from lftorch.sampling.compiled.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    inline,
    kernel,
    larger,
    largest,
    load,
    nearest,
    smaller,
    store,
)
from lftorch.sampling.compiled.series import read
from lftorch.sampling.compiled.tables import LOG_WEIGHT, Floats, Grid, Stretch


@inline
def _phasor(grid: Grid, stretch: Stretch, group: int, time: int, position: Lanes) -> tuple[Lanes, Lanes]:
    """Return a group's phasor at ``position`` along the soft mode, on sixteen slices."""
    cosine, sine = cos_sin(grid.rates[group] * position)
    real, imaginary = read(stretch.real[group], time), read(stretch.imaginary[group], time)
    return real * cosine - imaginary * sine, real * sine + imaginary * cosine


@kernel
def find_centre(grid: Grid, stretch: Stretch, time: int, centre: Lanes) -> Lanes:
    """Return the minimum of the tree junctions and inductors that is nearest to ``centre``, on sixteen slices."""
    curvature = grid.curvatures[LOG_WEIGHT]
    for _ in range(grid.centring_steps):
        force = read(stretch.slopes[LOG_WEIGHT], time) + curvature * centre
        stiffness = broadcast(-curvature)
        for group in range(grid.tree_groups):
            real, imaginary = _phasor(grid, stretch, group, time, centre)
            force -= grid.rates[group] * imaginary
            stiffness += grid.rates[group] * grid.rates[group] * real
        if grid.tree_groups:
            centre += atan2(grid.tree_rate * force, stiffness) / grid.tree_rate
        else:
            centre += force / stiffness
    return centre


@inline
def crossing(angle: Lanes, link: Lanes, rate: float, centre: Lanes, next_centre: Lanes) -> Lanes:
    """Return the sign of the barrier crossing of a centred variable, on sixteen links."""
    jump = turns(angle + link + rate * next_centre) - turns(angle + rate * centre)
    return smaller(larger(jump, -1.0), 1.0)


@kernel
def tabulate(
    grid: Grid, stretch: Stretch, function: int, time: int, count: int, scratch: Floats, rows: Floats, row: int
) -> None:
    """Evaluate a function on the grid, for ``count`` ≤ 16 slices from ``time`` on, into ``rows`` from ``row`` on."""
    first, last = grid.group_bounds[function], grid.group_bounds[function + 1]
    base = read(stretch.centres, time) + read(stretch.offsets, time)
    slope, curvature = read(stretch.slopes[function], time), grid.curvatures[function]
    store(scratch[0], 0, read(stretch.values[function], time) + base * (slope + base * curvature * 0.5))
    store(scratch[1], 0, slope + base * curvature)
    for group in range(first, last):
        real, imaginary = _phasor(grid, stretch, group, time, base)
        store(scratch[2 + 2 * group], 0, real)
        store(scratch[3 + 2 * group], 0, imaginary)
    for point in range(0, grid.padded, WIDTH):
        parabola, positions = load(grid.parabolas[function], point), load(grid.positions, point)
        for lane in range(count):
            value = parabola + scratch[0, lane] + scratch[1, lane] * positions
            for group in range(first, last):
                value += scratch[2 + 2 * group, lane] * load(grid.cosines[group], point)
                value -= scratch[3 + 2 * group, lane] * load(grid.sines[group], point)
            store(rows[row + lane], point, value)


@kernel
def weigh(grid: Grid, stretch: Stretch, slices: int, scratch: Floats) -> None:
    """Fill in the site weights and the links of the first ``slices`` slices of a stretch."""
    for time in range(0, slices, WIDTH):
        count = min(WIDTH, slices - time)
        tabulate(grid, stretch, np.int64(LOG_WEIGHT), time, count, scratch, stretch.sites, time)
        gaps = read(stretch.gaps, time)
        shifts = smaller(larger(nearest(gaps / -grid.spacing), -grid.padded), grid.padded)
        store(scratch[0], 0, shifts)
        store(scratch[1], 0, gaps + grid.spacing * shifts)
        for lane in range(count):
            stretch.shifts[time + lane] = int(scratch[0, lane])
            jumps = load(grid.tap_jumps, 0) + scratch[1, lane]
            store(stretch.taps[time + lane], 0, exp(jumps * jumps * (-0.5 * grid.mass)))
    for time in range(slices):
        stretch.peaks[time] = _peak(grid, stretch.sites[time])
    for time in range(slices):
        site = stretch.sites[time]
        for point in range(0, grid.padded, WIDTH):
            store(site, point, exp(load(site, point) - stretch.peaks[time]))


@inline
def _peak(grid: Grid, row: Floats) -> float:
    highest = load(row, 0)
    for point in range(WIDTH, grid.padded, WIDTH):
        highest = larger(highest, load(row, point))
    return largest(highest)
