"""Slopes against finite differences of ``reference``, whose circuits are written out here."""

import json
import math

import numpy as np
import pytest
import torch
from typer.testing import CliRunner

import lftorch
import reference
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD as E_C
from lftorch.circuit.units import INDUCTIVE_ENERGY_OF_ONE_NANOHENRY as E_L
from lftorch.cli import app

TWO_PI = 2 * math.pi


def loaded(folder, text, keys, levels=3, gate_charge=0.0):
    path = folder / "circuit.toml"
    path.write_text(
        f"{text}\n[measure]\nlevels = {levels}\ngradients = {json.dumps(keys)}\ngate_charges = [{gate_charge}]"
    )
    return lftorch.load(path)


def differences(solve, values, key, step=2e-3):
    """The derivative to fourth order in the relative step."""
    step *= 0.1 if "flux" in key or "charge" in key else abs(values[key])
    weights = {-2: 1, -1: -8, 1: 8, 2: -1}
    return sum(w * solve(values | {key: values[key] + k * step}) for k, w in weights.items()) / (12 * step)


def slopes(spectrum, key):
    return np.array([(each.slope.value, each.slope.error) for each in spectrum.gradients if each.key == key]).T


def transitions(circuit, gate_charges=0.0, levels=3):
    return reference.diagonalize(circuit, gate_charges=gate_charges, levels=levels + 3).transitions[:levels]


def fluxonium(v):
    junction = (v["j.EJ"], [1], TWO_PI * v["j.flux"])
    return transitions(reference.Circuit([[E_C / v["j.EC"]]], [junction], [(E_L / v["l.L"], [1], 0)]))


def squid(v):
    junctions = [(v["a.EJ[0]"], [1], 0), (v["a.EJ[1]"], [2], 0), (E_L / v["b.LJ"], [1], TWO_PI * v["b.flux"])]
    return transitions(reference.Circuit([[v["c.C"]]], junctions, []), v["gate_charge"])


def flux_qubit(v):
    capacitance = np.diag([v["a.C"], 6.0]) + v["s.C"]
    junctions = [(v["a.EJ"], [1, 0], 0), (v["b.EJ"], [0, 1], 0), (v["s.EJ"], [-1, -1], TWO_PI * v["s.flux"])]
    return transitions(reference.Circuit(capacitance, junctions, []))


def with_resonator(v):
    capacitance = np.diag([v["j.C"], 80.0]) + v["g.C"] * np.array([[1, -1], [-1, 1]])
    inductors = [(v["l.EL"], [1, 0], 0), (E_L / v["r.L"], [0, 1], 0)]
    return transitions(reference.Circuit(capacitance, [(4.0, [1, 0], TWO_PI * v["j.flux"])], inductors))


def branches(*lines):
    return "[circuit]\nbranches = [\n" + "".join(f"{{ {line} }},\n" for line in lines) + "]"


FLUXONIUM = branches(
    'type = "JJ", nodes = [0, 1], EJ = 4, C = 20, flux = 0.4, name = "j"',
    'type = "L", nodes = [0, 1], EL = 0.8, name = "l"',
)
EXACT = {
    "fluxonium": (FLUXONIUM, fluxonium, {"j.EJ": 4, "j.EC": E_C / 20, "j.flux": 0.4, "l.L": E_L / 0.8}),
    "squid": (
        branches(
            'type = "JJ", nodes = [0, 1], EJ = [3, -0.2], name = "a"',
            'type = "JJ", nodes = [0, 1], EJ = 3, flux = 0.3, name = "b"',
            'type = "C", nodes = [0, 1], C = 30, name = "c"',
        ),
        squid,
        {"a.EJ[0]": 3, "a.EJ[1]": -0.2, "b.LJ": E_L / 3, "b.flux": 0.3, "c.C": 30, "gate_charge": 0.2},
    ),
    "flux qubit of equal junctions": (
        branches(
            'type = "JJ", nodes = [0, 1], EJ = 20, C = 6, name = "a"',
            'type = "JJ", nodes = [1, 2], EJ = 20, C = 6, name = "b"',
            'type = "JJ", nodes = [2, 0], EJ = 20, C = 9, flux = 0.45, name = "s"',
        ),
        flux_qubit,
        {"a.EJ": 20, "b.EJ": 20, "s.EJ": 20, "a.C": 6, "s.C": 9, "s.flux": 0.45},
    ),
    "fluxonium and resonator": (
        branches(
            'type = "JJ", nodes = [0, 1], EJ = 4, C = 15, flux = 0.3, name = "j"',
            'type = "L", nodes = [0, 1], EL = 1, name = "l"',
            'type = "C", nodes = [1, 2], C = 5, name = "g"',
            'type = "C", nodes = [0, 2], C = 80',
            'type = "L", nodes = [0, 2], L = 8, name = "r"',
        ),
        with_resonator,
        {"j.C": 15, "j.flux": 0.3, "l.EL": 1, "g.C": 5, "r.L": 8},
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_slopes_are_the_finite_differences_of_the_reference(name, tmp_path):
    text, solve, values = EXACT[name]
    spectrum = lftorch.spectrum(loaded(tmp_path, text, list(values), gate_charge=values.get("gate_charge", 0.0)))
    assert spectrum.ok
    for key in values:
        (found, errors), expected = slopes(spectrum, key), differences(solve, values, key)
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-7), key
        assert (errors < 1e-4 * np.abs(expected).max()).all()


def test_degenerate_levels_get_the_slopes_of_an_increase(tmp_path):
    text = branches(
        'type = "JJ", nodes = [0, 1], EJ = 200, EC = 0.5, name = "j"', 'type = "L", nodes = [0, 1], EL = 0.4'
    )

    def solve(flux):
        return transitions(reference.Circuit([[E_C / 0.5]], [(200, [1], TWO_PI * flux)], [(0.4, [1], 0)]), levels=2)

    expected = (solve(2e-4) - solve(1e-4)) / 1e-4
    for levels in (1, 2):  # the partner of the highest level must be found too
        spectrum = lftorch.spectrum(loaded(tmp_path, text, ["j.flux"], levels))
        assert slopes(spectrum, "j.flux")[0] == pytest.approx(expected[:levels], rel=1e-4)
        assert any("degenerate" in note for note in spectrum.notes)
    assert expected[0] < -15


def test_a_narrow_doublet_keeps_the_sign_of_its_slope(tmp_path):
    text = FLUXONIUM.replace("EJ = 4, C = 20, flux = 0.4", "EJ = 20, C = 40, flux = 0.5")
    spectrum = lftorch.spectrum(loaded(tmp_path, text, ["j.EJ"], levels=1))
    splitting = spectrum.transitions[0].frequency.value
    assert splitting < 1e-5
    # The action of the slip, √(8 E_J/E_C), gives the most of it.
    assert slopes(spectrum, "j.EJ")[0, 0] / splitting == pytest.approx(-math.sqrt(2 * 40 / (E_C * 20)), rel=0.15)


ARRAY = {"array.EJ": 26, "array.C": 18, "array.Cg": 0.5, "small.EJ": 5, "small.C": 20, "flux": 0.42, "gate_charge": 0.2}
THREE = """[fluxonium]
junctions = 3
flux = 0.42
array = { EJ = 26, C = 18, Cg = 0.5 }
small = { EJ = 5, C = 20 }"""


def three_junctions(v):
    energies = [v["array.EJ"], v["array.EJ"] + v["array.EJ[1]"] - 26, v["array.EJ"]]
    circuit = reference.array_fluxonium(
        energies, [v["array.C"]] * 3, v["small.EJ"], v["small.C"], Cg=v["array.Cg"], flux=v["flux"]
    )
    return reference.diagonalize(circuit, gate_charges=v["gate_charge"], levels=2).transitions


def test_an_arrays_slopes_agree_with_the_reference_within_their_errors(tmp_path):
    values = ARRAY | {"array.EJ[1]": 26}
    job = loaded(tmp_path, THREE, list(values), levels=2, gate_charge=0.2)
    sampled, exact = (lftorch.spectrum(job, method=each, sweeps=600, seed=1, threads=1) for each in ("core", "exact"))
    for key in values:
        step = 1e-3 * (1 if key in ("flux", "gate_charge") else values[key])
        ends = [three_junctions(values | {key: values[key] + sense * step}) for sense in (1, -1)]
        (found, errors), expected = slopes(sampled, key), (ends[0] - ends[1]) / (2 * step)
        assert (np.abs(found - expected) < 4.5 * errors).all(), key
        assert (errors < (0.2 if key == "gate_charge" else 0.05) * np.abs(expected).max()).all(), key
        assert slopes(exact, key)[0] == pytest.approx(expected, rel=1e-3, abs=1e-6), key


def test_a_sweep_has_slopes_in_json_and_csv_and_in_its_folder(tmp_path):
    loaded(tmp_path, FLUXONIUM + '\n[sweep]\nkey = "j.flux"\nvalues = [0.3, 0.4]', ["j.EJ"])
    csv, out = tmp_path / "rows.csv", str(tmp_path / "out")
    first = CliRunner().invoke(
        app, ["spectrum", str(tmp_path / "circuit.toml"), "--json", "--csv", str(csv), "--out", out]
    )
    again = CliRunner().invoke(app, ["analyze", out, "--json"])
    for outcome in (first, again):
        for point in json.loads(outcome.stdout)["points"]:
            expected = differences(fluxonium, EXACT["fluxonium"][2] | {"j.flux": point["value"]}, "j.EJ")
            assert [(each["key"], each["level"]) for each in point["gradients"]] == [("j.EJ", k) for k in (1, 2, 3)]
            assert [each["slope"]["value"] for each in point["gradients"]] == pytest.approx(expected, rel=1e-4)
    assert csv.read_text().count(",gradient,") == 6
    assert "GHz/GHz" in CliRunner().invoke(app, ["analyze", out]).stdout


def test_a_named_value_of_scqubits_is_an_energy(tmp_path):
    (tmp_path / "q.yaml").write_text("branches:\n- [JJ, 0, 1, EJ=4, EC=20fF]\n- [L, 0, 1, 0.8]")
    job = loaded(tmp_path, '[circuit]\nfile = "q.yaml"\nfluxes = [0.4]', ["parameters.EC", "circuit.fluxes"])
    spectrum, values = lftorch.spectrum(job), EXACT["fluxonium"][2]
    for key, own in (("parameters.EC", "j.EC"), ("circuit.fluxes", "j.flux")):
        assert slopes(spectrum, key)[0] == pytest.approx(differences(fluxonium, values, own), rel=1e-4)


def test_a_capacitance_of_zero_has_the_slope_of_its_increase(tmp_path):
    text = FLUXONIUM.replace("]\n", "]\n").removesuffix("]") + '{ type = "C", nodes = [0, 1], C = 0, name = "extra" }]'
    spectrum = lftorch.spectrum(loaded(tmp_path, text, ["extra.C", "j.C"]))
    assert slopes(spectrum, "extra.C")[0] == pytest.approx(slopes(spectrum, "j.C")[0], rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["small.Ej"], "Did you mean small.EJ"),
        (["junctions"], "not a continuous value"),
        (["array.EJ[3]"], "has 3 values"),
        (["flux", "flux"], "flux twice"),
        ([1], "key in quotes"),
    ],
)
def test_a_bad_key_is_refused_on_loading(keys, message, tmp_path):
    with pytest.raises(lftorch.InputError, match=message):
        loaded(tmp_path, THREE, keys)


def test_autograd_follows_a_job_and_a_function(tmp_path):
    def made(EJ, L):
        return lftorch.Hamiltonian([[E_C / 20]], junctions=[(EJ, [1], TWO_PI * 0.4)], inductors=[(E_L / L, [1], 0)])

    values = EXACT["fluxonium"][2] | {"j.EJ": 5.0}
    expected = [differences(lambda v: np.sum(fluxonium(v) ** 2), values, key) for key in ("j.EJ", "l.L")]
    for circuit, names in ((loaded(tmp_path, FLUXONIUM, []), ("j.EJ", "l.L")), (made, ("EJ", "L"))):
        leaves = torch.tensor([5.0, values["l.L"]], dtype=torch.float64, requires_grad=True)
        spectrum = lftorch.tensor_spectrum(circuit, dict(zip(names, leaves, strict=True)), levels=3)
        spectrum.frequencies.square().sum().backward()
        assert leaves.grad.tolist() == pytest.approx(expected, rel=1e-4)
