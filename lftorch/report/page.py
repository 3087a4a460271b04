"""A run as one HTML page that needs no other file, no network and no script."""

import os
from typing import Any

from lftorch.core.ensemble import BathEnsemble
from lftorch.errors import InputError
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.report.explanation import explain
from lftorch.report.html import Panel, drawing, rendered, svg_address, write_page
from lftorch.report.plots import bath_analysis, check_analysis, figure_and_analysis, path_analysis
from lftorch.report.spectrum_page import spectrum_page
from lftorch.report.sweep_page import sweep_page
from lftorch.results.drawing import is_nearby
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_choice
from lftorch.results.sweep import SweepResult


def write_report(
    ensemble: Ensemble | BathEnsemble | Spectrum | SweepResult[Any],
    path: str | os.PathLike[str],
    *,
    result: Result | Spectrum | None = None,
    title: str | None = None,
) -> None:
    """Write the verdict, results, figures and diagnostics. An earlier file is replaced only by a complete page.

    Args:
        ensemble: an ensemble, or what ``spectrum`` or ``sweep`` returns.
        result: an analysis of this ensemble, whose verdict the page gives. By default, that of the job.
        title: the heading.

    Raises:
        InputError: if the page cannot be written there.

    Examples:
        >>> from pathlib import Path
        >>> lftorch.write_report(lftorch.spectrum(lftorch.load("transmon.toml")), "transmon.html")
        >>> "All diagnostics passed." in Path("transmon.html").read_text(encoding="utf-8")
        True
    """
    if isinstance(ensemble, SweepResult):
        write_page(path, lambda: sweep_page(ensemble, title))
    elif isinstance(ensemble, Spectrum):
        write_page(path, lambda: spectrum_page(ensemble, None, title))
    elif isinstance(ensemble, BathEnsemble):
        write_page(path, lambda: spectrum_page(bath_analysis(ensemble, result), ensemble.job, title))
    else:
        check_analysis(ensemble, own := path_analysis(result))
        choice = spell_choice(result.method, result.reason) if isinstance(result, Spectrum) else ""
        write_page(path, lambda: _page(ensemble, own or analyze(ensemble), title, choice))


def _page(ensemble: Ensemble, result: Result, title: str | None, choice: str) -> str:
    kinds = ["gate_charge", "disorder", "effective", "continuum", "path"]
    if any(each.level > 1 for each in result.transitions):
        kinds.insert(0, "levels")
    panels = {kind: _panel(ensemble, kind, result) for kind in kinds}
    circuit, nearby = explain(ensemble.job), is_nearby(result)
    return rendered("page.html", result, title, choice=choice, nearby=nearby, circuit=circuit, panels=panels)


def _panel(ensemble: Ensemble, kind: str, result: Result) -> Panel:
    with drawing(kind):
        try:
            figure, shown = figure_and_analysis(ensemble, kind, result)
        except InputError as reason:
            return Panel(reason=str(reason))
        image = svg_address(figure)
    return Panel(
        image=image,
        warnings=tuple(warning for warning in shown.warnings if warning not in result.warnings),
        dephasing=None if shown is result else shown.dephasing,
    )
