"""Made-up measurements: circuits, their points with noise, and run files with a wrong first guess."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

import reference
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD

NOISE = 0.002
FLUXONIUM = """[circuit]
branches = [
  {{ type = "JJ", nodes = [0, "a"], EJ = {}, EC = {}, flux = 0.5, name = "small" }},
  {{ type = "L", nodes = [0, "a"], EL = {}, name = "coil" }},
]
[fit]
free = ["small.EJ", "small.EC", "coil.EL"]
flux = {{ key = "small.flux", period = {}, offset = {} }}
"""
KEYS = ("small.EJ", "small.EC", "coil.EL", "period", "offset")


class Draw(NamedTuple):
    """The true values by key, a run file, the columns of the points with their labels, and which of them are stray."""

    truth: dict[str, float]
    run_file: str
    columns: dict[str, np.ndarray]
    strays: np.ndarray

    def unlabelled(self) -> dict[str, np.ndarray]:
        return {name: self.columns[name] for name in ("bias", "frequency")}


@cache
def fluxonium_levels(EJ: float, EC: float, EL: float, flux: float, levels: int = 3) -> np.ndarray:
    """Return the ground state and the levels above it, by ``reference``."""
    circuit = reference.Circuit(
        [[CHARGING_ENERGY_OF_ONE_FEMTOFARAD / EC]], [(EJ, [1], 2 * math.pi * flux)], [(EL, [1], 0)]
    )
    return np.append(0, reference.diagonalize(circuit, levels=levels).transitions)


def fluxonium_draw(seed: int, stray_share: float = 0.0) -> Draw:
    """Return 60 points on three lines of a random fluxonium, over 1.2 periods, with 2 MHz of noise.

    Every energy and the period are guessed 30 % too high or too low, and the offset by up to 0.3 periods.
    """
    random = np.random.default_rng(seed)
    energies, period = random.uniform([3.0, 0.7, 0.4], [7.0, 1.3, 1.2]), random.uniform(2, 4)
    offset, fluxes = random.uniform(-0.5, 0.5), np.sort(random.uniform(-0.4, 0.8, 20))
    frequencies = np.concatenate([fluxonium_levels(*energies, flux)[1:] for flux in fluxes])
    frequencies += random.normal(0, NOISE, 60)
    factors, miss = 1 + 0.3 * random.choice([-1, 1], 4), random.uniform(-0.3, 0.3)
    strays = np.sort(random.permutation(60)[: round(60 * stray_share)])
    frequencies[strays] = random.uniform(frequencies.min(), frequencies.max(), len(strays))
    columns = {
        "bias": np.repeat(offset + period * fluxes, 3),
        "frequency": frequencies,
        "from": np.zeros(60, dtype=int),
        "to": np.tile([1, 2, 3], 20),
    }
    run_file = FLUXONIUM.format(*factors * [*energies, period], offset + miss * period)
    return Draw(dict(zip(KEYS, [*energies, period, offset], strict=True)), run_file, columns, strays)


def pulls(result, truth: dict[str, float]) -> np.ndarray:
    """Return (value − truth)/error of each parameter. The offset counts up to whole periods."""
    misses = {key: result.parameters[key].value - value for key, value in truth.items()}
    if "offset" in misses:
        misses["offset"] = math.remainder(misses["offset"], result.parameters["period"].value)
    return np.array([miss / result.parameters[key].error for key, miss in misses.items()])


TYPICAL = {"array.EJ": 60.0, "array.C": 32.0, "array.Cg": 0.04, "small.EJ": 4.0, "small.C": 17.0}


def typical_file(values: dict[str, float]) -> str:
    """Return the run file of a fluxonium of 100 junctions, with these values in place of the ``TYPICAL`` ones."""
    own = TYPICAL | values
    array, small = (
        ", ".join(f"{key.partition('.')[2]} = {value}" for key, value in own.items() if key.startswith(name))
        for name in ("array", "small")
    )
    return f"[fluxonium]\njunctions = 100\narray = {{ {array} }}\nsmall = {{ {small}, Cg = 2.0 }}\n"


def array_points(sweep, noise: float, seed: int, array_modes: int = 0) -> dict[str, np.ndarray]:
    """Return the transitions of a flux sweep without labels, and so many of its array modes at every third flux."""
    rows = [
        (flux, each.frequency.value)
        for number, (flux, spectrum) in enumerate(zip(sweep.values, sweep.results, strict=True))
        for each in (*spectrum.transitions, *spectrum.array_modes[: array_modes * (number % 3 == 0)])
    ]
    fluxes, frequencies = np.array(rows).T
    return {"flux": fluxes, "frequency": frequencies + np.random.default_rng(seed).normal(0, noise, len(rows))}
