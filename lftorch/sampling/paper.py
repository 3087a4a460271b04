"""The sampler of arXiv:2512.05851, appendix A: the baseline for speed, and a cross-check with other moves."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.lattice.theory import Theory
from lftorch.sampling.hmc import Trajectory
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import Cycle, single_sample

# The paper's step sizes grow about as this power of the spacing.
_STEP_POWER = 0.37
# ΔH falls as the square of the step, so each refinement takes about a third off it.
_SHORTENING = 0.8


class _Setting(NamedTuple):
    dt: float
    step_size: float
    slip_width: int
    pair_widths: tuple[tuple[int, int], ...]


# The paper's table for Study 1. Its r = 2 is read as the steepness per half-width of a centred profile.
_SETTINGS = (
    _Setting(0.005, 0.025, 20, ((5, 1), (10, 1), (10, 2), (10, 3), (20, 1))),
    _Setting(0.00375, 0.0215, 30, ((7, 1), (15, 1), (15, 5), (30, 1))),
    _Setting(0.0025, 0.018, 40, ((10, 1), (20, 1), (20, 5), (40, 1))),
    _Setting(0.00125, 0.015, 80, ((20, 1), (40, 1), (40, 10), (80, 1))),
)
# N_LF and r, from the caption of the same table.
_LEAPFROG_STEPS, _STEEPNESS = 10, 2.0
# A cycle is measured once, and successive trajectories this short differ little.
_TRAJECTORIES_PER_CYCLE = 4


class PaperSampler:
    """Unit-mass HMC, each trajectory followed by a single-junction instanton and a collective pair.

    The hyperparameters are the paper's for the nearest of its spacings, with the widths kept the same in time. A
    collective pair runs along a soft mode, which for a uniform array is the paper's 2π/N on every junction.

    The two proposals are arXiv:2512.05851, eqs. A4 and A5, with their profiles centred.
    """

    def __init__(self, theory: Theory, *, topological: bool = True) -> None:
        action = self.action = theory.action
        dt, slices = action.lattice.dt, action.lattice.slices
        setting = min(_SETTINGS, key=lambda setting: abs(math.log(setting.dt / dt)))
        self.step_size = setting.step_size * (dt / setting.dt) ** _STEP_POWER

        def scaled(width: int, most: int) -> int:
            return min(max(round(width * setting.dt / dt), 1), most)

        hamiltonian = action.hamiltonian
        slip = _rise(scaled(setting.slip_width, slices - 1))
        pairs = []
        for ramp, plateau in setting.pair_widths:
            rise = _rise(scaled(ramp, slices // 3))
            pairs.append(np.concatenate([rise, np.zeros(scaled(plateau, slices // 6) - 1), -rise]))
        kinds = [
            (np.eye(hamiltonian.variables)[hamiltonian.compact], [slip]),
            (np.array([mode.direction for mode in theory.soft_modes]), pairs),
        ]
        self.proposals = [
            (action.tensor(directions), action.tensor([np.pad(shape, (0, slices - len(shape))) for shape in shapes]))
            for directions, shapes in kinds
            if topological and len(directions)
        ]

    def cycle(self, stream: Stream, paths: Paths, *, warming: bool = False) -> Cycle:
        """Advance every chain by a few trajectories."""
        for _ in range(_TRAJECTORIES_PER_CYCLE):
            paths = paths.reduced(self.action.compact)
            moved, _, change = leapfrog(self.action, paths, stream.normal(paths.field), self.step_size)
            trajectory = Trajectory(change, stream.accept(-change))
            paths = moved.where(trajectory.accepted, paths)
            for directions, shapes in self.proposals:
                paths = self._insert(stream, paths, directions, shapes)
        return Cycle(paths, single_sample(self.action, paths), trajectory)

    def refine(self) -> None:
        """Shorten the step, which the paper tunes for a reasonable acceptance."""
        self.step_size *= _SHORTENING

    def _insert(self, stream: Stream, paths: Paths, directions: Tensor, shapes: Tensor) -> Paths:
        chains, _, slices = paths.field.shape
        paths = paths.starting_at(int(stream.host.integers(slices)))
        direction = directions[stream.integers(len(directions), chains)] * stream.signs(chains, 1)
        moved = paths.with_links_added(direction[..., None] * shapes[stream.integers(len(shapes), chains)][:, None])
        return moved.where(stream.accept(self.action(paths) - self.action(moved)), paths)


def leapfrog(action: Action, paths: Paths, momentum: Tensor, step_size: float) -> tuple[Paths, Tensor, Tensor]:
    """Return the paths, the momentum and ΔH after one trajectory of H = p²/2 + S.

    H and its equations of motion are arXiv:2512.05851, eqs. A1 and A2.
    """

    def energy() -> Tensor:
        return action(paths) + 0.5 * momentum.square().sum(dim=(1, 2), dtype=torch.float64)

    before = energy()
    momentum = momentum.add(action.force(paths), alpha=step_size / 2)
    for step in range(_LEAPFROG_STEPS):
        paths = Paths(paths.field.add(momentum, alpha=step_size), paths.windings)
        momentum.add_(action.force(paths), alpha=step_size / 2 if step == _LEAPFROG_STEPS - 1 else step_size)
    return paths, momentum, energy() - before


def _rise(width: int) -> Array:
    """Return the links of a tanh step from 0 to 2π over ``width`` slices."""
    inside = np.tanh(_STEEPNESS * (2 * np.arange(width) + 1 - width) / width)
    return np.asarray(TWO_PI / 2 * np.diff(inside, prepend=-1, append=1))
