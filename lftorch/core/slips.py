"""Phase slips as rates: a slip is put into slip-free bath paths, at every junction and time, and weighed.

A slip of junction x adds p(t)·(e_x − V A e_x) to χ, with p rising from 0 to 2π. Half-way, the junction is counted one
turn back and the core moves by −2π A e_x, so that χ stays small and the path ends as one of the bath again.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath, Signals
from lftorch.core.branches import ROUNDING
from lftorch.core.shapes import Shapes
from lftorch.core.split import Split
from lftorch.lattice.action import Action
from lftorch.sampling.random import Stream

# The width of the step that dates a slip, in zero-point spreads of the junction. Its tails must be Gaussian, or the
# weights' variance is in the thousands.
_SOFTNESS = 0.6
# The profile's rate over the junction's dressed plasma frequency.
_STEEPNESS = 1.0
# The rate at which the guide lets the core return from a slip, over the core's frequency, in an array of up to so many
# junctions. That gives short arrays the least noise. Long ones have the least if it stays, so it falls as 1/N².
_RELAXATION, _SHORT = 0.6, 8


class Family(NamedTuple):
    """The junctions whose slips move the core alike: those of one array.

    Attributes:
        variables: their numbers in the tree.
        senses: ±1, the way that each turns.
        turn: A e_x times the sense, (core,).
        relaxation: the rate in GHz at which the core is taken to return from a slip.
    """

    variables: NDArray[np.intp]
    senses: Array
    turn: Array
    relaxation: float


def families_of(split: Split) -> list[Family]:
    """Return the families of all the bath's junctions.

    There are none if the core has an array mode, which every junction's slip would move differently.
    """
    variables = split.array_variables[: 0 if split.moved else None]
    turns = split.core_rows[:, variables].T
    leading = turns[np.arange(len(turns)), (np.abs(turns) > ROUNDING).argmax(axis=1)]
    senses = np.where(leading < -ROUNDING, -1.0, 1.0)
    kinds, numbers = np.unique((turns * senses[:, None]).round(6) + 0.0, axis=0, return_inverse=True)
    families = []
    for kind, turn in enumerate(kinds):
        shares = split.shares @ turn
        frequency = math.sqrt(split.stiffness @ shares**2 / (turn @ split.core_mass @ turn or 1))
        shortness = min(_SHORT * np.abs(shares[: split.junctions]).max(), 1) ** 2
        families.append(
            Family(variables[numbers == kind], senses[numbers == kind], turn, _RELAXATION * shortness * frequency)
        )
    return families


def plasma_frequency(split: Split, family: Family) -> float:
    """Return the mean frequency at which a junction of the family would swing alone."""
    stiffness = split.stiffness[split.own_branches[family.variables]]
    return float(np.sqrt(stiffness / split.bath_mass.diagonal()[family.variables]).mean())


def profile_of(bath: Bath, family: Family, reach: int) -> Array:
    """Return p = 4·arctan(exp ωt) on the 2·reach + 2 slices of a window, stretched to run from 0 to 2π."""
    rate = _STEEPNESS * bath.lattice.step * plasma_frequency(bath.split, family)
    rise = np.arctan(np.tanh(rate * (np.arange(2 * reach + 2) - reach - 0.5) / 2))
    return np.asarray(np.pi * (1 + rise / rise[-1]))


def sawtooth(profile: Array) -> Array:
    """Return the profile with its second half counted one turn back."""
    return np.where(profile > np.pi, profile - 2 * np.pi, profile)


def crossing(family: Family, step: float, slices: int) -> Array:
    """Return where a core that takes part in a slip is likely to be, in units of the family's turn.

    At the slip it is half-way to the next well, first ahead and then behind, and further off it is nearer to zero. The
    signals do not act on a window's end slices.
    """
    times = np.arange(1, slices - 1) - (slices - 1) / 2
    return np.pad(-np.pi * np.sign(times) * np.exp(-family.relaxation * step * np.abs(times)), 1)


def guide(shapes: Shapes, family: Family, step: float, links: int) -> Array:
    """Return the factors on the signals, (signals, links), in the exponent that a core at the ``crossing`` gets."""
    phases = np.outer((shapes.directions @ family.turn)[shapes.owners], crossing(family, step, links + 1)[:-1])
    values = np.polynomial.polynomial.polyval(phases.T, shapes.polynomials.T, tensor=False).T
    return np.pad(values, ((0, len(shapes.recoils)), (0, 0)))


class SlipMeter:
    """Weighs the slips of one family on one lattice. It holds only constants, so threads may share it.

    A weight includes the exponent of the ``guide``, which leaves little to vary in the core's propagator.

    Attributes:
        cost: the least action of a slip on a path at rest. The weights are given in units of exp(−cost).
    """

    def __init__(self, bath: Bath, action: Action, signals: Signals, family: Family, reach: int) -> None:
        split, step, count = bath.split, bath.lattice.step, bath.split.junctions
        self.signals, self.slices, self.reach = signals, bath.lattice.slices, reach
        profile = profile_of(bath, family, reach)
        tooth, rises = sawtooth(profile), np.diff(profile)
        senses, own = family.senses[:, None], split.own_branches[family.variables]
        # The change of each branch's phase for a unit of p: common to the family, and from the junction's own turn.
        common = -split.shares @ family.turn
        turned = split.branch_rows[:, family.variables] * family.senses
        energies = step * bath.energies[:, None]
        springs, place = step * split.stiffness[:, None], crossing(family, step, len(profile))
        shifts = common[:, None] * (tooth - place)

        def filters(changes: Array) -> Array:
            """Return the taps on cos χ and sin χ that give the junctions' part of −ΔS."""
            return np.array([np.cos(changes) - 1, -np.sin(changes)])

        shared = energies * filters(shifts[:count])
        # A junction's harmonics are further branches that turn with it.
        movers, slipping = np.nonzero(turned[:count])
        extra = energies[movers] * filters(shifts[movers] + turned[movers, slipping, None] * tooth) - shared[:, movers]
        inertia = split.bath_mass.diagonal()[family.variables] / step
        held = common[:, None] * place
        mean_field = (springs[:count] * (1 - np.cos(held[:count]))).sum()
        inductors = 0.5 * (springs * (shifts**2 - held**2))[count:].sum()
        fixed = 0.5 * inertia * (rises @ rises) + inductors - mean_field
        at_rest = fixed - shared[0].sum() - np.bincount(slipping, extra[0].sum(axis=1))
        self.cost = float(at_rest.min())

        def spectrum(taps: Array) -> Tensor:
            transformed = np.fft.rfft(taps, self.slices).conj()
            return torch.complex(action.tensor(transformed.real), action.tensor(transformed.imag))

        def indices(values: NDArray[np.intp]) -> Tensor:
            return torch.tensor(values, device=action.device)

        self.shared, self.extra = spectrum(shared), spectrum(extra)
        self.springs = spectrum(-(springs * shifts)[count:])
        self.kinetic = spectrum(np.diff(rises, prepend=0, append=0))
        self.pull = action.linear_map(senses * split.bath_mass[family.variables] @ split.from_branches / step)
        self.fixed = action.tensor((fixed - self.cost)[:, None])
        self.movers, self.slipping, self.own = indices(movers), indices(slipping), indices(own)

        # The step follows θ_x − V_x·r, a function of the path alone, so that a slip counts once wherever p is put.
        softness = _SOFTNESS * np.sqrt(split.variances[own])[:, None]
        self.sharpness = action.tensor(senses / softness)
        self.from_top = action.tensor((1 + senses * common[own, None]) * (profile[reach + 1] - np.pi) / softness)

        self.changes, self.tooth = action.tensor((common[:, None] + turned).T), action.tensor(tooth)
        self.window = indices(np.arange(len(profile)))
        self.whole_turns = action.tensor(2 * np.pi * (bath.linear @ (common[:, None] + turned))[bath.shapes.is_drag].T)

    def weights(self, phases: Tensor, cosines: Tensor, sines: Tensor) -> Tensor:
        """Return exp(−ΔS) times that time's share of the slip, for χ and for −χ: (chains, 2, junctions, slices).

        The last index is the first slice of the slip's window. The arguments are those of ``MomentMeter``.
        """
        count = self.signals.junctions
        parts = []
        for series, shared, extra in zip((cosines, sines), self.shared, self.extra, strict=True):
            spectrum = torch.fft.rfft(series)
            total = (spectrum * shared).sum(dim=1, keepdim=True).repeat(1, len(self.own), 1)
            parts.append(total.index_add_(1, self.slipping, spectrum[:, self.movers] * extra))
        parts[1] += torch.fft.rfft(self.pull @ phases) * self.kinetic
        if len(self.springs):
            parts[1] += (torch.fft.rfft(phases[:, count:]) * self.springs).sum(dim=1, keepdim=True)
        even, odd = (torch.fft.irfft(part, self.slices) for part in parts)
        even -= self.fixed

        before = (phases[:, self.own] * self.sharpness).roll(-self.reach, dims=-1)
        after = before.roll(-1, dims=-1)
        return torch.stack(
            [
                _share(sign * before - self.from_top, sign * after + self.from_top).mul_((even + sign * odd).exp_())
                for sign in (1, -1)
            ],
            dim=1,
        )

    def draw(self, stream: Stream, phases: Tensor, weights: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
        """Draw ``count`` slips from each chain, in proportion to the size of their weights.

        Returns:
            Their weights, (chains, count), whose sum estimates that of ``weights``; their junctions; and the signals
            on their windows, (chains, count, signals, links).
        """
        flat = weights.flatten(1)
        running = flat.abs().cumsum(dim=1, dtype=torch.float64)
        places = (stream.uniform(len(flat), 1) + torch.arange(count, device=flat.device)) / count * running[:, -1:]
        picks = torch.searchsorted(running, places).clamp_(max=flat.shape[1] - 1)
        starts, rows = picks % self.slices, picks // self.slices
        junctions, signs = rows % len(self.own), 1 - 2 * (rows // len(self.own))
        times = (starts[..., None] + self.window) % self.slices
        chains = torch.arange(len(flat), device=flat.device)[:, None, None]
        paths = phases.transpose(1, 2)[chains, times].transpose(2, 3) * signs[..., None, None]
        signals = self.signals(paths.addcmul_(self.changes[junctions][..., None], self.tooth))[..., :-1]
        # The path itself does not jump where the junction is counted back.
        signals[..., self.signals.first_drag :, self.reach] += self.whole_turns[junctions]
        return flat.gather(1, picks).sign() * running[:, -1:] / count, junctions, signals


def _share(before: Tensor, after: Tensor) -> Tensor:
    """Return F(after) − F(before) for the step F = erf/2, without losing its far tails to rounding."""
    side = torch.where(before + after > 0, 1.0, -1.0).to(before.dtype)
    return (before.mul_(side).erfc_() - after.mul_(side).erfc_()).mul_(side).mul_(0.5)


def rough_rate(split: Split) -> float:
    """Return Σ_x |V_x| in GHz for lone junctions, from Koch et al., Phys. Rev. A 76, 042319 (2007), eq. 2.5."""
    variables = split.array_variables
    # A junction takes its share of the array modes along, also of those in the core.
    response = split.response[:, : len(split.core_rows) - len(split.moved)]
    momenta = split.mass @ response
    masses = (split.mass.diagonal() - (momenta * np.linalg.solve(response.T @ momenta, momenta.T).T).sum(axis=1))[
        variables
    ]
    energies = split.bath.junctions.energies[split.own_branches[variables]]
    actions = 8 * np.sqrt(energies * masses)
    return float((np.sqrt(energies / masses * 2 * actions / math.pi) * np.exp(-actions)).sum())


def excited_slips(split: Split) -> float:
    """Return how far slips move an array mode, over Σ_x |V_x|.

    A junction's first excited state slips 16/⟨χ²⟩ times as often as its ground state. Half of that counts, since a mode
    is spread over junctions whose gate charges differ.
    """
    return float(8 / split.variances.max(initial=1e-3) / max(split.junctions, 1))
