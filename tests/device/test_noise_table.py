"""The [noise] table, and the elements that it acts on."""

from pathlib import Path

import numpy as np
import pytest

import lftorch
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD
from lftorch.storage.container import packed, unpacked
from lftorch.storage.contents import StoredJob

EXAMPLES = Path(__file__).parents[2] / "examples"
QUBIT = """
[circuit]
branches = [
    { type = "JJ", name = "q", nodes = [0, 1], EJ = 4, EC = 1, flux = 0.5 },
    { type = "L", name = "coil", nodes = [0, 1], EL = 1 },
]
"""


def loaded(tmp_path, text):
    (tmp_path / "qubit.toml").write_text(text)
    return lftorch.load(tmp_path / "qubit.toml")


def arrays():
    values = {"array": {"EJ": 30, "C": [20, 25, 30], "Cg": 2}, "small": {"EJ": 4, "C": 5, "Cg": 7}}
    return [lftorch.fluxonium(3, grounded=grounded, **values) for grounded in (False, True)]


@pytest.mark.parametrize("name", ["three_fluxonia", "q3d_transmon", "array_fluxonium", "zero_pi", 0, 1])
def test_the_elements_add_up_to_the_hamiltonian(name):
    circuit = arrays()[name] if isinstance(name, int) else lftorch.load(EXAMPLES / f"{name}.toml").hamiltonian
    elements, inductors = circuit.elements, circuit.inductors
    starts, stops = elements.capacitors.ends.T
    rows = elements.motion[stops] - elements.motion[starts]
    capacitance = (rows.T * elements.capacitors.values) @ rows
    unit = CHARGING_ENERGY_OF_ONE_FEMTOFARAD * np.eye(circuit.variables)
    np.testing.assert_allclose(capacitance @ circuit.charging, unit, atol=1e-8)
    stiffness = (inductors.rows.T * inductors.energies) @ inductors.rows
    np.testing.assert_allclose(elements.inductors.rows.T @ elements.inductors.currents, stiffness, atol=1e-9)
    assert len(elements.closures) == len(circuit.topology.loops)


def test_only_a_table_asks_for_noise(tmp_path):
    assert loaded(tmp_path, QUBIT).noise is None
    noise = loaded(tmp_path, QUBIT + "[noise]").noise
    assert (noise.temperature, noise.Delta) == (15, pytest.approx(82.2116, rel=1e-5))


def test_an_element_overrides_the_device_and_both_are_stored(tmp_path):
    table = '[noise]\ntemperature = "0.02 K"\nx_qp = 1e-8\nQ_cap = 2e5\n[noise.elements]\nq = { Q_cap = 3e6 }'
    stored = StoredJob.of(loaded(tmp_path, QUBIT + table))
    job = unpacked(packed(stored, 2), StoredJob).job()
    assert job.noise.temperature == 20
    assert job.noise.of("Q_cap", ["q", "coil"]).tolist() == [3e6, 2e5]
    assert job.noise.of("x_qp", ["q"]).tolist() == [1e-8]
    assert job.hamiltonian.elements.names == ["q", "coil"]


def test_an_array_asks_for_its_charge_disorder():
    circuit = arrays()[0]
    assert lftorch.Job(circuit, noise={}).charge_disorder > 0
    assert lftorch.Job(circuit, noise={}, charge_disorder=0).charge_disorder == 0
    assert lftorch.Job(circuit).charge_disorder == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Qcap = 1e6", "noise.Qcap is not a known key. Did you mean Q_cap"),
        ("Q_cap = 0", "noise.Q_cap must be a positive number, but is 0"),
        ('temperature = "5 GHz"', "noise.temperature must be a positive temperature"),
        ("temperature = 0.015", "a bare number is in mK"),
        ("f_low = 1", "2π·f_low·t_exp below"),
        ('f_high = "0.1 Hz"', "noise.f_high must be above f_low"),
        ('linewidth = "1 MHz"', "noise.linewidth belongs to one resonator"),
        ("elements = 3", "noise.elements must be a table"),
        ("elements.coyl.Q_ind = 1e6", 'none is called "coyl". Did you mean coil'),
        ("elements.coil.Q_ind = -1", "noise.elements.coil.Q_ind must be a positive number"),
        ("elements.coil.x_qp = 1e-6", "noise.elements.coil.x_qp has no effect"),
        ("elements.q.temperature = 20", "noise.elements.q.temperature is not a known key"),
    ],
)
def test_a_bad_value_is_named(tmp_path, line, message):
    with pytest.raises(lftorch.InputError, match=message):
        loaded(tmp_path, f"{QUBIT}[noise]\n{line}")


def test_bare_matrices_have_no_elements():
    with pytest.raises(lftorch.InputError, match="noise needs the circuit's elements"):
        lftorch.Job(lftorch.Hamiltonian(0.2, junctions=[(20, 1, 0)]), noise={})
