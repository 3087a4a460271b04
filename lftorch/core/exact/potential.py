"""The potential of a model, as a quadratic form and as few cosines as possible."""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.model import Model

Complexes = NDArray[np.complex128]

# A cosine is slow if its phase stays below this between the walls. Its interpolation errs by this share of E_J.
_SLOW, _INTERPOLATION_ERROR = 1.5 * math.pi, 1e-15
# Rows whose directions agree to so many decimals differ by rounding alone.
_DECIMALS = 12


class Potential(NamedTuple):
    """U = constant + force·θ + ½ θᵀ stiffness θ + Re Σ weights·exp(i rows·θ), in GHz."""

    constant: float
    force: Array
    """(variables,)."""
    stiffness: Array
    """(variables, variables), of the inductors."""
    weights: Complexes
    """(cosines,) −E_J·exp(iφ), summed over junctions with the same row."""
    rows: Array
    """(cosines, variables)."""

    @classmethod
    def of(cls, model: Model) -> Self:
        """Return the potential, which equals that of the model between its walls."""
        energies, rows, phases = model.inductors
        weights = -model.junctions.energies * np.exp(1j * model.junctions.phases)
        cosines = merged(weights, np.asarray(model.junctions.rows, dtype=float))
        if np.isfinite(model.reach).any():
            cosines = _interpolated(*cosines, np.where(model.compact, np.inf, model.reach))
        return cls(float(energies @ phases**2 / 2), (energies * phases) @ rows, (rows.T * energies) @ rows, *cosines)

    def at(self, points: Array) -> Array:
        """Return U at (points, variables) phases."""
        quadratic = self.constant + ((self.force + points @ self.stiffness / 2) * points).sum(axis=1)
        return np.asarray(quadratic + np.cos(points @ self.rows.T + np.angle(self.weights)) @ np.abs(self.weights))

    def stiffest(self) -> Array:
        """Return the largest curvature that U can have, which it has where every junction is at rest."""
        return np.asarray(self.stiffness + (self.rows.T * np.abs(self.weights)) @ self.rows)


def _leading(rows: Array) -> Array:
    """Return each row's entry of the largest size, or 1 for a row of zeros."""
    entries = rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)]
    return np.where(entries == 0, 1.0, entries)


def merged(weights: Complexes, rows: Array) -> tuple[Complexes, Array]:
    """Return one cosine for all those with equal or opposite rows. ``weights`` is (..., cosines)."""
    if len(rows) < 2:
        return weights, rows
    signs = np.sign(_leading(rows))
    weights, rows = np.where(signs < 0, weights.conj(), weights), rows * signs[:, None]
    order = np.lexsort(rows.T)
    starts = np.flatnonzero(np.append(True, np.diff(rows[order], axis=0).any(axis=1)))
    return np.add.reduceat(weights[..., order], starts, axis=-1), rows[order[starts]]


def _interpolated(weights: Complexes, rows: Array, reach: Array) -> tuple[Complexes, Array]:
    """Replace many slow cosines of one direction, such as those of an array, by a few.

    exp(i s d·θ) is a smooth function of the length s of the row, and so equals Σ_k ℓ_k(s)·exp(i s_k d·θ), with the
    Lagrange polynomials ℓ_k of a few nodes s_k.
    """
    spans = (np.abs(rows) * np.where(rows == 0, 0.0, reach)).sum(axis=1)
    slow = spans <= _SLOW
    lengths = _leading(rows)
    directions = rows / lengths[:, None]
    kept = [(weights[~slow], rows[~slow])]
    while slow.any():
        direction = directions[slow.argmax()]
        members = slow & (np.abs(directions - direction).max(axis=1) < 10.0**-_DECIMALS)
        slow &= ~members
        shortest, longest = lengths[members].min(), lengths[members].max()
        count = _nodes(float(np.ptp(spans[members])))
        if members.sum() <= count or shortest == longest:
            kept.append((weights[members], rows[members]))
            continue
        nodes = chebyshev.chebpts1(count)
        places = 2 * (lengths[members] - shortest) / (longest - shortest) - 1
        moments = weights[members] @ chebyshev.chebvander(places, count - 1)
        shares = np.linalg.solve(chebyshev.chebvander(nodes, count - 1).T, moments)
        kept.append((shares, np.outer(shortest + (longest - shortest) * (nodes + 1) / 2, direction)))
    return np.concatenate([each[0] for each in kept]), np.concatenate([each[1] for each in kept])


def _nodes(width: float) -> int:
    """Return how many Chebyshev nodes interpolate exp(ix) over a range of x. The error is 2·(width/4)ⁿ/n!."""
    return next(n for n in itertools.count(1) if 2 * (width / 4) ** n / math.factorial(n) < _INTERPOLATION_ERROR)
