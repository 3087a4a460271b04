"""Fits to made-up points of ``reference``: what they return, and what makes them doubtful."""

import json
import math
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import lftorch
import reference
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD as E_C
from lftorch.circuit.units import INDUCTIVE_ENERGY_OF_ONE_NANOHENRY as E_L
from lftorch.cli import app
from validation.made_up import FLUXONIUM, fluxonium_levels, pulls

EXAMPLES = Path(__file__).parents[2] / "examples"
TRUTH = {"small.EJ": 4.0, "small.EC": 1.0, "coil.EL": 0.8}
GUESS = FLUXONIUM.format(4.6, 0.9, 0.7, 3, 0)
FLUXES = np.linspace(0.03, 0.49, 16)


def loaded(folder, text):
    (path := folder / "guess.toml").write_text(text)
    return lftorch.load(path)


def noise(count, size=1e-3):
    return np.random.default_rng(1).normal(0, size, count)


def points(pairs=((0, 1), (0, 2)), fluxes=FLUXES):
    rows = [
        (flux, np.diff(fluxonium_levels(4, 1, 0.8, flux)[list(pair)])[0], *pair) for flux in fluxes for pair in pairs
    ]
    columns = dict(zip(("flux", "frequency", "from", "to"), np.array(rows).T, strict=True))
    return columns | {"frequency": columns["frequency"] + noise(len(rows))}


def without_labels(columns):
    return {name: columns[name] for name in ("flux", "frequency")}


def check_found(result, truth=TRUTH):
    assert result.warnings == ()
    assert np.abs(pulls(result, truth)).max() < 4.5
    assert all(result.parameters[key].error < 0.02 * abs(value) for key, value in truth.items())


def test_the_example_prints_draws_and_writes(tmp_path):
    plot, written = tmp_path / "fit.png", tmp_path / "fitted.toml"
    files = [str(EXAMPLES / f"fit_fluxonium.{suffix}") for suffix in ("toml", "csv")]
    outcome = CliRunner().invoke(app, ["fit", *files, "--json", "--plot", str(plot), "--write", str(written)])
    assert outcome.exit_code == 0, outcome.output
    data = json.loads(outcome.stdout)
    for key, value in (TRUTH | {"period": 2.9, "offset": 0.05}).items():
        assert abs(data["parameters"][key]["value"] - value) < 4.5 * data["parameters"][key]["error"] < 0.01
        assert data["correlations"][key][key] == 1
    assert [each["line"] for each in data["points"] if each["stray"]] == [18, 46]
    assert plot.read_bytes().startswith(b"\x89PNG")
    point = data["points"][2]
    assert (point["from"], point["to"], point["residual"]) == (0, 3, pytest.approx(point["frequency"] - point["model"]))
    arguments = ["spectrum", str(written), "--json", "--levels", "3", "--set", f"small.flux={point['flux']}"]
    solved = json.loads(CliRunner().invoke(app, arguments).stdout)
    assert solved["transitions"][2]["frequency"]["value"] == pytest.approx(point["model"], abs=1e-5)


def test_the_command_keeps_its_inputs_and_says_when_to_doubt(tmp_path):
    guess, table = (shutil.copy(EXAMPLES / f"fit_fluxonium.{suffix}", tmp_path) for suffix in ("toml", "csv"))
    for own in (guess, table):
        refused = CliRunner().invoke(app, ["fit", guess, table, "--write", own])
        assert (refused.exit_code, "a file of its own" in refused.stderr) == (2, True)
    Path(guess).write_text(Path(guess).read_text().replace(', "coil.EL"]', "]\nstarts = 2"))
    doubtful = CliRunner().invoke(app, ["fit", guess, table, "--set", "coil.EL=0.85"])
    assert (doubtful.exit_code, "Do not trust" in doubtful.stdout) == (3, True)


def test_errors_are_those_of_the_references_jacobian(tmp_path):
    columns = points() | {"sigma": np.tile([1e-3, 2e-3], 16)}
    result = lftorch.fit(loaded(tmp_path, GUESS), columns)
    check_found(result)
    steps = 1e-3 * np.eye(3)
    jacobian = [
        np.concatenate(
            [fluxonium_levels(*np.add(step, [4, 1, 0.8]), x)[1:3] - fluxonium_levels(4, 1, 0.8, x)[1:3] for x in FLUXES]
        )
        for step in steps
    ] / (1e-3 * columns["sigma"])
    covariance = np.linalg.inv(jacobian @ jacobian.T)
    errors = np.sqrt(covariance.diagonal())
    assert [each.error for each in result.parameters.values()] == pytest.approx(errors, rel=0.02)
    assert result.correlations["small.EJ"]["small.EC"] == pytest.approx(
        covariance[0, 1] / errors[0] / errors[1], abs=0.01
    )

    small = lftorch.fit(loaded(tmp_path, GUESS), columns | {"sigma": columns["sigma"] / 10})
    assert any("χ²" in each for each in small.warnings)
    assert small.parameters["small.EJ"].error > errors[0] / 3


def test_lines_from_an_excited_state_are_found_only_if_asked(tmp_path):
    columns, job = points(((0, 1), (0, 2), (1, 3))), loaded(tmp_path, GUESS)
    result = lftorch.fit(job, without_labels(columns), initial=[0, 1])
    check_found(result)
    assert (
        np.mean([(each.initial, each.final) for each in result.points] == np.c_[columns["from"], columns["to"]]) > 0.95
    )
    assert not lftorch.fit(job, without_labels(columns), starts=4).ok


def test_a_missing_term_shows_as_structure(tmp_path):
    columns = points()
    columns["frequency"] += 0.004 * np.sin(20 * columns["flux"])
    assert any("structure" in each for each in lftorch.fit(loaded(tmp_path, GUESS), columns).warnings)


def test_a_wrong_label_is_not_passed_as_stray(tmp_path):
    columns = points()
    columns["to"][1:11:2] = 3
    result = lftorch.fit(loaded(tmp_path, GUESS), columns)
    assert any("5 of the 5 points labelled 0 → 3 are stray" in each for each in result.warnings)


def test_points_that_are_only_noise_do_not_pass(tmp_path):
    columns = {"flux": np.repeat(FLUXES, 2), "frequency": np.random.default_rng(2).uniform(1, 10, 32)}
    assert not lftorch.fit(loaded(tmp_path, GUESS), columns, starts=6).ok


def test_bounds_hold_and_a_value_on_one_is_doubtful(tmp_path):
    job = loaded(tmp_path, GUESS + "bounds = { small.EJ = ['4100 MHz', inf] }")
    result = lftorch.fit(job, points(), starts=2)
    assert result.parameters["small.EJ"].value == pytest.approx(4.1)
    assert any("small.EJ lies on its bound" in each for each in result.warnings)
    check_found(lftorch.fit(job, points(), bounds={"small.EJ": [3, 5]}))


def test_two_capacitors_in_parallel_are_undetermined(tmp_path):
    job = loaded(tmp_path, GUESS.replace("]\n[fit]", '{ type = "C", nodes = [0, "a"], C = 8, name = "shunt" }]\n[fit]'))
    result = lftorch.fit(job, points(), free=["small.EJ", "small.C", "shunt.C", "coil.EL"], changes={"small.C": 10})
    assert [set(each) for each in result.undetermined] == [{"small.C", "shunt.C"}]
    assert not result.ok
    assert result.parameters["small.C"].value + result.parameters["shunt.C"].value == pytest.approx(E_C, rel=2e-3)
    assert abs(result.parameters["small.EJ"].value - 4) < 4.5 * result.parameters["small.EJ"].error < 0.02


def test_two_qubits_that_can_be_swapped_are_a_second_solution(tmp_path):
    text = """[circuit]
    branches = [{ type = "JJ", nodes = [0, 1], EJ = 14.4, EC = 0.25, name = "a" },
      { type = "JJ", nodes = [0, 2], EJ = 14.6, EC = 0.25, name = "b" }]"""
    own = [reference.diagonalize(reference.Circuit([[E_C / 0.25]], [(EJ, [1], 0)], []), levels=1) for EJ in (14, 15)]
    columns = {"frequency": [each.transitions[0] for each in own], "to": [1, 2], "sigma (MHz)": [1, 1]}
    result = lftorch.fit(loaded(tmp_path, text), columns, free=["a.EJ", "b.EJ"])
    assert sorted(each.value for each in result.parameters.values()) == pytest.approx([14, 15], abs=1e-4)
    assert any("second solution" in each for each in result.warnings)


def test_a_point_that_alone_fixes_a_value_needs_its_label(tmp_path):
    job = loaded(tmp_path, GUESS)
    level = fluxonium_levels(4, 1, 0.8, 0.25)
    columns = {"flux": [0.25], "frequency": [level[2]], "sigma": [1e-3]}
    settings = {"free": ["coil.EL"], "changes": {"small.EJ": 4, "small.EC": 1}, "starts": 1}
    assert any("assignment is in doubt" in each for each in lftorch.fit(job, columns, **settings).warnings)
    check_found(lftorch.fit(job, columns | {"to": [2]}, **settings), {"coil.EL": 0.8})


def test_a_squid_at_a_gate_charge_from_its_bias(tmp_path):
    text = """[circuit]
    branches = [{ type = "JJ", nodes = [0, 1], EJ = 6, EC = 1.2, name = "a" },
      { type = "JJ", nodes = [0, 1], EJ = 2.5, name = "b" }]
    [measure]
    gate_charges = [0.2]"""
    biases, frequencies = np.linspace(-20, 70, 20), []
    for flux in (biases - 12) / 80:
        circuit = reference.Circuit([[E_C]], [(5, [1], 0), (3, [1], 2 * math.pi * flux)], [])
        frequencies += list(reference.diagonalize(circuit, gate_charges=0.3, levels=2).transitions)
    columns = {"bias (uA)": np.repeat(biases, 2), "frequency": frequencies + noise(40)}
    truth = {"a.EJ": 5, "b.EJ": 3, "a.EC": 1, "gate_charge": 0.3}
    result = lftorch.fit(loaded(tmp_path, text), columns, free=list(truth), flux={"period": 100})
    check_found(result, truth | {"period": 80, "offset": 12})
    assert result.job.gate_charges == (pytest.approx(0.3, abs=1e-3),)


def test_a_fluxonium_with_its_resonator(tmp_path):
    text = """[circuit]
    branches = [{ type = "JJ", nodes = [0, 1], EJ = 4.6, C = 15, flux = 0.5, name = "j" },
      { type = "L", nodes = [0, 1], EL = 0.85, name = "l" }, { type = "C", nodes = [1, 2], C = 4, name = "g" },
      { type = "C", nodes = [0, 2], C = 80 }, { type = "L", nodes = [0, 2], L = 7, name = "r" }]"""
    fluxes, frequencies = np.linspace(0.05, 0.5, 8), []
    for flux in fluxes:
        inductors = [(1, [1, 0], 0), (E_L / 8, [0, 1], 0)]
        circuit = reference.Circuit([[20, -5], [-5, 85]], [(4, [1, 0], 2 * math.pi * flux)], inductors)
        frequencies += list(reference.diagonalize(circuit, levels=3).transitions)
    truth = {"j.EJ": 4, "l.EL": 1, "g.C": 5, "r.L": 8}
    columns = {"flux": np.repeat(fluxes, 3), "frequency": frequencies + noise(24)}
    check_found(lftorch.fit(loaded(tmp_path, text), columns, free=list(truth)), truth)


def test_a_written_run_file_finds_its_scqubits_file_from_elsewhere(tmp_path):
    free = [f"parameters.{name}" for name in ("EJ", "EC", "EL")]
    result = lftorch.fit(lftorch.load(EXAMPLES / "scqubits_fluxonium.toml"), points(), free=free)
    check_found(result, dict(zip(free, TRUTH.values(), strict=True)))
    (other := tmp_path / "scqubits_fluxonium.yaml").write_text("another circuit")
    lftorch.write_run_file(result.job, tmp_path / "fitted.toml")
    f01 = lftorch.spectrum(lftorch.load(tmp_path / "fitted.toml")).transitions[0].frequency.value
    assert f01 == pytest.approx(fluxonium_levels(4, 1, 0.8, 0.5)[1], abs=2e-3)
    assert other.read_text() == "another circuit"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"free": []}, "nothing is free"),
        ({"free": ["small.Ej"]}, "Did you mean small.EJ"),
        ({"free": ["small.C", "small.EC"]}, "one sets the other"),
        ({"free": ["small.flux"]}, "because the points set it"),
        ({"flux": {"key": "small.EJ"}}, "must be a flux or the gate charge"),
        ({"bounds": {"small.EJ": [5, 6]}}, "must lie within fit.bounds"),
        ({"bounds": {"small.flux": [0, 1]}}, "must bound a key of fit.free"),
        ({"bounds": {"small.EJ": [5, 3]}}, "lowest value first"),
        ({"points": {"bias": [1, 2, 3, 4, 5], "frequency": [5] * 5}, "flux": {}}, "needs first guesses"),
        ({"points": {"frequency": [5, 6, 7]}}, "must have a column flux or bias"),
        ({"points": {"flux": [0.1], "frequency": [5]}}, "3 free values need as many points"),
        ({"points": {"flux": [0] * 3, "frequency": [5, 6, 7], "to": [1, 2, "array 1"]}}, "names an array mode"),
    ],
)
def test_bad_input_is_named(settings, message, tmp_path):
    with pytest.raises(lftorch.InputError, match=message):
        lftorch.fit(loaded(tmp_path, GUESS), **{"points": points()} | settings)


def test_the_design_example_meets_its_targets():
    found = runpy.run_path(str(EXAMPLES / "design_readout.py"))
    C, capacitance = found["C"], np.diag([80.0, 400.0])
    circuit = reference.Circuit(
        capacitance + C * np.array([[1, -1], [-1, 1]]), [(found["EJ"], [1, 0], 0)], [(E_L / 1.3, [0, 1], 0)]
    )
    qubit, resonator, _, both, _ = reference.diagonalize(circuit, levels=5).transitions
    assert (qubit, both - qubit - resonator) == (pytest.approx(5, abs=1e-3), pytest.approx(-1e-3, abs=1e-5))
