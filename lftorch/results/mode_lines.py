"""Labelled levels and the shifts of pairs, as lines against a swept value."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.errors import InputError
from lftorch.results.drawing import COLOURS, GREY, charge_label, literal
from lftorch.results.estimate import Estimate
from lftorch.results.modes import spell_label
from lftorch.results.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")
# Shifts whose sizes differ by more than this factor get an axis that is logarithmic beyond the smallest median.
_WIDE_RANGE = 20.0
# In MHz. A shift below this sets no scale.
_NEGLIGIBLE = 1e-3
# A jump of fewer errors than this is no pole.
_BEYOND_NOISE = 4.5


def draw_labelled_lines(axes: "Axes", places: Sequence[float], spectra: Sequence[Spectrum]) -> None:
    """Draw each level in grey, and over it in the colour of its label. A level stays grey where it is too mixed."""
    points = sorted(zip(places, spectra, strict=True), key=lambda point: point[0])
    x = [place for place, _ in points]
    levels: dict[int, list[float]] = {}
    names: dict[int, list[str | None]] = {}
    for number, (_, spectrum) in enumerate(points):
        for row in spectrum.transitions:
            levels.setdefault(row.level, [math.nan] * len(x))[number] = row.frequency.value
            names.setdefault(row.level, [None] * len(x))[number] = spell_label(row.label) if row.label else None
    every = dict.fromkeys(name for column in zip(*names.values(), strict=True) for name in column if name)
    styles = dict(zip(every, _styles(), strict=False))
    for values in levels.values():
        axes.plot(x, values, color=GREY, lw=0.8)
    for name, (colour, dashes) in styles.items():
        holders = [level for level in levels if name in names[level]]
        for level in holders:
            own = np.where([each == name for each in names[level]], levels[level], math.nan)
            label = literal(name) if level == holders[0] else None
            axes.plot(x, own, dashes, color=colour, lw=1.8, marker=".", ms=min(7, 150 / len(x)), label=label)
    axes.margins(x=0.02)


def draw_shift_lines(axes: "Axes", places: Sequence[float], spectra: Sequence[Spectrum]) -> None:
    """Draw the shift of each pair in MHz, with a gap where it has no value, and at each pole."""
    points = sorted(zip(places, spectra, strict=False), key=lambda point: point[0])
    x, nothing = [place for place, _ in points], Estimate(math.nan, math.nan)
    curves: dict[str, list[Estimate]] = {}
    for number, (_, spectrum) in enumerate(points):
        charged = len({repr(each.gate_charge) for each in spectrum.couplings}) > 1
        for each in spectrum.couplings:
            name = ", ".join(map(literal, each.modes)) + f", {charge_label(each.gate_charge)}" * charged
            curves.setdefault(name, [nothing] * len(x))[number] = each.shift or nothing
    if not curves:
        raise InputError("The plot needs the shift of a pair of modes: set measure.couplings for a circuit of several.")
    axes.axhline(0, color=GREY, lw=0.8)
    sizes = []
    for (name, curve), (colour, dashes) in zip(curves.items(), _styles(), strict=False):
        values, errors = 1e3 * np.array([(each.value, each.error) for each in curve]).T
        at, values, errors = np.insert([x, values, errors], _poles(values, errors) + 1, math.nan, axis=1)
        axes.plot(at, values, dashes, color=colour, lw=1.8, marker=".", ms=min(7, 300 / len(x)), label=name)
        axes.fill_between(at, values - errors, values + errors, color=colour, alpha=0.3, lw=0)
        if (known := np.abs(values[np.isfinite(values)]).clip(min=_NEGLIGIBLE)).size:
            sizes += [np.median(known), known.max()]
    if sizes and max(sizes) > _WIDE_RANGE * min(sizes):
        axes.set_yscale("symlog", linthresh=10 ** round(math.log10(min(sizes))))
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    axes.set_ylabel("shift (MHz)")
    axes.margins(x=0.02)


def _poles(values: Array, errors: Array) -> NDArray[np.intp]:
    """Return the places after which a curve jumps across a pole.

    A curve runs the same way on both sides of a pole, and the step across it is a larger one the other way.
    Beside an end or a gap only one side is known, and the jump must also change the sign.
    """
    steps = np.diff(values)
    padded = np.pad(steps, 1, constant_values=math.nan)
    sides = np.array([padded[:-2], padded[2:]])
    against = (sides * steps < 0).sum(axis=0)
    lone = np.isnan(sides).any(axis=0) & (values[:-1] * values[1:] < 0)
    large = np.abs(steps) > np.maximum(np.fmin(*np.abs(sides)), _BEYOND_NOISE * np.hypot(errors[:-1], errors[1:]))
    return np.flatnonzero(large & (against + lone == 2))


def _styles() -> Iterator[tuple[str, str]]:
    while True:
        yield from ((colour, dashes) for dashes in _DASHES for colour in COLOURS)
