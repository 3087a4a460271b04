"""The tour runs as written, with no warning, and its stored outputs tell nothing of the machine that made them."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"


def executed(notebook, folder):
    """Return the outputs of a notebook that is run in a folder. An exception in a cell is raised."""
    manager = AsyncKernelManager(transport="ipc", ip=str(folder / "k"))
    client = NotebookClient(notebook, km=manager, resources={"metadata": {"path": str(folder)}})
    return outputs_of(client.execute(cleanup_kc=True))


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def warnings_in(outputs):
    """Return all that went to standard error, as Python's warnings do, and every doubtful result."""
    texts = [(output.get("name"), output.get("text") or output.data["text/plain"]) for output in outputs]
    return [text for stream, text in texts if stream == "stderr" or "Warning" in text]


@pytest.fixture
def folder(tmp_path_factory):
    """A copy of the examples, with a path that is short enough for a socket."""
    return shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("nb"), dirs_exist_ok=True)


def test_the_tour_runs_without_a_warning(folder):
    outputs = executed(nbformat.read(folder / "tour.ipynb", as_version=4), folder)
    assert warnings_in(outputs) == []
    pages = [output.data["text/html"] for output in outputs if output.output_type == "execute_result"]
    assert len(pages) == 5
    assert all("<table" in page and "<img" in page and "All diagnostics passed." in page for page in pages)


def test_a_warning_is_caught(folder):
    cell = nbformat.v4.new_code_cell("import warnings\nwarnings.warn('mind this')")
    (caught,) = warnings_in(executed(nbformat.v4.new_notebook(cells=[cell]), folder))
    assert "mind this" in caught


def test_the_stored_outputs_are_clean():
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    assert outputs_of(notebook)
    assert warnings_in(outputs_of(notebook)) == []
    text = re.sub(r"base64,[\w+/=]+", "", nbformat.writes(notebook))
    assert re.findall(r"[\s\"'(]/\w+/\w+|https?://\S+", text) == []
