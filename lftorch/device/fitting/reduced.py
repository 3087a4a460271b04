"""One small basis for many nearby circuits, spanned by the exact solver's eigenstates of a few of them.

This is eigenvector continuation. Every level in it is an upper bound.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Axis, Matrix, Ring
from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.model import Model
from lftorch.core.exact.products import Selection, Superpositions, along
from lftorch.core.exact.solution import Part, Solution
from lftorch.core.exact.solve import lowest_states
from lftorch.device.gradients.operators import StateBasis

# The most products of the coordinates' own functions.
_LARGEST_BOX = 30_000
# In GHz: what leaving out a state costs a level, for a weight of 1.
_ENERGY_SCALE = 100.0


def reduced_basis(models: Sequence[Model], count: int, tolerance: float, largest: int) -> StateBasis:
    """Return at most ``largest`` states that hold the lowest ``count`` of each model, to about ``tolerance`` in GHz."""
    coordinates = (Coordinates.separating if models[0].variables > 1 else Coordinates.unchanged)(models[0])
    solutions = [_solved(model, coordinates, count, tolerance) for model in models]
    least = tolerance / _ENERGY_SCALE
    axes = [_covering([each.parts[i].axis for each in solutions]) for i in range(models[0].variables)]
    functions = [[_moved(part, axis) for part, axis in zip(each.parts, axes, strict=True)] for each in solutions]
    if len(axes) == 1:
        vectors = _span(np.hstack([own[0] for own in functions]).T, least, largest).T
        return StateBasis(coordinates, [Part(axes[0], vectors)], None, vectors.shape[1])

    expansions = [each.expansion for each in solutions if isinstance(each.expansion, Superpositions)]
    kept = _own_functions(expansions, functions, least)
    rows = []
    for expansion, own in zip(expansions, functions, strict=True):
        for boxes in expansion.selection.unpacked(expansion.amplitudes):
            for i, (new, old) in enumerate(zip(kept, own, strict=True)):
                boxes = along(new.conj().T @ old[:, : boxes.shape[i + 1]], boxes, i)
            rows.append(boxes.reshape(len(boxes), -1))
    amplitudes = _span(np.concatenate(rows), least, largest)
    products = Selection(np.indices([each.shape[1] for each in kept]).reshape(len(kept), -1).T)
    parts = [Part(axis, each.astype(amplitudes.dtype)) for axis, each in zip(axes, kept, strict=True)]
    return StateBasis(coordinates, parts, Superpositions(products, amplitudes), len(amplitudes))


def _solved(model: Model, coordinates: Coordinates, count: int, tolerance: float) -> Solution:
    """Return the states in the given coordinates, without whole Cooper pairs in the gate charges."""
    offsets = (model.offsets * model.compact) @ coordinates.backward
    own = coordinates._replace(offsets=offsets - offsets.round()).transformed(model)
    return lowest_states(own, count, tolerance=tolerance, coordinates=Coordinates.unchanged(own)).arrays


def _covering(axes: list[Axis]) -> Axis:
    widest = reduce(lambda first, second: first.covering(second), axes)
    return Ring(widest.cutoff + 1, 0.0) if isinstance(widest, Ring) else widest


def _moved(part: Part, axis: Axis) -> Matrix:
    """Return a part's states on a wider axis, by the midpoint rule."""
    old = part.axis
    low, high = (-math.pi, math.pi) if isinstance(old, Ring) else (old.low, old.high)
    count = old.size + axis.size
    phases = low + (np.arange(count) + 0.5) * (high - low) / count
    return np.asarray(axis.values(phases).conj().T @ (old.values(phases) @ part.vectors) * ((high - low) / count))


def _own_functions(expansions: list[Superpositions], functions: list[list[Matrix]], least: float) -> list[Matrix]:
    """Return the leading eigenvectors of each coordinate's density matrix, summed over all states."""
    densities: list[Matrix] = [np.zeros((len(each), len(each))) for each in functions[0]]
    for expansion, own in zip(expansions, functions, strict=True):
        for boxes in expansion.selection.unpacked(expansion.amplitudes):
            for i, vectors in enumerate(own):
                flat = np.moveaxis(boxes, i + 1, 0).reshape(boxes.shape[i + 1], -1)
                used = vectors[:, : len(flat)]
                densities[i] = densities[i] + used @ (flat @ flat.conj().T) @ used.conj().T
    solved = [np.linalg.eigh(each) for each in densities]
    weights: list[Array] = [each.eigenvalues for each in solved]
    while math.prod(int((each > least).sum()) for each in weights) > _LARGEST_BOX:
        least *= 2
    return [each.eigenvectors[:, each.eigenvalues > least] for each in solved]


def _span(rows: Matrix, least: float, largest: int) -> Matrix:
    """Return orthonormal rows for the directions in which the ``rows`` have a weight above ``least``."""
    for _ in range(2):  # The second pass takes out the rounding of the first.
        weights, mixtures = np.linalg.eigh(rows @ rows.conj().T)
        chosen = np.flatnonzero(weights > least)[-largest:]
        rows = (mixtures[:, chosen] / np.sqrt(weights[chosen])).conj().T @ rows
    return rows
