"""Ten random devices that hold an array fluxonium, with their levels by DMRG and the labels of those.

The ranges were fixed, and the devices drawn from one seed, before any solver was run on them.
``python -m validation.random_devices`` solves them with `reference` and rewrites ``random_devices.json``.
"""

import json
import math
from functools import reduce
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

import lftorch
import reference

SEED = 0
# The parts of each device: an array fluxonium, a resonator or a transmon.
KINDS = ("fr", "ft", "ff", "fr", "ft", "ff", "frt", "ffr", "ftr", "fft")
# DMRG solves the levels up to the last state of two modes with a quantum each, but no more than these.
MOST_LEVELS = 10
TOLERANCE_GHZ = 2e-5
# Each part's own excited states, and their tolerance in GHz. They serve only for the labels.
PART_LEVELS, PART_TOLERANCE_GHZ = 5, 1e-3
VALUES = Path(__file__).with_suffix(".json")

_CHARGING_GHZ_FF = reference.Circuit([[1.0]], [(1.0, [1], 0.0)]).charging_energy[0, 0]


class Part(NamedTuple):
    """A capacitor from the node ``name`` to ground, beside a junction, an inductor, or a junction and an array.

    ``array`` holds the keyword arguments of `lftorch.Circuit.add_array`. Energies are in GHz and capacitances in fF.
    """

    name: str
    C: float
    EJ: float = 0.0
    EL: float = 0.0
    flux: float = 0.0
    array: dict[str, float] | None = None

    def circuit(self) -> reference.Circuit:
        """Return the part alone. The sum of its variables is the phase of its node."""
        if array := self.array:
            EJ, C = ([array[key]] * array["junctions"] for key in ("EJ", "C"))
            return reference.array_fluxonium(EJ, C, self.EJ, self.C, Cg=array["Cg"], flux=self.flux, grounded=True)
        return reference.Circuit([[self.C]], [(self.EJ, [1], 0)] * bool(self.EJ), [(self.EL, [1], 0)] * bool(self.EL))


class Device(NamedTuple):
    """Parts, and the capacitance in fF that links each pair of them, in the order of `itertools.combinations`."""

    name: str
    parts: list[Part]
    links: list[float]

    def hamiltonian(self) -> lftorch.Hamiltonian:
        circuit = lftorch.Circuit()
        for part in self.parts:
            if part.array:
                circuit.add_array(0, part.name, **part.array)
            if part.EJ:
                circuit.add_junction(0, part.name, EJ=part.EJ, C=part.C, flux=part.flux, name=part.name)
            else:
                circuit.add_inductor(0, part.name, EL=part.EL, name=part.name).add_capacitor(0, part.name, C=part.C)
        for (first, second), size in zip(combinations(self.parts, 2), self.links, strict=True):
            circuit.add_capacitor(first.name, second.name, C=size)
        return circuit.hamiltonian()

    def circuit(self) -> tuple[reference.Circuit, np.ndarray]:
        """Return the device for `reference`, built without lftorch, and (parts, variables) which are each part's."""
        alone = [part.circuit() for part in self.parts]
        nodes = block_diag(*(np.ones(each.variables) for each in alone))
        capacitance = block_diag(*(each.capacitance for each in alone))
        for (first, second), size in zip(combinations(nodes, 2), self.links, strict=True):
            capacitance = capacitance + size * np.outer(first - second, first - second)
        junctions, inductors = [], []
        for own, each in zip(nodes.astype(bool), alone, strict=True):
            place = np.eye(len(own))[own]
            junctions += [(energy, row @ place, phase) for energy, row, phase in each.junctions]
            inductors += [(energy, row @ place, phase) for energy, row, phase in each.inductors]
        return reference.Circuit(capacitance, junctions, inductors), nodes.astype(bool)


class SolvedDevice(NamedTuple):
    """A device, and for each level above the ground state:

    Attributes:
        transitions, errors: by DMRG, in GHz.
        quanta: those of each part in the likeliest product of the parts' own states, and
        weights: that product's share.
    """

    device: Device
    transitions: list[float]
    errors: list[float]
    quanta: list[list[int]]
    weights: list[float]


def random_devices(seed: int = SEED) -> list[Device]:
    random = np.random.default_rng(seed)

    def uniform(low: float, high: float) -> float:
        return round(random.uniform(low, high), 4)

    def part(name: str, kind: str) -> Part:
        if kind == "t":
            return Part(name, uniform(70, 100), EJ=uniform(9, 16))
        if kind == "r":
            return Part(name, uniform(250, 400), EL=uniform(40, 90))
        junctions, z, plasma = int(random.integers(6, 15)), uniform(0.06, 0.1), uniform(16, 22)
        EJ, C = round(plasma / (2 * math.pi * z), 4), round(4 * _CHARGING_GHZ_FF / (math.pi * z * plasma), 4)
        array = {"junctions": junctions, "EJ": EJ, "C": C, "Cg": uniform(0, 0.1)}
        small = round(uniform(0.8, 2) * EJ / junctions, 4)
        return Part(name, uniform(20, 50), EJ=small, flux=uniform(0, 1), array=array)

    return [
        Device(
            f"{index}-{kinds}",
            [part(name, kind) for name, kind in zip("abc", kinds, strict=False)],
            [uniform(0.5, 3) for _ in combinations(kinds, 2)],
        )
        for index, kinds in enumerate(KINDS)
    ]


def solved_devices() -> list[SolvedDevice]:
    """Return the devices with the values that ``random_devices.json`` holds."""
    records = json.loads(VALUES.read_text(encoding="utf-8"))
    return [SolvedDevice(device, **records[device.name]) for device in random_devices()]


def in_products(device: Device) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the transitions, quanta and weights from H = Σ H_part + 8 Σ n_i·E_C n_j in the parts' lowest states."""
    whole, masks = device.circuit()
    charging, ladders, charges = whole.charging_energy, [], []
    for part, own in zip(device.parts, masks, strict=True):
        alone, loaded = part.circuit(), _CHARGING_GHZ_FF * np.linalg.inv(charging[np.ix_(own, own)])
        circuit = reference.Circuit((loaded + loaded.T) / 2, alone.junctions, alone.inductors)
        if part.array:
            states = reference.dmrg(circuit, levels=PART_LEVELS, tolerance=PART_TOLERANCE_GHZ)
        else:
            states = reference.diagonalize(circuit, levels=PART_LEVELS)
        ladders.append(np.diag(states.energies))
        charges.append(states.charge_elements())

    def embedded(operators: dict[int, np.ndarray]) -> np.ndarray:
        return reduce(np.kron, (operators.get(place, np.eye(PART_LEVELS + 1)) for place in range(len(masks))))

    matrix = sum(embedded({place: ladder}) for place, ladder in enumerate(ladders))
    for i, j in combinations(range(len(masks)), 2):
        voltages = np.tensordot(8 * charging[np.ix_(masks[i], masks[j])], charges[j], axes=1)
        matrix = matrix + sum(embedded({i: n, j: voltage}) for n, voltage in zip(charges[i], voltages, strict=True))
    energies, vectors = np.linalg.eigh(matrix)
    basis, shares = np.array(list(product(range(PART_LEVELS + 1), repeat=len(masks)))), np.abs(vectors[:, 1:]) ** 2
    return energies[1:] - energies[0], basis[shares.argmax(axis=0)], shares.max(axis=0)


def main() -> None:
    """Solve every device on one thread, and write the file after each."""
    lines = []
    for device in random_devices():
        with threadpool_limits(1):
            rough, quanta, weights = in_products(device)
            pairs = (quanta.sum(axis=1) == 2) & (quanta.max(axis=1) == 1)
            count = min(int(np.flatnonzero(pairs)[-1]) + 1, MOST_LEVELS)
            found = reference.dmrg(device.circuit()[0], levels=count, tolerance=TOLERANCE_GHZ)
        # The labels pass to DMRG's levels in order, so the two lists must differ by less than their gaps.
        misses, gaps = np.abs(found.transitions - rough[:count]), np.diff(rough[: count + 1], prepend=0)
        if (misses > np.minimum(gaps[:-1], gaps[1:]) / 2).any():
            raise RuntimeError(f"{device.name}: DMRG gives {found.transitions}, but the parts give {rough[:count]}.")
        record = {
            "transitions": found.transitions.round(8).tolist(),
            "errors": [float(f"{error:.2g}") for error in found.errors],
            "quanta": quanta[:count].tolist(),
            "weights": weights[:count].round(3).tolist(),
        }
        lines.append(f'"{device.name}": {json.dumps(record)}')
        VALUES.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
        print(f"{device.name}  {found}, within {1e3 * misses.max():.2f} MHz of the products", flush=True)


if __name__ == "__main__":
    main()
