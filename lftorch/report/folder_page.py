"""The report of a folder. The path method's page is imported on use."""

from pathlib import Path
from typing import Any

from lftorch.device.answers import analyze
from lftorch.report.html import write_page
from lftorch.report.spectrum_page import spectrum_page
from lftorch.report.sweep_page import sweep_page
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum
from lftorch.results.sweep import SweepResult
from lftorch.sampling.machine import serial_libraries
from lftorch.storage.folder import Folder
from lftorch.storage.opening import open_ensemble
from lftorch.storage.request import read_request
from lftorch.storage.sweep_folder import holds_sweep, read_index

PAGE = "report.html"


def write_folder_report(folder: Path) -> Result | Spectrum | SweepResult[Any]:
    """Write ``report.html`` in a folder, and in that of each point that has its own. Return the folder's analysis."""
    with serial_libraries():
        result = analyze(folder)
        if not isinstance(result, SweepResult):
            _write_point(folder, result, folder.resolve().name)
            return result
        links = {}
        if holds_sweep(folder):
            index = read_index(folder)
            for value, point in zip(result.values, result.results, strict=True):
                if (own := folder / index.subfolder(value)).is_dir():
                    _write_point(own, point, result.axis.label(value))
                    links[value] = f"{own.name}/{PAGE}"
        write_page(folder / PAGE, lambda: sweep_page(result, links=links))
    return result


def _write_point(folder: Path, result: Result | Spectrum, title: str) -> None:
    if isinstance(result, Spectrum) and not result.paths:
        request, plan = read_request(folder), Folder(folder).plan()
        job = request.points[0].job.job() if request else plan.job if plan else None
        write_page(folder / PAGE, lambda: spectrum_page(result, job, title))
    else:
        from lftorch.report.page import write_report

        write_report(open_ensemble(folder), folder / PAGE, result=result, title=title)
