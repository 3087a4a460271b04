"""The plain Metropolis instanton: slow in a long array, but it makes every circuit ergodic."""

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.sampling.proposal import Proposer
from lftorch.sampling.random import Stream


class Instanton:
    """Adds ±2π to one compact variable, with all else held fixed.

    A whole turn changes nothing after the slip, so stretches of time that do not overlap are updated all at once.
    """

    def __init__(self, action: Action, velocities: Array) -> None:
        self.action = action
        variables = np.flatnonzero(action.hamiltonian.compact)
        self.proposer = Proposer(action, variables, velocities, window=velocities.shape[1] // 2)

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
