"""The mean-field core as a smooth function of a circuit's values, the bath's among them.

The split is imported on use, so that the fit of an exact circuit does not wait for PyTorch.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential
from lftorch.errors import InputError

if TYPE_CHECKING:
    from lftorch.core.split import Split

# Splits are remembered until their matrices have so many entries each, or there are so many.
_MOST_ENTRIES, _MOST_SPLITS = 2_000_000, 96
_splits: dict[tuple[bytes, bytes], list[Split]] = {}


def shared_split(circuit: Hamiltonian) -> Split:
    """Return a split with all array modes in the bath. It is one and the same for recent circuits that share a bath."""
    from lftorch.core.split import split_of

    strongest = np.sort(circuit.junctions.energies)[len(circuit.junctions.energies) // 2 :]
    known = _splits.setdefault((circuit.charging.diagonal().tobytes(), strongest.tobytes()), [])
    split = next((each for each in reversed(known) if each.core_branches(circuit) is not None), None)
    if split is None:
        if sum(map(len, _splits.values())) > min(_MOST_ENTRIES // circuit.variables**2, _MOST_SPLITS):
            _splits.clear()
        known.append(split := split_of(circuit))
    return split


def turning(split: Split, like: Split) -> Array:
    """Return the whole matrix L with r = L·r′, where r′ are the coordinates of the split of a nearby circuit."""
    turn = (split.core_rows @ split.tree.rows @ like.tree.inverse @ like.response).round()
    if len(turn) != len(like.core_rows) or round(abs(np.linalg.det(turn))) != 1:
        raise InputError("the circuit has another core at these values.")
    return np.asarray(turn)


def own_model(split: Split, circuit: Hamiltonian, offsets: Array, like: Split) -> tuple[Model, Branches]:
    """Return the core without the bath's junctions, and those as it feels them, in the coordinates of ``like``.

    Parallel junctions stay apart, so that every phase is linear in the flux.
    """
    from lftorch.core.branches import selected

    turn, count, own = turning(split, like), split.junctions, []
    for branches in map(split.tree.expressed, (circuit.junctions, circuit.inductors)):
        rows = branches.rows @ split.response
        inside = np.abs(rows @ split.core_rows - branches.rows).max(axis=1, initial=0) < 1e-6
        own.append(selected(branches._replace(rows=(rows @ turn).round(9)), inside))
    # The split stops iterating the dressing early, and so jumps. Each step leaves ⟨χ²⟩/4 of the last one's error.
    lacking = split.bath.junctions.energies * np.exp(-split.variances / 2) / split.stiffness[:count]
    stiffness = split.stiffness * np.pad(
        lacking ** (1 / (1 - split.variances / 4)), (0, len(split.stiffness) - count), constant_values=1
    )
    springs = Branches(stiffness, split.shares @ turn, np.zeros(len(stiffness)))
    is_junction = np.arange(len(stiffness)) < count
    inductors = joined(own[1], selected(springs, ~is_junction))
    charging = np.linalg.inv(turn.T @ split.core_mass @ turn) / 8
    model = Model(charging, own[0], inductors, like.core_compact, split.core_offsets(offsets) @ turn, like.reach)
    return model, selected(springs, is_junction)


def whole_model(model: Model, array: Branches) -> Model:
    """Return the core with the bath's junctions, as few cosines that come last."""
    potential = Potential.of(model._replace(junctions=array))
    few = Branches(-potential.weights.real, potential.rows, np.zeros(len(potential.rows)))
    return model._replace(junctions=joined(model.junctions, few))


def joined(first: Branches, second: Branches) -> Branches:
    """Return the branches of both."""
    return Branches(*map(np.concatenate, zip(first, second, strict=True)))
