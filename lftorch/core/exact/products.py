"""Sets of product states, and products of operators on them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lftorch.core.exact.axes import Matrix
from lftorch.core.exact.ladders import Indices

# States are unpacked in batches of about this many numbers, which fit a processor's cache.
_BATCH = 2**17
# Rows of a matrix between product states are built in batches of about this many entries.
_ENTRIES = 2**21


def along(matrix: Matrix, states: Matrix, variable: int) -> Matrix:
    """Apply a matrix to one variable of (states, *shape) amplitudes. Columns beyond that shape are not used."""
    before, size, after = states.shape[: variable + 1], states.shape[variable + 1], states.shape[variable + 2 :]
    matrix = matrix[:, :size]
    if math.prod(after) == 1:
        image = states.reshape(-1, size) @ matrix.T
    else:
        image = np.ascontiguousarray(matrix) @ states.reshape(math.prod(before), size, -1)
    return np.asarray(image.reshape(*before, len(matrix), *after))


def within(matrix: Matrix, states: Matrix, variable: int) -> Matrix:
    """Apply a matrix to one variable, and keep what stays within the amplitudes' shape."""
    return along(matrix[: states.shape[variable + 1]], states, variable)


class Selection:
    """Some products of the parts' states: ``indices`` is (products, variables).

    A state is a row of amplitudes, one for each product. To apply an operator it is unpacked into a box of ``shape``,
    by default the smallest that holds them all.
    """

    def __init__(self, indices: Indices, shape: Sequence[int] | None = None) -> None:
        self.indices = indices
        self.shape = tuple(shape or (indices.max(axis=0) + 1).tolist())
        self.volume = math.prod(self.shape)
        strides = [math.prod(self.shape[variable + 1 :]) for variable in range(len(self.shape))]
        self.places = indices @ strides

    def __len__(self) -> int:
        return len(self.indices)

    def unpacked(self, states: Matrix, volume: int | None = None) -> Iterator[Matrix]:
        """Yield (batch, *shape) amplitudes, in batches that suit work on boxes of ``volume``."""
        step = max(1, _BATCH // (volume or self.volume))
        for batch in (states[start : start + step] for start in range(0, len(states), step)):
            boxes = np.zeros((len(batch), self.volume), dtype=batch.dtype)
            boxes[:, self.places] = batch
            yield boxes.reshape(-1, *self.shape)

    def packed(self, boxes: Matrix) -> Matrix:
        """Return the (batch, products) amplitudes of the selected products."""
        return boxes.reshape(len(boxes), -1).take(self.places, axis=1)

    def entries(self, matrix: Matrix, variable: int, rows: slice = slice(None)) -> Matrix:
        """Return one variable's factor of a matrix between the products."""
        numbers = self.indices[:, variable]
        return matrix[: self.shape[variable]].take(numbers, axis=1).take(numbers[rows], axis=0)

    def mismatches(self, variable: int, rows: slice = slice(None)) -> Matrix:
        """Return 1 where two products differ in a variable."""
        numbers = self.indices[:, variable]
        return np.not_equal(numbers[rows, None], numbers).view(np.uint8)

    def batches(self) -> list[slice]:
        """Return ranges of rows in which to build a matrix between the products."""
        step = max(1, _ENTRIES // len(self))
        return [slice(start, start + step) for start in range(0, len(self), step)]


def united(sets: Sequence[Indices]) -> tuple[Selection, list[Indices]]:
    """Return the selection that holds several sets of products, and the places of each set in it."""
    everything = Selection(np.concatenate(sets))
    _, firsts, places = np.unique(everything.places, return_index=True, return_inverse=True)
    return Selection(everything.indices[firsts]), np.split(places, np.cumsum([len(each) for each in sets[:-1]]))


def block_diagonal(first: Matrix, second: Matrix) -> Matrix:
    """Return the rows of both, each on columns of its own."""
    matrix = np.zeros(np.add(first.shape, second.shape), dtype=np.result_type(first, second))
    matrix[: len(first), : first.shape[1]], matrix[len(first) :, first.shape[1] :] = first, second
    return matrix


class Superpositions(NamedTuple):
    """States as (count, products) ``amplitudes`` on a selection."""

    selection: Selection
    amplitudes: Matrix

    def project(self, factors: Mapping[int, Matrix]) -> Matrix:
        """Return the (count, count) matrix of a product of operators, one on each of some parts."""
        selection = self.selection
        states = self.amplitudes
        images = []
        if len(selection) ** 2 < len(states) * selection.volume / 2:
            for rows in selection.batches():
                matrix = np.ones(())
                for variable in range(len(selection.shape)):
                    if variable in factors:
                        matrix = matrix * selection.entries(factors[variable], variable, rows)
                    else:
                        matrix = matrix * (1 - selection.mismatches(variable, rows))
                images.append(states @ matrix.T)
            return np.asarray(states.conj() @ np.concatenate(images, axis=1).T)
        for boxes in selection.unpacked(states):
            for variable, factor in factors.items():
                boxes = within(factor, boxes, variable)
            images.append(selection.packed(boxes))
        return np.asarray(states.conj() @ np.concatenate(images).T)

    def lowest(self, count: int) -> "Superpositions":
        """Return a copy of the first few states."""
        return Superpositions(self.selection, self.amplitudes[:count].copy())

    def overlaps(self, matrices: Sequence[Sequence[Matrix]]) -> Matrix:
        """Return ⟨Mψ_m|Mψ_n⟩, (variables, matrices, count, count), for a few flat matrices M of each variable."""
        images: dict[tuple[int, int], list[Matrix]] = {}
        for boxes in self.selection.unpacked(self.amplitudes):
            for variable, own in enumerate(matrices):
                for number, matrix in enumerate(own):
                    image = along(matrix, boxes, variable)
                    images.setdefault((variable, number), []).append(image.reshape(len(boxes), image[0].size))
        forms = [rows.conj() @ rows.T for rows in map(np.concatenate, images.values())]
        return np.reshape(forms, (len(matrices), -1, *forms[0].shape))


def joined(sets: Sequence[Superpositions]) -> Superpositions:
    """Return all the states of several sets, on the products of them all."""
    selection, places = united([each.selection.indices for each in sets])
    blocks = [np.zeros((len(each.amplitudes), len(selection)), dtype=each.amplitudes.dtype) for each in sets]
    for block, own, each in zip(blocks, places, sets, strict=True):
        block[:, own] = each.amplitudes
    return Superpositions(selection, np.concatenate(blocks))
