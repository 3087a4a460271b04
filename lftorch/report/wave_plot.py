"""The wave functions of a circuit of one coordinate, or of the core method's core, in its potential."""

import math

import numpy as np
from matplotlib.axes import Axes

from lftorch.core.exact.axes import Ring
from lftorch.core.exact.potential import Potential
from lftorch.errors import InputError
from lftorch.results.drawing import COLOURS
from lftorch.results.spectrum import Spectrum

_MOST_LEVELS, _POINTS = 7, 601
# The axis ends where every wave function has fallen below this part of its peak.
_TAIL = 3e-3


def draw_wave_functions(axes: Axes, spectrum: Spectrum) -> None:
    """Draw ψ of the lowest levels at the first gate charge, each about its energy; or |ψ| if it is complex."""
    core = spectrum.eigensystems[0].core if spectrum.eigensystems else None
    if core is None or core.model.variables > 1:
        raise InputError("The wave functions need the exact or the core method, with a single coordinate.")
    count = 1 + min(max(row.level for row in spectrum.transitions), _MOST_LEVELS)
    energies, (axis, vectors) = spectrum.eigensystems[0].energies[0, :count], core.states.parts[0]
    low, high = (-math.pi, math.pi) if isinstance(axis, Ring) else (axis.low, axis.high)
    phases = np.linspace(low, high, _POINTS)
    waves = axis.values(phases) @ vectors.cpu().numpy()[:, : len(core.amplitudes)] @ core.amplitudes[:, :count]
    waves = waves / waves[np.abs(waves).argmax(axis=0), range(count)]
    real = np.abs(waves.imag).max() < _TAIL
    waves = waves.real if real else np.abs(waves)
    inside = np.flatnonzero(np.abs(waves).max(axis=1) > _TAIL)
    shown = slice(None) if isinstance(axis, Ring) else slice(inside[0], inside[-1] + 1)
    potential = Potential.of(core.model).at(phases[:, None]) - float(core.states.energies[0])
    height = 0.35 * (energies[-1] - potential.min()) / count

    axes.plot(phases[shown], potential[shown], color="black", lw=1.2)
    for level, (energy, wave) in enumerate(zip(energies, waves[shown].T, strict=True)):
        colour = COLOURS[(level - 1) % len(COLOURS)] if level else "black"
        axes.fill_between(phases[shown], energy, energy + height * wave, color=colour, alpha=0.3, lw=0)
        axes.plot(phases[shown], energy + height * wave, color=colour, lw=1.2)
    axes.set(xlabel="phase (rad)", ylabel="$(E - E_0)/h$ (GHz)", xlim=(phases[shown][0], phases[shown][-1]))
    axes.set_ylim(potential.min() - height, energies[-1] + 3 * height)
    where = " in the core's mean field" * (spectrum.method == "core")
    axes.set_title(("Wave functions" if real else "Moduli of the wave functions") + where, loc="left")
