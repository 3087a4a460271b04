"""One chain through the kernel: take its path apart, sweep, and put it together again."""

from typing import NamedTuple

import numpy as np

from lftorch.sampling.compiled.control import count_slips
from lftorch.sampling.compiled.elementary import cos_sin
from lftorch.sampling.compiled.lanes import WIDTH, broadcast, inline, kernel, magnitude
from lftorch.sampling.compiled.messages import draw_paths, filter_backward, filter_forward, pin_message, place
from lftorch.sampling.compiled.series import at, close, read, wrap, write
from lftorch.sampling.compiled.slips import try_slip
from lftorch.sampling.compiled.tables import BAND, INTERPOLATOR, Floats, Tables, Work
from lftorch.sampling.compiled.weights import crossing, find_centre, tabulate, weigh


class ChainArrays(NamedTuple):
    """The chains that the kernel updates in place, what is linear in their fields, and the room for results."""

    field: Floats
    """(chains, variables, slices); ``links`` and ``drives`` likewise."""
    links: Floats
    drives: Floats
    phases: Floats
    """(chains, cosines, slices)."""
    linear: Floats
    """(chains, 5, slices): the two functions' values, their slopes, and the links' part along the soft mode."""
    windings: Floats
    """(chains, variables)."""
    interpolator_samples: Floats
    """(chains, sweeps, draws, slices)."""
    winding_samples: Floats
    """(chains, sweeps, variables)."""
    control_variates: Floats
    """(chains, 1, 2·CONTROL_LEVELS)."""
    inside: Floats
    """(chains,) set to 1 if the path was in the window. If not, the chain and its samples are left untouched."""


@kernel
def sweep_chain(tables: Tables, work: Work, random: np.random.Generator, arrays: ChainArrays, chain: int) -> None:
    """Run all the sweeps of one chain."""
    _load_fields(tables, work, arrays, chain)
    if not _find_coordinate(tables, work):
        return
    arrays.inside[chain] = 1
    windings, control_variates = arrays.windings[chain], arrays.control_variates[chain, 0]
    count_slips(tables, work, windings)
    pin, step = int(random.random() * tables.slices), min(tables.slips.length, tables.slices // 3)
    for sweep in range(arrays.interpolator_samples.shape[1]):
        # The pin moves on by more than a slip, so that one which it has blocked is free in the next sweep.
        pin = wrap(pin + step + int(random.random() * (tables.slices - 2 * step + 1)), tables.slices)
        _sweep(tables, work, random, pin, windings, control_variates, arrays.interpolator_samples[chain, sweep])
        for variable in range(len(windings)):
            arrays.winding_samples[chain, sweep, variable] = windings[variable]
    _store_field(tables, work, arrays.field[chain])


@inline
def _sweep(
    tables: Tables,
    work: Work,
    random: np.random.Generator,
    pin: int,
    windings: Floats,
    control_variates: Floats,
    interpolators: Floats,
) -> None:
    grid, slices = tables.grid, tables.slices
    pin_message(grid, work.forward, 0, work.path[pin])
    reached = np.int64(0)
    if len(tables.slips.starts):
        filter_backward(tables, work, pin, tables.slips.length - 1)
        for start in tables.slips.starts:
            reached = try_slip(tables, work, random, pin, start, reached, windings, control_variates)
    filter_forward(tables, work, pin, reached, slices)
    if work.forward[place(grid, slices) + work.path[pin]] > 0:
        draw_paths(tables, work, random, pin, interpolators)
    else:  # the pinned point is so improbable that its weight was dropped, as may happen while thermalizing
        for draw in range(len(interpolators)):
            for time in range(slices):
                interpolators[draw, time] = work.interpolator[time, work.path[time]]


@kernel
def _load_series(source: Floats, series: Floats) -> None:
    for time in range(len(source)):
        series[WIDTH + time] = source[time]
    close(series, len(source))


@kernel
def _load_fields(tables: Tables, work: Work, arrays: ChainArrays, chain: int) -> None:
    fields, coordinate, circuit = work.fields, work.coordinate, tables.circuit
    for variable in range(len(fields.angles)):
        _load_series(arrays.field[chain, variable], fields.angles[variable])
        _load_series(arrays.links[chain, variable], fields.links[variable])
        _load_series(arrays.drives[chain, variable], fields.drives[variable])
    for function in range(2):
        _load_series(arrays.linear[chain, function], coordinate.values[function])
        _load_series(arrays.linear[chain, 2 + function], coordinate.slopes[function])
    _load_series(arrays.linear[chain, 4], coordinate.gaps)
    for group in range(len(coordinate.real)):
        for time in range(0, tables.slices, WIDTH):
            write(coordinate.real[group], time, 0.0)
            write(coordinate.imaginary[group], time, 0.0)
    for cosine in range(len(fields.phases)):
        _load_series(arrays.phases[chain, cosine], fields.phases[cosine])
        real, imaginary = coordinate.real[circuit.groups[cosine]], coordinate.imaginary[circuit.groups[cosine]]
        for time in range(0, tables.slices, WIDTH):
            unit = cos_sin(read(fields.phases[cosine], time))
            write(real, time, read(real, time) + circuit.amplitudes[cosine] * unit[0])
            write(imaginary, time, read(imaginary, time) + circuit.amplitudes[cosine] * unit[1])
    for group in range(len(coordinate.real)):
        close(coordinate.real[group], tables.slices)
        close(coordinate.imaginary[group], tables.slices)


@kernel
def _find_coordinate(tables: Tables, work: Work) -> bool:
    """Centre the grid and tabulate everything on it; return whether the window and the band hold the path."""
    grid, coordinate, slices = tables.grid, work.coordinate, tables.slices
    for time in range(0, slices, WIDTH):
        write(coordinate.centres, time, find_centre(grid, coordinate, time, broadcast(0.0)))
    close(coordinate.centres, slices)
    for time in range(slices):
        steps = (-at(coordinate.centres, time) - grid.positions[0]) / grid.spacing
        if not -0.5 < steps < grid.points - 0.5:
            return False
        work.path[time] = int(steps + 0.5)
        coordinate.offsets[WIDTH + time] = grid.spacing * (steps - work.path[time])
    close(coordinate.offsets, slices)
    for time in range(0, slices, WIDTH):
        _find_links(tables, work, time)
        tabulate(
            grid,
            coordinate,
            np.int64(INTERPOLATOR),
            time,
            min(WIDTH, slices - time),
            work.coefficients,
            work.interpolator,
            time,
        )
    close(coordinate.gaps, slices)
    close(coordinate.crossed, slices)
    for choice in range(len(coordinate.crossings)):
        close(coordinate.crossings[choice], slices)
    weigh(grid, coordinate, slices, work.coefficients)
    for time in range(slices):
        if abs(work.path[wrap(time + 1, slices)] - work.path[time] - coordinate.shifts[time]) > BAND:
            return False
    return True


@inline
def _find_links(tables: Tables, work: Work, time: int) -> None:
    coordinate, fields = work.coordinate, work.fields
    centre, next_centre = read(coordinate.centres, time), read(coordinate.centres, time + 1)
    drift = next_centre + read(coordinate.offsets, time + 1) - centre - read(coordinate.offsets, time)
    write(coordinate.gaps, time, read(coordinate.gaps, time) + drift)
    crossed = broadcast(0.0)
    for choice in range(len(coordinate.crossings)):
        variable = tables.slips.variables[choice]
        angle, link = read(fields.angles[variable], time), read(fields.links[variable], time)
        sign = crossing(angle, link, tables.circuit.direction[variable], centre, next_centre)
        write(coordinate.crossings[choice], time, sign)
        crossed += magnitude(sign)
    write(coordinate.crossed, time, crossed)


@kernel
def _store_field(tables: Tables, work: Work, field: Floats) -> None:
    """Write the field back. The angles are known only up to whole turns, which the links restore."""
    coordinate, position = work.coordinate, work.coordinate.peaks  # the peaks have served, and lend their memory
    for time in range(tables.slices):
        position[time] = (
            at(coordinate.centres, time) + at(coordinate.offsets, time) + tables.grid.positions[work.path[time]]
        )
    for variable in range(len(field)):
        angles, links, rate = work.fields.angles[variable], work.fields.links[variable], tables.circuit.direction
        lifted = np.float64(at(angles, 0))
        for time in range(tables.slices):
            field[variable, time] = lifted + rate[variable] * position[time]
            lifted += at(links, time)
