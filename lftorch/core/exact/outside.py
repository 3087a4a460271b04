"""What the products outside a selection would add to its levels, in second-order perturbation theory."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from lftorch.core.exact.davidson import squared
from lftorch.core.exact.products import Selection, Superpositions
from lftorch.core.exact.terms import Operator

# The products examined fill a box larger than the selection's by at least one state of each variable, and by more for
# as long as it stays this small. Beyond it they follow each variable alone, as far as so many numbers allow.
_SMALL_BOX, _LARGEST_SLAB = 4000, 2**21
# Together, the products that are never offered hold at most this share of the error allowed.
_NEGLIGIBLE = 0.01


class Outside(NamedTuple):
    """The products outside a selection."""

    shifts: Tensor
    """(states,) by how much they would lower each level, in GHz."""
    indices: Tensor
    """(products, variables), the most useful first."""
    scores: Tensor
    """(products,) the sum over the states of each one's shift, in units of the error allowed."""
    intruders: int
    """How many of the first lie so low by themselves that they must be levels, though no state may couple to them."""


def _margined(operator: Operator, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the box in which all products are examined."""
    covering = tuple(map(max, shape, operator.least_shape))
    if math.prod(covering) <= _LARGEST_SLAB:
        shape = covering
    for margin in (6, 4, 2, 1):
        larger = tuple(min(size + margin, most) for size, most in zip(shape, operator.sizes, strict=True))
        if math.prod(larger) <= _SMALL_BOX:
            break
    return larger


def examine(
    operator: Operator, states: Superpositions, energies: Tensor, allowed: Tensor, gap: float, ceiling: float
) -> Outside:
    """Return Σ |⟨I|H|ψ⟩|²/(H_II − E) over the products I outside, with no denominator below ``gap``.

    A product with H_II below ``ceiling`` is an intruder.
    """
    selection = Selection(states.selection.indices, _margined(operator, states.selection.shape))
    shape, volume = selection.shape, selection.volume
    stops = [
        min(most, size + max(1, _LARGEST_SLAB * size // volume))
        for size, most in zip(shape, operator.sizes, strict=True)
    ]
    box = [slice(0, size) for size in shape]
    regions = {i: [*box[:i], slice(shape[i], stop), *box[i + 1 :]] for i, stop in enumerate(stops) if stop > shape[i]}
    regions[-1] = box
    diagonals = {key: operator.diagonal(ranges).flatten() for key, ranges in regions.items()}
    diagonals[-1].index_fill_(0, selection.places, math.inf)
    scores = {key: torch.zeros_like(diagonal) for key, diagonal in diagonals.items()}
    # Far along a variable, only an intruder's own energy matters.
    if volume > _SMALL_BOX:
        weights = squared(states.amplitudes).amax(dim=0)
        sizes = [torch.bincount(own, weights).sqrt() for own in selection.indices.T]
        negligible = _NEGLIGIBLE * float(allowed.min()) * gap / len(shape)
        stops = [min(stop, operator.reach(i, sizes, negligible)) for i, stop in enumerate(stops)]
    shifts, done = torch.zeros_like(energies), 0
    for boxes in selection.unpacked(states.amplitudes, max(map(len, diagonals.values()))):
        batch = slice(done, done := done + len(boxes))
        for images in ([(-1, operator.apply(boxes))], operator.beyond(boxes, stops)):
            for key, image in images:
                whole, seen = [each.stop - each.start for each in regions[key]], tuple(map(slice, image.shape[1:]))
                diagonal = diagonals[key].view(whole)[seen].flatten()
                terms = squared(image.flatten(1)).div_((diagonal - energies[batch, None]).clamp_(min=gap))
                shifts[batch] += terms.sum(dim=1)
                scores[key].view(whole)[seen] += (terms.T @ (1 / allowed[batch])).view(image.shape[1:])
    least = _NEGLIGIBLE / sum(map(len, scores.values()))
    indices, kept, heights = [], [], []
    for key, ranges in regions.items():
        useful = (scores[key] > least) | (diagonals[key] < ceiling)
        found = useful.view([each.stop - each.start for each in ranges]).nonzero()
        indices.append(found + found.new_tensor([each.start for each in ranges]))
        kept.append(scores[key][useful])
        heights.append(diagonals[key][useful])
    merits, own = torch.cat(kept), torch.cat(heights)
    order = torch.where(own < ceiling, own - ceiling, 1 / merits).argsort(stable=True)
    intruders = min(int((own < ceiling).sum()), len(energies))
    if intruders:
        shifts += (energies - own.min()).clamp(min=0)
    return Outside(shifts, torch.cat(indices)[order], merits[order], intruders)
