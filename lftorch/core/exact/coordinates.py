"""Coordinates in which the variables of a circuit are as independent as its periods allow."""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential

# Two variables are mixed only if that shrinks their product basis by about 3 %. A weaker coupling costs less as a
# perturbation than it would cost to spread a junction's cosine over both.
_WORTHWHILE = 0.06
# Once mixed, variables are separated until a step gains less than this, so that a mode that decouples does so fully.
_SETTLED, _MOST_SWEEPS, _NEWTON_STEPS = 1e-12, 30, 4
# A coupling that the search has brought below this share of the two variables' own terms is one that can vanish.
_LEFT_OVER = 1e-4
# Entries of a transformed matrix below this fraction of their scale are rounding errors.
_NOISE = 1e-14
# Where junctions cancel, this share of the charging energy stands in for their stiffness.
_LEAST_STIFFNESS = 1e-3
# A junction's phase replaces a variable only if that has more than one in so many of its largest share, as in pivoting.
_PIVOT_RATIO = 10


class Coordinates(NamedTuple):
    """θ′ = forward·θ. Compact variables mix by whole numbers, and may be sheared along extended ones."""

    forward: Array
    backward: Array
    compact: NDArray[np.bool_]
    offsets: Array
    """n_g′. A shear gives some to extended variables, where the solver drops it as the gauge factor exp(i n_g′·θ′)."""

    @classmethod
    def unchanged(cls, model: Model) -> Self:
        """Return the model's own variables."""
        identity = np.eye(model.variables)
        return cls(identity, identity, model.compact, model.offsets * model.compact)

    @classmethod
    def separating(cls, model: Model) -> Self:
        """Return the coordinates that need the smallest product basis, as two harmonic circuits predict it.

        The charges spread as they do in the stiffest well and among the lowest charge states, and the extended phases
        as with the inductors alone. A variable with a wall stays as it is.
        """
        potential = Potential.of(model)
        free = model.compact | np.isinf(model.reach)
        extended = np.flatnonzero(free & ~model.compact)
        block = np.ix_(extended, extended)
        phases = np.eye(model.variables)
        if extended.size:
            phases[block] = ground_covariance(model.charging[block], potential.stiffness[block])
        charges = np.linalg.inv(stiffest_covariance(model.charging, potential)) / 4
        # Whole shears also look at the charge states. For the others they would undo what the junctions prefer.
        charges = np.stack([charges, charges + _hopping(model)])
        starts = [np.eye(model.variables), _along_junctions(potential, extended)]
        searches = [_Search(start, phases, charges, model.compact, free) for start in starts if start is not None]
        best = min(enumerate(searches), key=lambda each: each[1].volume() - _WORTHWHILE * each[0])[1]
        forward = _polished(best.forward, model, potential.stiffness)
        backward = _cleaned(np.linalg.inv(forward).astype(float))
        whole = np.ix_(model.compact, model.compact)
        backward[whole] = backward[whole].round()
        return cls(forward, backward, model.compact, (model.offsets * model.compact) @ backward)

    def transformed(self, model: Model) -> Model:
        """Return the model in these coordinates."""
        junctions, inductors = (
            Branches(energies, _cleaned(rows @ self.backward), phases)
            for energies, rows, phases in (model.junctions, model.inductors)
        )
        charging = self.forward @ model.charging @ self.forward.T
        return Model(charging, junctions, inductors, self.compact, self.offsets * self.compact, model.reach)


def ground_covariance(charging: Array, stiffness: Array) -> Array:
    """Return ⟨θθᵀ⟩ in the ground state of 4 nᵀ E_C n + ½ θᵀ stiffness θ."""
    factor = np.linalg.cholesky(8 * charging)
    squares, modes = np.linalg.eigh(factor.T @ stiffness @ factor)
    shapes = factor @ modes
    return np.asarray(shapes / (2 * np.sqrt(np.maximum(squares, _NOISE * squares[-1]))) @ shapes.T)


def stiffest_covariance(charging: Array, potential: Potential) -> Array:
    """Return ⟨θθᵀ⟩ in the stiffest well that the potential can have."""
    floor = np.diag(_LEAST_STIFFNESS / np.diag(np.linalg.inv(charging)) * (np.diag(potential.stiffness) == 0))
    return ground_covariance(charging, potential.stiffest() + floor)


def _hopping(model: Model) -> Array:
    """Return ⟨nnᵀ⟩ over the lowest few charge states, which no harmonic well shows, as all other charges follow.

    The temperature is the typical cost of one Cooper pair, 4·det(E_C)^(1/variables), whatever the coordinates.
    """
    capacitance = np.linalg.inv(model.charging)[:, model.compact]
    own = capacitance[model.compact]
    temperature = 4 * math.exp(-np.linalg.slogdet(own)[1] / max(len(own), 1))
    return np.asarray(temperature / 8 * capacitance @ np.linalg.solve(own, capacitance.T))


def _polished(forward: Array, model: Model, stiffness: Array) -> Array:
    """Remove what the search leaves of a coupling between mixed variables, by Newton's method.

    A mode that decouples by symmetry then drops out of the cosines, which saves much of their cost.
    """
    mixed = (forward != 0) @ (forward != 0).T
    pairs = [(i, j) for i, j in np.argwhere(mixed & ~model.compact).tolist() if model.compact[i] or i < j]
    forward = forward.copy()
    for i, j in pairs * 3:
        backward = np.linalg.inv(forward)
        charging, springs = forward @ model.charging @ forward.T, backward.T @ stiffness @ backward
        if any(
            each[i, j] ** 2 > _LEFT_OVER**2 * each[i, i] * each[j, j]
            for each in (charging, springs * ~model.compact[i])
        ):
            continue
        if model.compact[i]:
            forward[i] -= charging[i, j] / charging[j, j] * forward[j]
            continue
        own, other = charging[i, i] * springs[i, i], charging[j, j] * springs[j, j]
        if abs(own - other) > math.sqrt(_LEFT_OVER) * (own + other):  # degenerate modes would turn far
            slopes = [[charging[j, j], charging[i, i]], [springs[i, i], springs[j, j]]]
            steps = np.linalg.solve(slopes, [-charging[i, j], springs[i, j]])
            forward[[i, j]] += steps[:, None] * forward[[j, i]]
    return forward


def _cleaned(matrix: Array) -> Array:
    return np.where(np.abs(matrix) > _NOISE * np.abs(matrix).max(axis=1, keepdims=True), matrix, 0.0)


def _along_junctions(potential: Potential, extended: NDArray[np.intp]) -> Array | None:
    """Return coordinates with the extended part of each strong junction's phase as a variable, if they are new."""
    forward = np.eye(len(potential.force))
    remaining = list(extended)
    for row in potential.rows[np.argsort(-np.abs(potential.weights), kind="stable")]:
        part = np.zeros_like(row)
        part[extended] = row[extended]
        shares = np.abs(np.linalg.solve(forward.T, part))
        if remaining and shares[remaining].max() > shares.max() / _PIVOT_RATIO:
            forward[remaining.pop(int(shares[remaining].argmax()))] = part
    return None if np.count_nonzero(forward) == len(forward) else forward


class _Variance(NamedTuple):
    """⟨(x + b·y)²⟩/⟨x²⟩ as a function of b, which is least at ``best``."""

    best: float
    curvature: float

    @classmethod
    def of(cls, xx: float, xy: float, yy: float) -> Self:
        return cls(float(-xy / yy), float(yy / xx))

    def at(self, shear: float) -> float:
        return max(1 + self.curvature * shear * (shear - 2 * self.best), _NOISE)


class _Search:
    """Shears θ_i → θ_i + b·θ_j, n_j → n_j − b·n_i, each with the best b, for as long as they shrink the basis.

    ``phases`` is ⟨θθᵀ⟩, and ``charges`` holds ⟨nnᵀ⟩ for an extended θ_j and then for a compact one.
    """

    def __init__(
        self, start: Array, phases: Array, charges: Array, compact: NDArray[np.bool_], free: NDArray[np.bool_]
    ) -> None:
        backward = np.linalg.inv(start)
        self.forward, self.compact = start.copy(), compact
        self.phases, self.charges = start @ phases @ start.T, backward.T @ charges @ backward
        movable: list[int] = np.flatnonzero(free).tolist()
        pairs = [(i, j) for i, j in itertools.permutations(movable, 2) if compact[i] or not compact[j]]
        groups = np.arange(len(start))
        for _ in range(_MOST_SWEEPS):
            moved = False
            for i, j in pairs:
                shear, gain = self._best_shear(i, j)
                if gain > (_SETTLED if groups[i] == groups[j] and not compact[j] else _WORTHWHILE):
                    self._shear(i, j, shear)
                    groups[groups == groups[j]], moved = groups[i], True
            if not moved:
                break

    def volume(self) -> float:
        """Return twice the logarithm of the size of the product basis, up to a constant."""
        return float(np.log(np.diag(self.charges[0])).sum() + np.log(np.diag(self.phases)[~self.compact]).sum())

    def _best_shear(self, i: int, j: int) -> tuple[float, float]:
        """Return b, and by how much it lowers the volume."""
        charges = self.charges[int(self.compact[j])]
        charge = _Variance.of(charges[j, j], -charges[i, j], charges[i, i])
        if self.compact[i]:
            shear = float(round(charge.best)) if self.compact[j] else charge.best
            return shear, -math.log(charge.at(shear))
        phase = _Variance.of(self.phases[i, i], self.phases[i, j], self.phases[j, j])
        found = []
        # The product of the two has a minimum near that of either, which Newton's method for its logarithm finds.
        for shear in (charge.best, phase.best):
            for _ in range(_NEWTON_STEPS):
                first, second = charge.curvature / charge.at(shear), phase.curvature / phase.at(shear)
                shear = (first * charge.best + second * phase.best) / (first + second)
            found.append((shear, -math.log(charge.at(shear) * phase.at(shear))))
        return max(found, key=lambda each: each[1])

    def _shear(self, i: int, j: int, shear: float) -> None:
        self.forward[i] += shear * self.forward[j]
        for matrix in (self.phases, self.phases.T):
            matrix[i] += shear * matrix[j]
        for matrix in (*self.charges, *self.charges.mT):
            matrix[j] -= shear * matrix[i]
