"""The plain Metropolis instanton: slow in a long array, but it makes every circuit ergodic."""

import itertools

import numpy as np
import scipy.linalg
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import mass_matrix
from lftorch.lattice.geometry import Paths
from lftorch.lattice.theory import Theory
from lftorch.sampling.proposal import Proposer
from lftorch.sampling.random import Stream

# In variables. A longer array is too soft to bind slips, and a larger circuit's responses would fill much memory.
_SHORT_ARRAY, _SMALL_CIRCUIT = 12, 12
# Two variables may slip as a pair if their entry of the mass matrix is above this part of their own entries' mean.
_LARGE_SHARE = 0.25


class Instanton:
    """Adds ±2π to compact variables. In a small circuit the other variables give way as they would if harmonic.

    A whole turn changes nothing after the slip, so stretches of time that do not overlap are updated all at once.

    Args:
        directions: (choices, variables) the turns that a slip may add; by default, one on any one compact variable.
        guided: whether to undo the barrier crossings found. That only hinders a variable which hardly has a barrier.
    """

    def __init__(self, theory: Theory, directions: Array | None = None, guided: bool = True) -> None:
        action, velocities = theory.action, theory.slip_velocities
        if directions is None:
            directions = np.eye(len(velocities))[action.hamiltonian.compact]
        shapes = np.abs(directions) @ velocities / np.abs(directions).sum(axis=1, keepdims=True)
        self.action, self.proposer = action, Proposer(action, directions, shapes, velocities.shape[1] // 2, guided)
        self.responses = None
        if 1 < len(velocities) <= _SMALL_CIRCUIT:
            responses = np.array([_response(theory, *slip) for slip in zip(directions, shapes, strict=True)])
            padded = np.pad(responses, ((0, 0), (0, 0), (1, self.proposer.window)))
            shifted = [np.roll(padded, link, axis=-1) for link in range(self.proposer.window)]
            self.responses = action.tensor(np.stack(shifted, axis=1))

    def __call__(self, stream: Stream, paths: Paths) -> tuple[Paths, Tensor]:
        """Return the new paths, and the number of slips that each chain accepted."""
        chains, _, slices = paths.field.shape
        links = self.proposer.span - 1
        paths = paths.starting_at(int(stream.host.integers(slices)))
        old = paths.closed().unfold(-1, links + 1, links).transpose(1, 2).flatten(0, 1)
        proposal = self.proposer.propose(stream, old)
        rise = self.proposer.rise(proposal)
        if self.responses is not None:
            rise = rise + proposal.sign[:, None, None] * self.responses[proposal.choice, proposal.link]
        new = old + rise
        change = (self.action.density(new) - self.action.density(old)).sum(dim=-1, dtype=torch.float64)
        accepted = stream.accept(self.proposer.log_ratio(old, new, proposal) - change)
        added = (rise.diff(dim=-1) * accepted[:, None, None]).unflatten(0, (chains, -1)).transpose(1, 2).flatten(2)
        return paths.with_links_added(added), accepted.view(chains, -1).sum(dim=1)


def _response(theory: Theory, direction: Array, velocity: Array) -> Array:
    """Return the displacement of least harmonic action that a slip's voltage gives the other variables.

    It is (variables, links − 1), on the slices inside the slip.
    """
    mass, others = mass_matrix(theory.action.hamiltonian, theory.action.lattice), direction == 0
    inside = len(velocity) - 1
    response = np.zeros((len(direction), inside))
    if others.any():
        block = np.ix_(others, others)
        stiffness = np.linalg.solve(mass[block], theory.harmonic.stiffness[block])
        drive = np.outer(np.linalg.solve(mass[block], mass[others] @ direction), np.diff(velocity))
        second_difference = 2 * np.eye(inside) - np.eye(inside, k=1) - np.eye(inside, k=-1)
        response[others] = scipy.linalg.solve_sylvester(stiffness, second_difference, drive)
    return response


def bound_pairs(theory: Theory) -> Array:
    """Return the directions in which two variables slip at once, so tightly bound that neither can be undone alone.

    A short array is stiff enough to bind slips that leave its total phase unchanged. Outside arrays, a large shared
    capacitance binds those that leave its voltage unchanged.
    """
    hamiltonian = theory.action.hamiltonian
    unit, pairs, outside = np.eye(hamiltonian.variables), [], theory.slipping
    for mode in theory.soft_modes:
        turning = hamiltonian.compact & (np.abs(mode.direction) > 1e-9)
        outside = outside & ~turning
        if turning.sum() <= _SHORT_ARRAY:
            signed = unit[turning] * np.sign(mode.direction)
            pairs += [first - second for first, second in itertools.combinations(signed, 2)]
    mass = mass_matrix(hamiltonian, theory.action.lattice)
    shared = np.triu(mass / np.sqrt(np.outer(np.diag(mass), np.diag(mass))) * np.outer(outside, outside), k=1)
    pairs += [unit[i] - np.sign(shared[i, j]) * unit[j] for i, j in np.argwhere(np.abs(shared) > _LARGE_SHARE)]
    return np.array(pairs).reshape(-1, hamiltonian.variables)
