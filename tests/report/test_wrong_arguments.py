"""Every argument of every public function, given the wrong kind of object, is accepted or is an ``InputError``."""

import contextlib
import inspect
from pathlib import Path

import numpy as np
import pytest

import lftorch
from lftorch import CapacitanceMatrix, Circuit, InputError
from tests.arrays import LUMPED, loaded

BRIEF = {"sweeps": 1, "threads": 1}
CALLS = [name for name in lftorch.__all__ if inspect.isfunction(getattr(lftorch, name))]
CALLS += ["Job", "Hamiltonian", "CapacitanceMatrix", *(name for name in vars(Circuit) if name.startswith("add_"))]


class Accepted(Exception):
    """The arguments have passed their checks, and the work would begin."""


@pytest.fixture(scope="module")
def things(tmp_path_factory, oscillator):
    folder = tmp_path_factory.mktemp("arguments")
    job, matrix = loaded(folder, LUMPED), CapacitanceMatrix(["a"], [[80]])
    (folder / "matrix").write_text("80")
    levels, ends = lftorch.spectrum(job), {"start": 0, "end": "a"}
    lftorch.spectrum(job, [0.5], key="small.flux", out=folder / "sweep")
    valid = {
        "Job": {"hamiltonian": job.hamiltonian},
        "Hamiltonian": {"charging": 1, "junctions": [(4, 1, 0)]},
        "CapacitanceMatrix": {"names": ["a"], "maxwell": [[80]]},
        "fluxonium": {"junctions": 1, "array": {"EJ": 9, "C": 9}, "small": {"EJ": 4, "C": 9}},
        "add_junction": ends | {"EJ": 4},
        "add_inductor": ends | {"EL": 1},
        "add_capacitor": ends | {"C": 9},
        "add_array": ends | {"junctions": 2, "EJ": 9, "C": 9},
        "add_mutual": {"first": "a", "second": "b", "k": 0.1},
        "add_capacitance": {"matrix": matrix},
        "load": {"path": folder / "qubit.toml"},
        "read_capacitance": {"path": folder / "matrix", "unit": "fF"},
        "sweep": {"job": job, "values": [0.5], "key": "small.flux"} | BRIEF,
        "write_report": {"ensemble": levels, "path": folder / "page.html"},
        "plot": {"ensemble": levels},
        "to_csv": {"result": levels},
        "to_qutip": {"spectrum": levels},
        **{name: {"job": job} | BRIEF for name in ("sample", "solve", "spectrum")},
        **{name: {"folder": folder / "sweep"} for name in ("open_ensemble", "analyze_sweep")},
        **{name: {"ensemble": oscillator[0]} for name in ("analyze", "effective_frequencies")},
        "explain": {"job": job},
        "fit": {"job": job, "points": {"flux": [0.1, 0.3], "frequency": [5, 4]}, "free": ["small.EJ"]},
        "tensor_spectrum": {"job": job, "values": {"small.EJ": 4.0}},
        "write_run_file": {"job": job, "path": folder / "written.toml"},
    }
    own = [job, job.hamiltonian, Circuit(), matrix, levels, *oscillator, lftorch.Job]
    return valid, [*own, None, 3, "text", b"text", Path("absent"), [], [[None]], {1: 2}, np.array(0.5), np.ones((2, 2))]


@pytest.mark.parametrize("name", CALLS)
def test_any_object_in_any_place(name, things, monkeypatch, tmp_path):
    def stop(*_arguments, **_keys):
        raise Accepted

    monkeypatch.chdir(tmp_path)
    for work in (
        "driver.solver.produce",
        "driver.parameter_sweep.run_groups",
        "driver.spectra.choose",
        "report.html.drawing",
    ):
        monkeypatch.setattr(f"lftorch.{work}", stop)
    monkeypatch.setattr("lftorch.device.fitting.fit.solutions", stop)
    monkeypatch.setattr("matplotlib.figure.Figure.add_subplot", stop)
    valid, objects = things
    function, crashes = getattr(Circuit() if name.startswith("add_") else lftorch, name), []
    for argument in inspect.signature(function).parameters:
        # A matrix has no truth value, by which ``progress`` is tested.
        for value in objects[: -1 if argument == "progress" else None]:
            try:
                with contextlib.suppress(InputError, Accepted):
                    function(**valid[name] | {argument: value})
            except Exception as crash:
                crashes.append(f"{argument} = {type(value).__name__}: {crash!r}")
    assert not crashes, "\n".join(crashes)


def test_explain_takes_a_circuit_in_any_form(tmp_path):
    circuit = Circuit().add_junction(0, "a", EJ=4, EC=1, flux=0.5, name="small").add_inductor(0, "a", EL=1)
    expected = lftorch.explain(loaded(tmp_path, LUMPED))
    assert lftorch.explain(circuit) == lftorch.explain(circuit.hamiltonian()) == expected


def test_a_precision_in_hertz_is_named():
    job = lftorch.Job(lftorch.Circuit().add_junction(0, 1, EJ=14, C=80).hamiltonian())
    with pytest.raises(lftorch.InputError, match="a bare number is in GHz"):
        lftorch.spectrum(job, precision=1e6)
