"""The coherence budget: each channel's time, at the first gate charge. Each function raises before it draws."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lftorch.errors import InputError
from lftorch.results.coherence import SYMBOLS, TOTAL, UNCOUNTED
from lftorch.results.drawing import COLOURS, literal
from lftorch.results.spectrum import Spectrum
from lftorch.results.sweep import SweepResult

# A sweep's axis ends this factor above the longest T1. What lies beyond does not matter to the totals.
_REACH = 1e3
_DASHES = {"t1": "-", "tphi": "--", "t2": ":"}
_MARKERS = "osD^vP"
_NO_NOISE = "The coherence budget needs coherence times: add a [noise] table, and use the exact or the core method."


def coherent_modes(sweep: SweepResult[Any]) -> list[str]:
    """Return the modes that have coherence times at some point."""
    return list(dict.fromkeys(mode for each in sweep.spectra for mode in each.coherence))


def draw_budget(axes: Axes, spectrum: Spectrum) -> None:
    """Draw a row for each channel, with a marker for each mode."""
    if not spectrum.coherence:
        raise InputError(_NO_NOISE)
    modes = list(spectrum.coherence.values())[: len(_MARKERS)]
    listed = [(kind, channel) for each in modes for kind, channel, time in each.times() if time]
    rows = sorted({*listed}, key=lambda row: (list(SYMBOLS).index(row[0]), row[1] == TOTAL, listed.index(row)))
    rows = [row for row in rows if row[1] != UNCOUNTED]
    for each, colour, marker in zip(modes, COLOURS, _MARKERS, strict=False):
        shown = [(rows.index((k, c)), time.scaled(1e-3)) for k, c, time in each.times() if time and (k, c) in rows]
        places, times, errors = np.reshape([(row, time.value, time.error) for row, time in shown], (-1, 3)).T
        axes.errorbar(times, places, xerr=errors, fmt=marker, color=colour, label=literal(each.mode))
    axes.set_yticks(range(len(rows)), [_name(*row) for row in rows], fontsize=10)
    axes.set(xscale="log", xlabel="time (µs)", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    axes.set_title("Coherence budget", loc="left")


def draw_budget_lines(axes: Axes, sweep: SweepResult[Any], mode: str | None = None) -> Figure:
    """Draw the times of a mode, by default the first, against the swept value. Dephasing is dashed."""
    if not (modes := coherent_modes(sweep)):
        raise InputError(_NO_NOISE)
    mode, order = mode or modes[0], np.argsort(sweep.values)
    x, curves = np.array(sweep.values)[order], dict[tuple[str, str], Any]()
    for place, number in enumerate(order):
        own = sweep.spectra[number].coherence.get(mode)
        for kind, channel, time in own.times() if own else ():
            curve = curves.setdefault((kind, channel), np.full((2, len(x)), math.nan))
            curve[:, place] = (1e-3 * time.value, 1e-3 * time.error) if time else math.nan
    totals = np.array([curves[kind, TOTAL][0] for kind in SYMBOLS])
    lowest, top = np.fmin.reduce(totals, axis=None), _REACH * np.fmax.reduce(totals[[0, 2]], axis=None)
    for (kind, channel), (times, errors) in curves.items():
        if channel != UNCOUNTED and (times < top).any():
            siblings = [name for own, name in curves if own == kind]
            colour = "black" if channel == TOTAL else COLOURS[siblings.index(channel) % len(COLOURS)]
            style: dict[str, Any] = {"lw": 2.2 if channel == TOTAL else 1.4, "marker": ".", "ms": min(6, 120 / len(x))}
            axes.plot(x, times, _DASHES[kind], color=colour, label=_name(kind, channel), **style)
            spread = 1 + errors / times
            axes.fill_between(x, times / spread, times * spread, color=colour, alpha=0.2, lw=0)
    axes.set(yscale="log", ylabel=f"times of {literal(mode)} (µs)")
    if math.isfinite(top):
        axes.set_ylim(lowest / 2, top)
    figure = sweep.finished(axes)
    axes.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=3)
    return figure


def _name(kind: str, channel: str) -> str:
    return SYMBOLS[kind] if channel == TOTAL else f"{SYMBOLS[kind]}: {channel.replace('_', ' ')}"
