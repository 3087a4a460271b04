"""A sweep from a few *training points* that are propagated in full, by fitting the renormalized core to those.

The fit is linear in the training points' levels, so that each of their variants gives one of every point.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.effective import Effective
from lftorch.core.levels import adjoint
from lftorch.core.point import PointSolution
from lftorch.core.renormalized import Renormalized
from lftorch.statistics.regression import regression
from lftorch.statistics.variations import Values, Variations, spread

# The factor on the error that leaving out training points shows, since there are only a few of them.
_SAFETY = 2.0


class TrainingPoint(NamedTuple):
    """A point in full, with its ``model`` in the same mean-field states and its gate charges, (variables,)."""

    model: Renormalized
    solution: PointSolution
    offsets: Array


class Features(NamedTuple):
    """For the models of a sweep.

    Attributes:
        units: (terms,) the largest entry of each operator.
        slopes: (points, levels, terms) how each operator moves each transition, in its unit.
    """

    models: Sequence[Renormalized]
    units: Array
    slopes: Array

    @classmethod
    def of(cls, models: Sequence[Renormalized], levels: int) -> Self:
        """Return those of so many transitions."""
        units = np.max([np.abs(model.operators).max(axis=(1, 2)) for model in models], axis=0).clip(1e-300)
        slopes = [_transitions(each.operators, np.linalg.eigh(each.base)[1][:, : levels + 1]).T for each in models]
        return cls(models, units, np.array(slopes) / units)


class Interpolation:
    """For models of which those numbered ``chosen`` are training points.

    Attributes:
        frequencies: (points, levels) to first order in the coefficients.
        propagated: (points, levels) the errors that come from the training points'.
        added: (points, levels) those that come from the fit, and from the doubt about the Gaussian model's poles.
    """

    def __init__(self, features: Features, chosen: Sequence[int], training_points: Sequence[TrainingPoint]) -> None:
        models, slopes, first = features.models, features.slopes.copy(), training_points[0].solution
        self.models, self.levels = models, slopes.shape[1]
        self._split, self._statistical = first.effective.split, first.effective.terms.statistical
        wholes = [each.solution.effective(each.offsets[None])[:, 0] for each in training_points]
        states = [np.linalg.eigh(each[0])[1][:, : self.levels + 1] for each in wholes]

        def excess(matrices: Sequence[Values]) -> Array:
            """Return what (variants, low, low) matrices add to the models, (variants, training points, levels)."""
            found = [
                _transitions(matrix - training_point.model.base, own)
                for matrix, training_point, own in zip(matrices, training_points, states, strict=True)
            ]
            most = max(map(len, found))
            return np.stack([np.concatenate([each, each[:1].repeat(most - len(each), 0)]) for each in found], axis=1)

        data = excess(wholes)
        for number, training_point, own in zip(chosen, training_points, states, strict=True):
            slopes[number] = _transitions(training_point.model.operators, own).T / features.units
        # A level whose error is its own, as near an array mode, says little about the others.
        usual = np.median(spread(data))
        weights = usual / np.linalg.norm(data[1 + self._statistical :] - data[0], axis=0).clip(min=usual)
        fit = regression(slopes, chosen, data[0], weights)
        solver = fit.solver.reshape(len(features.units), -1).T / features.units
        lattices = (
            excess([each.solution.lattices[place](each.offsets[None])[:, 0] for each in training_points])
            for place in range(len(first.lattices))
        )
        static = excess([each.solution.effective.terms["static"] for each in training_points])
        self._coefficients, self._static, *self._lattices = (
            each.reshape(len(each), -1) @ solver for each in (data, static, *lattices)
        )

        changes = np.moveaxis(slopes @ (self._coefficients * features.units).T, -1, 0)
        bases = np.array([np.linalg.eigvalsh(model.base)[: self.levels + 1] for model in models])
        doubts = np.array([model.shifts.plateau_errors[: self.levels + 1] for model in models])
        self.frequencies: Array = bases[:, 1:] - bases[:, :1] + changes[0]
        self.propagated: Array = spread(changes)
        self.added: Array = np.hypot(_SAFETY * fit.errors, doubts[:, 1:] - doubts[:, :1])
        self._phase_doubts: tuple[Array, float] | None = None
        if "phases" in first.effective.terms.arrays:
            trust = np.pad(weights, ((0, 0), (1, 0)), constant_values=1)
            trust = np.minimum(trust[:, None], trust[..., None])
            misses, scales = np.swapaxes(list(map(self._phase_misses, training_points, states)), 0, 1)
            misses *= trust / trust.max(axis=0)
            # At a training point two levels may be in two wells, with a small element that has a large relative error.
            self._phase_doubts = (misses / scales).max(axis=0), _SAFETY * float(misses.max())

    def solution(self, number: int) -> PointSolution:
        """Return that of a point."""
        model = self.models[number]
        whole, static, core = _hamiltonians(model, self._coefficients), _hamiltonians(model, self._static), model.core
        states = np.linalg.eigh(whole[0])[1][:, : self.levels + 1]
        own = np.hypot(self.added[number], core.states.arrays.errors[1 : self.levels + 1])
        added = np.einsum("k,ik,jk->kij", own, states[:, 1:], states[:, 1:])
        whole, static = (np.concatenate([each, each[0] + added]) for each in (whole, static))
        terms = Variations({"static": static, "slips": whole - static}, self._statistical)
        if self._phase_doubts is not None:
            relative, largest = self._phase_doubts
            sizes = np.minimum(relative * _phase_scale(model, states), largest)
            change = states @ np.copysign(sizes, states.T @ model.phase @ states) @ states.T
            terms = terms.with_constants({"phases": model.phase[None]}).with_systematic({"phases": change})
        lattices = [Variations({"static": _hamiltonians(model, each)}, len(each) - 1) for each in self._lattices]
        effective, *others = (Effective(self._split, each, {}, []) for each in (terms, *lattices))
        return PointSolution(effective, others, np.zeros(core.low))

    def _phase_misses(self, training_point: TrainingPoint, states: Values) -> tuple[Array, Array]:
        """Return the errors of the model's r between a training point's levels, and their scale."""
        model = training_point.model
        own = np.linalg.eigh(_hamiltonians(model, self._coefficients[:1])[0])[1][:, : self.levels + 1]
        measured = np.abs(adjoint(states) @ training_point.solution.effective.terms["phases"][:, 0] @ states)
        misses = np.hypot(measured[0] - np.abs(adjoint(own) @ model.phase @ own), spread(measured))
        return misses, _phase_scale(model, own)


def _phase_scale(model: Renormalized, states: Values) -> Array:
    return np.asarray(np.abs(states).T @ model.phase_scale @ np.abs(states))


def _hamiltonians(model: Renormalized, coefficients: Array) -> Values:
    """Return (variants, low, low), with the first entry at zero."""
    matrices = model.base + (coefficients @ model.operators.reshape(len(model.operators), -1)).reshape(
        -1, *model.base.shape
    )
    return np.asarray(matrices - matrices[:, :1, :1] * np.eye(len(model.base)))


def _transitions(matrices: Values, states: Values) -> Array:
    """Return the means of (..., low, low) matrices in each of the states, less that in the first."""
    means = (states.conj() * (matrices @ states)).sum(axis=-2).real
    return np.asarray(means[..., 1:] - means[..., :1])
