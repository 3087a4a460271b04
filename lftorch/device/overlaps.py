"""The amplitude in each level of each product of the modes' own states."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.forest import clusters_of
from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.eigensystem import CoreStates
from lftorch.core.exact.products import Superpositions
from lftorch.core.exact.solution import Part
from lftorch.device.bare import Bare
from lftorch.device.modes import Modes
from lftorch.errors import InputError
from lftorch.statistics.variations import Values

# A variable's highest states are left out while they hold less than this of any level. A weight errs by up to twice its
# root.
_NEGLIGIBLE = 1e-5
# The multiplications that one group of coordinates may take, about a second's, and the numbers held at a time.
_MOST_WORK, _MOST_NUMBERS, _CHUNK = 5e9, 2e7, 2**20
# The part of the bare states that may lie on points for which that leaves no time.
_LEFT_OUT = 1e-3
_TOO_MANY = "too many of the circuit's variables are strongly coupled"


def product_amplitudes(core: CoreStates, modes: Modes, bare: Sequence[Bare]) -> Values:
    """Return ⟨k₁ k₂ …|level⟩, (levels, *states of each mode).

    The solver's coordinates are x′ = turn·y + shift. Each group of them that ``turn`` mixes is integrated on the
    product of its modes' quadratures.

    Raises:
        InputError: if that would take too long.
    """
    coordinates = core.states.coordinates
    turn = coordinates.forward @ np.linalg.inv(modes.rows)
    turn[np.abs(turn) < 1e-10] = 0.0
    shift, size = -turn @ modes.origin, len(turn)
    # Both the solver's states and the bare ones lack the factor exp(i n_g·x) of their extended coordinates.
    gauge = (coordinates.offsets * ~coordinates.compact) @ turn - modes.model.offsets * ~modes.model.compact
    bras = [own.bras * np.exp(1j * k * own.points) if k else own.bras for own, k in zip(bare, gauge, strict=True)]
    nothing = np.zeros_like(turn, dtype=bool)
    groups = clusters_of(np.block([[nothing, turn != 0], [nothing, nothing]]))

    box = _amplitudes(core)
    axes = list(range(size))  # which of the solver's coordinates, or size + which mode, each axis of the box is
    for group in groups:
        theirs, ours = group[group < size].tolist(), (group[group >= size] - size).tolist()
        box = np.moveaxis(box, [1 + axes.index(each) for each in theirs], range(-len(theirs), 0))
        outer, inner = box.shape[: -len(theirs)], box.shape[-len(theirs) :]
        grid = [len(bare[mode].points) for mode in ours]
        if math.prod(grid) * math.prod(outer) > _MOST_NUMBERS:
            raise InputError(_TOO_MANY)
        points = np.stack(np.meshgrid(*(bare[mode].points for mode in ours), indexing="ij"), axis=-1)
        used = _weightiest([bras[mode] for mode in ours], int(_MOST_WORK / box.size))
        places = points.reshape(-1, len(ours))[used] @ turn[np.ix_(theirs, ours)].T + shift[theirs]
        parts = (core.states.arrays.parts[each] for each in theirs)
        factors = [_values(*each) for each in zip(parts, places.T, inner, strict=True)]
        values = _evaluated(box.reshape(-1, math.prod(inner)), factors)
        box = np.zeros((*outer, *grid), dtype=values.dtype)
        box.reshape(len(values), -1)[:, used] = values
        for mode in ours:
            box = np.tensordot(box, bras[mode], axes=(len(outer), 1))
        axes = [each for each in axes if each not in theirs] + [size + mode for mode in ours]
    return np.asarray(box.transpose(0, *(1 + np.argsort(axes))) * math.sqrt(abs(np.linalg.det(turn))))


def _weightiest(bras: Sequence[Values], most: int) -> NDArray[np.intp]:
    """Return the points of a product of quadratures, or the ``most`` of them on which the bare states lie."""
    weights = reduce(np.multiply.outer, ((np.abs(own) ** 2).sum(axis=0) for own in bras)).ravel()
    if len(weights) <= most:
        return np.arange(len(weights))
    used = np.argpartition(-weights, most)[:most]
    if weights[used].sum() < (1 - _LEFT_OUT) * weights.sum():
        raise InputError(_TOO_MANY)
    return used


def _amplitudes(core: CoreStates) -> Values:
    """Return the levels on the products of the solver's parts, (levels, *states of each part)."""
    expansion = core.states.arrays.expansion
    assert isinstance(expansion, Superpositions)
    amplitudes = core.amplitudes.T @ expansion.amplitudes[: len(core.amplitudes)]
    indices, weights = expansion.selection.indices, (np.abs(amplitudes) ** 2).max(axis=0)
    shape = [int((np.bincount(own, weights)[::-1].cumsum() > _NEGLIGIBLE).sum()) for own in indices.T]
    kept = (indices < shape).all(axis=1)
    if len(amplitudes) * math.prod(shape) > _MOST_NUMBERS:
        raise InputError("the levels have too many products of the modes' states")
    box = np.zeros((len(amplitudes), *shape), dtype=amplitudes.dtype)
    box[:, *indices[kept].T] = amplitudes[:, kept]
    return box


def _values(part: Part, places: Array, count: int) -> Values:
    """Return a part's first states at some places, (places, count)."""
    distinct, which = np.unique(places.round(12), return_inverse=True)
    return np.asarray((part.axis.values(distinct) @ part.vectors[:, :count])[which])


def _evaluated(amplitudes: Values, factors: Sequence[Values]) -> Values:
    """Return Σ amplitudes[r, (i, j, …)]·first[p, i]·second[p, j]·…, (rows, points)."""
    if len(factors) == 1:
        return np.asarray(amplitudes @ factors[0].T)
    half, pieces = len(factors) // 2, []
    width = math.prod(each.shape[1] for each in factors[half:])
    step = max(1, _CHUNK // max(amplitudes.size // width, width))
    for start in range(0, len(factors[0]), step):
        chunk = [each[start : start + step] for each in factors]
        left, right = _products(chunk[:half]), _products(chunk[half:])
        partial = (amplitudes.reshape(-1, width) @ right.T).reshape(len(amplitudes), -1, len(right))
        pieces.append(np.einsum("rip,pi->rp", partial, left))
    return np.concatenate(pieces, axis=1)


def _products(factors: Sequence[Values]) -> Values:
    total = factors[0]
    for factor in factors[1:]:
        total = (total[:, :, None] * factor[:, None]).reshape(len(total), -1)
    return total
