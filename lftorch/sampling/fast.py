"""The fast sampler: preconditioned HMC, then sweeps of each soft mode, with plain moves that keep it ergodic."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Paths
from lftorch.lattice.soft_mode import SoftMode
from lftorch.lattice.theory import Theory
from lftorch.sampling.compiled.sweep import CompiledSweep
from lftorch.sampling.hmc import LENGTHS, PreconditionedHMC
from lftorch.sampling.hop import hop
from lftorch.sampling.instanton import Instanton, bound_pairs
from lftorch.sampling.kernels import fuses, is_gpu
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Cycle, single_sample
from lftorch.sampling.slips import SlipPlan, plan_slips
from lftorch.sampling.sweep import PlainSweep, Samples

_WARMING_SWEEPS = 8
# The chance in each cycle of a move that is only a safeguard.
_RARELY = 0.125
# A variable whose slips have less action than this turns almost freely.
_FREE_ROTOR = 3.5
# Slips with much action are too rare to add noise, even if they linger for a few cycles. A free rotor has
# a move of its own.
_TRIES_BY_ACTION = (_FREE_ROTOR - 1, _FREE_ROTOR, 9.0), (1.0, 3.0, 0.5)


class Moves(NamedTuple):
    """How much of each move a cycle holds."""

    sweeps: int = 1
    """For each soft mode."""
    draws: int = 1
    """Of the soft mode, in each sweep."""
    topological: bool = True
    compiled: bool = True
    """Whether to use Numba's or Warp's kernels where they can run."""


_Move = Callable[[Stream, Paths], tuple[Paths, Tensor]]


class _Forms(NamedTuple):
    """The moves in the form that suits a device."""

    sweep: Callable[[Action, SoftMode, SlipPlan], Callable[..., tuple[Paths, Samples]]]
    instanton: Callable[[Instanton], _Move]
    hop: Callable[[Stream, Paths, Tensor], tuple[Paths, Tensor]]


def _forms(action: Action, compiled: bool) -> _Forms:
    if compiled and fuses(action.device) and action.dtype == torch.float32:
        from lftorch.sampling.fused.metropolis import FusedHop, FusedInstanton
        from lftorch.sampling.fused.sweep import FusedSweep

        return _Forms(FusedSweep, FusedInstanton, FusedHop(action))
    sweep = CompiledSweep if compiled and CompiledSweep.supports(action) and not is_gpu(action.device) else PlainSweep
    return _Forms(sweep, lambda plain: plain, lambda stream, paths, direction: hop(stream, action, paths, direction))


class FastSampler:
    """One batch of chains' sampler. It holds working memory, so threads must not share it."""

    def __init__(self, theory: Theory, moves: Moves, hmc: PreconditionedHMC | None = None) -> None:
        """``hmc`` has no state, and may be one that others share."""
        action = self.action = theory.action
        hamiltonian = action.hamiltonian
        self.moves, self.steps = moves, 3
        self.hmc = hmc or PreconditionedHMC(action, theory.harmonic)
        modes = theory.soft_modes if moves.topological else []
        plans = [plan_slips(hamiltonian, mode, theory.slip_velocities, action.lattice.slices) for mode in modes]
        forms = _forms(action, moves.compiled)
        self.hop = forms.hop
        self.sweeps = [forms.sweep(action, mode, plan) for mode, plan in zip(modes, plans, strict=True)]
        rows = hamiltonian.junctions.rows
        self.hops = [action.tensor(mode.direction / (rows[mode.closure] @ mode.direction)) for mode in modes]

        served = np.zeros(hamiltonian.variables, dtype=bool)
        for plan in plans:
            served[plan.variables] |= plan.starts.size > 0
        # Where no slip can be seen, none is in the starting paths either, and none has to be left while warming.
        self.starts_wound = bool(theory.slipping.any())
        # Each instanton comes with its mean number of tries in a cycle.
        self.instantons: list[tuple[_Move, float]] = []
        if moves.topological and hamiltonian.compact.any():
            easiest = theory.slip_actions[theory.slipping & ~served].min(initial=math.inf)
            tries = float(np.interp(easiest, *_TRIES_BY_ACTION)) if math.isfinite(easiest) else _RARELY
            self.instantons.append((forms.instanton(Instanton(theory)), tries))
        if moves.topological and (free := hamiltonian.compact & (theory.slip_actions < _FREE_ROTOR)).any():
            directions = np.eye(len(free))[free]
            self.instantons.append((forms.instanton(Instanton(theory, directions, guided=False)), 1.0))
        if moves.topological and (pairs := bound_pairs(theory)).size:
            self.instantons.append((forms.instanton(Instanton(theory, pairs)), 0.5))

    def cycle(self, stream: Stream, paths: Paths, *, warming: bool = False) -> Cycle:
        """Advance every chain. While ``warming``, effort that only serves measurement is saved."""
        paths = paths.reduced(self.action.compact)
        paths, trajectory = self.hmc(stream, paths, steps=self.steps, length=stream.host.uniform(*LENGTHS))
        for instanton, tries in self.instantons:
            for _ in range(_tries(stream, tries, warming=math.ceil(2 * tries + 0.5) * (warming and self.starts_wound))):
                paths, _ = instanton(stream, paths)
        for direction in self.hops:
            for _ in range(_tries(stream, _RARELY, warming=3 * warming)):
                paths, _ = self.hop(stream, paths, direction)

        sweeps, draws = (min(self.moves.sweeps, _WARMING_SWEEPS), 1) if warming else self.moves[:2]
        seen = []
        for sweep in self.sweeps:
            paths, samples = sweep(stream, paths, sweeps=sweeps, draws=draws)
            seen.append(samples)
        if len(seen) > 1:
            seen = [Samples(*(torch.cat(parts, dim=1) for parts in zip(*seen, strict=True)))]
        return Cycle(paths, seen[0] if seen else single_sample(self.action, paths), trajectory)

    def refine(self) -> None:
        """Take more leapfrog steps over the same length."""
        self.steps += max(1, self.steps // 3)


def _tries(stream: Stream, mean: float, *, warming: int) -> int:
    """Return how often to try a move: more often while warming, when the starting slips and wells must all be left."""
    return warming or math.floor(mean + stream.host.random())
