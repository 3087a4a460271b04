"""The manual's examples for the solver run as written."""

import doctest
import re
import tomllib
from pathlib import Path

import lftorch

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
