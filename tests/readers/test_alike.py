"""Circuits that share the work of their quantization are those that would be built one by one."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import lftorch
from lftorch.circuit import fluxonium, quantization
from lftorch.readers.points import points_of
from lftorch.readers.run_file import varied

EXAMPLES = Path(__file__).parents[2] / "examples"
LOOP_OF_INDUCTORS = """[circuit]
branches = [
  { type = "JJ", nodes = [0, 1], EJ = [5, 0, 0.3], C = 9, flux = 0.2 },
  { type = "L", nodes = [0, 1], EL = 0.7, name = "coil" },
  { type = "L", nodes = [0, 1], EL = 0.4, flux = 0.1 },
  { type = "array", nodes = [0, 1], junctions = 2, EJ = 30, C = 20, name = "chain" },
]
"""


def forget():
    quantization._remembered.clear()
    fluxonium._remembered.cache_clear()


def assert_same(found, wanted):
    for field in fields(wanted):
        np.testing.assert_equal(getattr(found, field.name), getattr(wanted, field.name), field.name)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("tunable_coupler", "tuner.flux"),
        ("tunable_coupler", "coupler.flux"),
        ("tunable_coupler", "tuner.EJ"),
        ("tunable_coupler", "coupler.C"),
        ("zero_pi", "circuit.branches[1].flux"),
        ("fluxonium_spectrum", "flux"),
        ("fluxonium_spectrum", "small.EJ"),
        ("scqubits_fluxonium", "circuit.fluxes[0]"),
        ("transmon", "gate_charge"),
        ("", "coil.flux"),
        ("", "chain.flux"),
    ],
)
def test_the_points_of_a_sweep_are_those_built_alone(name, key, tmp_path):
    (tmp_path / ".toml").write_text(LOOP_OF_INDUCTORS)
    job = lftorch.load((EXAMPLES if name else tmp_path) / f"{name}.toml")
    axis, points = points_of(job, [0.3, 0.5, 1.5, 25.25, 2], key)
    for value, point in zip(axis.values, points, strict=True):
        forget()
        alone = varied(job, {key: axis.setting(value)})
        assert_same(point.hamiltonian, alone.hamiltonian)
        assert vars(point) | {"hamiltonian": None} == vars(alone) | {"hamiltonian": None}
