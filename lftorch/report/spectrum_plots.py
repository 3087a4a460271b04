"""Plots of the circuit's physics. Each returns the analysis that it drew, and raises before it draws anything."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lftorch.errors import InputError
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.report.level_plots import draw_histogram, spacing_note
from lftorch.results.drawing import COLOURS, F01_AXIS, charge_label, draw_frequencies, is_nearby
from lftorch.results.result import Result, Transition
from lftorch.results.spelling import measured, spell_frequency

_ENOUGH_CHARGES, _CURVE_POINTS, _DRAWS, _LADDER_RUNGS = 5, 11, 1024, 8


def draw_gate_charge(axes: Axes, ensemble: Ensemble, result: Result | None) -> Result:
    """Draw the lowest transitions against a gate charge that is common to all islands."""
    if not ensemble.job.hamiltonian.offsets(0.5).any():
        raise InputError("The gate-charge curve needs a compact variable that feels a gate charge, but there is none.")
    listed = [each.gate_charge for each in result.transitions] if result else ensemble.job.gate_charges
    numbers = {charge for charge in listed if isinstance(charge, int | float)}
    if len(numbers) >= _ENOUGH_CHARGES:
        result = result or analyze(ensemble, charge_disorder=0)
    elif result and is_nearby(result):
        raise InputError(
            f"The gate-charge curve of a nearby device needs {_ENOUGH_CHARGES} gate charges, but has {len(numbers)}."
        )
    else:
        result = analyze(ensemble, gate_charges=np.linspace(0, 0.5, _CURVE_POINTS).round(9).tolist(), charge_disorder=0)

    curves: dict[int, dict[float, Transition]] = defaultdict(dict)
    for each in _measured(result):
        if isinstance(each.gate_charge, int | float) and each.level <= len(COLOURS):
            curves[each.level][each.gate_charge] = each
    if not curves:
        raise InputError("The gate-charge curve needs a frequency at a common gate charge, but none was measured.")
    for (level, curve), colour in zip(sorted(curves.items()), COLOURS, strict=False):
        charges = sorted(curve)
        line = [curve[charge].frequency.value if curve[charge].resolved else math.nan for charge in charges]
        axes.plot(charges, line, color=colour, alpha=0.35)
        draw_frequencies(axes, charges, [curve[each] for each in charges], colour=colour, label=f"$f_{{0{level}}}$")
    # An axis that spans every charge asked for shows where the sign problem left no value.
    asked = [(each.gate_charge, 0) for each in result.transitions if isinstance(each.gate_charge, int | float)]
    axes.update_datalim(asked, updatey=False)
    axes.autoscale_view()
    if not all(each.resolved for curve in curves.values() for each in curve.values()):
        axes.set_ylim(bottom=0)
    axes.set(xlabel="gate charge $n_g$ (Cooper pairs)", ylabel=F01_AXIS if set(curves) == {1} else "frequency (GHz)")
    blind = ": no phase slip seen" * (not any(each.mixing.wound_chains for each in result.lattices))
    axes.set_title(f"Charge dispersion{spacing_note(result)}{blind}", loc="left")
    return result


def draw_disorder(axes: Axes, ensemble: Ensemble, result: Result | None) -> Result:
    """Draw the probability density of f01 over random gate charges, with the Gaussian of the same width."""
    if not ensemble.job.hamiltonian.compact.any():
        raise InputError("The disorder histogram needs a compact variable that feels a gate charge, but there is none.")
    if result and is_nearby(result):
        raise InputError("The disorder histogram is not available for a nearby device: sample that device directly.")
    if not (result and result.dephasing):
        result = analyze(ensemble, gate_charges=[0.0], charge_disorder=ensemble.job.charge_disorder or _DRAWS)
    draw_histogram(axes, result)
    return result


def draw_levels(axes: Axes, ensemble: Ensemble, result: Result | None) -> Result:
    """Draw each transition against the number of its level, for the first few gate charges."""
    result = result or analyze(ensemble, charge_disorder=0)
    spectra: dict[str, list[Transition]] = defaultdict(list)
    for each in _measured(result):
        spectra[repr(each.gate_charge)].append(each)
    shown, highest = list(spectra.values())[: len(COLOURS)], max(each.level for each in result.transitions)
    few = highest <= _LADDER_RUNGS
    for place, (spectrum, colour) in enumerate(zip(shown, COLOURS, strict=False)):
        shift = 0.6 * ((place + 0.5) / len(shown) - 0.5)
        places, label = [each.level + shift for each in spectrum], charge_label(spectrum[0].gate_charge)
        draw_frequencies(axes, places, spectrum, colour=colour, label=label, size=6.5 if few else 3)
    if few and len(shown) == 1:
        for each in shown[0]:
            top = (each.level, each.frequency.value + each.frequency.error)
            axes.annotate(spell_frequency(each), top, (0, 6), textcoords="offset points", ha="center")
        axes.margins(y=0.15)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.set(xlabel="level $k$", ylabel="$f_{0k}$ (GHz)", xlim=(0.4 - highest / 50, 0.6 + highest * 1.02))
    cut = f", first {len(shown)} gate charges" * (len(shown) < len(spectra))
    axes.set_title(f"Spectrum{spacing_note(result)}{cut}", loc="left")
    return result


def _measured(result: Result) -> list[Transition]:
    if not (transitions := list(filter(measured, result.transitions))):
        raise InputError("The plot needs a frequency, but none could be measured. Sample longer (--time).")
    return transitions
