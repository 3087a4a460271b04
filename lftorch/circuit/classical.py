"""The lowest minimum of a circuit's potential, and the small oscillations about it."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize

from lftorch.circuit.hamiltonian import Array, Hamiltonian

# Descents are limited so that each kind costs about this many matrix entries a step, within the bounds below.
_WORK = 8e6
_FEWEST_DESCENTS, _MOST_KICKS, _MOST_RANDOM_STARTS = 4, 200, 24


class Minimum(NamedTuple):
    """A local minimum of the potential."""

    phases: Array
    """θ, (variables,)."""
    energy: float
    """U(θ) in GHz."""


def lowest_minimum(hamiltonian: Hamiltonian) -> Minimum:
    """Search for the lowest minimum of U. The same circuit always gives the same one.

    The search descends from where the inductors are at rest and from random points around it. It then turns the
    junctions that lie in loops by ±2π, one at a time, for as long as that leads lower. With many frustrated loops
    it may miss the very lowest well.
    """
    landscape = _Landscape(hamiltonian)
    generator = np.random.default_rng(0)
    descents = max(_FEWEST_DESCENTS, int(_WORK / max(landscape.junctions.size + landscape.inductors.size, 1)))
    rest = _inductors_at_rest(hamiltonian)

    def start(spread: float) -> Array:
        offsets = generator.uniform(-spread, spread, hamiltonian.variables) * np.where(hamiltonian.compact, 1, 2)
        return np.asarray(landscape.factor.T @ (rest + offsets))

    # The small offset leaves the saddle that half a flux quantum puts there.
    point, energy = landscape.descend(start(0.05 / math.sqrt(hamiltonian.variables)))
    kicks = landscape.kicks(min(descents, _MOST_KICKS))
    margin = 1e-11 * np.abs(hamiltonian.junctions.energies).sum()
    for _ in range(min(descents, _MOST_RANDOM_STARTS) if kicks else 0):
        candidate, lower = landscape.descend(start(math.pi))
        if lower < energy - margin:
            point, energy = candidate, lower
    failures = 0
    for attempt in range(4 * len(kicks)):
        candidate, lower = landscape.descend(point + kicks[attempt % len(kicks)])
        failures += 1
        if lower < energy - margin:
            point, energy, failures = candidate, lower, 0
        if failures == len(kicks):
            break
    phases = scipy.linalg.solve_triangular(landscape.factor.T, point)
    return Minimum(phases - 2 * math.pi * np.round(phases / (2 * math.pi)) * hamiltonian.compact, energy)


def normal_modes(hamiltonian: Hamiltonian, minimum: Minimum | None = None) -> Array:
    """Return the ascending frequencies √eig(8 E_C U″) in GHz about a minimum, by default the lowest."""
    junctions = hamiltonian.junctions
    phases = (minimum or lowest_minimum(hamiltonian)).phases
    curvature = _stiffness(hamiltonian, junctions.energies * np.cos(junctions.rows @ phases + junctions.phases))
    factor = np.linalg.cholesky(8 * hamiltonian.charging)
    squares = np.linalg.eigvalsh(factor.T @ curvature @ factor)
    # Junctions that cancel leave rounding errors, of either sign.
    noise = 1e-14 * np.abs(junctions.energies).max(initial=0) * hamiltonian.charging.max()
    return np.sqrt(np.where(squares > noise, squares, 0.0))


def _inductors_at_rest(hamiltonian: Hamiltonian) -> Array:
    energies, rows, phases = hamiltonian.inductors
    if not phases.any():
        return np.zeros(hamiltonian.variables)
    weights = np.sqrt(energies)
    return np.asarray(scipy.linalg.lstsq(weights[:, None] * rows, -weights * phases)[0])


def _stiffness(hamiltonian: Hamiltonian, springs: Array) -> Array:
    junctions, inductors = hamiltonian.junctions, hamiltonian.inductors
    rows = np.concatenate([junctions.rows, inductors.rows])
    return np.asarray((rows.T * np.concatenate([springs, inductors.energies])) @ rows)


class _Landscape:
    """U in coordinates y = Fᵀθ that make it round where every junction is at rest, so that descents are short."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        stiffness = _stiffness(hamiltonian, np.abs(hamiltonian.junctions.energies))
        self.factor = np.linalg.cholesky(stiffness + 1e-13 * (stiffness.max() or 1.0) * np.eye(len(stiffness)))
        self.junctions, self.inductors = (
            scipy.linalg.solve_triangular(self.factor, branches.rows.T, lower=True).T
            for branches in (hamiltonian.junctions, hamiltonian.inductors)
        )

    def descend(self, start: Array) -> tuple[Array, float]:
        options = {"ftol": 1e-16, "gtol": 1e-9, "maxfun": 300}
        found = scipy.optimize.minimize(self._energy_and_slope, start, jac=True, method="L-BFGS-B", options=options)
        return found.x, float(found.fun - self.hamiltonian.junctions.energies.sum())

    def kicks(self, most: int) -> list[Array]:
        """Return the steps that turn a junction in a loop by ±2π while the rest follows, weakest junctions first."""
        compliance = (self.junctions**2).sum(axis=1)
        # A junction's share of the stiffness across it is 1 unless a loop or a harmonic holds it too.
        junctions = self.hamiltonian.junctions
        share = np.abs(junctions.energies) * compliance
        chosen = [number for number in np.argsort(share) if 0 < share[number] < 1 - 1e-8][: most // 2]
        return [turn * self.junctions[n] / compliance[n] for n in chosen for turn in (2 * math.pi, -2 * math.pi)]

    def _energy_and_slope(self, point: Array) -> tuple[float, Array]:
        """Return U + Σ E_J, which keeps its precision near the minimum, and its gradient."""
        junctions, inductors = self.hamiltonian.junctions, self.hamiltonian.inductors
        angles, stretches = self.junctions @ point + junctions.phases, self.inductors @ point + inductors.phases
        energy = 2 * junctions.energies @ np.sin(angles / 2) ** 2 + inductors.energies @ stretches**2 / 2
        slope = (junctions.energies * np.sin(angles)) @ self.junctions
        return float(energy), slope + (inductors.energies * stretches) @ self.inductors
