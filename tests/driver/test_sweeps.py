import csv
import doctest
import io
import json
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import lftorch
import reference
from lftorch.device.answers import analyze_sweep
from lftorch.driver import parameter_sweep, production
from lftorch.driver.parameter_sweep import sweep
from lftorch.errors import InputError, Interrupted

ROOT = Path(__file__).parents[2]
QUBIT = """[circuit]
branches = [
  { type = "JJ", nodes = [0, "a"], EJ = "5 GHz", C = "12 fF", flux = 0.5, name = "small" },
  { type = "L", nodes = [0, "a"], EL = "0.7 GHz" },
]
[lattice]
dt = "16 ps"
beta = "0.256 ns"
[sampling]
topological_moves = false  # spares the pilot run
"""
FLUX = '[sweep]\nkey = "small.flux"\nvalues = [0.5, 0.48, 0.46]\n'
BRIEF = {"sweeps": 1, "threads": 1}


@pytest.fixture
def read(tmp_path):
    def write_and_load(table=FLUX, circuit=QUBIT):
        (tmp_path / "run.toml").write_text(circuit + table)
        return lftorch.load(tmp_path / "run.toml")

    return write_and_load


@pytest.fixture
def calls(monkeypatch):
    """The options of each point that is sampled. Call number ``stop_at`` is interrupted as it ends."""

    class Calls(list):
        stop_at = None

        def taken(self, name):
            found = [options[name] for options in self]
            self.clear()
            return [each.name for each in found] if name == "out" else found

    def produce(method, options, device, out, **named):
        made.append({"time": options.seconds, "seed": options.seed, "out": out})
        ensemble = production.produce(method, replace(options, sweeps=1), device, out, **named)
        if len(made) == made.stop_at:
            made.stop_at = None
            raise Interrupted(15, ensemble)
        return ensemble

    def analyze(ensemble, **questions):
        """Tell the ensembles apart, without the cost of the fits."""
        return SimpleNamespace(seed=ensemble.seed, samples=ensemble.lattices[0].samples, warnings=())

    made = Calls()
    monkeypatch.setattr(parameter_sweep, "analyze", analyze)
    monkeypatch.setattr(parameter_sweep, "produce", produce)
    return made


def test_a_flux_sweep_agrees_with_the_transfer_matrix(read, seed):
    """Errors are capped at 2.7 %, so a bias of 19 % is caught at least 99 times in 100."""
    lattice = '[lattice]\ndt = "24 ps"\nbeta = "2.304 ns"\n'
    qubit = QUBIT.partition("[lattice]")[0].replace("5 GHz", "6 GHz").replace("12 fF", "15 fF") + lattice
    result = sweep(read(FLUX.replace("0.48, 0.46", "0.49"), qubit), sweeps=50_000, seed=seed, threads=1)
    assert result.values == (0.5, 0.49)
    for flux, point in zip(result.values, result.results, strict=True):
        circuit = reference.Circuit([[15.0]], [(6.0, [1], 2 * math.pi * flux)], [(0.7, [1], 0.0)])
        exact, found = reference.TransferMatrix(circuit, 0.024, 96).transitions(1)[0], point.transitions[0].frequency
        assert abs(found.value - exact) < 4.5 * found.error < 0.12 * exact


def test_a_function_gives_the_same_as_a_key_and_the_seed_fixes_it(read):
    def job(EJ):
        circuit = lftorch.Circuit().add_junction(0, "a", EJ=EJ, C=12, flux=0.5).add_inductor(0, "a", EL=0.7)
        return lftorch.Job(circuit.hamiltonian(), dt=0.016, beta=0.256, topological_moves=False)

    values = ["4 GHz", "4500 MHz"]
    by_key, by_function = sweep(read(), values, key="small.EJ", seed=3, **BRIEF), sweep(job, values, seed=3, **BRIEF)
    assert (by_function.values, by_function.unit) == (by_key.values, by_key.unit) == ((4, 4.5), "GHz")
    assert [each.transitions for each in by_key.results] == [each.transitions for each in by_function.results]
    assert len({each.seed for result in (by_key, sweep(job, [4], seed=4, **BRIEF)) for each in result.results}) == 3


def test_the_result_as_json_csv_table_and_plot(read):
    one_well = QUBIT.replace("0.7 GHz", "12 GHz")  # so that a few cycles give a number, though a doubtful one
    result = sweep(read(circuit=one_well), seed=1, **BRIEF)
    frequencies = [each.transitions[0].frequency for each in result.results]
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["sweep"] == {"key": "circuit.branches[0].flux", "unit": "", "values": [0.5, 0.48, 0.46]}
    assert data["points"][1]["value"] == 0.48
    assert data["points"][1]["transitions"][0]["frequency"]["value"] == frequencies[1].value
    assert not data["diagnostics"]["ok"]
    assert data["diagnostics"]["warnings"][0].startswith("At circuit.branches[0].flux = 0.5: ")
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert [(float(row["sweep_value"]), float(row["value"])) for row in rows] == [
        (value, frequency.value) for value, frequency in zip(result.values, frequencies, strict=True)
    ]
    assert re.search(r"0\.48 .* doubtful", str(result))
    (axes,) = result.plot().axes
    assert {x for bars in axes.containers for x in bars.lines[0].get_xdata()} == {0.5, 0.48, 0.46}


@pytest.mark.parametrize(
    ("table", "values", "unit"),
    [
        ('key = "small.flux"\nstart = -0.1\nstop = 0.3\npoints = 5', (-0.1, 0, 0.1, 0.2, 0.3), ""),
        ('key = "small.EJ"\nstart = "5 GHz"\nstop = "4000 MHz"\npoints = 3', (5, 4.5, 4), "GHz"),
        ('key = "small.LJ"\nvalues = [30, "0.04 uH"]', (30, 40), "nH"),
    ],
)
def test_values_are_in_the_keys_unit(read, table, values, unit):
    axis, _ = parameter_sweep.points_of(read(f"[sweep]\n{table}"))
    assert (axis.values, axis.unit) == (values, unit)


def test_a_point_keeps_settings_that_were_changed_after_loading(read):
    assert {job.levels for job in parameter_sweep.points_of(replace(read(), levels=2))[1]} == {2}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            'key = "small.flx"\nvalues = [1]',
            "sweep.key: small.flx is not a value of the circuit. Did you mean small.flux?",
        ),
        ('key = "measure.gate_charges"\nvalues = [1]', "list them in measure.gate_charges"),
        ("values = [1]", "sweep.key is required"),
        (
            'key = "small.EJ"\nstart = 1\nstop = 2',
            "needs either values, or start, stop and points, but has start, stop",
        ),
        ('key = "small.EJ"\nstart = 1\nstop = "1 GHz"\npoints = 2', "must differ"),
        ('key = "small.EJ"\nvalues = []', "sweep.values must be a list of 1 to 1000"),
        ('key = "small.EJ"\nvalues = [1, "2 nH"]', 'sweep.values[1] must be a finite energy, but is "2 nH"'),
        ('key = "small.EJ"\nvalues = [1, "1000 MHz"]', "comes twice"),
        ('key = "small.C"\nvalues = [1, -1]', "circuit.branches[0].C = -1 fF: circuit.branches[0].C must be"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_table_is_refused_before_any_sampling(read, calls, table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        sweep(read(f"[sweep]\n{table}"))
    assert not calls


def test_bad_arguments_are_refused_before_any_sampling(read, calls, tmp_path):
    job = read("")
    other = lftorch.Circuit().add_junction(0, "a", EJ=9, C=60).hamiltonian()
    for arguments, options, message in [
        ((job,), {}, "has no .sweep."),
        ((job, [1]), {}, "key and values"),
        ((lftorch.Job(job.hamiltonian), [1]), {"key": "flux"}, "no source"),
        ((replace(job, hamiltonian=other), [1]), {"key": "small.flux"}, "not that of its source"),
        ((lambda value: job.hamiltonian, [1]), {}, "must return a Job"),
        ((lambda value: job, [1, "2 nH"]), {}, r"values\[0\] must have a unit"),
        ((lambda dt: lftorch.Job(job.hamiltonian, dt=None, beta=dt), [1, 1e4]), {}, "value = 10000: .*slices"),
        ((read(),), {"time": "soon"}, "time must be"),
        ((read(),), {"device": "abacus"}, "device must be"),
    ]:
        with pytest.raises(InputError, match=message):
            sweep(*arguments, **options, out=tmp_path / "out")
    assert not calls
    assert not (tmp_path / "out").exists()


def test_sample_refuses_a_job_with_a_sweep(read):
    with pytest.raises(InputError, match=r"has a \[sweep\]"):
        lftorch.sample(read(), **BRIEF)


def test_a_stopped_sweep_finishes_its_points_and_only_then_extends_them(read, calls, tmp_path):
    options = {"time": "6m", "threads": 1, "out": tmp_path / "out"}
    calls.stop_at = 2
    with pytest.raises(Interrupted) as caught:
        sweep(read(), **options)
    assert caught.value.result.values == analyze_sweep(tmp_path / "out").values == (0.5, 0.48)
    assert "flux = 0.46 has no samples" in caught.value.result.warnings[0]
    first = [each["seed"] for each in calls]
    assert calls.taken("time") == pytest.approx([120, 180], rel=0.2)  # the first left nearly all of its share

    assert sweep(read(), **options).values == (0.5, 0.48, 0.46)
    assert (calls[0]["seed"], calls[0]["time"]) == (first[1], pytest.approx(180, rel=0.2))
    assert calls.taken("out") == ["point-001", "point-002"]

    calls.stop_at = 2
    with pytest.raises(Interrupted) as caught:
        sweep(read(), **options)
    assert caught.value.result.values == (0.5, 0.48, 0.46)
    assert calls.taken("out") == ["point-000", "point-001"]
    sweep(read(), **options)
    assert calls.taken("out") == ["point-001", "point-002"]


def test_a_folder_takes_further_values_but_no_other_circuit(read, calls, tmp_path):
    options = {"out": tmp_path / "out", **BRIEF}
    before = sweep(read(), **options)
    calls.clear()
    finer = FLUX.replace("0.48", "0.49, 0.48")
    with pytest.raises(InputError, match='EJ was "5 GHz" and is "6 GHz"'):
        sweep(read(finer, QUBIT.replace("5 GHz", "6 GHz")), **options)
    with pytest.raises(InputError, match=r"holds a sweep of circuit.branches\[0\].flux"):
        sweep(read(FLUX.replace("flux", "EJ")), **options)
    with pytest.raises(InputError, match="holds the ensemble of a single circuit"):
        sweep(read(), **options | {"out": tmp_path / "out/point-000"})
    shutil.rmtree(tmp_path / "out/point-002")
    after = sweep(read(finer), **options)
    assert calls.taken("out") == ["point-003", "point-002"]
    assert after.results[2] == before.results[1]

    (tmp_path / "out/sweep.json").write_text("{")
    with pytest.raises(InputError, match=r"sweep\.json is damaged"):
        analyze_sweep(tmp_path / "out")


def test_the_manual_page(tmp_path, monkeypatch):
    text = (ROOT / "docs/sweeps.md").read_text("utf-8")
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples").parent)
    assert re.search(r"```toml\n(.*?)```", text, re.S)[1] in Path("examples/flux_sweep.toml").read_text("utf-8")
    failed, attempted = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "sweeps", None, 0))
    assert attempted > 0
    assert not failed
