import json
import re
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import lftorch
import lftorch.driver.parameter_sweep
import lftorch.driver.solver
import reference
from lftorch.cli import app
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.readers.arguments import parse_gate_charge
from lftorch.storage.opening import open_ensemble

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


SWEEP = '[sweep]\nkey = "fluxonium.small.EJ"\nvalues = ["6 GHz", "6.5 GHz"]\n'
QUICK = RUN_FILE.partition("[measure]")[0].replace("0.448", "0.256") + "[sampling]\ntopological_moves = false\n"
BRIEF = ("--sweeps", "1", "--threads", "1", "--seed", "1")


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def frequencies(data):
    return [each["frequency"] for each in data["transitions"]]


@pytest.fixture(scope="module")
def stored(tmp_path_factory, seed):
    """The folder and the JSON of a run whose run file is gone."""
    folder = tmp_path_factory.mktemp("stored")
    (folder / "qubit.toml").write_text(RUN_FILE)
    options = ("--sweeps", 100_000, "--threads", 1, "--seed", seed, "--json", "--csv", folder / "out/run.csv")
    done = command("run", folder / "qubit.toml", "--out", folder / "out", *options)
    (folder / "qubit.toml").unlink()
    return folder / "out", json.loads(done.stdout)


def test_analyze_repeats_the_run(stored, tmp_path):
    folder, data = stored
    done = command("analyze", folder, "--json", "--csv", tmp_path / "again.csv")
    assert done.exit_code == (0 if data["diagnostics"]["ok"] else 3)
    assert frequencies(json.loads(done.stdout)) == frequencies(data)
    assert (tmp_path / "again.csv").read_text() == (folder / "run.csv").read_text()
    assert str(frequencies(data)[0]["value"]) in (folder / "run.csv").read_text()


def test_analyze_takes_gate_charges_and_disorder(stored):
    done = command(
        "analyze", stored[0], "--gate-charge", -0.2, "--gate-charge", "0.1,0.3", "--charge-disorder", 32, "--json"
    )
    data = json.loads(done.stdout)
    assert [each["gate_charge"] for each in data["transitions"]] == [-0.2, [0.1, 0.3]]
    assert data["dephasing"]["draws"] == 32


def test_set_reweights_to_the_circuit_with_that_value(stored):
    data = json.loads(command("analyze", stored[0], "--set", "fluxonium.small.EJ=6.3 GHz", "--json").stdout)
    nearby = lftorch.fluxonium(2, array={"EJ": [9, 11], "C": 9}, small={"EJ": 6.3, "C": 7})
    expected = lftorch.analyze(open_ensemble(stored[0]), nearby=nearby).to_dict()
    assert frequencies(data) == frequencies(expected) != frequencies(stored[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--set", "fluxonium.small.EK=6"), "--set: fluxonium.small.EK is not a value of the circuit. Did you mean"),
        (("--set", "fluxonium.flux"), "--set must be KEY=VALUE"),
        (("--set", "fluxonium.flux=0,4"), "write a decimal point"),
        (("--set", "fluxonium.array.C=90 fF"), "The circuit of --set is too far"),
        (("--set", "flux=0.49", "--charge-disorder", "32"), "--charge-disorder cannot be combined with --set"),
        (("--gate-charge", "0,25"), "ambiguous"),
        (("--gate-charge", "half"), "--gate-charge must be a number"),
        (("--gate-charge", "0.1,0.2,0.3"), "--gate-charge[0] must be a number or a list of 2"),
        (("--charge-disorder", "3"), "--charge-disorder must be 0 or at least 16"),
        (("--csv", "absent/a.csv"), "there is no folder absent"),
    ],
)
def test_a_bad_question_gives_status_2(stored, options, message):
    done = command("analyze", stored[0], "--json", *options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("[0.1]", [0.1]),
        ("[0, 1]", [0, 1]),
        ("a=0.25", {"a": 0.25}),
        ('{ "a" = 0.25, 2 = -0.1 }', {"a": 0.25, "2": -0.1}),
        ("array(a,0).1=0.5,b=0", {"array(a,0).1": 0.5, "b": 0}),
    ],
)
def test_the_forms_of_a_gate_charge(text, setting):
    assert parse_gate_charge(text) == setting


def test_a_gate_charge_by_node_takes_no_decimal_comma():
    with pytest.raises(InputError, match="--gate-charge must be"):
        parse_gate_charge("a=0,25")


def test_set_needs_a_run_file(tmp_path):
    qubit = lftorch.fluxonium(2, array={"EJ": 9, "C": 9}, small={"EJ": 6, "C": 7})
    lftorch.sample(lftorch.Job(qubit, dt=0.016, beta=0.256, topological_moves=False), sweeps=1, threads=1, out=tmp_path)
    done = command("analyze", tmp_path, "--set", "fluxonium.flux=0.49")
    assert done.exit_code == 2
    assert "made in Python" in done.stderr


@pytest.mark.parametrize("name", ["analyze", "report"])
def test_a_folder_without_an_ensemble_gives_status_2(name, tmp_path):
    done = command(name, tmp_path)
    assert done.exit_code == 2
    assert "holds no ensemble" in done.stderr


def test_report_writes_the_page(stored):
    folder, data = stored
    assert command("report", folder).stdout == f"{folder / 'report.html'}\n"
    frequency = frequencies(data)[0]
    assert str(lftorch.Estimate(frequency["value"], frequency["error"])) in (folder / "report.html").read_text("utf-8")


def test_every_command_takes_a_sweep(run, tmp_path):
    out, text = tmp_path / "out", QUICK + SWEEP
    checked = json.loads(run("--json", command="check", text=text).stdout)
    assert checked["sweep"] == {"key": "fluxonium.small.EJ", "unit": "GHz", "values": [6, 6.5]}
    assert checked["points"][0]["normal_modes"] == checked["normal_modes"] != checked["points"][1]["normal_modes"]
    assert "qubit.toml: fluxonium.small.EJ = -6.5 GHz" in run(command="check", text=text.replace("6.5", "-6.5")).stderr

    done = run(*BRIEF, "--json", "--out", str(out), "--csv", str(tmp_path / "a.csv"), text=text)
    assert done.exit_code == 3
    assert "fluxonium.small.EJ,6.5,GHz,frequency" in (tmp_path / "a.csv").read_text()
    points, again = (json.loads(each.stdout)["points"] for each in (done, command("analyze", out, "--json")))
    assert list(map(frequencies, points)) == list(map(frequencies, again))
    assert re.search(r"6\.5 +0\.2 +0 → 1", command("analyze", out, "--gate-charge", 0.2).stdout)
    assert "the sweep varies" in command("analyze", out, "--set", "small.LJ=27").stderr
    assert "holds a sweep" in run("--out", str(out)).stderr

    shutil.rmtree(out / "point-000")
    assert command("report", out).exit_code == 3
    page = (out / "report.html").read_text("utf-8")
    assert "6 GHz has no samples" in page
    assert (out / re.search('href="(.*?)"', page)[1]).is_file()


@pytest.mark.parametrize("text", [QUICK, QUICK + SWEEP], ids=["single", "sweep"])
@pytest.mark.parametrize(
    ("failure", "status", "words"),
    [(Interrupted(15, None), 143, "SIGTERM.*The same command continues"), (StorageError("Disk full."), 2, "Disk full")],
)
def test_a_stopped_run_prints_what_it_has(run, monkeypatch, tmp_path, text, failure, status, words):
    produce = lftorch.driver.solver.produce

    def stopped(*arguments, **options):
        failure.ensemble = produce(*arguments, **options)
        raise failure

    for module in (lftorch.driver.solver, lftorch.driver.parameter_sweep):
        monkeypatch.setattr(module, "produce", stopped)
    done = run(*BRIEF, "--json", "--out", str(tmp_path / "out"), text=text)
    assert done.exit_code == status
    assert re.search(words, done.stderr)
    data = json.loads(done.stdout)
    assert len(data.get("points", [data])) == 1


def test_the_csv_file_is_checked_before_sampling(run, tmp_path):
    done = run("--time", "1h", "--csv", str(tmp_path / "qubit.toml"))
    assert done.exit_code == 2
    assert (tmp_path / "qubit.toml").read_text() == RUN_FILE


def test_several_ranks_need_a_folder(run, monkeypatch):
    monkeypatch.setattr("lftorch.cli.commands.launched", lambda: (0, 2))
    done = run(*BRIEF)
    assert done.exit_code == 2
    assert "add --out" in done.stderr


def test_other_ranks_say_nothing(run, monkeypatch, tmp_path):
    monkeypatch.setattr("lftorch.cli.commands.launched", lambda: (1, 2))
    done = run(*BRIEF, "--out", str(tmp_path / "out"), "--csv", str(tmp_path / "a.csv"), text=QUICK)
    # Older releases of Rich end even a hidden progress bar with an empty line.
    assert (done.exit_code, done.stdout, done.stderr.strip()) == (0, "", "")
    assert not (tmp_path / "a.csv").exists()
