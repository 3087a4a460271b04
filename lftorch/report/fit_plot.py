"""The measured points over the fitted lines, with their residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lftorch.results.drawing import COLOURS, GREY, literal
from lftorch.results.fit import FitResult, FittedPoint
from lftorch.results.level_lines import BESIDE

_MARKERS = "osD^v"
# Of the range of the points, and of the residuals of those that are fitted.
_MARGIN, _RESIDUAL_REACH = 0.08, 1.5


def fit_figure(result: FitResult) -> Figure:
    """Return the figure. A stray point is a cross, and its residual an arrowhead at the edge if it lies beyond."""
    figure = Figure(figsize=(7.2, 5.6), dpi=150, layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    lines, kept = result.lines, [each for each in result.points if not each.stray]
    used = [name for name in lines.names if any(each.transition == name for each in kept)]
    for name, curve in zip(lines.names, lines.frequencies.T, strict=True):
        if name not in used:
            above.plot(lines.settings, curve, color=GREY, linewidth=0.6, alpha=0.6)
            continue
        turn, number = divmod(used.index(name), len(COLOURS))
        own, colour = [each for each in kept if each.transition == name], COLOURS[number]
        above.plot(lines.settings, curve, color=colour, linewidth=1)
        for axes, heights in ((above, [p.frequency for p in own]), (below, [1e3 * p.residual for p in own])):
            bars = [1e3 * (each.sigma or 0) for each in own] if axes is below else None
            marker = _MARKERS[turn % len(_MARKERS)]
            axes.errorbar(_places(own), heights, bars, fmt=marker, color=colour, ms=3.5, elinewidth=0.6, label=name)
    reach = _RESIDUAL_REACH * 1e3 * max(abs(each.residual) + (each.sigma or 0) for each in kept) or 1e-3
    _draw_strays(above, below, [each for each in result.points if each.stray], reach)

    frequencies = [each.frequency for each in result.points]
    margin = _MARGIN * (np.ptp(frequencies) or frequencies[0])
    above.set(ylabel="frequency (GHz)", ylim=(max(min(frequencies) - margin, 0), max(frequencies) + margin))
    above.set_title(f"{1e3 * result.rms:.3g} MHz rms" + ", doubtful" * (not result.ok), loc="left", fontsize="medium")
    above.legend(frameon=False, **BESIDE)
    below.axhline(0, color=GREY, linewidth=0.6)
    below.set(xlabel=literal(lines.axis, 60), ylabel="residual (MHz)", ylim=(-reach, reach))
    below.set_xlim(lines.settings[0], lines.settings[-1])
    return figure


def _draw_strays(above: Axes, below: Axes, strays: list[FittedPoint], reach: float) -> None:
    if strays:
        above.plot(_places(strays), [each.frequency for each in strays], "x", color="black", ms=5, label="stray")
    for place, point in zip(_places(strays), strays, strict=True):
        residual = 1e3 * point.residual
        marker = "x" if abs(residual) < reach else "^" if residual > 0 else "v"
        below.plot(place, np.clip(residual, -0.92 * reach, 0.92 * reach), marker, color="black", ms=4)


def _places(points: list[FittedPoint]) -> list[float]:
    return [each.flux if each.bias is None else each.bias for each in points]
