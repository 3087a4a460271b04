"""Thirty random array fluxonia, and their lowest transitions by DMRG.

The devices are drawn from a fixed seed, without regard to how any solver does on them.
``python -m validation.random_arrays`` solves them with `reference.dmrg` and rewrites ``random_arrays.json``.
"""

import json
import math
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import constants
from threadpoolctl import threadpool_limits

import reference

SEED = 0
COUNT = 30
LEVELS = 3
TOLERANCE_GHZ = 1e-6
DISORDER = 0.1  # The relative standard deviation of each array junction's E_J and, independently, its C.
VALUES = Path(__file__).with_suffix(".json")

_CHARGING_GHZ_FF = constants.e**2 / (2 * constants.h) * 1e6


class RandomArray(NamedTuple):
    """A device.

    Attributes:
        name: its place in the list and its number of junctions.
        arguments: the keyword arguments of `lftorch.fluxonium`.
        gate_charges: one for each array junction, in Cooper pairs.
        z: the reduced impedance of an array junction before disorder.
        plasma: its plasma frequency before disorder, in GHz.
    """

    name: str
    arguments: dict[str, Any]
    gate_charges: list[float]
    z: float
    plasma: float

    def circuit(self) -> reference.Circuit:
        """Return the device as the reference solvers take it."""
        array, small = self.arguments["array"], self.arguments["small"]
        return reference.array_fluxonium(
            array["EJ"],
            array["C"],
            small["EJ"],
            small["C"],
            Cg=array["Cg"],
            small_Cg=small["Cg"],
            flux=self.arguments["flux"],
            grounded=self.arguments["grounded"],
        )


class SolvedArray(NamedTuple):
    """A device, its lowest transitions from the ground state and their standard errors, in GHz."""

    device: RandomArray
    transitions: list[float]
    errors: list[float]


def random_arrays(seed: int = SEED) -> list[RandomArray]:
    """Return devices of 4 to 40 junctions, shortest first.

    Every second one has capacitance to ground, and every third of those is grounded. Every fifth has the same gate
    charge on all its junctions.
    """
    random = np.random.default_rng(seed)
    return [_draw(random, index, round(junctions)) for index, junctions in enumerate(np.linspace(4, 40, COUNT))]


def solved_arrays() -> list[SolvedArray]:
    """Return the devices that ``random_arrays.json`` holds, with their values."""
    records = json.loads(VALUES.read_text(encoding="utf-8"))
    return [SolvedArray(RandomArray(**each["device"]), each["transitions"], each["errors"]) for each in records]


def main() -> None:
    """Solve every device on one thread, and write the file after each."""
    records = []
    for device in random_arrays():
        start = time.process_time()
        with threadpool_limits(1):
            found = reference.dmrg(
                device.circuit(), gate_charges=device.gate_charges, levels=LEVELS, tolerance=TOLERANCE_GHZ
            )
        seconds = round(time.process_time() - start, 1)
        records.append(
            {
                "transitions": found.transitions.round(10).tolist(),
                "errors": [float(f"{error:.2g}") for error in found.errors],
                "bond_dimension": found.bond_dimension,
                "site_levels": found.site_levels,
                "cpu_seconds": seconds,
                "device": device._asdict(),
            }
        )
        unfinished = VALUES.with_suffix(".tmp")
        unfinished.write_text("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n", encoding="utf-8")
        unfinished.replace(VALUES)
        print(f"{device.name}  {seconds:5.1f} s  {found}", flush=True)


def _draw(random: np.random.Generator, index: int, junctions: int) -> RandomArray:
    def uniform(low: float, high: float) -> float:
        return round(random.uniform(low, high), 4)

    def disordered(mean: float) -> list[float]:
        return [float(value) for value in (mean * random.normal(1, DISORDER, junctions)).round(4)]

    z, plasma = uniform(0.04, 0.14), uniform(10, 20)
    EJ, C = plasma / (2 * math.pi * z), _CHARGING_GHZ_FF / (math.pi * z * plasma / 4)
    to_ground = index % 2 == 1
    arguments = {
        "junctions": junctions,
        "array": {"EJ": disordered(EJ), "C": disordered(C), "Cg": uniform(0, 0.01 * C) if to_ground else 0.0},
        "small": {"EJ": uniform(2, 9), "C": uniform(7, 25), "Cg": uniform(1, 5) if to_ground else 0.0},
        "flux": uniform(0, 1),
        "grounded": index % 6 == 3,
    }
    gate_charges = [uniform(0, 1)] * junctions if index % 5 == 2 else [uniform(0, 1) for _ in range(junctions)]
    return RandomArray(f"{index:02d}-N{junctions}", arguments, gate_charges, z, plasma)


if __name__ == "__main__":
    main()
