"""The page of a sweep: its levels as a figure and a table."""

from collections.abc import Mapping
from typing import Any

from lftorch.report.html import drawing, rendered, svg_address
from lftorch.report.level_plots import result_figure
from lftorch.report.spectrum_page import spectrum_panel
from lftorch.results.sweep import SweepResult


def sweep_page(result: SweepResult[Any], title: str | None = None, links: Mapping[float, str] | None = None) -> str:
    """Return the page, on which some values may have ``links`` to pages of their own."""
    with drawing("sweep"):
        image = svg_address(result_figure(result))
    header, *rows = result.table()
    return rendered(
        "sweep.html",
        result,
        title or f"Sweep of {result.name}",
        header=header,
        rows=rows,
        links={f"{value:.12g}": link for value, link in (links or {}).items()},
        image=image,
        worst=_least_precise(result),
    )


def _least_precise(result: SweepResult[Any]) -> dict[str, object] | None:
    """Return the continuum limit of the core method's point with the largest error in f01."""
    points = [point for point in zip(result.values, result.spectra, strict=False) if point[1].method == "core"]
    if not points:
        return None
    value, spectrum = max(points, key=lambda point: point[1].transitions[0].frequency.error)
    image = spectrum_panel(spectrum, "continuum").image
    return {"label": result.axis.label(value), "image": image, "lattices": spectrum.lattices}
