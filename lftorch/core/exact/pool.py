"""The span of the states that were solved at a few models of a family, and what it lacks at the others."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.davidson import OVERSTATED, orthonormal, squared
from lftorch.core.exact.growth import SAFETY, Stage
from lftorch.core.exact.outside import SMALL_BOX, regions_around
from lftorch.core.exact.products import Selection, Superpositions, joined
from lftorch.core.exact.reduction import eigenpairs
from lftorch.core.exact.terms import Operator

# The residuals of all states of the pool may take so many numbers.
_MOST_NUMBERS = 3e7
# In GHz: what the products that are not examined may add to a level, along each variable.
_NEGLIGIBLE = 1e-13
# The heights of the products change smoothly along a family, so their least is taken from about so many of its models.
_MODELS_SCANNED = 16


class Pool:
    """Orthonormal ``states``, with the ``matrices`` of the pivots' H between them, (pivots, states, states)."""

    def __init__(self, pivots: Sequence[Operator], first: Stage) -> None:
        self._pivots, self._distrust = pivots, 1.0
        selection, amplitudes = first.states
        self.states = Superpositions(selection, amplitudes[:0])
        self.matrices = np.zeros((len(pivots), 0, 0), dtype=amplitudes.dtype)
        self._examined: tuple[tuple[int, ...], list[int]] = (), [0] * len(selection.shape)
        self._images: Matrix = np.zeros((0, 0, 0))
        self.add(first)

    def add(self, stage: Stage) -> None:
        """Take in the states of one model."""
        self._distrust, size = max(self._distrust, stage.distrust), len(self.states.amplitudes)
        selection, rows = joined([self.states, stage.states])
        fresh = orthonormal(rows[size:], rows[:size])
        self.states = Superpositions(selection, rows := np.concatenate([rows[:size], fresh]))
        if not len(fresh):
            return
        old, self.matrices = self.matrices, np.zeros((len(self._pivots), len(rows), len(rows)), dtype=rows.dtype)
        self.matrices[:, :size, :size] = old
        for matrix, operator in zip(self.matrices, self._pivots, strict=True):
            matrix[:, size:] = rows.conj() @ (operator.apply_within(selection, fresh) + operator.constant * fresh).T
            matrix[size:, :size] = matrix[:size, size:].conj().T

    def lowest(self, shares: Array, count: int) -> tuple[Array, Superpositions]:
        """Return the lowest levels and states of one model, as far as the pool holds them."""
        (energies,), (weights,) = eigenpairs(self.matrices, shares[None], count)
        return energies, Superpositions(self.states.selection, weights.T @ self.states.amplitudes)

    def shortfalls(self, shares: Array, energies: Array, weights: Matrix, wanted: int, floor: float) -> Array | None:
        """Return by how much the levels may fall outside the pool, (models, states); or None if memory is short.

        That is Σ |⟨I|r⟩|²/gap_I over all products I, for the residual r of each state. One set of gaps, the least of
        any model, makes it a quadratic form in the ``shares`` times the ``weights``, (models, pool, states).

        Args:
            wanted: how many of the states are no guards.
            floor: the least gap to a product outside the selection.
        """
        own, rows = self.states
        shape, stops, regions = regions_around(self._pivots[0], own.shape)
        if math.prod(shape) > SMALL_BOX:
            # Far along a variable there is nothing left of any residual.
            largest = np.sqrt(squared(weights).sum(axis=2).max(axis=0)) @ np.abs(rows)
            norms = [np.sqrt(np.bincount(numbers, largest**2)) for numbers in own.indices.T]
            for i in [key for key in regions if key >= 0]:
                reach = max(each.reach(i, norms, _NEGLIGIBLE * floor) for each in self._pivots)
                stops[i] = min(stops[i], max(reach, self._examined[1][i] * (self._examined[0] == shape)))
                regions[i][i] = slice(shape[i], max(stops[i], shape[i]))
        sizes = [math.prod(each.stop - each.start for each in ranges) for ranges in regions.values()]
        if len(self._pivots) * len(rows) * sum(sizes) > _MOST_NUMBERS:
            return None
        selection, starts = Selection(own.indices, shape), dict(zip(regions, accumulate([0, *sizes]), strict=False))
        images, places = self._imaged(selection, stops, starts, sum(sizes)), starts[-1] + selection.places
        for image, operator, matrix in zip(images, self._pivots, self.matrices, strict=True):
            image[:, places] -= matrix.T @ rows - operator.constant * rows

        diagonals = [
            np.concatenate([operator.diagonal(ranges).ravel() for ranges in regions.values()]) + operator.constant
            for operator in self._pivots
        ]
        some = slice(None, None, max(1, len(shares) // _MODELS_SCANNED))
        heights = (shares[some] @ np.array(diagonals) - energies[some, wanted - 1, None]).min(axis=0)
        distances = energies[:, -1:] - energies[:, :wanted]
        usual = max(float(np.median(distances[:, -1])), np.finfo(float).eps)
        gaps = np.maximum(heights, floor) / (SAFETY * self._distrust)
        gaps[places] = usual + np.maximum(heights[places] - usual, 0) / OVERSTATED
        flat = images.reshape(-1, sum(sizes))
        flat /= np.sqrt(gaps)
        form = flat.conj() @ flat.T if np.iscomplexobj(flat) else flat @ flat.T

        factors = (shares[:, :, None, None] * weights[:, None]).transpose(1, 2, 0, 3).reshape(len(form), -1)
        found = np.abs((factors.conj() * (form @ factors)).sum(axis=0))
        found += np.finfo(float).eps * form.diagonal().real @ squared(factors)
        found = found.reshape(energies.shape)
        # Where the guards lie closer than usual, so may the states that the pool lacks.
        found[:, :wanted] *= np.maximum(usual / np.maximum(distances, np.finfo(float).eps), 1)
        return np.asarray(found)

    def _imaged(self, selection: Selection, stops: list[int], starts: dict[int, int], size: int) -> Matrix:
        """Return H − constant on each state, (pivots, states, size), with the box and its slabs from their ``starts``.

        Those of earlier states serve again while the same products are examined.
        """
        rows, known = self.states.amplitudes, self._images.shape[1] * (self._examined == (selection.shape, stops))
        images = np.empty((len(self._pivots), len(rows), size), dtype=rows.dtype)
        if known:
            images[:, :known] = self._images
        for image, operator in zip(images, self._pivots, strict=True):
            done = known
            for boxes in selection.unpacked(rows[known:]):
                batch = slice(done, done := done + len(boxes))
                for key, part in [(-1, operator.apply(boxes)), *operator.beyond(boxes, stops)]:
                    image[batch, starts[key] : starts[key] + part[0].size] = part.reshape(len(part), -1)
        self._examined, self._images = (selection.shape, stops), images
        return images.copy()
