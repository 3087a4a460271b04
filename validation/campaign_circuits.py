"""Random circuits from ordinary design ranges, and their transitions by `reference`.

The ranges were fixed before any result was seen. Energies are in GHz and capacitances in fF. Each is drawn uniformly in
its logarithm. A circuit depends only on the seed and its number, so a campaign can be cut into any shards.
"""

import hashlib
import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import constants

import lftorch
import reference
from validation import devices

MOST_LEVELS = 4
# The chances that a loop is biased at half flux and at zero flux. Otherwise its flux is uniform.
_AT_HALF, _AT_ZERO = 0.25, 0.15
_CHARGING_GHZ_FF = constants.e**2 / (2 * constants.h) * 1e6
# `reference.diagonalize` stops at changes of 1 kHz, which spare levels make hold for those wanted.
_DIAGONALIZATION_ERROR, _SPARE_LEVELS = 1e-6, 3
_DMRG_TOLERANCE = 1e-5


class RandomCircuit(NamedTuple):
    """A device, the values drawn for it, and how many transitions are asked for."""

    family: str
    values: dict[str, float]
    device: devices.Device
    levels: int

    def job(self) -> lftorch.Job:
        """Return the job, with every other setting at its default."""
        return lftorch.Job(self.device.hamiltonian, levels=self.levels)


class _Draw:
    """Draws values, and keeps them by name."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random, self.values = random, {}

    def __call__(self, name, low, high):
        self.values[name] = float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.4g}")
        return self.values[name]

    def capacitance(self, name, low, high):
        """Return the capacitance of a charging energy between two bounds."""
        return _CHARGING_GHZ_FF / self(name, low, high)

    def flux(self, name="flux"):
        choices, chances = [0.5, 0.0, round(self.random.uniform(), 4)], [_AT_HALF, _AT_ZERO, 1 - _AT_HALF - _AT_ZERO]
        self.values[name] = float(self.random.choice(choices, p=chances))
        return self.values[name]


class _Node(NamedTuple):
    """A capacitance to ground, beside (E_J, phase) junctions and inductors of energy E_L."""

    capacitance: float
    junctions: list[tuple[float, float]]
    inductors: list[float]


def _fluxonium(draw, name, EJ, EC, EL):
    junction = draw(f"EJ{name}", *EJ), -math.tau * draw.flux(f"flux{name}")
    return _Node(draw.capacitance(f"EC{name}", *EC), [junction], [draw(f"EL{name}", *EL)])


def _transmon(draw, name):
    return _Node(draw.capacitance(f"EC{name}", 0.15, 0.33), [(draw(f"EJ{name}", 10, 25), 0.0)], [])


def _coupled(nodes, capacitance=0.0):
    """Return one node, or two that a capacitor joins."""
    matrix, rows = np.diag([node.capacitance for node in nodes]), np.eye(len(nodes))
    matrix = matrix + capacitance * (2 * rows - 1)
    placed = list(zip(nodes, rows, strict=True))
    junctions = [(energy, row, phase) for node, row in placed for energy, phase in node.junctions]
    return devices.from_matrices(
        matrix, junctions, [(each, row, 0.0) for node, row in placed for each in node.inductors]
    )


def _light_fluxonium(draw):
    return _coupled([_fluxonium(draw, "", EJ=(2, 10), EC=(1, 3), EL=(0.3, 1.5))])


def _heavy_fluxonium(draw):
    return _coupled([_fluxonium(draw, "", EJ=(3, 8), EC=(0.45, 1), EL=(0.15, 1))])


def _array(draw):
    count, z, plasma = round(draw("junctions", 8, 40)), draw("z", 0.04, 0.12), draw("plasma", 12, 22)
    EJ, C = plasma / (math.tau * z), _CHARGING_GHZ_FF / (math.pi * z * plasma / 4)
    small = draw("small EJ", 2, 9), draw("small C", 7, 25)
    ground = {"Cg": draw("Cg", 0.02, 0.2), "small_Cg": draw("small Cg", 1, 5)}
    return devices.array([EJ] * count, [C] * count, *small, **ground, flux=draw.flux())


def _flux_qubit(draw):
    """Two equal junctions and a smaller one, which has a shunt."""
    EJ, C, ratio, shunt = draw("EJ", 30, 90), draw("C", 3, 10), draw("alpha", 0.4, 0.8), draw("shunt", 5, 60)
    junctions = [(EJ, [1, 0], 0.0), (EJ, [0, 1], 0.0), (ratio * EJ, [1, 1], -math.tau * draw.flux())]
    return devices.from_matrices(C * np.eye(2) + ratio * C + shunt, junctions)


def _transmon_and_resonator(draw):
    frequency, C = draw("resonator", 6, 9), draw("resonator C", 250, 500)
    resonator = _Node(C, [], [frequency**2 * C / (8 * _CHARGING_GHZ_FF)])
    return _coupled([_transmon(draw, ""), resonator], draw("coupling C", 2, 8))


def _pair(draw):
    """Two qubits, each a transmon or a fluxonium."""
    qubits = [
        _transmon(draw, name)
        if draw.random.random() < 0.5
        else _fluxonium(draw, name, EJ=(3, 6), EC=(0.8, 1.4), EL=(0.5, 1.5))
        for name in (" a", " b")
    ]
    return _coupled(qubits, draw("coupling C", 0.2, 2))


FAMILIES = {
    "light fluxonium": _light_fluxonium,
    "heavy fluxonium": _heavy_fluxonium,
    "array": _array,
    "flux qubit": _flux_qubit,
    "transmon and resonator": _transmon_and_resonator,
    "pair": _pair,
}


def random_circuit(seed: int, number: int) -> RandomCircuit:
    """Return one circuit of a campaign. The families take turns."""
    draw, family = _Draw(np.random.default_rng([seed, number])), list(FAMILIES)[number % len(FAMILIES)]
    levels = int(draw.random.integers(1, MOST_LEVELS + 1))
    return RandomCircuit(family, draw.values, FAMILIES[family](draw), levels)


def right_values(circuit: RandomCircuit, cache: Path | None = None) -> tuple[list[float], list[float]]:
    """Return the transitions and their errors, from the folder ``cache`` if it has them."""
    key = hashlib.sha256(json.dumps([circuit.family, circuit.values, circuit.levels]).encode()).hexdigest()
    stored = cache and cache / f"{key[:20]}.json"
    if stored and stored.exists():
        return tuple(json.loads(stored.read_text(encoding="utf-8")))
    if circuit.family == "array":
        found = reference.dmrg(circuit.device.circuit, levels=circuit.levels, tolerance=_DMRG_TOLERANCE)
        errors = found.errors.tolist()
    else:
        found = reference.diagonalize(circuit.device.circuit, levels=circuit.levels + _SPARE_LEVELS)
        errors = [_DIAGONALIZATION_ERROR] * circuit.levels
    values = found.transitions[: circuit.levels].tolist(), errors
    if stored:
        stored.parent.mkdir(parents=True, exist_ok=True)
        stored.write_text(json.dumps(values), encoding="utf-8")
    return values
