"""Plots of how a result came about. Each returns the analysis that it drew, and raises before it draws anything."""

import math
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.errors import InputError
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.analysis.analyze import analyze, effective_frequencies
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.report.level_plots import draw_limit
from lftorch.results.drawing import (
    COLOURS,
    GREY,
    charge_label,
    is_nearby,
    literal,
)
from lftorch.results.result import Result
from lftorch.results.spelling import measured

_MOST_TIMES, _MOST_NAMED, _MOST_TRACES = 30, 4, 100
# A phase is in a well within this many turns of its bottom, which is the rule by which kinks are counted.
_WELL_RADIUS = 1 / TWO_PI


def draw_effective(axes: Axes, ensemble: Ensemble, result: Result | None) -> Result:
    """Draw each lattice's cosh effective frequency at the job's first gate charge, over the band of its fit."""
    charge = ensemble.job.gate_charges[0]
    if not result or is_nearby(result) or all(each.gate_charge != charge for each in result.transitions):
        result = analyze(ensemble, charge_disorder=0)
    curves = effective_frequencies(ensemble, charge)
    # Where the error nears the value, the correlator has sunk into its noise.
    telling = [np.flatnonzero(curve.cosh_error < 0.3 * curve.cosh) for curve in curves]
    if not any(map(len, telling)):
        raise InputError("The effective frequencies need a correlator above its noise. Sample longer (--time).")
    late: list[float] = []
    bands: list[float] = []
    for curve, kept, lattice, colour, marker in zip(curves, telling, result.lattices, cycle(COLOURS), cycle("osD^v")):
        shown = kept[:: max(1, math.ceil(len(kept) / _MOST_TIMES))]
        times, values, errors = curve.times[shown], curve.cosh[shown], curve.cosh_error[shown]
        label = rf"$\Delta t$ = {1e3 * curve.dt:.3g} ps"
        axes.errorbar(times, values, errors, fmt=marker, color=colour, ms=4.5, elinewidth=1, label=label)
        late += [*(values - errors)[len(shown) // 4 :], *(values + errors)[len(shown) // 4 :]]
        fit = next(each for each in lattice.transitions if each.gate_charge == charge)
        if fit.resolved and measured(fit):
            band = fit.frequency.value - fit.frequency.error, fit.frequency.value + fit.frequency.error
            axes.axhspan(*band, color=colour, alpha=0.2, lw=0)
            bands += band
    # Neither the first points, which excited states lift, nor the noisy last ones may flatten the plateau.
    bands += np.percentile(late, [10, 90]).tolist()
    low, high = min(bands), max(bands)
    span = max(high - low, 0.02 * high)
    axes.set_ylim(max(0, low - 0.8 * span), high + 2.5 * span)
    axes.set(xlabel="Euclidean time $t$ (ns)", ylabel=r"$f_\mathrm{eff}$ (GHz)")
    axes.set_title(f"Effective frequency at {charge_label(charge)}", loc="left")
    return result


def draw_continuum(axes: Axes, ensemble: Ensemble, result: Result | None) -> Result:
    """Draw the lattices' values of f01 against Δt² with their limit, at the first gate charge that resolves it."""
    if len(ensemble.lattices) < 2:
        raise InputError("The continuum limit needs at least two spacings, but lattice.dt gives one.")
    result = result or analyze(ensemble, charge_disorder=0)
    draw_limit(axes, result)
    return result


def draw_path(axes: Axes, ensemble: Ensemble, result: Result | None) -> Result:
    """Draw one path in turns: the loops' weak junctions and the variables that slip in colour, the rest in grey."""
    result = result or analyze(ensemble, charge_disorder=0)
    hamiltonian, slips = ensemble.job.hamiltonian, result.phase_slips
    turns, junctions = slips.path / TWO_PI, hamiltonian.junctions
    times = slips.dt * np.arange(turns.shape[1])
    traces = [
        (_junction_name(hamiltonian, closure), junctions.rows[closure] @ turns + junctions.phases[closure] / TWO_PI)
        for closure in ensemble.lattices[0].closures
    ]
    slipping = [int(number) for number in np.flatnonzero(hamiltonian.compact) if passages(turns[number])]
    traces.sort(key=lambda trace: not passages(trace[1]))
    traces = traces[: _MOST_NAMED // 2 if slipping else _MOST_NAMED]
    room, by_interest = _MOST_NAMED - len(traces), list(dict.fromkeys([*slipping, *range(len(turns))]))
    named = (by_interest if len(turns) <= room or not (traces or slipping) else slipping)[:room]
    traces += [(_variable_name(hamiltonian, number), turns[number]) for number in named]

    if others := by_interest[len(named) :][:_MOST_TRACES]:
        heavy = len(others) * len(times) > 20_000
        axes.plot(times, turns[others].T, color=GREY, lw=0.6, alpha=0.35, rasterized=heavy)
    instantons = 0
    for (name, trace), colour in zip(traces, COLOURS, strict=False):
        axes.plot(times, trace, color=colour, lw=1.4, label=name)
        for start, end in passages(trace):
            instantons += 1
            for shift in (0, slips.beta) if end >= len(times) else (0,):
                axes.axvspan(start * slips.dt - shift, end * slips.dt - shift, color=colour, alpha=0.16, lw=0)
    if others:
        axes.plot([], [], color=GREY, label="other variables" if named else "variables")
    axes.set(xlabel="Euclidean time $t$ (ns)", ylabel=r"phase / $2\pi$", xlim=(0, slips.beta))
    marked = f", with {instantons} instanton{'s' * (instantons > 1)} shaded" * bool(instantons)
    axes.set_title(f"A sampled path{marked}", loc="left")
    return result


def passages(turns: Array) -> list[tuple[int, int]]:
    """Return the slices at which a closed path, (slices + 1,) in turns, leaves one well and arrives in another.

    An arrival beyond the last slice is one in the next period.
    """
    slices = len(turns) - 1
    twice = np.concatenate([turns[:-1], turns[:-1] + round(turns[-1] - turns[0])])
    settled = np.flatnonzero(np.abs(twice - twice.round()) < _WELL_RADIUS)
    changes = np.flatnonzero(np.diff(twice[settled].round()))
    return [(int(settled[each]), int(settled[each + 1])) for each in changes if settled[each] < slices]


def _variable_name(hamiltonian: Hamiltonian, number: int) -> str:
    if not hamiltonian.topology:
        return rf"$\theta_{{{number}}}$"
    branches = [variable.branch for variable in hamiltonian.topology.variables]
    branch = branches[number]
    return literal(branch) + f", junction {branches[: number + 1].count(branch)}" * (branches.count(branch) > 1)


def _junction_name(hamiltonian: Hamiltonian, closure: int) -> str:
    """Junctions have no names in a Hamiltonian, but the loops' closure junctions do, and ports tell them apart."""
    row = hamiltonian.junctions.rows[closure]
    loops = hamiltonian.topology.loops if hamiltonian.topology else ()
    names = (loop.closure for loop in loops if np.array_equal(hamiltonian.ports.get(loop.closure, []), row))
    return literal(next(names, "weak junction"))
