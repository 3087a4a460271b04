"""The report of a sweep: an overview, and a full page in the subfolder of each point."""

import base64
import io
from pathlib import Path

import jinja2
import matplotlib.style

from lftorch.errors import InputError
from lftorch.report.page import write_report
from lftorch.results.sweep import SweepResult
from lftorch.storage.folder import open_ensemble
from lftorch.storage.sweep_folder import read_index

PAGE = "report.html"
_TEMPLATE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Sweep of {{ result.key }}</title>
<style>
body { max-width: 50rem; margin: 0 auto; padding: 2rem 1.5rem; font: 16px/1.5 system-ui, sans-serif; color: #1c242c; }
img { width: 100%; }
table { border-collapse: collapse; }
th, td { padding: .2rem .8rem; border-bottom: 1px solid #d9dee3; text-align: left; }
.verdict { padding: .7rem 1rem; background: {{ "#e7f6f0" if result.ok else "#fdece8" }}; }
</style>
</head>
<body>
<h1>Sweep of {{ result.key }}</h1>
<div class="verdict">{% if result.ok %}<b>All diagnostics passed.</b>{% else %}
<details><summary><b>Do not trust the points that have warnings.</b></summary>
<ul>{% for warning in result.warnings %}<li>{{ warning }}</li>{% endfor %}</ul></details>{% endif %}</div>
<img src="data:image/svg+xml;base64,{{ image }}" alt="The transitions against {{ result.key }}">
<h2>Transitions ({{ result.where }})</h2>
<p>Each value links to the report of its point. The seed is {{ result.seed }}.</p>
<table>
<tr>{% for cell in header %}<th scope="col">{{ cell }}</th>{% endfor %}</tr>
{% for link, row in rows %}<tr><td><a href="{{ link }}">{{ row[0] }}</a></td>
{%- for cell in row[1:] %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table>
</body>
</html>
"""


def write_sweep_report(folder: Path, result: SweepResult) -> None:
    """Write ``report.html`` in the folder of a sweep and in that of each point. ``result`` is the folder's analysis."""
    index, links = read_index(folder), []
    for value, point in zip(result.values, result.results, strict=True):
        name = index.subfolder(value)
        write_report(open_ensemble(folder / name), folder / name / PAGE, result=point, title=result.axis.label(value))
        links += [f"{name}/{PAGE}"] * len(point.transitions)
    image = io.BytesIO()
    with matplotlib.style.context("default"):
        result.plot().savefig(image, format="svg", metadata={"Date": None})
    header, *rows = result.table()
    template = jinja2.Template(_TEMPLATE, autoescape=True, undefined=jinja2.StrictUndefined)
    page = template.render(
        result=result,
        header=header,
        rows=zip(links, rows, strict=True),
        image=base64.b64encode(image.getvalue()).decode(),
    )
    try:
        (folder / PAGE).write_text(page, encoding="utf-8")
    except OSError as fault:
        raise InputError(f"{folder / PAGE}: the report cannot be written: {fault.strerror}.") from None
