"""One variable in its potential, and the basis that the WKB approximation predicts for it."""

import math
from typing import NamedTuple, Self

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Axis, Box, Matrix, Ring
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential

# A scan of the potential has at least so many points, and resolves a cosine if it advances by under a radian a step.
_SCAN_POINTS, _MOST_SCAN_POINTS = 129, 20001
# Trial energies above the bottom, as fractions of the potential's range, among which the WKB count is interpolated.
_HEIGHTS = np.geomspace(1e-6, 1, 25)
# Imaginary phases along which the tail in charge is followed, in zero-point spreads, or in radians if those are less.
_DEPTHS = np.geomspace(0.02, 200, 48)


class Line(NamedTuple):
    """H = 4 E_C (n − n_g)² + U(θ)."""

    charging: float
    potential: Potential
    compact: bool
    offset: float
    reach: float

    @classmethod
    def of(cls, model: Model) -> Self:
        """Return the line of a model that has one variable."""
        compact = bool(model.compact[0])
        offset = float(model.offsets[0]) if compact else 0.0
        return cls(float(model.charging[0, 0]), Potential.of(model), compact, offset, float(model.reach[0]))

    def matrix(self, axis: Axis) -> Matrix:
        """Return H in a basis."""
        matrix = axis.potential(self.potential)
        matrix.flat[:: axis.size + 1] += 4 * self.charging * axis.charges**2
        return matrix


class PotentialScan:
    """The potential of a line, scanned wherever its lowest ``count`` states can be, up to a tunnelling ``action``."""

    def __init__(self, line: Line, count: int, action: float) -> None:
        self.line = line
        potential = line.potential
        self.plasma = math.sqrt(8 * line.charging * potential.stiffest()[0, 0])
        rows = np.abs(potential.rows[:, 0])
        low, high = (-math.pi, math.pi) if line.compact else self._bounds(count, action)
        # Close in on the wells with the cosines that a coarse scan resolves. The others can only add or take their E_J.
        while (fast := rows * (high - low) > _SCAN_POINTS).any() and not line.compact:
            slow = potential._replace(weights=potential.weights[~fast], rows=potential.rows[~fast])
            self._scan(slow, low, high, _SCAN_POINTS)
            before = high - low
            low, high = self._span(self.level(count) + 2 * np.abs(potential.weights[fast]).sum(), action)
            if high - low > before / 2:
                break
        points = np.clip(3 * (high - low) * rows.max(initial=0), _SCAN_POINTS, _MOST_SCAN_POINTS)
        self._scan(potential, low, high, int(points))

    def level(self, count: int) -> float:
        """Return an energy a little above that of state number ``count``, by the Bohr–Sommerfeld rule."""
        bottom, length = self.values.min(), self.phases[-1] - self.phases[0]
        free = 4 * self.line.charging * (math.pi * count / length) ** 2
        heights = _HEIGHTS * (self.values.max() - bottom + free)
        charges = np.sqrt(np.maximum(heights[:, None] + (bottom - self.values), 0) / (4 * self.line.charging))
        counts = charges.mean(axis=1) * (length / math.pi)
        # The rule spreads states over many wells that are each too shallow for one, and so needs a zero-point energy.
        return float(bottom + np.interp(count, counts, heights) + self.plasma / 2)

    def axis(self, energy: float, action: float) -> Axis:
        """Return a basis in which states up to ``energy`` decay by exp(−action), both in phase and in charge."""
        charge = self._charge(energy, action)
        if self.line.compact:
            return Ring(math.ceil(charge), self.line.offset)
        return Box.resolving(*self._span(energy, action), charge, self.line.reach)

    def _bounds(self, count: int, action: float) -> tuple[float, float]:
        """Return limits from the walls and the inductors alone."""
        line, potential = self.line, self.line.potential
        stiffness = potential.stiffness[0, 0]
        if stiffness <= 0:
            return -line.reach, line.reach
        frequency = math.sqrt(8 * line.charging * stiffness)
        height = frequency * (count + action) + 2 * np.abs(potential.weights).sum() + self.plasma
        centre = np.clip(-potential.force[0] / stiffness, -line.reach, line.reach)
        width = math.sqrt(2 * height / stiffness)
        return max(centre - width, -line.reach), min(centre + width, line.reach)

    def _scan(self, potential: Potential, low: float, high: float, points: int) -> None:
        self.phases: Array = low + np.arange(points) * ((high - low) / (points - 1))
        self.values = potential.at(self.phases[:, None])

    def _span(self, energy: float, action: float) -> tuple[float, float]:
        """Return the phases beyond the outermost wells at which ∫ |n| dθ through the barrier reaches ``action``."""
        excess = self.values - max(energy, self.values.min())
        allowed = np.flatnonzero(excess <= 0)
        step = self.phases[1] - self.phases[0]
        actions = np.cumsum(np.sqrt(np.maximum(excess, 0) / (4 * self.line.charging))) * step
        first = np.searchsorted(actions, actions[allowed[0]] - action)
        last = np.searchsorted(actions, actions[allowed[-1]] + action)
        return self.phases[max(first - 1, 0)], self.phases[min(last, len(actions) - 1)]

    def _charge(self, energy: float, action: float) -> float:
        """Return the charge at which ∫ |θ| dn reaches ``action``, in the stiffest well that there can be."""
        potential, charging = self.line.potential, self.line.charging
        height = max(energy - self.values.min(), 0)
        if not self.plasma:
            return math.sqrt(height / (4 * charging)) + 1
        spread = math.sqrt(4 * charging / self.plasma)
        depths = _DEPTHS * spread / max(spread * np.abs(potential.rows).max(initial=0), 1)
        angles = np.minimum(np.abs(depths[:, None] * potential.rows[:, 0]), 50)  # No overflow.
        drops = potential.stiffness[0, 0] * depths**2 / 2 + (np.cosh(angles) - 1) @ np.abs(potential.weights)
        charges = np.sqrt((height + drops) / (4 * charging))
        actions = np.cumsum((charges[1:] - charges[:-1]) * (depths[1:] + depths[:-1]) / 2)
        return float(np.interp(action, actions, charges[1:]))
