"""A run as one HTML page that needs no other file, no network and no script."""

import base64
import io
import os
import secrets
import warnings
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib.style

from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.report.explanation import explain
from lftorch.report.plots import check_analysis, figure_and_analysis
from lftorch.results.drawing import is_nearby
from lftorch.results.result import Dephasing, Result
from lftorch.results.rows import to_csv
from lftorch.results.spelling import spell_charge, spell_frequency


class _Panel(NamedTuple):
    """A figure with the warnings and dephasing that only its own analysis has, or the ``reason`` why there is none."""

    image: str = ""
    warnings: tuple[str, ...] = ()
    dephasing: Dephasing | None = None
    reason: str = ""


def write_report(
    ensemble: Ensemble, path: str | os.PathLike[str], *, result: Result | None = None, title: str | None = None
) -> None:
    """Write the verdict, results, figures and diagnostics. An earlier file is replaced only by a complete page.

    Args:
        result: an analysis of this ensemble, whose verdict the page gives. By default, that of the job.
        title: the heading.

    Raises:
        InputError: if the page cannot be written there.
    """
    check_analysis(ensemble, result)
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must name a file, but is {show(path)}.")
    target = Path(os.path.realpath(path))
    draft = target.parent / f".lftorch-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: the report cannot be written, because this is not a regular file.")
        # Opening comes first, so that a bad path costs no analysis.
        stream = draft.open("x", encoding="utf-8", errors="replace")
        try:
            with stream:
                stream.write(_page(ensemble, result or analyze(ensemble), title))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as fault:
        raise InputError(f"{path}: the report cannot be written: {fault.strerror}.") from None


def _page(ensemble: Ensemble, result: Result, title: str | None) -> str:
    kinds = ["gate_charge", "disorder", "effective", "continuum", "path"]
    if any(each.level > 1 for each in result.transitions):
        kinds.insert(0, "levels")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(charge=spell_charge, frequency=spell_frequency)
    template = environment.from_string(files("lftorch.report").joinpath("page.html").read_text(encoding="utf-8"))
    return template.render(
        title=title or "lftorch report",
        result=result,
        nearby=is_nearby(result),
        circuit=explain(ensemble.job),
        panels={kind: _panel(ensemble, kind, result) for kind in kinds},
        csv=_data_address("text/csv;charset=utf-8", to_csv(result).encode(errors="replace")),
    )


def _panel(ensemble: Ensemble, kind: str, result: Result) -> _Panel:
    image = io.BytesIO()
    # The page looks the same whatever the user's matplotlibrc says.
    with matplotlib.style.context(["default", {"svg.hashsalt": kind}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the tables spell such a name
        try:
            figure, shown = figure_and_analysis(ensemble, kind, result)
        except InputError as reason:
            return _Panel(reason=str(reason))
        figure.savefig(image, format="svg", metadata={"Date": None})
    return _Panel(
        image=_data_address("image/svg+xml", image.getvalue()),
        warnings=tuple(warning for warning in shown.warnings if warning not in result.warnings),
        dephasing=None if shown is result else shown.dephasing,
    )


def _data_address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
