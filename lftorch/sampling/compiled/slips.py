"""One window's phase slip: the kernel's form of ``sampling.slips``.

It is delayed acceptance: only a proposal that passes ``first_stage`` gets the sum over the soft mode.
"""

import math

import numpy as np

from lftorch.sampling.compiled.control import add_control_variates, count_slips
from lftorch.sampling.compiled.elementary import cos_sin
from lftorch.sampling.compiled.first_stage import LENIENCE, Slip, guess, kinetic_gain
from lftorch.sampling.compiled.lanes import WIDTH, broadcast, inline, kernel, load, magnitude, store, total
from lftorch.sampling.compiled.messages import advance, copy_message, filter_forward, overlap
from lftorch.sampling.compiled.series import add, at, read, replace, wrap, write
from lftorch.sampling.compiled.tables import INTERPOLATOR, Floats, Tables, Work
from lftorch.sampling.compiled.weights import crossing, find_centre, tabulate, weigh
from lftorch.sampling.proposal import CROWDING

# What passing the first test is worth, in slips.
USUAL_ACCEPTANCE = 0.45


@kernel
def try_slip(
    tables: Tables,
    work: Work,
    random: np.random.Generator,
    pin: int,
    start: int,
    reached: int,
    windings: Floats,
    control_variates: Floats,
) -> int:
    """Propose a slip in the window that begins ``start`` links after the pin.

    The forward messages are valid up to number ``reached``; return how far they are valid afterwards.
    """
    slips = tables.slips
    window = wrap(pin + start, tables.slices)
    before = _crossings_in(tables, work.coordinate.crossed, window)
    new = not before or random.random() < CROWDING
    choice, link, sign = _new_slip(tables, random) if new else _undoing_slip(tables, work, random, window, before)
    first = start + link - slips.half
    slip = Slip(choice, slips.variables[choice], sign, wrap(pin + first, tables.slices), first, new)
    reached = filter_forward(tables, work, pin, reached, first)

    kinetic = kinetic_gain(tables, work, slip)
    passing = _first_stage(tables, kinetic + guess(tables, work, slip, False), before, new)
    passed = passing >= 1 or random.random() < passing
    add_control_variates(tables, work, slip, windings, control_variates, USUAL_ACCEPTANCE * (passed - passing))
    if not passed:
        return reached

    _stage(tables, work, slip)
    if new and at(work.trial.crossings[choice], slips.half) != sign:
        return reached  # the reverse would never be proposed
    after = _crossings_in(tables, work.trial.crossed, slips.half - link)
    reverse = _first_stage(tables, guess(tables, work, slip, True) - kinetic, after, not new)
    last = first + slips.length - 1
    reached = filter_forward(tables, work, pin, reached, last - 1)
    odds = _chance(tables, after, not new) * reverse / (_chance(tables, before, new) * passing)
    ratio = odds * math.exp(kinetic + _soft_gain(tables, work, slip))
    accepted = random.random() < ratio
    add_control_variates(
        tables, work, slip, windings, control_variates, accepted - (min(ratio, 1.0) if ratio > 0 else 0.0)
    )
    if not accepted:
        return reached
    _commit(tables, work, slip)
    windings[slip.variable] += sign
    count_slips(tables, work, windings)
    return last - 1


@inline
def _crossings_in(tables: Tables, crossed: Floats, window: int) -> int:
    return int(total(read(crossed, window) * load(tables.slips.window_mask, 0)))


@inline
def _chance(tables: Tables, crossings: int, new: bool) -> float:
    """Return the probability of proposing a given slip, in a window with this many crossings."""
    if new:
        return (CROWDING if crossings else 1.0) / (2 * len(tables.slips.variables) * tables.slips.window)
    return (1 - CROWDING) / crossings


@inline
def _new_slip(tables: Tables, random: np.random.Generator) -> tuple[int, int, int]:
    """Return the choice of variable, the link within the window, and the sign."""
    variables = len(tables.slips.variables)
    pick = int(random.random() * 2 * variables * tables.slips.window)
    link, choice = divmod(pick >> 1, variables)
    return choice, link, 2 * (pick & 1) - 1


@inline
def _undoing_slip(
    tables: Tables, work: Work, random: np.random.Generator, window: int, crossings: int
) -> tuple[int, int, int]:
    """Return the same for the slip that undoes one of the window's crossings."""
    pick = int(random.random() * crossings)
    for link in range(tables.slips.window):
        for choice in range(len(tables.slips.variables) if at(work.coordinate.crossed, window + link) else 0):
            sign = int(at(work.coordinate.crossings[choice], window + link))
            if sign and not pick:
                return choice, link, -sign
            pick -= abs(sign)
    return 0, 0, 0


@inline
def _first_stage(tables: Tables, gain: float, crossings: int, new: bool) -> float:
    """Return the probability of passing the first test, which assumes that a slip adds or removes one crossing."""
    if not tables.slips.two_stage:
        return 1.0
    odds = _chance(tables, crossings + (1 if new else -1), not new) / _chance(tables, crossings, new)
    chance = odds * math.exp(gain + LENIENCE)
    return chance if chance < 1 else 1.0


@kernel
def _stage(tables: Tables, work: Work, slip: Slip) -> None:
    """Fill the trial stretch's series with what the slip would make of them."""
    coordinate, trial, slips = work.coordinate, work.trial, tables.slips
    for step in range(0, slips.padded, WIDTH):
        time = wrap(slip.time + step, tables.slices)
        _stage_phasors(tables, work, slip, step, time)
        for function in range(len(coordinate.slopes)):
            write(trial.values[function], step, read(coordinate.values[function], time))
            write(trial.slopes[function], step, read(coordinate.slopes[function], time))
        write(trial.offsets, step, read(coordinate.offsets, time))
        centre = read(coordinate.centres, time)
        moved = find_centre(tables.grid, trial, step, centre) - centre
        write(trial.centres, step, centre + moved * load(slips.interior, step))
    write(trial.centres, slips.padded, read(coordinate.centres, wrap(slip.time + slips.padded, tables.slices)))
    for step in range(0, slips.padded, WIDTH):
        _stage_links(tables, work, slip, step, wrap(slip.time + step, tables.slices))


@inline
def _stage_phasors(tables: Tables, work: Work, slip: Slip, step: int, time: int) -> None:
    coordinate, trial, circuit = work.coordinate, work.trial, tables.circuit
    for group in range(len(coordinate.real)):
        write(trial.real[group], step, read(coordinate.real[group], time))
        write(trial.imaginary[group], step, read(coordinate.imaginary[group], time))
    rise = slip.sign * load(tables.slips.rises[slip.variable], step)
    for entry in range(circuit.touch_bounds[slip.variable], circuit.touch_bounds[slip.variable + 1]):
        cosine = circuit.touched[entry]
        phase, amplitude = read(work.fields.phases[cosine], time), circuit.amplitudes[cosine]
        old, new = cos_sin(phase), cos_sin(phase + circuit.coefficients[entry] * rise)
        real, imaginary = trial.real[circuit.groups[cosine]], trial.imaginary[circuit.groups[cosine]]
        write(real, step, read(real, step) + amplitude * (new[0] - old[0]))
        write(imaginary, step, read(imaginary, step) + amplitude * (new[1] - old[1]))


@inline
def _stage_links(tables: Tables, work: Work, slip: Slip, step: int, time: int) -> None:
    coordinate, trial, slips, fields = work.coordinate, work.trial, tables.slips, work.fields
    centre, next_centre = read(trial.centres, step), read(trial.centres, step + 1)
    velocity = slip.sign * load(slips.velocities[slip.variable], step)
    drift = (next_centre - read(coordinate.centres, wrap(time + 1, tables.slices))) - (
        centre - read(coordinate.centres, time)
    )
    write(trial.gaps, step, read(coordinate.gaps, time) + tables.circuit.projection[slip.variable] * velocity + drift)
    # Moving the centre moves every variable of the loop a little, which may change its crossings too.
    crossed = broadcast(0.0)
    for choice in range(len(slips.variables)):
        variable = slips.variables[choice]
        angle, link = read(fields.angles[variable], time), read(fields.links[variable], time)
        if choice == slip.choice:
            angle += slip.sign * load(slips.rises[variable], step)
            link += velocity
        sign = crossing(angle, link, tables.circuit.direction[variable], centre, next_centre)
        write(trial.crossings[choice], step, sign)
        crossed += magnitude(sign)
    write(trial.crossed, step, crossed)


@kernel
def _soft_gain(tables: Tables, work: Work, slip: Slip) -> float:
    """Return the log ratio of the sums over the soft mode, with and without the staged slip."""
    grid, coordinate, trial, messages = tables.grid, work.coordinate, work.trial, work.trial_forward
    first, links = slip.first, tables.slips.length - 1
    weigh(grid, trial, links, work.coefficients)
    # The old sum's last link. Its backward message has the last slice's weight, which no slip changes.
    copy_message(grid, work.forward, first + links - 1, messages, 0)
    scales = 1.0 * advance(grid, messages, 0, 1, coordinate, wrap(slip.time + links - 1, tables.slices), work.ones)
    old = overlap(grid, messages, 1, work.backward, first + links)

    copy_message(grid, work.forward, first, messages, 0)
    peaks = 0.0
    for step in range(1, links):
        work.trial_scales[step] = advance(grid, messages, step - 1, 1, trial, step - 1, trial.sites[step])
        scales *= work.scales[first + step] / work.trial_scales[step]
        peaks += trial.peaks[step] - coordinate.peaks[wrap(slip.time + step, tables.slices)]
    scales /= advance(grid, messages, links - 1, 1, trial, links - 1, work.ones)
    new = overlap(grid, messages, links, work.backward, first + links)
    return math.log(scales * new / old) + peaks if new > 0 and old > 0 else -math.inf


@kernel
def _commit(tables: Tables, work: Work, slip: Slip) -> None:
    """Make the staged slip part of the path."""
    grid, coordinate, trial, links = tables.grid, work.coordinate, work.trial, tables.slips.length - 1
    # Backwards, so that on a short lattice the padding, which wraps round, is overwritten by the slip's first slices.
    for step in range(tables.slips.padded - WIDTH, -1, -WIDTH):
        _commit_series(tables, work, slip, step, wrap(slip.time + step, tables.slices))
    for step in range(links):
        time = wrap(slip.time + step, tables.slices)
        store(coordinate.taps[time], 0, load(trial.taps[step], 0))
        coordinate.shifts[time] = trial.shifts[step]
        if step:
            for point in range(0, grid.padded, WIDTH):
                store(coordinate.sites[time], point, load(trial.sites[step], point))
            coordinate.peaks[time] = trial.peaks[step]
            copy_message(grid, work.trial_forward, step, work.forward, slip.first + step)
            work.scales[slip.first + step] = work.trial_scales[step]
    step = 0
    while step < links:
        time = wrap(slip.time + step, tables.slices)
        count = min(WIDTH, links - step, tables.slices - time)
        tabulate(grid, coordinate, np.int64(INTERPOLATOR), time, count, work.coefficients, work.interpolator, time)
        step += count


@inline
def _commit_series(tables: Tables, work: Work, slip: Slip, step: int, time: int) -> None:
    coordinate, trial, fields, circuit, slices = work.coordinate, work.trial, work.fields, tables.circuit, tables.slices
    for group in range(len(coordinate.real)):
        replace(coordinate.real[group], time, read(trial.real[group], step), slices)
        replace(coordinate.imaginary[group], time, read(trial.imaginary[group], step), slices)
    replace(coordinate.centres, time, read(trial.centres, step), slices)
    replace(coordinate.gaps, time, read(trial.gaps, step), slices)
    replace(coordinate.crossed, time, read(trial.crossed, step), slices)
    for choice in range(len(coordinate.crossings)):
        replace(coordinate.crossings[choice], time, read(trial.crossings[choice], step), slices)

    rise = slip.sign * load(tables.slips.rises[slip.variable], step)
    velocity = slip.sign * load(tables.slips.velocities[slip.variable], step)
    add(fields.angles[slip.variable], time, rise, slices)
    add(fields.links[slip.variable], time, velocity, slices)
    for variable in range(len(fields.drives)):
        add(fields.drives[variable], time, circuit.transverse_mass[slip.variable, variable] * velocity, slices)
    for entry in range(circuit.touch_bounds[slip.variable], circuit.touch_bounds[slip.variable + 1]):
        add(fields.phases[circuit.touched[entry]], time, circuit.coefficients[entry] * rise, slices)
