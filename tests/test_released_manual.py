"""The examples of the manual of version 0.1.0 still run. Their copies in ``released_manual`` are never edited."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import lftorch
from lftorch.cli import app

RELEASED = Path(__file__).parent / "released_manual"
DOUBTFUL = 3
# What the commands of each page write.
WRITTEN = {
    "first-steps": ["qubit/report.html", "stronger.csv"],
    "running": ["qubit/plan.h5", "stronger.csv"],
    "sweeps": ["flux/report.html", "flux.csv"],
}


@pytest.fixture(autouse=True)
def _beside_the_examples(tmp_path, monkeypatch):
    """The pages name files from the repository's folder, and from ``examples``."""
    for folder in tmp_path, tmp_path / "examples":
        shutil.copytree(RELEASED / "examples", folder, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def found(page, pattern):
    matches = re.findall(pattern, (RELEASED / f"{page}.txt").read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    assert matches
    return matches


def full(*values):
    return pytest.param(*values, marks=pytest.mark.full)


@pytest.mark.parametrize("page", ["circuits", "reference", "reports", "storage", full("sweeps"), full("python")])
def test_python_sessions(page):
    failed, attempted = doctest.testfile(str(RELEASED / f"{page}.txt"), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed


@pytest.mark.full
def test_the_readmes_script(capsys):
    exec(found("readme", r"```python\n(.*?)```")[0], {})
    assert capsys.readouterr().out.count("f01(n_g") == 5


@pytest.mark.parametrize("page", ["readme", "first-steps", "circuits", "run-files", "sweeps"])
def test_run_files_in_the_text(page):
    for block in found(page, r"```toml\n(.*?)```"):
        Path("page.toml").write_text(block, encoding="utf-8")
        assert lftorch.load("page.toml").hamiltonian.variables > 0


@pytest.mark.parametrize("name", sorted(each.name for each in RELEASED.glob("examples/*.*ml")))
def test_example_files(name):
    outcome = CliRunner().invoke(app, ["check", name])
    assert outcome.exit_code == 0, outcome.output


@pytest.mark.parametrize(("page", "shortened"), [("first-steps", True), *(full(page, False) for page in WRITTEN)])
def test_commands(page, shortened):
    for line in found(page, r"^    lftorch ([^\n]*)"):
        limit = ["--sweeps", "20000", "--seed", "1"] * (shortened and line.startswith("run"))
        outcome = CliRunner().invoke(app, shlex.split(line) + limit)
        assert outcome.exit_code in (0, DOUBTFUL), (
            outcome.output
        )  # how far a run gets in its time depends on the machine
    assert all(Path(name).stat().st_size for name in WRITTEN[page])


@pytest.mark.full
def test_torchrun():
    """A limit on the sweeps ends the ten minutes early."""
    (line,) = found("storage", r"^    torchrun ([^\n]*)")
    command = [sys.executable, "-m", "torch.distributed.run", *shlex.split(line), "--sweeps", "100000"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "Transitions (continuum)" in outcome.stdout, outcome.stderr
    assert {each.name[:5] for each in Path("qubit").glob("rank*.h5")} == {"rank0", "rank1"}
