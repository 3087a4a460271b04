"""The wells of a potential that can hold its lowest states."""

import math
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.coordinates import stiffest_covariance
from lftorch.core.exact.ladders import Indices, harmonic_levels, lowest_sums
from lftorch.core.exact.line import Line
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential

_STARTS_A_VARIABLE, _MOST_STEPS, _MOST_ROUNDS = 24, 300, 30
# A descent has ended when it moves by less than this many zero-point spreads a step.
_AT_REST = 2e-3
# Two wells are one if they lie within a zero-point spread.
_SAME_WELL = 1.0
# A well may be softer than the stiffest, and so lower than it looks by about this share of the zero-point energy.
_SOFTENING = 0.4
# So many wells are kept for each state, and so many more, since their zero-point energies may reorder them.
_WELLS_A_STATE, _SPARE_WELLS = 3, 12
# In zero-point spreads: the noise on a start, which would otherwise stay on a saddle that symmetry puts it on.
_JITTER = 0.1
# The part of its last step that a descent keeps, to cross the flat directions of a loop.
_MOMENTUM = 0.8


class Wells(NamedTuple):
    """The minima of the potential as a Gaussian wave packet feels it, lowest first."""

    phases: Array
    """(wells, variables)."""
    heights: Array
    """(wells,) above the lowest, in GHz."""
    variances: Array
    """(variables,) of the wave packet."""
    window: float
    """The height above the ground state, in GHz, below which the wanted states are expected."""

    def line(self, model: Model, potential: Potential, well: int, variable: int) -> Line:
        """Return one variable in the mean field of the others, with the well at its height above zero."""
        others = np.arange(model.variables) != variable
        phases, rows = self.phases[well], potential.rows
        weights = potential.weights * np.exp(1j * rows @ (phases * others) - rows**2 @ (self.variances * others) / 2)
        force = potential.force[variable] + potential.stiffness[variable] @ (phases * others)
        own, here = rows[:, variable] != 0, [variable]
        alone = Potential(0.0, np.array([force]), potential.stiffness[here][:, here], weights[own], rows[own][:, here])
        felt = _smeared(alone, self.variances[here, None]).at(phases[None, here])[0]
        return Line(
            float(model.charging[variable, variable]),
            alone._replace(constant=float(self.heights[well] - felt)),
            bool(model.compact[variable]),
            float(model.offsets[variable]),
            float(model.reach[variable]),
        )


def find_wells(model: Model, potential: Potential, count: int) -> Wells:
    """Return every well that may hold one of the lowest ``count`` states. The same model always gives the same ones.

    Descents start from random points, and then from the wells found, with one junction turned by ±2π, until that finds
    no new well. Smearing by the zero-point motion removes the dimples that are too narrow to hold a state.
    """
    covariance = stiffest_covariance(model.charging, potential)
    frequencies = np.sort(np.linalg.eigvals(np.linalg.solve(covariance, 4 * model.charging)).real)
    excitations = harmonic_levels(frequencies, count)
    landscape = _Landscape(model, _smeared(potential, covariance), covariance)
    generator = np.random.default_rng(0)
    starts = landscape.scattered(generator)
    phases = np.zeros((0, model.variables))
    for _ in range(_MOST_ROUNDS):
        known = len(phases)
        candidates = np.concatenate([phases, landscape.descend(starts)])
        energies = landscape.potential.at(candidates)
        kept = landscape.distinct(candidates, energies, known, _WELLS_A_STATE * count + _SPARE_WELLS)
        window = lowest_sums([energies[kept] - energies[kept[0]], excitations], count)[0][-1]
        kept = kept[energies[kept] - energies[kept[0]] <= window + _SOFTENING * frequencies.sum() / 2]
        phases, heights = candidates[kept], energies[kept] - energies[kept[0]]
        starts = landscape.kicked(phases[kept >= known], generator)
        if not len(starts):
            break
    return Wells(phases, heights, np.diag(covariance), float(window))


def _smeared(potential: Potential, covariance: Array) -> Potential:
    """Return the mean of the potential over a Gaussian about each point, up to a constant."""
    variances = ((potential.rows @ covariance) * potential.rows).sum(axis=1)
    return potential._replace(weights=potential.weights * np.exp(-variances / 2))


class _Landscape:
    """A potential on which many points descend at once."""

    def __init__(self, model: Model, potential: Potential, covariance: Array) -> None:
        self.potential, self.compact = potential, model.compact
        self.reach = np.where(model.compact, np.inf, model.reach)
        self.spreads = np.sqrt(np.diag(covariance))
        # A Newton step with the largest curvature never overshoots.
        self.compliance = np.linalg.pinv(potential.stiffest(), hermitian=True)

    def scattered(self, generator: np.random.Generator) -> Array:
        """Return random points, at all distances up to two turns from where the inductors are at rest."""
        shape = (_STARTS_A_VARIABLE * len(self.compact), len(self.compact))
        rest = -np.linalg.pinv(self.potential.stiffness, hermitian=True) @ self.potential.force
        widths = np.where(self.compact, math.pi, np.linspace(0.1, 4 * math.pi, shape[0])[:, None])
        return np.asarray(rest + widths * generator.uniform(-1, 1, shape))

    def kicked(self, phases: Array, generator: np.random.Generator) -> Array:
        """Return the points with each junction in a loop turned by ±2π while the rest follows."""
        responses = self.potential.rows @ self.compliance
        compliances = (responses * self.potential.rows).sum(axis=1)
        # A junction's share of the stiffness across it is 1 unless a loop or a harmonic holds it too.
        looped = (compliances > 0) & (np.abs(self.potential.weights) * compliances < 1 - 1e-8)
        kicks = 2 * math.pi * responses[looped] / compliances[looped, None]
        kicks = kicks[(np.abs(kicks) < 2 * self.reach).all(axis=1)]
        points = (phases[:, None] + np.concatenate([kicks, -kicks])).reshape(-1, len(self.compact))
        return np.asarray(points + _JITTER * np.minimum(self.spreads, 1) * generator.standard_normal(points.shape))

    def descend(self, points: Array) -> Array:
        """Return the minimum below each point, by Nesterov's method, restarted whenever it goes uphill."""
        potential = self.potential
        sizes, angles = np.abs(potential.weights), np.angle(potential.weights)
        velocities = np.zeros_like(points)
        for _ in range(_MOST_STEPS):
            ahead = points + _MOMENTUM * velocities
            slopes = potential.force + ahead @ potential.stiffness
            slopes -= (sizes * np.sin(ahead @ potential.rows.T + angles)) @ potential.rows
            moved = np.clip(ahead - slopes @ self.compliance, -self.reach, self.reach)
            steps, points = moved - points, moved
            if (np.abs(steps) < _AT_REST * self.spreads).all():
                break
            velocities = steps * ((steps * slopes).sum(axis=1, keepdims=True) < 0)
        return points

    def distinct(self, points: Array, energies: Array, known: int, most: int) -> Indices:
        """Return the numbers of the lowest ``most`` distinct points, with the first ``known`` before their copies."""
        order = np.concatenate([np.arange(known), known + np.argsort(energies[known:], kind="stable")])
        kept: list[int] = []
        while len(order) and len(kept) < known + most:
            kept.append(order[0])
            distances = points[order] - points[order[0]]
            distances -= 2 * math.pi * np.round(distances / (2 * math.pi)) * self.compact
            order = order[np.linalg.norm(distances / self.spreads, axis=1) > _SAME_WELL]
        return np.array(sorted(kept, key=lambda number: energies[number])[:most])
