"""The fast sampler: preconditioned HMC, then the listed ``MOVES``, then sweeps of each soft mode."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from typing import Any

import torch

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.lattice.soft_mode import SoftMode
from lftorch.lattice.theory import Theory
from lftorch.sampling.compiled.sweep import CompiledSweep
from lftorch.sampling.hmc import LENGTHS, PreconditionedHMC
from lftorch.sampling.kernels import is_gpu
from lftorch.sampling.moves import MOVES, Move, Moves, scheduled
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Cycle, single_sample
from lftorch.sampling.slips import SlipPlan, plan_slips
from lftorch.sampling.sweep import PlainSweep, Samples

# Further sweeps of a cycle serve only to measure more often than the trajectory renews the other modes.
_WARMING_SWEEPS = 8
# The leapfrog steps to begin with. Thermalization adds more if too few trajectories are accepted.
_FIRST_STEPS = 3


class FastSampler:
    """One batch of chains' sampler. It holds working memory, so threads must not share it."""

    def __init__(self, theory: Theory, moves: Moves, hmc: PreconditionedHMC | None = None) -> None:
        """``hmc`` has no state, and may be one that others share."""
        action = self.action = theory.action
        self.moves, self.steps = moves, _FIRST_STEPS
        self.hmc = hmc or PreconditionedHMC(action, theory.harmonic)
        self.schedule = [each for entry in MOVES for each in scheduled(entry, theory, moves)]
        sweep, slices = _sweep_for(action, moves), action.lattice.slices
        self.sweeps = [
            sweep(action, mode, plan_slips(action.hamiltonian, mode, theory.slip_velocities, slices))
            for mode in (theory.soft_modes if moves.topological else [])
        ]

    def cycle(self, stream: Stream, paths: Paths, *, warming: bool = False) -> Cycle:
        """Advance every chain. While ``warming``, effort that only serves measurement is saved.

        Each move keeps the distribution of arXiv:2512.05851, eq. 16, with the real part of the action.
        """
        paths, infos = paths.reduced(self.action.compact), []
        for move in self._moves(stream, warming):
            paths, info = move(stream, paths)
            infos.append(info)
        trajectory, seen = infos[0], infos[len(infos) - len(self.sweeps) :]
        if len(seen) > 1:
            seen = [Samples(*(torch.cat(parts, dim=1) for parts in zip(*seen, strict=True)))]
        return Cycle(paths, seen[0] if seen else single_sample(self.action, paths), trajectory)

    def refine(self) -> None:
        """Take more leapfrog steps over the same length."""
        self.steps += max(1, self.steps // 3)

    def _moves(self, stream: Stream, warming: bool) -> Iterator[Move[Any]]:
        """Yield the moves of one cycle in turn.

        A sweep's control variates sum its own decisions less their probabilities, so they have a mean of zero whatever
        came before it.
        """
        yield partial(self.hmc, steps=self.steps, length=stream.host.uniform(*LENGTHS))
        for each in self.schedule:
            yield from repeat(each.move, each.draw_tries(stream, warming=warming))
        sweeps, draws = (min(self.moves.sweeps, _WARMING_SWEEPS), 1) if warming else self.moves[:2]
        for sweep in self.sweeps:
            yield partial(sweep, sweeps=sweeps, draws=draws)


def _sweep_for(
    action: Action, moves: Moves
) -> Callable[[Action, SoftMode, SlipPlan], Callable[..., tuple[Paths, Samples]]]:
    """Return the form of the sweep that suits a device."""
    if moves.fused(action):
        from lftorch.sampling.fused.sweep import FusedSweep

        return FusedSweep
    compiles = moves.compiled and CompiledSweep.supports(action) and not is_gpu(action.device)
    return CompiledSweep if compiles else PlainSweep
