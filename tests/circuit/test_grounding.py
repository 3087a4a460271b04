"""A ground plane that floats, or a pad that is taken for ground, is pointed out. Sound matrices are not."""

import warnings

import pytest
from typer.testing import CliRunner

from lftorch import CapacitanceMatrix, Circuit, InputWarning, Job
from lftorch.cli import app

WITH_PLANE = [[90, -4, -83], [-4, 110, -101], [-83, -101, 260]]
TWO_PADS = [[95, -35], [-35, 85]]
WITH_COUPLER = [[95, -5], [-5, 120]]
NAMES = ["pad", "bus", "plane"]


def job(names, maxwell, nodes, ground=None):
    circuit = Circuit().add_capacitance(CapacitanceMatrix(names, maxwell), ground=ground)
    return Job(circuit.add_junction(*nodes, EJ=14).hamiltonian())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((NAMES, WITH_PLANE, ["pad", 0]), 'plane floats, but looks like the ground plane.*ground = "plane"'),
        ((NAMES, WITH_PLANE, ["pad", "bus"]), "plane floats"),
        ((NAMES, WITH_PLANE, ["pad", 0], "bus"), "plane floats"),
        (([1, 2, 3], WITH_PLANE, [1, 0]), "3 floats"),
        ((["pad", "gnd"], TWO_PADS, ["pad", 0]), "gnd is not grounded"),
        (([0, 1], TWO_PADS, [0, 1]), "conductor 0 of the matrix is taken for ground"),
        (([1, 2], TWO_PADS, [2, 0], 1), "1 is grounded, but looks like a pad"),
        ((["a", "b"], TWO_PADS, ["a", "b"], "b"), "b is grounded, but looks like a pad"),
        (([1, 2], TWO_PADS, [0, 1]), "node 0 is ground, not the first row"),
    ],
)
def test_doubtful_grounds(arguments, message):
    with pytest.warns(InputWarning, match=message) as caught:
        notes = job(*arguments).notes
    assert [str(each.message) for each in caught] == list(notes)


@pytest.mark.parametrize(
    "arguments",
    [
        (NAMES, WITH_PLANE, ["pad", 0], "plane"),
        (NAMES, WITH_PLANE, ["pad", "plane"], ["plane", "bus"]),
        (NAMES, WITH_PLANE, ["pad", "plane"]),
        ([1, 2, 0], WITH_PLANE, [1, 0], 0),
        (["pad", "bus", "ground"], WITH_PLANE, ["pad", 0]),
        ([1, 2], TWO_PADS, [1, 2]),
        ([1, 2], WITH_COUPLER, [0, 1]),
        ([1, 2], WITH_COUPLER, [0, 1], 2),
    ],
)
def test_sound_grounds(arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not job(*arguments).notes


@pytest.mark.parametrize("words", [["check"], ["spectrum"], ["run", "--sweeps", "1", "--threads", "1", "--json"]])
def test_each_command_gives_each_note_once(tmp_path, recwarn, words):
    (tmp_path / "chip.csv").write_text("\n".join(",".join(map(str, row)) for row in [NAMES, *WITH_PLANE]))
    (tmp_path / "qubit.toml").write_text(
        '[circuit]\ncapacitance = { file = "chip.csv", unit = "fF" }\n'
        'branches = [{ type = "JJ", name = "q", nodes = ["pad", 0], EJ = 14 }]\n[lattice]\ndt = 0.01\nbeta = 0.2\n'
        + '[sweep]\nkey = "q.EJ"\nvalues = [14, 2500]'
        * (words[0] != "run")
    )
    done = CliRunner().invoke(app, [words[0], str(tmp_path / "qubit.toml"), *words[1:]])
    assert done.output.count("plane floats") == 1
    assert done.output.count('"2500 MHz"') == (words[0] != "run")
    assert not [each for each in recwarn if each.category is InputWarning]
