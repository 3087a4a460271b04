"""The slopes of a circuit with a bath.

They are those of the mean-field core with its ``BathTerms``. What the sampled levels have beyond that model is small,
and its slope is bounded and counted in the error.
"""

import math
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.eigenstates import BathEigensystem
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.model import Model
from lftorch.core.exact.solve import lowest_states
from lftorch.core.split import Split
from lftorch.device.gradients.bath_terms import BathTerms, lone_rates
from lftorch.device.gradients.exact import Derivative
from lftorch.device.gradients.hellmann_feynman import FirstOrder, Slopes
from lftorch.device.gradients.mean_field import own_model, shared_split, whole_model
from lftorch.device.gradients.operators import StateBasis
from lftorch.device.gradients.sampled_slips import SampledSlips
from lftorch.device.gradients.stencil import scale_of, stencil, step_of
from lftorch.readers.parameters import CircuitFamily
from lftorch.statistics.variations import spread

# Of the largest slope: what a one-sided derivative of the coefficients leaves.
_TRUNCATION = 2e-4
# The part of its slope that counts as the error of each term: of one and two quanta, of three, and of the slips.
_DOUBTS = np.array([0.1, 0.3, 0.15])
# The same for the slips that the model lacks, as it does most of those of a short array.
_EXCESS_DOUBT = 0.5
# The remainder is of higher order than the model's terms, and so may change this many times as fast as they do.
_STEEPER = 2.0
# The mean field's tolerance in GHz, the levels beyond those asked for that are corrected, and the basis per coordinate.
_TOLERANCE, _SPARE, _BREADTH = 1e-6, 3, 40


class _Change(NamedTuple):
    """∂/∂p of the model, with matrices between its levels.

    Attributes:
        terms: (3, levels, levels) of the bath's, at fixed gate charges.
        poles: what the doubt about the poles does to their sum.
        growth: of the logarithm of the slips' rate.
        offsets: (variables,) of the gate charges.
        scale: the size of p.
    """

    mean_field: Matrix
    terms: Matrix
    poles: Matrix
    growth: float
    offsets: Array
    scale: float


class _Core:
    """The model of one circuit, in the eigenstates of its mean field."""

    def __init__(self, circuit: Hamiltonian, offsets: Array, levels: int) -> None:
        self.split, self.offsets = shared_split(circuit), offsets
        model = self.model(self.split, circuit, offsets)
        converged = levels + 2 + _SPARE
        self.states = lowest_states(
            model, (2 * levels + _BREADTH) * model.variables, converged=converged, tolerance=_TOLERANCE
        ).arrays
        self.basis, self.mean_field = StateBasis.of(self.states), self.states.energies
        # The corrected states end at a gap, so that no change mixes them much with the others.
        self.low = levels + 2 + int(np.diff(self.mean_field)[levels + 1 : converged].argmax())
        self.bath = BathTerms(self.split, self.split, self.states)
        self.terms, self.doubted = self.terms_of(self.bath), self.terms_of(self.bath, 1)
        energies, vectors = np.linalg.eigh(np.diag(self.mean_field) + self.terms.sum(axis=0))
        self.energies, self.vectors = energies[: self.low] - energies[0], vectors[:, : self.low]

    def model(self, split: Split, circuit: Hamiltonian, offsets: Array) -> Model:
        return whole_model(*own_model(split, circuit, offsets, self.split))

    def terms_of(self, bath: BathTerms, doubt: float = 0.0) -> Matrix:
        """Return those of a bath, (3, states, states), while the core stays as it is."""
        second = bath.second_order(self.mean_field, np.eye(len(self.mean_field)), self.low, doubt)
        return np.concatenate([second, bath.slips(self.offsets)[None]])

    def change(self, family: CircuitFamily, number: int) -> _Change:
        """Return the derivatives by one parameter."""
        scale, step = scale_of(family, number, family.values[number]), step_of(family, number, family.values[number])
        circuit, offsets = family(family.values + step * np.eye(len(family.values))[number])
        terms, growth = np.zeros((2, *self.terms.shape), dtype=complex), 0.0
        if (split := shared_split(circuit)) is self.split:
            members = [(weight, *family(values)) for weight, values in stencil(family, family.values, number)]
        else:  # A second split would cost as much again.
            members = [(1 / step, circuit, offsets), (-1 / step, *family(family.values))]
            bath = BathTerms(split, self.split, self.states)
            terms += (np.array([self.terms_of(bath), self.terms_of(bath, 1)]) - [self.terms, self.doubted]) / step
            growth = math.log((lone_rates(split).sum() + 1e-300) / (lone_rates(self.split).sum() + 1e-300)) / step
        models = [(weight, self.model(shared_split(own), own, charges)) for weight, own, charges in members]
        change = Derivative(models, scale).matrix(self.basis)
        turning = sum(weight * (charges - self.offsets) for weight, _, charges in members)
        for shift in (step, -step):
            energies, vectors = np.linalg.eigh(np.diag(self.mean_field) + shift * change)
            for doubt in (0, 1):
                terms[doubt, :2] += self.bath.second_order(energies, vectors, self.low, doubt) / (2 * shift)
        mean_field, own, poles = map(self.between, (change, terms[0], (terms[1] - terms[0]).sum(axis=0)))
        return _Change(mean_field, own, poles, growth, np.asarray(turning), scale)

    def between(self, matrices: Matrix) -> Matrix:
        """Return matrices between the model's levels."""
        return np.asarray(self.vectors.conj().T @ matrices @ self.vectors)


def array_slopes(family: CircuitFamily, system: BathEigensystem, levels: int) -> list[Slopes]:
    """Return each parameter's slopes of the lowest transitions of a sampled ``system``."""
    core = _Core(*family(family.values), levels)
    sampled, slips = system.energies[:, 1 : levels + 1], SampledSlips(system, core.offsets, levels)
    remainders = np.hypot(sampled[0] - core.energies[1 : levels + 1], spread(sampled))
    blurs = np.concatenate([[0.0], remainders, np.full(core.low - levels - 1, remainders[-1])])
    terms = core.between(core.terms).diagonal(axis1=1, axis2=2).real
    shifts = terms[:, 1 : levels + 1] - terms[:, :1]
    size, remainder = float(np.linalg.norm(shifts)) + 1e-30, float(np.linalg.norm(remainders))
    doubts = np.maximum(_DOUBTS, min(remainder / size, 1))[:, None]

    found = []
    for number in range(len(family.parameters)):
        change = core.change(family, number)
        total = change.mean_field + change.terms.sum(axis=0)
        first = FirstOrder(core.energies, blurs, total, change.scale)
        values, own = first(total), np.array([first(part)[:levels] for part in change.terms])
        # The relative rate at which the corrections change, or else the levels themselves.
        rate = max(
            _STEEPER * np.linalg.norm(own) / (size + remainder), np.linalg.norm(values) / np.linalg.norm(core.energies)
        )
        # What the model lacks of the slips grows with their rate.
        excess, (by_charge, charge_error) = change.growth * (slips.shifts - shifts[2]), slips.slopes(change.offsets)
        values = values[:levels] + excess + by_charge
        causes = [
            *(doubts * own),
            _EXCESS_DOUBT * excess,
            charge_error,
            rate * remainders,
            np.full(levels, _TRUNCATION * np.abs(values).max()),
        ]
        found.append(first.slopes(values, np.linalg.norm([*causes, first(change.poles)[:levels]], axis=0), levels))
    return found
