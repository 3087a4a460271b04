import json

import numpy as np
import pytest

from lftorch.circuit.builder import Circuit
from lftorch.circuit.fluxonium import fluxonium
from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.job import Job
from lftorch.report.explanation import explain


def test_everything_is_in_the_users_names():
    circuit = Circuit().add_junction("top", "bottom", EJ=4, C=20, flux=0.25, name="small")
    circuit.add_inductor("bottom", "tap", L=80).add_inductor("tap", "top", L=80)
    circuit.add_capacitor("top", "q", C=1).add_junction("q", 0, EJ=15, C=80, name="transmon")
    explanation = explain(Job(circuit.hamiltonian(), notes=["Loss is skipped."]))
    text, data = str(explanation), json.loads(json.dumps(explanation.to_dict()))
    assert data["variables"] == {"compact": 1, "extended": 1}
    assert (data["free_modes"], data["frozen_modes"]) == ([["top", "bottom", "tap"]], [["tap"]])
    assert "transmon: the phase from node q to node 0" in text
    assert "inductors):\n  L(tap,top): the phase from node tap to node top" in text
    assert "small closes a loop through L(bottom,tap), L(tap,top), with flux 0.25" in text
    assert f"{data['normal_modes'][0]:.4f}" in text
    assert text.endswith("Loss is skipped.")


def test_fluxonium_table():
    hamiltonian = fluxonium(40, array={"z": 0.14, "plasma": 12.5}, small={"EJ": 8.9, "C": 7.5}, flux=0)
    explanation = explain(Job(hamiltonian))
    assert explanation.to_dict()["variables"] == {"compact": 40, "extended": 0}
    assert explanation.normal_modes[:39] == pytest.approx([12.5] * 39)
    assert "small closes a loop through array" in str(explanation)


def test_hamiltonian_without_nodes():
    assert "4.0000" in str(explain(Job(Hamiltonian(0.2, junctions=[(10, [1], 0)]))))


def test_a_thousand_junctions():
    array = Circuit().add_array(0, "end", junctions=1000, EJ=50, C=40, Cg=0.01).add_capacitor("end", 0, C=0.01)
    explanation = explain(Job(array.hamiltonian()))
    waves = 4 * np.sin(np.pi * (np.arange(1000) + 0.5) / 2001) ** 2
    assert explanation.normal_modes == pytest.approx(np.sqrt(8 * 19.370229 * 50 / (40 + 0.01 / waves)), rel=1e-6)
    assert len(str(explanation).splitlines()) < 30
