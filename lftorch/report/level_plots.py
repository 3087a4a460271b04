"""Figures of a result alone, by any method. Each function that draws raises before it has drawn anything."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.stats
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lftorch.circuit.schema import suggest
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.report.coherence_plots import coherent_modes, draw_budget, draw_budget_lines
from lftorch.report.wave_plot import draw_wave_functions
from lftorch.results.drawing import BLUE, COLOURS, F01_AXIS, GREY, RED, charge_label, draw_frequencies, literal
from lftorch.results.level_lines import BESIDE, MODE_REACH, draw_level_lines, ladders
from lftorch.results.mode_tables import has_labels
from lftorch.results.modes import spell_label
from lftorch.results.result import DephasingUnits, Result, Transition
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import measured, spell_draws, spell_frequency
from lftorch.results.sweep import SweepResult

# So many common gate charges make a curve.
_ENOUGH_CHARGES = 3
# A sweep's figure has a panel for the coherence of so many modes.
_MOST_BUDGETS = 4
# A level diagram names levels that are this part of its height apart, and shows so many gate charges.
_LABEL_GAP, _MOST_LADDERS = 0.045, 4


def result_figure(
    result: Result | Spectrum | SweepResult[Any], kind: str | None = None, axes: Axes | None = None
) -> Figure:
    """Return the figure of a kind. By default: the levels against the swept value or the gate charge, or a diagram."""
    check_axes(axes)
    if isinstance(result, SweepResult):
        return _sweep_figure(result, kind, axes)
    spectrum = Spectrum.of(result) if isinstance(result, Result) else result
    if kind is None:
        kind = "gate_charge" if len(_common_charges(spectrum)) >= _ENOUGH_CHARGES else "levels"
    if not (isinstance(kind, str) and kind in KINDS):
        raise InputError(
            f"kind must name a plot of a spectrum, but is {show(kind)}. {suggest(str(kind), KINDS, 'kinds')}"
        )
    target = axes or new_axes(6.4)
    KINDS[kind](target, spectrum)
    if len(target.get_legend_handles_labels()[1]) > 1:
        target.legend(frameon=False, **(BESIDE if kind in ("gate_charge", "coherence") else {}))
    return finished(target, ok=spectrum.ok, own=not axes)


def _sweep_figure(result: SweepResult[Any], kind: str | None, axes: Axes | None) -> Figure:
    """By default a figure of our own has the shifts and each mode's coherence, if there are any, below the levels."""
    if kind not in (None, "levels", "couplings", "coherence"):
        raise InputError(
            f'kind must be "levels" for a sweep, "couplings" or "coherence", but is {show(kind)}. Plot one of its '
            "results."
        )
    if kind == "couplings":
        return result.plot_shifts(axes or new_axes(7.6))
    if kind == "coherence":
        return draw_budget_lines(axes or new_axes(7.6), result)
    panels: list[Callable[[Axes], Figure]] = [result.plot_shifts] * any(each.couplings for each in result.spectra)
    panels += [partial(draw_budget_lines, sweep=result, mode=mode) for mode in coherent_modes(result)[:_MOST_BUDGETS]]
    if kind or axes or not panels:
        return result.plot(axes or new_axes(7.6))
    figure = Figure(figsize=(7.6, 3.8 * (1 + len(panels))), dpi=150, layout="constrained")
    for draw, target in zip([result.plot, *panels], figure.subplots(1 + len(panels)), strict=True):
        draw(_styled(target))
    return figure


def check_axes(axes: object) -> None:
    """Refuse anything but one ``Axes``, or None."""
    if not isinstance(axes, Axes | None):
        raise InputError(f"axes must be one Matplotlib Axes, but is {show(axes)}.")


def new_axes(width: float) -> Axes:
    """Return axes whose lettering can be read on a slide."""
    return _styled(Figure(figsize=(width, 4.4), dpi=150, layout="constrained").add_subplot())


def _styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=12)
    axes.locator_params(nbins=6)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(14)
    return axes


def finished(axes: Axes, *, ok: bool, own: bool) -> Figure:
    """Return the figure, with a failed diagnostic in its margin. Only our ``own`` axes are restyled."""
    if not ok:
        axes.text(1.005, 0, "failed a diagnostic", transform=axes.transAxes, rotation=90, va="bottom", color=RED)
    if own:
        axes.set_title(axes.get_title("left"), loc="left", fontsize=15, pad=10)
    return axes.figure.figure  # the axes may belong to a subfigure


def spacing_note(result: Result | Spectrum) -> str:
    """Return the words for a title that say at which spacing a result holds, if it is not extrapolated."""
    return "" if result.continuum else rf" at $\Delta t$ = {1e3 * result.lattices[0].dt:.3g} ps"


def draw_diagram(axes: Axes, spectrum: Spectrum) -> None:
    """Draw the levels above the ground state, in a column for each of the first gate charges, and the array modes."""
    every = ladders(spectrum.transitions)
    columns = [[row for row in ladder if measured(row)] for ladder in every[:_MOST_LADDERS]]
    if not any(columns):
        raise InputError("The plot needs a frequency, but none could be measured. Sample longer (--time).")
    highest = max(row.frequency.value + row.frequency.error for column in columns for row in column)
    modes = [mode.frequency for mode in spectrum.array_modes if mode.frequency.value < MODE_REACH * highest]
    top, names = max([highest, *(mode.value for mode in modes)]), [charge_label(each[0].gate_charge) for each in every]

    def caption(row: Transition) -> str:
        return spell_frequency(row) + f"  {literal(spell_label(row.label))}" * has_labels([spectrum])

    rungs = [
        [(0.0, "", "black")]
        + [(row.frequency.value, caption(row), COLOURS[(row.level - 1) % len(COLOURS)]) for row in column]
        for column in columns
    ]
    rungs += [[(mode.value, "", GREY) for mode in modes]] * bool(modes)
    for mode in modes[:1]:  # they crowd upwards, and the lowest matters most
        spot = len(columns), mode.value
        axes.annotate(str(mode), spot, (0, -3), textcoords="offset points", ha="center", va="top", color=GREY, size=9)
    for place, column in enumerate(rungs):
        above = math.inf
        for height, text, colour in reversed(column):
            axes.hlines(height, place - 0.4, place + 0.4, color=colour, lw=2)
            if text and above - height > _LABEL_GAP * top:  # else it would be struck through
                axes.annotate(
                    text, (place, height), (0, 3), textcoords="offset points", ha="center", color=colour, size=9
                )
            above = height
    axes.set_xticks(range(len(rungs)), [*names[:_MOST_LADDERS], *["array modes"] * bool(modes)])
    axes.set(ylabel="$(E_k - E_0)/h$ (GHz)", xlim=(-0.6, len(rungs) - 0.4), ylim=(-0.03 * top, 1.08 * top))
    cut = f", first {_MOST_LADDERS} gate charges" * (len(every) > _MOST_LADDERS)
    axes.set_title(f"Levels{spacing_note(spectrum)}{cut}", loc="left")


def draw_dispersion(axes: Axes, spectrum: Spectrum) -> None:
    """Draw the levels against a gate charge that is common to all islands."""
    points = _common_charges(spectrum)
    if len(points) < _ENOUGH_CHARGES:
        raise InputError(
            f"The gate-charge curve needs {_ENOUGH_CHARGES} numbers in measure.gate_charges, but has {len(points)}."
        )
    draw_level_lines(axes, list(points), list(points.values()), by_charge=False)
    axes.set(xlabel="gate charge $n_g$ (Cooper pairs)", ylabel="frequency (GHz)")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_title(f"Charge dispersion{spacing_note(spectrum)}", loc="left")


def draw_histogram(axes: Axes, result: Result | Spectrum) -> None:
    """Draw the probability density of f01 over random gate charges, with the Gaussian of the same width."""
    noise = result.dephasing
    if noise is None:
        raise InputError("The disorder histogram needs f01 at random gate charges: set measure.charge_disorder.")
    if not (np.isfinite(noise.frequencies).all() and math.isfinite(noise.sigma.error)):
        raise InputError("The disorder histogram needs f01 at random gate charges, but it could not be measured.")
    mean, sigma = noise.mean.value, noise.sigma.value
    if sigma <= max(noise.sigma.error, 1e-12 * abs(mean)):
        raise InputError(
            "The disorder histogram needs a resolved spread, but σ is too small, or too few phase slips were sampled."
        )
    bins = min(60, round(math.sqrt(noise.draws)))
    axes.hist(noise.frequencies, bins, density=True, color=BLUE, alpha=0.7, ec="white", label=f"{noise.draws} draws")
    grid = mean + sigma * np.linspace(-4, 4, 161)
    axes.plot(grid, scipy.stats.norm.pdf(grid, mean, sigma), color=RED, lw=2, label="Gaussian")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel=F01_AXIS, ylabel="probability density (1/GHz)")
    note, label = spell_draws(result.method if isinstance(result, Spectrum) else "paths"), axes.xaxis.label
    axes.annotate(note, (0.5, 0), (0, -3), xycoords=label, textcoords="offset points", ha="center", va="top", size=8)
    units = DephasingUnits.of([noise])
    spread = f"{units.cells(noise)[0]} {units.frequency}"
    axes.set_title(rf"Charge disorder{spacing_note(result)}: $\sigma$ = {spread}", loc="left")


def draw_limit(axes: Axes, result: Result | Spectrum) -> None:
    """Draw the lattices' values of f01 against Δt² with their limit, at the first gate charge that resolves it."""
    if len(result.lattices) < 2:
        cause = "lattice.dt gives one" if result.lattices else "this result has no lattices"
        raise InputError(f"The continuum limit needs at least two spacings, but {cause}.")
    places = [place for place, each in enumerate(result.transitions) if each.level == 1 and measured(each)]
    if not places:
        raise InputError("The continuum limit needs f01 on every lattice, but it could not be measured.")
    place = max(places, key=lambda place: result.transitions[place].resolved)
    limit, series = result.transitions[place], [lattice.transitions[place] for lattice in result.lattices]
    squares = np.array([(1e3 * lattice.dt) ** 2 for lattice in result.lattices])
    if limit.resolved:
        value, error = limit.frequency.value, limit.frequency.error
        values, errors = np.array([(each.frequency.value, each.frequency.error) for each in series]).T
        weights = squares / (errors**2 + (1e-9 * value) ** 2)
        ends = np.array([0, 1.06 * squares.max()])
        axes.plot(ends, value + ends * (weights @ (values - value)) / (weights @ squares), "--", color=GREY)
        axes.axhspan(value - error, value + error, color=RED, alpha=0.12, lw=0)
    draw_frequencies(axes, squares, series, colour=BLUE, label="lattices")
    draw_frequencies(axes, [0], [limit], colour=RED, label=r"$\Delta t \to 0$", marker="D", size=8)
    axes.set(xlabel=r"$\Delta t^2$ (ps$^2$)", ylabel=F01_AXIS)
    stated = "= " * limit.resolved + spell_frequency(limit)
    axes.set_title(f"$f_{{01}}$ {stated} GHz at {charge_label(limit.gate_charge)}", loc="left")


def _common_charges(spectrum: Spectrum) -> dict[float, Spectrum]:
    """Return the part of a spectrum at each gate charge that is one number."""
    return {
        charge: replace(spectrum, transitions=tuple(ladder))
        for ladder in ladders(spectrum.transitions)
        if isinstance(charge := ladder[0].gate_charge, int | float)
    }


KINDS = {
    "levels": draw_diagram,
    "gate_charge": draw_dispersion,
    "disorder": draw_histogram,
    "continuum": draw_limit,
    "wave_functions": draw_wave_functions,
    "coherence": draw_budget,
}
