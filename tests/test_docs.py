"""The manual's examples for the solver run as written."""

import doctest
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import h5py
from typer.testing import CliRunner

import lftorch
from lftorch.cli import app

ROOT = Path(__file__).parents[1]


def readme_block(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_python_page():
    failed, attempted = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed


def test_the_readme_shows_the_example_file():
    assert tomllib.loads(readme_block("toml")) == tomllib.loads((ROOT / "examples/fluxonium.toml").read_text())


def test_the_readmes_python_is_the_same_job(monkeypatch):
    jobs = []
    monkeypatch.setattr(lftorch, "solve", lambda job, time: jobs.append(job), raising=False)
    exec(readme_block("python"), {})
    (job,), example = jobs, lftorch.load(ROOT / "examples/fluxonium.toml")
    assert job.gate_charges == example.gate_charges
    assert (job.hamiltonian.charging == example.hamiltonian.charging).all()


def test_the_first_steps(tmp_path, monkeypatch):
    page, file = (ROOT / "docs/first-steps.md").read_text(encoding="utf-8"), "examples/lumped_fluxonium.toml"
    assert tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]) == tomllib.loads(
        (ROOT / file).read_text()
    )
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^    lftorch (.*)", page, re.MULTILINE):
        shortened = ["--sweeps", "20000", "--seed", "1"] * line.startswith("run")
        outcome = CliRunner().invoke(app, shlex.split(line) + shortened)
        assert outcome.exit_code in (0, 3), outcome.output
    assert Path("qubit/report.html").stat().st_size > Path("stronger.csv").stat().st_size > 0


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
