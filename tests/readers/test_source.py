import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from lftorch.errors import InputError
from lftorch.readers.run_file import load, rebuild
from lftorch.readers.source import differences

EXAMPLES = Path(__file__).parents[2] / "examples"
FLUXONIUM = """[fluxonium]
junctions = 3
array = { z = 0.14, plasma = "12.5 GHz" }
small = { EJ = "8.9 GHz", C = "7.5 fF" }
[measure]
levels = 2
"""
PLAIN = FLUXONIUM.replace('z = 0.14, plasma = "12.5 GHz"', "EJ = 20, C = 18")
CIRCUIT = """[circuit]
branches = [
  { type = "JJ", nodes = ["a", 0], EJ = "4.4 GHz", C = "2 fF", name = "small" },
  { type = "L", nodes = ["a", 0], L = "210 nH" },
  { type = "array", nodes = ["b", 0], junctions = 2, EJ = 20, C = 18 },
]
"""
SCQUBITS = '[circuit]\nfile = "loops.yaml"\nfluxes = [0.1, 0.2]\n'
LOOPS = "- [JJ,0,1,EJ=3,1]\n- [JJ,0,1,2,1]\n- [L,0,1,EL=1]\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "loops.yaml").write_text(LOOPS)

    def write_and_load(text):
        (tmp_path / "run.toml").write_text(text)
        return load(tmp_path / "run.toml")

    return write_and_load


def numbers(job):
    parts = [job.hamiltonian.charging, *job.hamiltonian.junctions, *job.hamiltonian.inductors]
    return np.concatenate([part.ravel() for part in parts])


@pytest.mark.parametrize("name", ["q3d_transmon.toml", "scqubits_fluxonium.toml", "scqubits_fluxonium.yaml", "a.toml"])
def test_a_job_is_rebuilt_after_its_files_are_gone(name, tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    np.save(folder / "pads.npy", [[48.0, -40], [-40, 90]])
    (folder / "a.toml").write_text(CIRCUIT + 'capacitance = { file = "pads.npy", unit = "fF", names = ["a", "b"] }')
    job = load(folder / name)
    shutil.rmtree(folder)
    again = rebuild(job.source)
    assert (numbers(again) == numbers(job)).all()
    assert (again.notes, again.source) == (job.notes, job.source)


def test_the_stored_layout_stays(read):
    stored = {
        "tables": {"circuit": {"file": "loops.yaml", "fluxes": [0.1, 0.2]}},
        "files": {"loops.yaml": {"text": LOOPS}},
    }
    assert json.loads(read(SCQUBITS).source) == stored
    stored["files"]["loops.yaml"] = {"base64": "LSBbSkosMCwxLDcsMV0="}
    del stored["tables"]["circuit"]["fluxes"]
    assert rebuild(json.dumps(stored)).hamiltonian.junctions.energies.tolist() == [7]


@pytest.mark.parametrize("source", ["", "[]", '{"tables": 1, "files": {}}', '{"tables": {}, "files": {"a": {}}}'])
def test_text_that_is_no_source_is_refused(source):
    with pytest.raises(InputError, match="source"):
        rebuild(source)


@pytest.mark.parametrize(
    ("text", "key", "value", "old", "new"),
    [
        (FLUXONIUM, "fluxonium.small.EJ", "9 GHz", "8.9", "9"),
        (FLUXONIUM, "small.EJ", np.float32(9), "8.9", "9"),
        (FLUXONIUM, "fluxonium.flux", 0.4, "junctions", "flux = 0.4\njunctions"),
        (FLUXONIUM, "fluxonium.junctions", 4.0, "= 3", "= 4"),
        (FLUXONIUM, "fluxonium.small.LJ", "16.346151 nH", "8.9", "10"),
        (FLUXONIUM, "fluxonium.small.EC", "1.937023 GHz", "7.5", "10"),
        (FLUXONIUM, "fluxonium.array.EJ", 15, 'z = 0.14, plasma = "12.5 GHz"', "EJ = 15, C = 14.093111"),
        (PLAIN, "fluxonium.array.z", 0.1, "EJ = 20, C = 18", "z = 0.1, plasma = 13.121739"),
        (PLAIN, "fluxonium.array.EJ[1]", "21 GHz", "20", "[20, 21, 20]"),
        (PLAIN, "fluxonium.array.LJ[1]", 16.346151, "20", "[20, 10, 20]"),
        (PLAIN, "fluxonium.array.Cg[1]", 1, "C = 18", "C = 18, Cg = [0, 1]"),
        (CIRCUIT, "circuit.branches[2].EJ", 21, "20", "21"),
        (CIRCUIT, "circuit.branches[2].LJ[0]", 16.346151, "20", "[10, 20]"),
        (CIRCUIT, "circuit.branches.small.flux", 0.3, "name", "flux = 0.3, name"),
        (CIRCUIT, "circuit.branches[small].LJ", "30 nH", 'EJ = "4.4 GHz"', "LJ = 30"),
        (CIRCUIT, "small.EC", 3, 'C = "2 fF"', "EC = 3"),
        (CIRCUIT, "L(a,0).EL", 1, 'L = "210 nH"', "EL = 1"),
        (SCQUBITS, "circuit.parameters.EJ", "5 GHz", "fluxes", "parameters = { EJ = 5 }\nfluxes"),
        (SCQUBITS, "circuit.fluxes", [0.3, 0.4], "0.1, 0.2", "0.3, 0.4"),
        (SCQUBITS, "circuit.fluxes[1]", 0.4, "0.2", "0.4"),
        (SCQUBITS, "circuit.fluxes.Phi1", 0.4, "0.1", "0.4"),
        (SCQUBITS.replace("[0.1, 0.2]", '{ "Φ2" = 0.2 }'), "circuit.fluxes[1]", 0.4, "0.2", "0.4"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_change_is_the_same_as_an_edit_of_the_file(read, text, key, value, old, new):
    job, edited = read(text), read(text.replace(old, new))
    changed = rebuild(job.source, {key: value})
    np.testing.assert_allclose(numbers(changed), numbers(edited), rtol=1e-6)
    assert changed.levels == job.levels
    assert (numbers(rebuild(changed.source)) == numbers(changed)).all()


@pytest.mark.parametrize(
    ("text", "key", "value", "message"),
    [
        (FLUXONIUM, "fluxonium.smal.EJ", 9, "Did you mean fluxonium.small.EJ?"),
        (FLUXONIUM, "fluxonium.small.EJ", "9 nH", 'fluxonium.small.EJ must be a positive energy, but is "9 nH".'),
        (FLUXONIUM, "fluxonium.small.LJ", "9 fF", "fluxonium.small.LJ must be a positive inductance"),
        (FLUXONIUM, "fluxonium.array.z[3]", 0.1, "has 3 values"),
        (FLUXONIUM, "fluxonium.flux[0]", 0.1, "is not a list"),
        (FLUXONIUM, "measure.levels", 3, "not a value of the circuit"),
        (CIRCUIT, "circuit.branches[3].EJ", 9, "circuit.branches[3].EJ is not a value of the circuit"),
        (CIRCUIT, "smll.EJ", 9, "Did you mean small.EJ?"),
        (SCQUBITS, "circuit.parameters.Ej", 9, "Did you mean circuit.parameters.EJ?"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_bad_change_is_named(read, text, key, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        rebuild(read(text).source, {key: value})


@pytest.mark.parametrize(
    ("text", "old", "new", "expected"),
    [
        (FLUXONIUM, "8.9", "9", ['fluxonium.small.EJ was "8.9 GHz" and is "9 GHz"']),
        (FLUXONIUM, "8.9 GHz", "8900 MHz", []),
        (FLUXONIUM, "levels = 2", "levels = 3", []),
        (FLUXONIUM, "junctions", "flux = 0.5\njunctions", []),
        (FLUXONIUM, "junctions", "flux = 0.4\njunctions", ["fluxonium.flux was 0.5 and is 0.4"]),
        (SCQUBITS, "0.2", "0.3", ["circuit.fluxes[1] was 0.2 and is 0.3"]),
        (SCQUBITS, "fluxes", "parameters = { EJ = 5 }\nfluxes", ['circuit.parameters.EJ was "3" and is 5']),
        (
            CIRCUIT,
            'L = "210 nH"',
            "EL = 1",
            ['circuit.branches[1].L was "210 nH" and is not given', "circuit.branches[1].EL was not given and is 1"],
        ),
        (
            CIRCUIT,
            "18 },",
            '18 }, { type = "C", nodes = ["a", "b"], C = 1 }',
            ["circuit.branches had 3 entries and has 4"],
        ),
        (FLUXONIUM, FLUXONIUM, CIRCUIT, ["the circuit was a [fluxonium] and is a [circuit]"]),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_differences_name_the_keys_whose_meaning_changed(read, text, old, new, expected):
    assert differences(read(text).source, read(text.replace(old, new)).source) == expected


def test_differences_name_a_file_that_changed(read, tmp_path):
    before = read(SCQUBITS).source
    (tmp_path / "loops.yaml").write_text(LOOPS.replace("2,1", "2,2"))
    assert differences(before, read(SCQUBITS).source) == ["the content of loops.yaml has changed"]
