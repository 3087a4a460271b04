import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lftorch.errors import InputError
from lftorch.readers.run_file import load
from lftorch.readers.text import LARGEST_FILE

CIRCUIT = """[circuit]
branches = [
  { type = "JJ", nodes = ["a", 0], EJ = "4.4 GHz", C = "2 fF", flux = 0.5 },
  { type = "L", nodes = ["a", "ground"], L = "0.21 µH" },
  { type = "array", nodes = ["b", 0], junctions = 3, EJ = 20, C = 18, Cg = 0.1 },
]
[lattice]
dt = ["5 ps", "10 ps"]
beta = 0.8
[measure]
gate_charges = [0, { b = 0.25 }]
levels = 2
[sampling]
topological_moves = false
"""
FLUXONIUM = "[fluxonium]\njunctions = 3\narray = { EJ = 20, C = 18 }\nsmall = { EJ = 3, C = 5 }\n"
quick = settings(derandomize=True, max_examples=200, deadline=None, database=None)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    (folder / "pads.csv").write_text(",plane,a\nplane,90,-40\na,-40,48\n")
    (folder / "loop.yaml").write_text("- [JJ,0,1,EJ=3,1]\n- [L,0,1,1]\n")

    def write_and_load(text, encoding="utf-8"):
        (folder / "run.toml").write_bytes(text.encode(encoding))
        return load(folder / "run.toml")

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_table_as_people_save_it(read, encoding, newline):
    job = read(CIRCUIT.replace("\n", newline), encoding)
    assert (job.dt, job.beta, job.levels, job.topological_moves) == ((0.005, 0.01), 0.8, 2, False)
    assert job.gate_charges == (0.0, {"b": 0.25})
    assert job.hamiltonian.inductors.energies == pytest.approx([163.4615 / 210])
    assert job.hamiltonian.offsets({"b": 0.25}).tolist() == [0, -0.25, -0.25, -0.25]


def test_capacitance_files_add_to_the_branches(read):
    start = '[circuit]\nbranches = [{ type = "JJ", nodes = ["a", "plane"], EJ = 9, C = 2 }]\ncapacitance = '
    table = '{ file = "pads.csv", unit = "fF", ground = "plane" }'
    assert read(start + table).hamiltonian.charging[0, 0] == pytest.approx(19.37023 / 50)
    assert read(f"{start}[{table}, {table}]").hamiltonian.charging[0, 0] == pytest.approx(19.37023 / 98)
    floating = read(start + '{ file = "pads.csv", unit = "fF" }')
    assert floating.hamiltonian.charging[0, 0] == pytest.approx(19.37023 / (42 + 50 * 8 / 58))
    with pytest.raises(InputError, match=r"circuit.capacitance.ground must name a conductor.*Did you mean plane"):
        read(start + table.replace("plane", "plain"))


def test_scqubits_file_takes_fluxes_and_parameters(read):
    junctions = read('[circuit]\nfile = "loop.yaml"\nfluxes = [0.25]\nparameters = { EJ = 5 }').hamiltonian.junctions
    assert (junctions.energies[0], junctions.phases[0]) == pytest.approx((5, -1.5707963))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "but has neither"),
        (CIRCUIT + FLUXONIUM, "but has both"),
        (FLUXONIUM + "[mesure]", "mesure is not a known key. Did you mean measure?"),
        (FLUXONIUM + "[measure]\nlevel = 2", "measure.level is not a known key. Did you mean levels?"),
        (FLUXONIUM.replace("junctions = 3", ""), "fluxonium.junctions is required."),
        (FLUXONIUM + "flux = 0,5", "Write decimals with a point."),
        (FLUXONIUM + "[lattice]\ndt = 5 ps", "Put a value with a unit in quotes"),
        (FLUXONIUM + "[lattice]\ndt = “5 ps”", "straight quotes"),
        (CIRCUIT.replace("µH", "fF"), 'circuit.branches[1].L must be a positive inductance, but is "0.21 fF".'),
        (CIRCUIT.replace("flux", "flx"), "circuit.branches[0].flx is not a known key. Did you mean flux?"),
        (CIRCUIT.replace('"JJ"', '"jj"'), "Did you mean JJ?"),
        (CIRCUIT.replace("EJ = 20", "EJ = [1, 2]"), "circuit.branches[2].EJ must have one value for each of the 3"),
        ("[circuit]\nbranches = [3]", "circuit.branches[0] must be a table, but is 3."),
        ("[circuit]\nbranches = []", "needs branches or a scqubits file"),
        (CIRCUIT.replace("[lattice]", "fluxes = [0.5]\n[lattice]"), "circuit.fluxes applies to a scqubits file"),
        ('[circuit]\nfile = "absent.yaml"', "absent.yaml: the file cannot be read"),
        ('[circuit]\nfile = "run.toml"', "must be a scqubits circuit"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals_name_the_file_and_the_key(read, text, message):
    with pytest.raises(InputError, match=r"run\.toml: ") as caught:
        read(text)
    assert message in str(caught.value)


def test_code_pages_and_huge_files_are_refused(read):
    with pytest.raises(InputError, match="line 4 is not valid UTF-8"):
        read(CIRCUIT, "cp1252")
    with pytest.raises(InputError, match="limit of 8 MB"):
        read(" " * (LARGEST_FILE + 1))


VALUES = ["0", "-1", "1e-19", "1e19", "nan", "true", '""', '"x"', "[]", "[0]", "[[1]]", "{}", "{ a = 1 }", "1979-05-27"]


@quick
@given(st.sampled_from([CIRCUIT, FLUXONIUM]), st.integers(0, 99), st.sampled_from(VALUES))
def test_any_value_gives_a_job_or_a_message(read, text, position, value):
    assignments = list(re.finditer(r'(?<== )("[^"]*"|[\w.]+|\[[^\[\]\n]*\])', text))
    old = assignments[position % len(assignments)]
    try:
        job = read(text[: old.start()] + value + text[old.end() :])
    except InputError:
        return
    assert job.hamiltonian.charging.max() <= 1e5
