"""Levels as lines against a swept value, with the array modes behind them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lftorch.results.drawing import COLOURS, GREY, charge_label, draw_frequencies
from lftorch.results.result import Transition
from lftorch.results.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A legend that hides no line.
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
# Array modes up to this many times the highest level are drawn. Higher ones would squeeze the levels.
MODE_REACH = 2.5
# Up to so many points get markers and error bars. More get a band.
_FEW_POINTS = 15
_DASHES = ("-", "--", "-.", ":")


def ladders(transitions: Sequence[Transition]) -> list[list[Transition]]:
    """Return the transitions of each setting of the gate charges."""
    found: list[list[Transition]] = []
    for each in transitions:
        if each.level == 1:
            found.append([])
        found[-1].append(each)
    return found


def draw_level_lines(axes: "Axes", places: Sequence[float], spectra: Sequence[Spectrum], *, by_charge: bool) -> None:
    """Draw a line for each level, in a colour of its own. If ``by_charge``, each gate charge has its own dashes."""
    curves: dict[tuple[int, int], list[tuple[float, Transition]]] = {}
    points = sorted(zip(places, spectra, strict=True), key=lambda point: point[0])
    for place, spectrum in points:
        for setting, ladder in enumerate(ladders(spectrum.transitions)):
            for each in ladder:
                curves.setdefault((setting, each.level), []).append((place, each))
    settings = 1 + max(setting for setting, _ in curves)
    for (setting, level), curve in curves.items():
        x, rows = zip(*curve, strict=True)
        colour, dashes = COLOURS[(level - 1) % len(COLOURS)], _DASHES[setting % len(_DASHES)]
        values = np.array([row.frequency.value if row.resolved else math.nan for row in rows])
        errors = np.array([row.frequency.error for row in rows])
        axes.plot(
            x,
            values,
            dashes,
            color=colour,
            lw=1.8,
            label=None if setting else f"$f_{{0{level}}}$",
        )
        if len(x) > _FEW_POINTS:
            axes.fill_between(x, values - errors, values + errors, color=colour, alpha=0.3, lw=0)
        if marked := [point for point in curve if len(x) <= _FEW_POINTS or not point[1].resolved]:
            draw_frequencies(axes, [at for at, _ in marked], [row for _, row in marked], colour=colour, size=4)
    for setting in range(settings if by_charge and 1 < settings <= len(_DASHES) else 0):
        axes.plot([], [], _DASHES[setting], color="black", label=charge_label(curves[setting, 1][0][1].gate_charge))

    highest = max((row.frequency.value for each in spectra for row in each.transitions if row.resolved), default=0)
    for number in range(max(len(each.array_modes) for each in spectra)):
        mode = [
            each.array_modes[number].frequency.value if number < len(each.array_modes) else math.nan
            for _, each in points
        ]
        if any(value < MODE_REACH * highest for value in mode):
            label = None if number else "array modes"
            axes.plot([place for place, _ in points], mode, color=GREY, lw=1, zorder=1, label=label)
    axes.margins(x=0.02)
    if axes.get_ylim()[0] < axes.get_ylim()[1] / 4:
        axes.set_ylim(bottom=0)
