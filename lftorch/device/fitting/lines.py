"""The lines that each point may lie on, and its residual from the nearest."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.device.fitting.cores import Cores
from lftorch.device.fitting.levels import ReducedLevels
from lftorch.device.gradients.operators import StateBasis
from lftorch.readers.measured import Measured

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Data(NamedTuple):
    """The points as a fit sees them. A line is the difference of two columns of ``ReducedLevels.terms``.

    Attributes:
        settings, frequencies: (points,).
        weights: (points,) each σ; or 1 if there are none, and the noise is not ``known``.
        levels: how many columns above the ground state's are levels.
        lower, upper: (lines,) the columns.
        allowed: (points, lines).
        corrections, errors: (points, columns) what the full method adds to the terms, and its error.
    """

    settings: Array
    frequencies: Array
    weights: Array
    known: bool
    levels: int
    lower: Indices
    upper: Indices
    allowed: Flags
    corrections: Array
    errors: Array

    @classmethod
    def of(cls, points: Measured, initial: tuple[int, ...], highest: int, array_modes: int) -> Self:
        """Return them with the lines from ``initial`` levels up to the ``highest``, for the points without labels."""
        levels = max(highest, int(points.final.max()), int(points.initial.max()) + 1)
        lower, upper = np.triu_indices(levels + 1, 1)
        lower = np.append(lower, np.zeros(array_modes, dtype=int))
        upper = np.append(upper, levels + 1 + np.arange(array_modes))
        starts = points.initial[:, None]
        ends = np.where(points.array_modes, levels + points.array_modes, points.final)[:, None]
        free_end = (upper > levels) | (upper <= np.maximum(highest, starts + 1))
        allowed = np.where(ends < 0, free_end, upper == ends) & np.where(
            starts < 0, np.isin(lower, initial), lower == starts
        )
        # A point that ends below all the initial levels starts from the ground state.
        allowed |= ~allowed.any(axis=1, keepdims=True) & (upper == ends) & (lower == 0)
        used, nothing = allowed.any(axis=0), np.zeros((len(allowed), levels + 1 + array_modes))
        weights = np.ones(len(allowed)) if points.sigmas is None else points.sigmas
        known, lines = points.sigmas is not None, (lower[used], upper[used], allowed[:, used])
        return cls(points.settings, points.frequencies, weights, known, levels, *lines, nothing, nothing)

    def thinned(self, most: int) -> Self:
        """Return the points of at most so many settings, spread over all."""
        settings = np.unique(self.settings)
        chosen = np.isin(self.settings, settings[np.linspace(0, len(settings) - 1, most).round().astype(int)])
        names = ("settings", "frequencies", "weights", "allowed", "corrections", "errors")
        return self._replace(**{name: getattr(self, name)[chosen] for name in names})

    def lines(self, terms: Array) -> Array:
        """Return (..., lines) from (..., columns)."""
        return np.asarray(terms[..., self.upper] - terms[..., self.lower])


class Match:
    """The points against the model at one u.

    Attributes:
        terms: (points, columns), and
        misses: (points, lines) measured less model, which is infinite where a line is not allowed.
        nearest: (points,) the line of each.
    """

    def __init__(self, cores: Cores, basis: StateBasis, data: Data, u: Array) -> None:
        self.cores, self.basis, self.data, self.u = cores, basis, data, u
        self._settings, self._places = np.unique(data.settings, return_inverse=True)
        self._levels = ReducedLevels(cores, basis, data.levels, u, cores.unknowns.fluxes(u, self._settings))
        self.terms = self._levels.terms[self._places]
        self.misses = np.where(
            data.allowed, data.frequencies[:, None] - data.lines(self.terms + data.corrections), np.inf
        )
        self.nearest: Indices = np.abs(self.misses).argmin(axis=1)

    def at(self, u: Array) -> "Match":
        """Return that at another u."""
        return self if np.array_equal(u, self.u) else Match(self.cores, self.basis, self.data, u)

    @cached_property
    def residuals(self) -> Array:
        """(points,)."""
        return np.asarray(self.misses[np.arange(len(self.nearest)), self.nearest])

    @cached_property
    def model_errors(self) -> Array:
        """(points,) those of their lines."""
        rows, data = np.arange(len(self.nearest)), self.data
        return np.hypot(data.errors[rows, data.upper[self.nearest]], data.errors[rows, data.lower[self.nearest]])

    @cached_property
    def jacobian(self) -> Array:
        """(points, unknowns) of the lines."""
        slopes = self._levels.by_circuit
        if (turning := self.cores.unknowns.flux_slopes(self.u, self._settings)).any():
            slopes = slopes + self._levels.by_flux[..., None] * turning[:, None]
        upper, lower = self.data.upper[self.nearest], self.data.lower[self.nearest]
        return np.asarray(slopes[self._places, upper] - slopes[self._places, lower])
