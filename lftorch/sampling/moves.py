"""What a move is, and the list of those that a cycle holds between its HMC trajectory and its sweeps."""

import math
from pkgutil import resolve_name
from typing import Any, NamedTuple, Protocol, TypeVar

import torch

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.lattice.theory import Theory
from lftorch.sampling.kernels import fuses
from lftorch.sampling.random import Stream

# In the order in which they are tried. Each is "module:function" in this package, and has the form of ``MoveFactory``.
MOVES = [
    "topological:instantons",
    "topological:hops",
]

Info = TypeVar("Info", covariant=True)


class Move(Protocol[Info]):
    """A step of the Markov chains that leaves the distribution exp(−S) as it is.

    It takes all its random numbers from the stream, and keeps nothing from one call to the next, so that a stored run
    goes on exactly. It leaves the tensors that it is given unchanged, and reads no value back from their device.
    """

    def __call__(self, stream: Stream, paths: Paths, /) -> tuple[Paths, Info]:
        """Return the new paths, and what happened to each chain, such as how many proposals it accepted."""


class Scheduled(NamedTuple):
    """A move, and how often a cycle tries it."""

    move: Move[Any]
    tries: float = 1.0
    """On average. A fraction is a chance of one more."""
    warming_tries: int = 0
    """During thermalization, if not zero."""

    def draw_tries(self, stream: Stream, *, warming: bool) -> int:
        """Return the tries of one cycle."""
        return warming * self.warming_tries or math.floor(self.tries + stream.host.random())


class Moves(NamedTuple):
    """How much of each move a cycle holds."""

    sweeps: int = 1
    """For each soft mode."""
    draws: int = 1
    """Of the soft mode, in each sweep."""
    topological: bool = True
    compiled: bool = True
    """Whether to use Numba's or Warp's kernels where they can run."""

    def fused(self, action: Action) -> bool:
        """Return whether Warp's kernels run the moves that have one."""
        return self.compiled and fuses(action.device) and action.dtype == torch.float32


class MoveFactory(Protocol):
    """Makes one kind of move for a batch of chains."""

    def __call__(self, theory: Theory, moves: Moves, /) -> list[Scheduled]:
        """Return those that suit a circuit on a lattice, which may be none."""


def scheduled(entry: str, theory: Theory, moves: Moves) -> list[Scheduled]:
    """Return the moves of one entry of ``MOVES``."""
    schedule: MoveFactory = resolve_name(f"{__package__}.{entry}")
    return schedule(theory, moves)
