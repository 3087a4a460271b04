import json

import numpy as np
import pytest

from lftorch.circuit.builder import Circuit
from lftorch.circuit.fluxonium import fluxonium
from lftorch.errors import InputError
from lftorch.job import Job

PAIR = Circuit().add_junction(0, "island", EJ=9, C=50).add_junction(0, 2, EJ=9, C=50).hamiltonian()


def test_defaults():
    job = Job(PAIR)
    assert (job.gate_charges, job.levels, job.dt, job.beta, job.notes) == ((0.0,), 1, None, None, ())
    assert not job.matrix_elements
    assert Job(PAIR, levels=2).matrix_elements


def test_times_are_converted_and_sorted():
    job = Job(PAIR, dt=["10 ps", 0.005], beta="800 ps")
    assert (job.dt, job.beta) == ((0.005, 0.01), 0.8)


def test_gate_charges_survive_json():
    job = Job(PAIR, gate_charges=[np.float32(0.25), np.array([0, 1]), {"island": np.int64(1), 2: 0.5}])
    assert job.gate_charges == (0.25, (0.0, 1.0), {"island": 1.0, "2": 0.5})
    restored = json.loads(json.dumps(job.gate_charges))
    assert Job(PAIR, gate_charges=restored).gate_charges == job.gate_charges
    assert PAIR.offsets(job.gate_charges[2]).tolist() == [1, 0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gate_charges": []}, "measure.gate_charges must not be an empty list"),
        ({"gate_charges": [0, [1, 2, 3]]}, r"measure.gate_charges\[1\] must be a number or a list of 2"),
        ({"gate_charges": {"iland": 0.1}}, r'gate_charges\[0\] .* names "iland". Did you mean island\?$'),
        ({"gate_charges": [{"island": "x"}]}, r"gate_charges\[0\].island must be a finite number"),
        ({"gate_charges": [0.0] * 257}, "at most 256"),
        ({"charge_disorder": 3}, "0 or at least 16"),
        ({"levels": 0}, "measure.levels"),
        ({"matrix_elements": "yes"}, "measure.matrix_elements must be true or false"),
        ({"dt": "5 GHz"}, "lattice.dt must be a positive time"),
        ({"dt": ["5 ps", 0.005]}, "different spacings"),
        ({"dt": 5, "beta": 1}, "lattice.beta must be 16 to 32768 times"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        Job(PAIR, **options)


def test_charges_that_the_circuit_cannot_take():
    with pytest.raises(InputError, match="no compact variable"):
        Job(Circuit().add_inductor(0, 1, L=1).add_capacitor(0, 1, C=1).hamiltonian(), charge_disorder=64)
    with pytest.raises(InputError, match="a number or a list of 2"):
        Job(fluxonium(2, array={"EJ": 9, "C": 9}, small={"EJ": 1, "C": 1}), gate_charges=[{"a": 1}])
