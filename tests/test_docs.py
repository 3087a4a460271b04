"""The manual's examples for the solver run as written."""

import doctest
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import h5py
import pytest
from typer.testing import CliRunner

import lftorch
from lftorch.cli import app
from lftorch.readers.points import points_of

ROOT = Path(__file__).parents[1]
EXAMPLE = "examples/fluxonium_spectrum.toml"


def readme_block(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_python_page():
    failed, attempted = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed


def test_the_readme_shows_the_example_file():
    assert tomllib.loads(readme_block("toml")) == tomllib.loads((ROOT / EXAMPLE).read_text())


def test_the_readmes_python_is_the_same_job(monkeypatch):
    calls = []
    monkeypatch.setattr(lftorch, "spectrum", lambda *arguments: calls.append(arguments), raising=False)
    exec(readme_block("python"), {})
    ((qubit, fluxes),), (axis, jobs) = calls, points_of(lftorch.load(ROOT / EXAMPLE))
    assert list(fluxes) == pytest.approx(axis.values)
    assert qubit(fluxes[30]).levels == jobs[30].levels
    assert qubit(fluxes[30]).hamiltonian.charging == pytest.approx(jobs[30].hamiltonian.charging)
    assert qubit(fluxes[30]).hamiltonian.junctions.phases == pytest.approx(jobs[30].hamiltonian.junctions.phases)


def test_the_first_steps(tmp_path, monkeypatch):
    page, example = (ROOT / "docs/first-steps.md").read_text(encoding="utf-8"), (ROOT / EXAMPLE).read_text()
    assert tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]) == tomllib.loads(example)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    Path(EXAMPLE).write_text(example.replace("points = 101", "points = 3"))
    for line in re.findall(r"^    lftorch (.*)", page, re.MULTILINE):
        shortened = ["--sweeps", "100", "--seed", "1"] * line.startswith("spectrum")
        outcome = CliRunner().invoke(app, shlex.split(line) + shortened)
        assert outcome.exit_code == 0, outcome.output
    assert Path("qubit/report.html").stat().st_size > Path("stronger.csv").stat().st_size > 0
    assert Path("spectrum.png").read_bytes().startswith(b"\x89PNG")


def test_the_storage_page_runs_and_names_all_that_is_stored(tmp_path, monkeypatch):
    page = ROOT / "docs/storage.md"
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed
    names = set()
    with h5py.File(max(Path("transmon").glob("rank*.h5"))) as file:
        file.visititems(lambda path, member: names.update(path.split("/"), member.attrs))
    words = set(re.findall(r"\w+", page.read_text(encoding="utf-8")))
    assert {name for name in names if not name.isdigit()} - words == set()


@pytest.mark.parametrize("name", ["fitting.md", "gradients.md"])
def test_the_pages_on_fits_and_gradients(name, tmp_path, monkeypatch):
    page = ROOT / "docs" / name
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    block = re.search(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[1]
    Path("page.toml").write_text(block)
    assert lftorch.load("page.toml").gradients or block in Path("fit_fluxonium.toml").read_text()
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed


@pytest.mark.parametrize("name", ["coherence.md", "scqubits.md"])
def test_the_pages_on_coherence_and_scqubits(name, tmp_path, monkeypatch):
    if name == "scqubits.md":
        pytest.importorskip("scqubits")  # make test-lowest does without it
    page = ROOT / "docs" / name
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    block = re.search(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[1]
    example = Path({"coherence.md": "coherence.toml", "scqubits.md": "scqubits_fluxonium.toml"}[name]).read_text()
    assert tomllib.loads(block).items() <= tomllib.loads(example).items()
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed


@pytest.mark.parametrize("name", ["sweeps.md", "couplings.md", "coherence.md", "scqubits.md"])
def test_the_commands_of_a_how_to_page(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples").parent)
    lines = re.findall(r"^    lftorch (.*)", (ROOT / "docs" / name).read_text(encoding="utf-8"), re.MULTILINE)
    assert lines
    for line in lines:
        outcome = CliRunner().invoke(app, shlex.split(line))
        assert outcome.exit_code == 0, outcome.output
        assert all(Path(written).stat().st_size for written in re.findall(r"--(?:plot|csv) (\S+)", line))
