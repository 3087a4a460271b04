import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import reference
from lftorch.cli import app

RUN_FILE = """
[fluxonium]
junctions = 2
array = { EJ = ["9 GHz", "11 GHz"], C = "9 fF" }
small = { EJ = "6 GHz", C = "7 fF" }

[lattice]
dt = "16 ps"
beta = "0.448 ns"

[measure]
gate_charges = [0.0, [0.1, 0.3]]
charge_disorder = 64
"""


@pytest.fixture
def run(tmp_path):
    def invoke(*options, text=RUN_FILE, command="run"):
        (tmp_path / "qubit.toml").write_text(text)
        return CliRunner().invoke(app, [command, str(tmp_path / "qubit.toml"), *options])

    return invoke


def test_the_module_prints_one_json_object_with_the_right_frequencies(tmp_path, seed):
    (tmp_path / "qubit.toml").write_text(RUN_FILE)
    options = [
        "--sweeps",
        "1000000",
        "--time",
        "10m",
        "--seed",
        str(seed),
        "--threads",
        "2",
        "--device",
        "cpu",
        "--json",
    ]
    done = subprocess.run([sys.executable, "-m", "lftorch.run", tmp_path / "qubit.toml", *options], capture_output=True)
    assert done.returncode == 0, done
    data = json.loads(done.stdout)
    assert data["diagnostics"] == {"ok": True, "warnings": []}
    assert 0 < data["seconds"]["sampling"] < data["seconds"]["total"]
    assert data["dephasing"].keys() >= {"draws", "mean", "sigma", "rate"}
    assert [(each["gate_charge"], each["level"]) for each in data["transitions"]] == [(0.0, 1), ([0.1, 0.3], 1)]
    exact = reference.TransferMatrix(reference.array_fluxonium([9, 11], [9, 9], 6, 7), 0.016, 28)
    for each in data["transitions"]:
        value, error = each["frequency"]["value"], each["frequency"]["error"]
        assert abs(value - exact.transitions(1, each["gate_charge"])[0]) < 4.5 * error < 0.06 * value


@pytest.mark.parametrize("sampler", ["fast", "paper"])
def test_a_doubtful_result_is_printed_with_its_reasons_and_status_3(run, sampler):
    done = run("--sweeps", "1", "--sampler", sampler)
    assert done.exit_code == 3
    for words in ("not extrapolated", "0 → 1", "random gate charges", "too short", "Do not trust"):
        assert words in " ".join(done.stdout.split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("junctions", "juncions", "fluxonium.juncions is not a known key. Did you mean junctions?"),
        ('C = "9 fF"', 'C = "18 nH"', 'fluxonium.array.C must be a positive capacitance, but is "18 nH".'),
        ("16 ps", "-16 ps", "lattice.dt must be a positive time"),
    ],
)
def test_a_bad_run_file_gives_status_2_and_names_the_key(run, old, new, message):
    done = run("--json", text=RUN_FILE.replace(old, new))
    assert (done.exit_code, done.stdout) == (2, "")
    assert f"qubit.toml: {message}" in done.stderr


@pytest.mark.parametrize("option", [("--time", "soon"), ("--device", "cuda:99"), ("--sampler", "slow")])
def test_a_bad_option_gives_status_2_and_is_named(run, option):
    done = run(*option)
    assert done.exit_code == 2
    assert done.stderr.startswith(option[0][2:])


def test_check_counts_the_variables(run):
    assert json.loads(run("--json", command="check").stdout)["variables"] == {"compact": 2, "extended": 0}


def test_help_does_not_load_pytorch():
    code = "import sys, lftorch.cli\ntry: lftorch.cli.main(['run', '--help'])\nfinally: print('torch' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "--precision" in done.stdout
    assert done.stdout.endswith("False\n")
