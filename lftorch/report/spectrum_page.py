"""The page of one spectrum, whose figures need no ensemble."""

from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.report.explanation import explain
from lftorch.report.html import Panel, drawing, rendered, svg_address
from lftorch.report.level_plots import KINDS, result_figure
from lftorch.results.mode_tables import has_labels, mode_tables
from lftorch.results.modes import spell_label
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_charge, spell_choice


def spectrum_page(spectrum: Spectrum, job: Job | None, title: str | None) -> str:
    """Return the page, which ends with the job's circuit if there is one."""
    panels = {kind: spectrum_panel(spectrum, kind) for kind in KINDS}
    choice, circuit = spell_choice(spectrum.method, spectrum.reason), job and explain(job)
    tables = mode_tables(spectrum)
    if has_labels([spectrum]):
        labels = (
            (spell_charge(row.gate_charge), str(row.level), spell_label(row.label)) for row in spectrum.transitions
        )
        tables = {"Labels": [("gate charge", "level", "quanta"), *labels], **tables}
    values = {"choice": choice, "nearby": False, "circuit": circuit, "panels": panels, "mode_tables": tables}
    return rendered("spectrum.html", spectrum, title, **values)


def spectrum_panel(spectrum: Spectrum, kind: str) -> Panel:
    """Return a figure, or the reason why there is none."""
    with drawing(kind):
        try:
            return Panel(svg_address(result_figure(spectrum, kind)))
        except InputError as reason:
            return Panel(reason=str(reason))
