"""Models that differ only in their values, such as those of a sweep. Each H is a combination of a few of them."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import merged
from lftorch.core.exact.shifts import resting_shifts

FEWEST = 8
"""Fewer models than this are solved one by one."""

# Distances are those of a junction's phase in radians; so much is an eighth of a flux quantum or of a Cooper pair.
_SEED_DISTANCE = 1.05 * math.pi / 4
# Training points lie so many times closer than seeds. There are at least so many.
_TRAINING_POINTS_A_SEED, _FEWEST_TRAINING_POINTS = 2, 6
# A factor of 1.5 in an energy counts as much as an eighth of a flux quantum.
_PER_E_FOLD = 2.0
# What the pivots leave of a model's coefficients, as a share of their size, is rounding.
_ROUNDING = 1e-14
# An error in a coefficient moves a level by at most about so many times as much.
_LEVERAGE = 100.0
# An energy so many times below its largest value in the family matters little, however it changes.
_SMALL_ENERGY_RATIO = 10


def structure_of(model: Model) -> Hashable:
    """Return what the models of one family have in common."""
    rows = model.junctions.rows.tobytes(), model.inductors.rows.tobytes()
    return *rows, model.compact.tobytes(), model.reach.tobytes(), bool(np.count_nonzero(model.offsets))


def families(keys: Iterable[Hashable]) -> list[list[int]]:
    """Return the places of each key that occurs often enough for a family."""
    places: dict[Hashable, list[int]] = {}
    for place, key in enumerate(keys):
        places.setdefault(key, []).append(place)
    return [own for own in places.values() if len(own) >= FEWEST]


class ModelFamily:
    """H of each model is a constant + Σ_j shares_j·H of model ``pivots[j]``.

    That holds with each model's variables counted from its shift, and its charge states from its gate charges.

    Attributes:
        coordinates: those of the middle model, which serve all.
        offsets: (models, variables) n_g in these coordinates.
        regular: (models,) false where some n_g vanishes by chance, which changes the kind of basis.
        shifts: (models, variables) in the models' own variables.
        shares, constants: (models, pivots) and (models,).
        rounding: by how much the combination may miss a level, in GHz.
        order: some of the models, each as far as can be from those before it.
        seeds: the first of these, among which the wells of all models show.
    """

    def __init__(self, models: Sequence[Model]) -> None:
        self.models, middle = models, models[len(models) // 2]
        self.coordinates = Coordinates.separating(middle) if middle.variables > 1 else Coordinates.unchanged(middle)
        forward, backward, compact, _ = self.coordinates
        self.offsets = (np.array([each.offsets for each in models]) * compact) @ backward
        charged = (self.offsets != 0) & compact
        self.regular = (charged == charged.any(axis=0)).all(axis=1)
        charging = forward @ np.array([each.charging for each in models]) @ forward.T
        josephson, phases = (np.array([each.junctions[k] for each in models]) for k in (0, 2))
        inductive, rests = (np.array([each.inductors[k] for each in models]) for k in (0, 2))
        fractions = (self.offsets - self.offsets.round()) * compact

        weights, cosines = merged(-josephson * np.exp(1j * phases), middle.junctions.rows)
        self.shifts = resting_shifts(middle, cosines, weights, len(models) // 2)
        weights, stretches = (
            weights * np.exp(1j * self.shifts @ cosines.T),
            rests + self.shifts @ middle.inductors.rows.T,
        )
        pulls = (charging @ fractions[:, :, None])[:, :, 0]
        terms = [charging.reshape(len(models), -1), pulls, pulls * fractions, inductive, inductive * stretches]
        self._combine(np.hstack([*terms, weights.real, weights.imag]))
        constants = (inductive * stretches**2).sum(axis=1) / 2
        self.constants = constants - self.shares @ constants[self.pivots]

        energies = np.hstack([charging.diagonal(0, 1, 2), inductive, np.abs(josephson)])
        scales = np.log(energies + energies.max(axis=0) / _SMALL_ENERGY_RATIO + np.finfo(float).tiny)
        places = _varying(np.hstack([_PER_E_FOLD * scales, rests, 2 * math.pi * fractions]))
        self._spread(places, _varying(phases), _varying(np.hstack([np.cos(phases), np.abs(fractions)])))

    @property
    def worthwhile(self) -> bool:
        """Whether the models are alike enough to be solved faster together."""
        return 2 * max(len(self.seeds), len(self.pivots)) <= int(self.regular.sum()) >= FEWEST // 2

    def coordinates_at(self, place: int) -> Coordinates:
        """Return the coordinates, with the gate charges of one model."""
        return Coordinates(*self.coordinates[:3], self.offsets[place])

    def transformed(self, place: int) -> Model:
        """Return one model in the family's coordinates, counted from its shift."""
        model, shift = self.models[place], self.shifts[place]
        junctions, inductors = (each._replace(phases=each.phases + each.rows @ shift) for each in model[1:3])
        moved = model._replace(junctions=junctions, inductors=inductors)
        return self.coordinates_at(place).transformed(moved) if model.variables > 1 else moved

    def _combine(self, terms: Array) -> None:
        """Choose the pivots by Gram–Schmidt. The ``terms`` are (models, the coefficients in which H is linear)."""
        terms = terms * self.regular[:, None]
        rest, least = terms, _ROUNDING * float(np.linalg.norm(terms, axis=1).max())
        self.pivots: list[int] = []
        while (norms := np.linalg.norm(rest, axis=1)).max() > least and len(self.pivots) < len(terms):
            self.pivots.append(pivot := int(norms.argmax()))
            direction = rest[pivot] / norms[pivot]
            rest = rest - np.outer(rest @ direction, direction)
        self.shares: Array = np.linalg.lstsq(terms[self.pivots].T, terms.T, rcond=0)[0].T
        self.rounding = _LEVERAGE * float(np.abs(terms - self.shares @ terms[self.pivots]).max(initial=0))

    def _spread(self, places: Array, phases: Array, symmetric: Array) -> None:
        """Begin with the models nearest to a symmetry, at which levels have their extremes."""
        distances = np.where(self.regular, np.inf, 0.0)
        candidates = np.flatnonzero(self.regular)
        extremes = [*symmetric[candidates, :1].argmax(axis=0), *symmetric[candidates, :1].argmin(axis=0)]
        waiting = list(dict.fromkeys(candidates[extremes].tolist())) if len(candidates) else []
        self.order: list[int] = []
        self.seeds: list[int] = []
        while (farthest := distances.max()) > 0:
            if farthest <= _SEED_DISTANCE / _TRAINING_POINTS_A_SEED and len(self.order) >= _FEWEST_TRAINING_POINTS:
                break
            seed = bool(waiting) or farthest > _SEED_DISTANCE or len(self.seeds) < 2
            self.order.append(place := waiting.pop(0) if waiting else int(distances.argmax()))
            self.seeds += [place] * int(seed)
            turns = (phases - phases[place] + math.pi) % (2 * math.pi) - math.pi
            apart = np.abs(np.hstack([places - places[place], turns])).max(axis=1, initial=0)
            distances = np.minimum(distances, apart)


def _varying(table: Array) -> Array:
    return table[:, (table != table[0]).any(axis=0)]
