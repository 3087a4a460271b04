"""One chain through the kernel: take its path apart, sweep, and put it together again."""

from typing import NamedTuple

import numpy as np

from lftorch.sampling.compiled.elementary import cos_sin
from lftorch.sampling.compiled.lanes import WIDTH, broadcast, inline, kernel, magnitude
from lftorch.sampling.compiled.luck import count_slips
from lftorch.sampling.compiled.messages import draw_paths, filter_backward, filter_forward, pin_message, place
from lftorch.sampling.compiled.series import at, close, read, wrap, write
from lftorch.sampling.compiled.slips import try_slip
from lftorch.sampling.compiled.tables import BAND, PROBE, Floats, Tables, Work
from lftorch.sampling.compiled.weights import crossing, find_centre, tabulate, weigh


class Batch(NamedTuple):
    """The chains that the kernel updates in place, what is linear in their fields, and the room for results."""

    field: Floats
    """(chains, variables, slices); ``links`` and ``drives`` likewise."""
    links: Floats
    drives: Floats
    phases: Floats
    """(chains, cosines, slices)."""
    linear: Floats
    """(chains, 5, slices): the two functions' values, their slopes, and the links' part along the line."""
    windings: Floats
    """(chains, variables)."""
    probe_samples: Floats
    """(chains, sweeps, draws, slices)."""
    winding_samples: Floats
    """(chains, sweeps, variables)."""
    luck: Floats
    """(chains, 1, 2·LUCK_LEVELS)."""
    inside: Floats
    """(chains,) set to 1 if the path was in the window. If not, the chain and its samples are left untouched."""


@kernel
def sweep_chain(tables: Tables, work: Work, random: np.random.Generator, batch: Batch, chain: int) -> None:
    """Run all the sweeps of one chain."""
    _load_fields(tables, work, batch, chain)
    if not _find_line(tables, work):
        return
    batch.inside[chain] = 1
    windings, luck = batch.windings[chain], batch.luck[chain, 0]
    count_slips(tables, work, windings)
    pin, step = int(random.random() * tables.slices), min(tables.slips.length, tables.slices // 3)
    for sweep in range(batch.probe_samples.shape[1]):
        # The pin moves on by more than a slip, so that one which it has blocked is free in the next sweep.
        pin = wrap(pin + step + int(random.random() * (tables.slices - 2 * step + 1)), tables.slices)
        _sweep(tables, work, random, pin, windings, luck, batch.probe_samples[chain, sweep])
        for variable in range(len(windings)):
            batch.winding_samples[chain, sweep, variable] = windings[variable]
    _store_field(tables, work, batch.field[chain])


@inline
def _sweep(
    tables: Tables, work: Work, random: np.random.Generator, pin: int, windings: Floats, luck: Floats, probes: Floats
) -> None:
    grid, slices = tables.grid, tables.slices
    pin_message(grid, work.forward, 0, work.path[pin])
    reached = np.int64(0)
    if len(tables.slips.starts):
        filter_backward(tables, work, pin, tables.slips.length - 1)
        for start in tables.slips.starts:
            reached = try_slip(tables, work, random, pin, start, reached, windings, luck)
    filter_forward(tables, work, pin, reached, slices)
    if work.forward[place(grid, slices) + work.path[pin]] > 0:
        draw_paths(tables, work, random, pin, probes)
    else:  # the pinned point is so improbable that its weight was dropped, as may happen while thermalizing
        for draw in range(len(probes)):
            for time in range(slices):
                probes[draw, time] = work.probe[time, work.path[time]]


@kernel
def _load_series(source: Floats, series: Floats) -> None:
    for time in range(len(source)):
        series[WIDTH + time] = source[time]
    close(series, len(source))


@kernel
def _load_fields(tables: Tables, work: Work, batch: Batch, chain: int) -> None:
    fields, line, circuit = work.fields, work.line, tables.circuit
    for variable in range(len(fields.angles)):
        _load_series(batch.field[chain, variable], fields.angles[variable])
        _load_series(batch.links[chain, variable], fields.links[variable])
        _load_series(batch.drives[chain, variable], fields.drives[variable])
    for function in range(2):
        _load_series(batch.linear[chain, function], line.values[function])
        _load_series(batch.linear[chain, 2 + function], line.slopes[function])
    _load_series(batch.linear[chain, 4], line.gaps)
    for group in range(len(line.real)):
        for time in range(0, tables.slices, WIDTH):
            write(line.real[group], time, 0.0)
            write(line.imaginary[group], time, 0.0)
    for cosine in range(len(fields.phases)):
        _load_series(batch.phases[chain, cosine], fields.phases[cosine])
        real, imaginary = line.real[circuit.groups[cosine]], line.imaginary[circuit.groups[cosine]]
        for time in range(0, tables.slices, WIDTH):
            unit = cos_sin(read(fields.phases[cosine], time))
            write(real, time, read(real, time) + circuit.amplitudes[cosine] * unit[0])
            write(imaginary, time, read(imaginary, time) + circuit.amplitudes[cosine] * unit[1])
    for group in range(len(line.real)):
        close(line.real[group], tables.slices)
        close(line.imaginary[group], tables.slices)


@kernel
def _find_line(tables: Tables, work: Work) -> bool:
    """Centre the grid and tabulate everything on it; return whether the window and the band hold the path."""
    grid, line, slices = tables.grid, work.line, tables.slices
    for time in range(0, slices, WIDTH):
        write(line.centres, time, find_centre(grid, line, time, broadcast(0.0)))
    close(line.centres, slices)
    for time in range(slices):
        steps = (-at(line.centres, time) - grid.positions[0]) / grid.spacing
        if not -0.5 < steps < grid.points - 0.5:
            return False
        work.path[time] = int(steps + 0.5)
        line.offsets[WIDTH + time] = grid.spacing * (steps - work.path[time])
    close(line.offsets, slices)
    for time in range(0, slices, WIDTH):
        _find_links(tables, work, time)
        tabulate(grid, line, np.int64(PROBE), time, min(WIDTH, slices - time), work.coefficients, work.probe, time)
    close(line.gaps, slices)
    close(line.crossed, slices)
    for choice in range(len(line.crossings)):
        close(line.crossings[choice], slices)
    weigh(grid, line, slices, work.coefficients)
    for time in range(slices):
        if abs(work.path[wrap(time + 1, slices)] - work.path[time] - line.shifts[time]) > BAND:
            return False
    return True


@inline
def _find_links(tables: Tables, work: Work, time: int) -> None:
    line, fields = work.line, work.fields
    centre, next_centre = read(line.centres, time), read(line.centres, time + 1)
    drift = next_centre + read(line.offsets, time + 1) - centre - read(line.offsets, time)
    write(line.gaps, time, read(line.gaps, time) + drift)
    crossed = broadcast(0.0)
    for choice in range(len(line.crossings)):
        variable = tables.slips.variables[choice]
        angle, link = read(fields.angles[variable], time), read(fields.links[variable], time)
        sign = crossing(angle, link, tables.circuit.direction[variable], centre, next_centre)
        write(line.crossings[choice], time, sign)
        crossed += magnitude(sign)
    write(line.crossed, time, crossed)


@kernel
def _store_field(tables: Tables, work: Work, field: Floats) -> None:
    """Write the field back. The angles are known only up to whole turns, which the links restore."""
    line, position = work.line, work.line.peaks  # the peaks have served, and lend their memory
    for time in range(tables.slices):
        position[time] = at(line.centres, time) + at(line.offsets, time) + tables.grid.positions[work.path[time]]
    for variable in range(len(field)):
        angles, links, rate = work.fields.angles[variable], work.fields.links[variable], tables.circuit.direction
        lifted = np.float64(at(angles, 0))
        for time in range(tables.slices):
            field[variable, time] = lifted + rate[variable] * position[time]
            lifted += at(links, time)
