"""Matplotlib figures of an ensemble or a result, made without pyplot and without touching its settings."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lftorch.circuit.schema import suggest
from lftorch.circuit.units import show
from lftorch.core.ensemble import BathEnsemble
from lftorch.device.answers import analyze
from lftorch.errors import InputError
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.report.fit_plot import fit_figure
from lftorch.report.lattice_plots import draw_continuum, draw_effective, draw_path
from lftorch.report.level_plots import check_axes, finished, new_axes, result_figure
from lftorch.report.spectrum_plots import draw_disorder, draw_gate_charge, draw_levels
from lftorch.results.fit import FitResult
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum
from lftorch.results.sweep import SweepResult

_KINDS = {
    "effective": draw_effective,
    "continuum": draw_continuum,
    "gate_charge": draw_gate_charge,
    "disorder": draw_disorder,
    "path": draw_path,
    "levels": draw_levels,
}


def plot(
    ensemble: Ensemble | BathEnsemble | Spectrum | SweepResult[Any] | FitResult,
    kind: str | None = None,
    *,
    result: Result | Spectrum | None = None,
    axes: Axes | None = None,
) -> Figure:
    """Return a figure, with frequencies in GHz. One whose analysis failed a diagnostic says so in its margin.

    Args:
        ensemble: an ensemble; or what ``spectrum`` or ``fit`` returns, which gives the figure of ``--plot``.
        kind: "levels", "gate_charge", "disorder" or "continuum"; for a spectrum also "wave_functions" or
            "coherence"; for the path method's ensemble also "effective" or "path". For a sweep, "levels", "couplings",
            or "coherence", which is that of the first mode.
        result: an analysis of this ensemble, to save repeating it.
        axes: where to draw, in their own style. By default, in a new figure that pyplot does not know of.

    Raises:
        InputError: if the kind does not apply to this ensemble. The message gives the reason.

    Examples:
        >>> spectrum = lftorch.spectrum(lftorch.load("lumped_fluxonium.toml"), levels=2)
        >>> figure = lftorch.plot(spectrum, "levels")
        >>> figure.axes[0].get_title("left")
        'Levels'
        >>> figure.savefig("levels.pdf")
    """
    if isinstance(ensemble, FitResult):
        if kind is not None or axes is not None:
            raise InputError("a fit has one figure of two panels, and so takes neither kind nor axes.")
        return fit_figure(ensemble)
    if isinstance(ensemble, BathEnsemble):
        return result_figure(bath_analysis(ensemble, result), kind, axes)
    if isinstance(ensemble, Spectrum | SweepResult):
        return result_figure(ensemble, kind, axes)
    return figure_and_analysis(ensemble, "levels" if kind is None else kind, path_analysis(result), axes)[0]


def bath_analysis(ensemble: BathEnsemble, result: object) -> Spectrum:
    """Return ``result`` if it is an analysis of this bath, or that of its job if there is none."""
    spectrum = analyze(ensemble) if result is None else result
    if not (isinstance(spectrum, Spectrum) and spectrum.method == "core" and spectrum.seed == ensemble.design.seed):
        raise InputError("result must be an analysis of this ensemble, but has another seed or method.")
    return spectrum


def path_analysis(result: Any) -> Any:
    """Return the path method's own result, if a spectrum holds one."""
    return result.paths if isinstance(result, Spectrum) and result.paths else result


def figure_and_analysis(
    ensemble: Ensemble, kind: str, result: Result | None, axes: Axes | None = None
) -> tuple[Figure, Result]:
    """Return the figure and the analysis that it shows, which is a further one if ``result`` lacks something."""
    check_analysis(ensemble, result)
    if not (isinstance(kind, str) and kind in _KINDS):
        raise InputError(f"kind must name a plot, but is {show(kind)}. {suggest(str(kind), _KINDS, 'kinds')}")
    check_axes(axes)
    wide = kind == "path" and not axes
    target = axes or new_axes(13.4 if wide else 6.4)
    shown = _KINDS[kind](target, ensemble, result)
    if wide:
        target.legend(frameon=False, fontsize=12, loc="upper left", bbox_to_anchor=(1.02, 1))
    elif len(target.get_legend_handles_labels()[1]) > 1:
        target.legend(frameon=False, fontsize=None if axes else 12)
    return finished(target, ok=shown.ok, own=not axes), shown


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
