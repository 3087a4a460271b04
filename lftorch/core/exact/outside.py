"""What the products outside a selection would add to its levels, in second-order perturbation theory."""

import math
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.davidson import squared
from lftorch.core.exact.ladders import Indices
from lftorch.core.exact.products import Selection, Superpositions
from lftorch.core.exact.terms import Operator

# The products examined fill a box larger than the selection's by at least one state of each variable, and by more for
# as long as it stays this small. Beyond it they follow each variable alone, as far as so many numbers allow.
SMALL_BOX, _LARGEST_SLAB = 4000, 2**21
# Together, the products that are never offered hold at most this share of the error allowed.
_NEGLIGIBLE = 0.01
# The states by which the box may be larger, of which the first that leaves it small is taken.
_MARGINS = (6, 4, 2, 1)


class Outside(NamedTuple):
    """The products outside a selection."""

    shifts: Array
    """(states,) by how much they would lower each level, in GHz."""
    indices: Indices
    """(products, variables), the most useful first."""
    scores: Array
    """(products,) the sum over the states of each one's shift, in units of the error allowed."""
    intruders: int
    """How many of the first lie so low by themselves that they must be levels, though no state may couple to them."""


def _margined(operator: Operator, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the box in which all products are examined."""
    covering = tuple(map(max, shape, operator.least_shape))
    if math.prod(covering) <= _LARGEST_SLAB:
        shape = covering
    for margin in _MARGINS:
        larger = tuple(min(size + margin, most) for size, most in zip(shape, operator.sizes, strict=True))
        if math.prod(larger) <= SMALL_BOX:
            break
    return larger


def regions_around(
    operator: Operator, held: tuple[int, ...]
) -> tuple[tuple[int, ...], list[int], dict[int, list[slice]]]:
    """Return the shape of the box that is examined, where each variable's slab beyond it stops, and their ranges.

    The ranges go by the variable, and those of the box by −1.
    """
    shape = _margined(operator, held)
    volume = math.prod(shape)
    stops = [
        min(most, size + max(1, _LARGEST_SLAB * size // volume))
        for size, most in zip(shape, operator.sizes, strict=True)
    ]
    box = [slice(0, size) for size in shape]
    regions = {i: [*box[:i], slice(shape[i], stop), *box[i + 1 :]] for i, stop in enumerate(stops) if stop > shape[i]}
    regions[-1] = box
    return shape, stops, regions


def examine(
    operator: Operator, states: Superpositions, energies: Array, allowed: Array, gap: float, ceiling: float
) -> Outside:
    """Return Σ |⟨I|H|ψ⟩|²/(H_II − E) over the products I outside, with no denominator below ``gap``.

    A product with H_II below ``ceiling`` is an intruder.
    """
    shape, stops, regions = regions_around(operator, states.selection.shape)
    selection = Selection(states.selection.indices, shape)
    diagonals = {key: operator.diagonal(ranges).ravel() for key, ranges in regions.items()}
    diagonals[-1][selection.places] = math.inf
    scores = {key: np.zeros_like(diagonal) for key, diagonal in diagonals.items()}
    # Far along a variable, only an intruder's own energy matters.
    if selection.volume > SMALL_BOX:
        weights = squared(states.amplitudes).max(axis=0)
        sizes = [np.sqrt(np.bincount(own, weights)) for own in selection.indices.T]
        negligible = _NEGLIGIBLE * float(allowed.min()) * gap / len(shape)
        stops = [min(stop, operator.reach(i, sizes, negligible)) for i, stop in enumerate(stops)]
    shifts, done = np.zeros_like(energies), 0
    for boxes in selection.unpacked(states.amplitudes, max(map(len, diagonals.values()))):
        batch = slice(done, done := done + len(boxes))
        for images in ([(-1, operator.apply(boxes))], operator.beyond(boxes, stops)):
            for key, image in images:
                whole, seen = [each.stop - each.start for each in regions[key]], tuple(map(slice, image.shape[1:]))
                diagonal = diagonals[key].reshape(whole)[seen].ravel()
                terms = squared(image.reshape(len(image), -1))
                terms /= np.maximum(diagonal - energies[batch, None], gap)
                shifts[batch] += terms.sum(axis=1)
                scores[key].reshape(whole)[seen] += (terms.T @ (1 / allowed[batch])).reshape(image.shape[1:])
    least = _NEGLIGIBLE / sum(map(len, scores.values()))
    indices, kept, heights = [], [], []
    for key, ranges in regions.items():
        useful = (scores[key] > least) | (diagonals[key] < ceiling)
        found = np.argwhere(useful.reshape([each.stop - each.start for each in ranges]))
        indices.append(found + [each.start for each in ranges])
        kept.append(scores[key][useful])
        heights.append(diagonals[key][useful])
    merits, own = np.concatenate(kept), np.concatenate(heights)
    order = np.where(own < ceiling, own - ceiling, 1 / np.maximum(merits, least)).argsort(stable=True)
    intruders = min(int((own < ceiling).sum()), len(energies))
    if intruders:
        shifts += (energies - own.min()).clip(min=0)
    return Outside(shifts, np.concatenate(indices)[order], merits[order], intruders)
