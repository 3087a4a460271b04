import csv
import json
import subprocess
import sys
from importlib import metadata

import pytest
from typer.testing import CliRunner

from lftorch.cli import app
from tests.arrays import ARRAY, FLUXES, LUMPED

BRIEF = ("--sweeps", 1, "--seed", 1, "--threads", 1)


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(text):
        (tmp_path / "qubit.toml").write_text(text)
        return "qubit.toml"

    return written


def test_the_version():
    assert command("--version").stdout == f"lftorch {metadata.version('lftorch')}\n"


def test_an_exact_job_loads_neither_numba_nor_matplotlib(file):
    script = (
        "import atexit, sys\nfrom lftorch.cli import main\n"
        "atexit.register(lambda: print(sorted({'numba', 'matplotlib'} & set(sys.modules)), file=sys.stderr))\nmain()"
    )
    words = ["spectrum", file(LUMPED), "--json", "--out", "out", "--csv", "a.csv"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "[]\n")
    data = json.loads(done.stdout)
    assert (data["method"], data["diagnostics"]["ok"]) == ("exact", True)
    assert "one variable" in data["reason"]


def test_the_table_of_a_bath_and_new_questions_for_it(file):
    done = command("spectrum", file(ARRAY), *BRIEF, "--levels", 2, "--out", "out", "--csv", "out/a.csv")
    assert done.exit_code == 0, done.output
    for words in ("Method: core, because", "0 → 2", "Array modes", "Matrix elements", "acceptance", "with seed 1"):
        assert words in done.stdout
    with open("out/a.csv", encoding="utf-8") as rows:
        assert {row["quantity"] for row in csv.DictReader(rows)} == {"frequency", "phase", "charge", "array_mode"}
    asked = command("analyze", "out", "--set", "flux=0.3", "--gate-charge", 0.2, "--levels", 1, "--json")
    assert [row["gate_charge"] for row in json.loads(asked.stdout)["transitions"]] == [0.2]
    assert "σ / Hz" in command("analyze", "out", "--levels", 1, "--charge-disorder", 16).stdout
    assert "--set: array.E is not a value" in command("analyze", "out", "--set", "array.E=1").stderr
    refused = command("run", "qubit.toml", "--out", "out")
    assert refused.exit_code == 2
    assert "lftorch spectrum --method core" in refused.stderr


def test_a_sweep_has_a_row_for_each_point_and_a_picture(file, tmp_path):
    done = command("spectrum", file(LUMPED + FLUXES.format("small.flux")), "--levels", 3, "--plot", "a.png")
    header, *rows = done.stdout.splitlines()[2:6]
    assert header.split()[1::3] == ["f01", "f02", "f03"]
    assert [(row.split()[0], len(row.split())) for row in rows] == [("0.3", 4), ("0.4", 4), ("0.5", 4)]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    single = command("spectrum", "qubit.toml", "--set", "small.flux=0.4", "--json")
    assert "[sweep] over it is left out" in single.stderr
    assert json.loads(single.stdout)["transitions"][0]["frequency"]["value"] == pytest.approx(float(rows[1].split()[1]))


def test_a_doubtful_sweep_has_status_3_and_says_a_common_warning_once(file, monkeypatch):
    monkeypatch.setattr("lftorch.core.diagnostics.FEWEST_PATHS", 10**6)
    done = command("spectrum", file(ARRAY + FLUXES.format("flux")), *BRIEF, "--json")
    data = json.loads(done.stdout)
    (warning,) = data["diagnostics"]["warnings"]
    assert (done.exit_code, data["method"], len(data["points"])) == (3, "core", 3)
    assert warning.startswith("At every point")


def test_check_and_run_take_other_values(file):
    modes = [
        json.loads(command("check", file(ARRAY), "--json", *words).stdout)["normal_modes"]
        for words in ((), ("--set", "array.EJ=60 GHz"), ("--set", "fluxonium.array.EJ=60"))
    ]
    assert modes[0] != modes[1] == modes[2]
    lattice = '[lattice]\ndt = "24 ps"\nbeta = "1.2 ns"\n'
    done = command("run", file(LUMPED + lattice), *BRIEF, "--levels", 2, "--set", "gate_charge=0.1", "--json")
    assert [(row["gate_charge"], row["level"]) for row in json.loads(done.stdout)["transitions"]] == [
        (0.1, 1),
        (0.1, 2),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--plot", "a.txt"), "--plot must end in one of .png"),
        (("--plot", "nowhere/a.png"), "there is no folder nowhere"),
        (("--plot", "a.svg", "--csv", "a.svg"), "--plot must name a file of its own"),
        (("--set", "smal.EJ=4"), "--set: smal.EJ is not a value of the circuit"),
        (("--set", "small.EJ=4 nH"), "fluxonium.small.EJ must be"),
        (("--levels", 0), "--levels must be"),
        (("--method", "exact"), "the circuit has 10 variables"),
        (("--device", "abacus"), "device must be"),
    ],
)
def test_bad_input_is_named_before_any_work(file, tmp_path, words, message):
    done = command("spectrum", file(ARRAY), "--time", "1h", "--out", "out", *words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert not (tmp_path / "out").exists()
