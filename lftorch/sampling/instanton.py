"""The plain Metropolis instanton: slow in a long array, but it makes every circuit ergodic."""

import itertools
from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.lattice.soft_mode import SoftMode
from lftorch.sampling.proposal import Proposer
from lftorch.sampling.random import Stream

_SHORT_ARRAY = 12


class Instanton:
    """Adds ±2π to compact variables, with all else held fixed.

    A whole turn changes nothing after the slip, so stretches of time that do not overlap are updated all at once.

    Args:
        velocities: (variables, links) the shape of each variable's slip.
        directions: (choices, variables) the turns that a slip may add; by default, one on any one compact variable.
        guided: whether to undo the barrier crossings found. That only hinders a variable which hardly has a barrier.
    """

    def __init__(self, action: Action, velocities: Array, directions: Array | None = None, guided: bool = True) -> None:
        self.action = action
        if directions is None:
            directions = np.eye(len(velocities))[action.hamiltonian.compact]
        shapes = np.abs(directions) @ velocities / np.abs(directions).sum(axis=1, keepdims=True)
        self.proposer = Proposer(action, directions, shapes, velocities.shape[1] // 2, guided)

    def __call__(self, stream: Stream, paths: Paths) -> tuple[Paths, Tensor]:
        """Return the new paths, and the number of slips that each chain accepted."""
        chains, _, slices = paths.field.shape
        links = self.proposer.span - 1
        paths = paths.starting_at(int(stream.host.integers(slices)))
        old = paths.closed().unfold(-1, links + 1, links).transpose(1, 2).flatten(0, 1)
        proposal = self.proposer.propose(stream, old)
        rise = self.proposer.rise(proposal)
        new = old + rise
        change = (self.action.density(new) - self.action.density(old)).sum(dim=-1, dtype=torch.float64)
        accepted = stream.accept(self.proposer.log_ratio(old, new, proposal) - change)
        added = (rise.diff(dim=-1) * accepted[:, None, None]).unflatten(0, (chains, -1)).transpose(1, 2).flatten(2)
        return paths.with_links_added(added), accepted.view(chains, -1).sum(dim=1)


def exchanges(hamiltonian: Hamiltonian, modes: Iterable[SoftMode]) -> Array:
    """Return the directions in which two junctions of a short array slip at once, and the loop's phase stays put.

    A short array is so stiff that such a pair is bound, and neither half can be undone alone.
    """
    unit, pairs = np.eye(hamiltonian.variables), []
    for mode in modes:
        turning = np.flatnonzero(hamiltonian.compact & (np.abs(mode.direction) > 1e-9))
        if len(turning) <= _SHORT_ARRAY:
            signed = unit[turning] * np.sign(mode.direction)
            pairs += [first - second for first, second in itertools.combinations(signed, 2)]
    return np.array(pairs).reshape(-1, hamiltonian.variables)
