"""The lowest minima of the potential, from which the search for levels starts."""

import heapq

import numpy as np
from scipy import optimize

from .._checks import Floats
from .._circuit import Circuit, inductive_minimum, stiffness


def lowest_wells(circuit: Circuit, count: int) -> Floats:
    """Return the phases at up to `count` low minima of U, (wells, variables).

    With each cosine replaced by a parabola about a multiple of 2π, a choice of those multiples has one minimum, from
    which U itself is minimised. The search moves on from the lowest well so far, by a slip of 2π in one junction.
    """
    if not circuit.junctions:
        return inductive_minimum(circuit)[None]
    branches = circuit.junctions + circuit.inductors
    energies, rows, phases = (np.array(column) for column in zip(*branches, strict=True))
    junctions = len(circuit.junctions)
    phases, energies = phases + np.pi * (energies < 0), np.abs(energies)
    phases[:junctions] = (phases[:junctions] + np.pi) % (2 * np.pi) - np.pi
    response = energies[:, None] * rows @ np.linalg.pinv(stiffness(branches, circuit.variables), hermitian=True)
    slips = 2 * np.pi * np.concatenate([response[:junctions], -response[:junctions]])

    def potential(theta: Floats) -> tuple[float, Floats]:
        across = rows @ theta + phases
        values = np.concatenate([-np.cos(across[:junctions]), across[junctions:] ** 2 / 2])
        derivatives = np.concatenate([np.sin(across[:junctions]), across[junctions:]])
        return float(energies @ values), (energies * derivatives) @ rows

    compact = circuit.compact
    tried: list[Floats] = []
    queue: list[tuple[float, int, Floats, Floats]] = []
    wells: list[Floats] = []
    starts = (-phases @ response)[None]
    for _ in range(count):
        for start in starts:
            if _is_new(start, tried, compact):
                tried.append(start)
                minimum = optimize.minimize(potential, start, jac=True, method="L-BFGS-B")
                heapq.heappush(queue, (minimum.fun, len(tried), start, minimum.x))
        if not queue:
            break
        _, _, start, well = heapq.heappop(queue)
        if _is_new(well, wells, compact):
            wells.append(well)
        starts = start + slips
    return np.array(wells)


def _is_new(theta: Floats, known: list[Floats], compact: np.ndarray) -> bool:
    differences = np.reshape(known, (-1, len(theta))) - theta
    distances = np.abs(np.where(compact, 2 * np.sin(differences / 2), differences)).sum(axis=1)
    return bool((distances > 0.1).all())
