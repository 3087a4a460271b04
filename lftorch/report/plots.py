"""Matplotlib figures of an ensemble, made without pyplot and without touching its settings."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lftorch.circuit.schema import suggest
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.report.lattice_plots import draw_continuum, draw_effective, draw_path
from lftorch.report.spectrum_plots import draw_disorder, draw_gate_charge, draw_levels
from lftorch.results.drawing import RED
from lftorch.results.result import Result

_KINDS = {
    "effective": draw_effective,
    "continuum": draw_continuum,
    "gate_charge": draw_gate_charge,
    "disorder": draw_disorder,
    "path": draw_path,
    "levels": draw_levels,
}


def plot(ensemble: Ensemble, kind: str, *, result: Result | None = None, axes: Axes | None = None) -> Figure:
    """Return a figure, with frequencies in GHz. One whose analysis failed a diagnostic says so in its margin.

    Args:
        kind: "effective", "continuum", "gate_charge", "disorder", "path" or "levels".
        result: an analysis of this ensemble, to save repeating it.
        axes: where to draw, in their own style. By default, in a new figure that pyplot does not know of.

    Raises:
        InputError: if the kind does not apply to this ensemble. The message gives the reason.
    """
    return figure_and_analysis(ensemble, kind, result, axes)[0]


def figure_and_analysis(
    ensemble: Ensemble, kind: str, result: Result | None, axes: Axes | None = None
) -> tuple[Figure, Result]:
    """Return the figure and the analysis that it shows, which is a further one if ``result`` lacks something."""
    check_analysis(ensemble, result)
    if not (isinstance(kind, str) and kind in _KINDS):
        raise InputError(f"kind must name a plot, but is {show(kind)}. {suggest(str(kind), _KINDS, 'kinds')}")
    if not isinstance(axes, Axes | None):
        raise InputError(f"axes must be one Matplotlib Axes, but is {show(axes)}.")
    wide = kind == "path" and not axes
    target = axes or _new_axes(13.4 if wide else 6.4)
    shown = _KINDS[kind](target, ensemble, result)
    if wide:
        target.legend(frameon=False, fontsize=12, loc="upper left", bbox_to_anchor=(1.02, 1))
    elif len(target.get_legend_handles_labels()[1]) > 1:
        target.legend(frameon=False, fontsize=None if axes else 12)
    if not shown.ok:
        target.text(1.005, 0, "failed a diagnostic", transform=target.transAxes, rotation=90, va="bottom", color=RED)
    if not axes:
        target.set_title(target.get_title("left"), loc="left", fontsize=15, pad=10)
    return target.figure.figure, shown  # the axes may belong to a subfigure


def check_analysis(ensemble: object, result: object) -> None:
    """Refuse anything but an ensemble, with one of its own results or none."""
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be what sample returns, but is of type {type(ensemble).__name__}.")
    if result is None:
        return
    if not isinstance(result, Result):
        raise InputError(f"result must be what analyze returns, but is of type {type(result).__name__}.")
    spacings = [each.lattice.dt for each in ensemble.lattices]
    if result.seed != ensemble.seed or [each.dt for each in result.lattices] != spacings:
        raise InputError("result must be an analysis of this ensemble, but has another seed or other lattices.")


def _new_axes(width: float) -> Axes:
    """Return axes whose lettering can be read on a slide."""
    axes = Figure(figsize=(width, 4.4), dpi=150, layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=12)
    axes.locator_params(nbins=6)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(14)
    return axes
