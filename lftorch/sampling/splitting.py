"""The sizes of the kicks and drifts of a trajectory, for coordinates that are nearly oscillators of frequency one.

Kicks of tan(ε/2) on either side of a drift of sin ε turn such an oscillator by ε exactly, about any centre.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lftorch.lattice.action import Action

Size = float | Tensor


class Splitting(NamedTuple):
    """Kicks v −= kick·pull + spring·q, with a drift q += drift·v between any two. A tensor is (chains, 1, 1)."""

    kicks: Sequence[Size]
    drifts: Sequence[Size]
    springs: Sequence[Size] = ()


def even_steps(steps: int, length: Size) -> Splitting:
    """Return the leapfrog, which needs no centre and so serves every well and sector."""
    step, functions = length / steps, torch if isinstance(length, Tensor) else math
    half, drift = functions.tan(step / 2), functions.sin(step)
    return Splitting([half, *[2 * half] * (steps - 1), half], [drift] * steps)


class LobattoSteps:
    """For a single well at q = 0, the anharmonic force's kicks at the points and weights of Gauss-Lobatto quadrature.

    To first order in that force, ΔH is the error of the quadrature (Laskar and Robutel, Celest. Mech. Dyn. Astron. 80,
    39 (2001)). Three such steps make it a third or a quarter of the leapfrog's.
    """

    def __init__(self, steps: int, action: Action) -> None:
        legendre = np.polynomial.Legendre.basis(steps)
        points = np.array([-1, *legendre.deriv().roots(), 1])
        weights = 1 / (steps * (steps + 1) * legendre(points) ** 2)
        if steps == 2:  # Simpson's rule is poor for a quartic term; half-way to the trapezoid's is best
            weights = (weights + np.array([0.25, 0.5, 0.25])) / 2
        self.gaps, self.weights = (
            action.tensor(each[:, None, None, None]) for each in (np.pad(np.diff(points) / 2, 1), weights)
        )

    def __call__(self, lengths: Tensor) -> Splitting:
        """Return the splitting of trajectories with these (chains, 1, 1) lengths."""
        angles, kicks = self.gaps * lengths, self.weights * lengths
        halves = (angles / 2).tan_()
        return Splitting(kicks.unbind(), angles[1:-1].sin().unbind(), (halves[:-1] + halves[1:]).sub_(kicks).unbind())


def plus_multiple(base: Tensor, term: Tensor, size: Size, sign: int = 1, *, spared: Tensor) -> Tensor:
    """Return base + sign·size·term in one operation: in place, unless ``base`` is the tensor to be ``spared``."""
    out = None if base is spared else base
    if isinstance(size, Tensor):
        return torch.addcmul(base, term, size, value=sign, out=out)
    return torch.add(base, term, alpha=sign * size, out=out)
