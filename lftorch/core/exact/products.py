"""Sets of product states, and products of operators on them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

# States are unpacked in batches of about this many numbers, which fit a processor's cache.
_BATCH = 2**17
# Rows of a matrix between product states are built in batches of about this many entries.
_ENTRIES = 2**21


def along(matrix: Tensor, states: Tensor, variable: int) -> Tensor:
    """Apply a matrix to one variable of (states, *shape) amplitudes. Columns beyond that shape are not used."""
    before, size, after = states.shape[: variable + 1], states.shape[variable + 1], states.shape[variable + 2 :]
    matrix = matrix[:, :size]
    if math.prod(after) == 1:
        image = states.reshape(-1, size) @ matrix.T
    else:
        stacked = states.reshape(math.prod(before), size, -1)
        image = torch.bmm(matrix.contiguous().expand(len(stacked), -1, -1), stacked)
    return image.view(*before, len(matrix), *after)


def within(matrix: Tensor, states: Tensor, variable: int) -> Tensor:
    """Apply a matrix to one variable, and keep what stays within the amplitudes' shape."""
    return along(matrix[: states.shape[variable + 1]], states, variable)


class Selection:
    """Some products of the parts' states: ``indices`` is (products, variables).

    A state is a row of amplitudes, one for each product. To apply an operator it is unpacked into a box of ``shape``,
    by default the smallest that holds them all.
    """

    def __init__(self, indices: Tensor, shape: Sequence[int] | None = None) -> None:
        self.indices = indices
        self.shape = tuple(shape or (indices.amax(dim=0) + 1).tolist())
        self.volume = math.prod(self.shape)
        strides = [math.prod(self.shape[variable + 1 :]) for variable in range(len(self.shape))]
        self.places = (indices * indices.new_tensor(strides)).sum(dim=1)

    def __len__(self) -> int:
        return len(self.indices)

    def unpacked(self, states: Tensor, volume: int | None = None) -> Iterator[Tensor]:
        """Yield (batch, *shape) amplitudes, in batches that suit work on boxes of ``volume``."""
        for batch in states.split(max(1, _BATCH // (volume or self.volume))):
            boxes = batch.new_zeros(len(batch), self.volume)
            yield boxes.index_copy_(1, self.places, batch).view(-1, *self.shape)

    def packed(self, boxes: Tensor) -> Tensor:
        """Return the (batch, products) amplitudes of the selected products."""
        return boxes.reshape(len(boxes), -1).index_select(1, self.places)

    def entries(self, matrix: Tensor, variable: int, rows: slice = slice(None)) -> Tensor:
        """Return one variable's factor of a matrix between the products."""
        numbers = self.indices[:, variable]
        return matrix.index_select(1, numbers).index_select(0, numbers[rows])

    def mismatches(self, variable: int, rows: slice = slice(None)) -> Tensor:
        """Return 1 where two products differ in a variable."""
        numbers = self.indices[:, variable]
        return (numbers[rows, None] != numbers).to(torch.uint8)

    def batches(self) -> list[slice]:
        """Return ranges of rows in which to build a matrix between the products."""
        step = max(1, _ENTRIES // len(self))
        return [slice(start, start + step) for start in range(0, len(self), step)]


class Superpositions(NamedTuple):
    """States as (count, products) ``amplitudes`` on a selection."""

    selection: Selection
    amplitudes: Tensor

    def project(self, factors: Mapping[int, Tensor]) -> Tensor:
        """Return the (count, count) matrix of a product of operators, one on each of some parts."""
        selection = self.selection
        states = self.amplitudes.to(torch.promote_types(self.amplitudes.dtype, next(iter(factors.values())).dtype))
        images = []
        if len(selection) ** 2 < len(states) * selection.volume / 2:
            for rows in selection.batches():
                matrix = states.new_ones(())
                for variable in range(len(selection.shape)):
                    if variable in factors:
                        matrix = matrix * selection.entries(factors[variable], variable, rows)
                    else:
                        matrix = matrix * (1 - selection.mismatches(variable, rows))
                images.append(states @ matrix.T)
            return states.conj() @ torch.cat(images, dim=1).T
        for boxes in selection.unpacked(states):
            for variable, factor in factors.items():
                boxes = within(factor, boxes, variable)
            images.append(selection.packed(boxes))
        return states.conj() @ torch.cat(images).T

    def lowest(self, count: int) -> "Superpositions":
        """Return a copy of the first few states."""
        return Superpositions(self.selection, self.amplitudes[:count].clone())

    def norms(self, matrices: Sequence[Sequence[Tensor]]) -> Tensor:
        """Return ‖Mψ‖², (count, variables, matrices), for some matrices M of each variable."""
        norms = []
        for boxes in self.selection.unpacked(self.amplitudes):
            row = []
            for variable, (size, own) in enumerate(zip(self.selection.shape, matrices, strict=True)):
                flat = boxes.movedim(variable + 1, 1).reshape(len(boxes), size, -1)
                density = flat @ flat.mH
                row.append(
                    torch.stack(
                        [((m[:, :size] @ density) * m[:, :size].conj()).sum(dim=(1, 2)).real for m in own], dim=1
                    )
                )
            norms.append(torch.stack(row, dim=1))
        return torch.cat(norms).abs()
