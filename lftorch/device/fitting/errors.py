"""The errors of a solution's unknowns: from the noise, from the assignments that are open, and from the model."""

import numpy as np
import scipy.special

from lftorch.circuit.hamiltonian import Array
from lftorch.device.fitting.descent import FitSolution, influence, leverages

# What the points leave open is taken to be known to this in its logarithm, so that every error is finite.
_PRIOR = 3.0
# A combination is undetermined if its relative error is above this. A value whose power in it is less is not named.
_UNDETERMINED, _LEAST_POWER = 0.2, 0.015
# Another line is a candidate for a point if its χ² is larger by less than this.
_PLAUSIBLE = 4.0
# The part of a normal distribution below one standard deviation.
_ONE_SIGMA = 0.8413447
# Values that may be zero have no relative error. They are undetermined if they err by so many of their steps.
_STEPS = 25.0


class Errors:
    """All are of u.

    Attributes:
        statistical, systematic: (unknowns,). The model's errors at the points are added as if they all pulled one way.
        correlations: (unknowns, unknowns).
        undetermined: the powers of the values in each such combination, of which the largest is 1.
        doubtful: each point whose assignment is open and matters, with its two lines.
    """

    def __init__(self, solution: FitSolution) -> None:
        match, unknowns = solution.match, solution.match.cores.unknowns
        response, covariance = influence(solution, _PRIOR)
        modelled = response * match.model_errors
        # The weights hold the model's error too, which is counted apart.
        covariance = covariance - modelled @ modelled.T
        if not match.data.known:  # Student's factor, for a scatter that is itself uncertain
            covariance *= scipy.special.stdtrit(max(solution.freedom, 1), _ONE_SIGMA) ** 2
        self.doubtful: list[tuple[int, tuple[int, int]]] = []
        self.systematic: Array = np.abs(modelled).sum(axis=1)
        covariance += self._of_assignments(
            solution, response, np.hypot(np.sqrt(covariance.diagonal().clip(0)), self.systematic)
        )
        self.statistical: Array = np.sqrt(covariance.diagonal().clip(0))

        sizes = np.linalg.norm(modelled, axis=1)
        directions = modelled * (self.systematic / np.where(sizes, sizes, 1))[:, None]
        total = covariance + directions @ directions.T
        self.correlations: Array = (total / np.outer(self.spreads, self.spreads)).clip(-1, 1)
        np.fill_diagonal(self.correlations, 1)
        scales = np.where(unknowns.logarithmic | unknowns.periodic, 1.0, _STEPS)
        variances, axes = np.linalg.eigh(total / np.outer(scales, scales))
        self.undetermined = tuple(
            {
                name: round(float(power), 3)
                for name, power in zip(unknowns.names, powers, strict=True)
                if abs(power) > _LEAST_POWER
            }
            for powers in _apart(axes[:, variances > _UNDETERMINED**2].T)
        )

    @property
    def spreads(self) -> Array:
        """The whole errors."""
        return np.hypot(self.statistical, self.systematic)

    def _of_assignments(self, solution: FitSolution, response: Array, spreads: Array) -> Array:
        """Return the covariance from the chance that each point lies on its next line, as the others predict it."""
        match, rows = solution.match, np.arange(len(solution.kept))
        left = (1 - leverages(solution)).clip(1e-6)
        gaps = match.misses - match.residuals[:, None]
        squares = ((match.residuals / left)[:, None] + gaps) ** 2 * (left / solution.spreads**2)[:, None]
        own = squares[rows, match.nearest].copy()
        squares[rows, match.nearest] = np.inf
        other = squares.argmin(axis=1)
        excess = np.where(solution.kept, squares[rows, other] - own, np.inf)
        shifts = response * np.where(np.isfinite(excess), gaps[rows, other], 0)
        matters = (excess < _PLAUSIBLE) & (np.abs(shifts) > spreads[:, None]).any(axis=0)
        self.doubtful = [(int(each), (int(match.nearest[each]), int(other[each]))) for each in np.flatnonzero(matters)]
        return np.asarray(shifts * scipy.special.expit(-excess / 2) @ shifts.T)


def _apart(directions: Array) -> Array:
    """Return combinations with the same span, each with a power of 1 for a value that the others do not have."""
    rows = directions.copy()
    for number in range(len(rows)):
        rows[number] /= rows[number, pivot := np.abs(rows[number]).argmax()]
        rows -= np.outer(rows[:, pivot] * (np.arange(len(rows)) != number), rows[number])
    return np.asarray(rows / np.abs(rows).max(axis=1, keepdims=True, initial=0))
