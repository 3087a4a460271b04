"""Phase slips as rates: a slip is put into slip-free bath paths, at every junction and time, and weighed.

A slip of junction x adds p(t)·(e_x − V A e_x) to χ, with p rising from 0 to 2π. Half-way, the junction is counted one
turn back and the core moves by −2π A e_x, so that χ stays small and the path ends as one of the bath again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath, Signals, Waves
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
# Slips are weighed about this many widths of the smearing apart, which adds a few per cent to their variance.
_STRIDE = 2.2
# From each path.
_DRAWN = 2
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
        stride: the slices from one slip that is weighed to the next. Those in between would tell little more.
    """

    def __init__(
        self, bath: Bath, action: Action, signals: Signals, family: Family, reach: int, smearing: float
    ) -> None:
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
            return action.complex_tensor(np.fft.rfft(taps, self.slices).conj()[..., None, :])

        def indices(values: NDArray[np.intp]) -> Tensor:
            return torch.tensor(values, device=action.device)

        # Each junction has as many rows of movers as the one with the most harmonics, and the spare ones no taps.
        ranks = np.cumsum(turned[:count] != 0, axis=0)[movers, slipping] - 1
        table, taps = np.tile(own, (ranks.max() + 1, 1)), np.zeros((2, ranks.max() + 1, len(own), len(profile)))
        table[ranks, slipping], taps[:, ranks, slipping] = movers, extra
        self.movers, self.own = [_picker(row, action) for row in table], _picker(own, action)
        self.shared, self.extra = spectrum(shared), spectrum(taps)
        self.springs = spectrum(-(springs * shifts)[count:]) if len(springs) > count else None
        self.kinetic = spectrum(np.diff(rises, prepend=0, append=0))
        self.pull = action.linear_map(senses * split.bath_mass[family.variables] @ split.from_branches / step)
        self.fixed = action.tensor((fixed - self.cost)[:, None])

        # The step follows θ_x − V_x·r, a function of the path alone, so that a slip counts once wherever p is put.
        # Averaged over a while, that is nearly the slip's own zero mode, and is rid of the noise of single links.
        width = smearing / (step * plasma_frequency(split, family))
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
        kernel, softness = kernel / kernel.sum(), _SOFTNESS * np.sqrt(split.variances[own])[:, None]
        self.smearing = spectrum(senses / softness / 2 * kernel)
        self.from_top = action.tensor((1 + senses * common[own, None]) * (kernel @ profile[1:] - np.pi) / softness)
        self.stride = max(int(_STRIDE * width), 1)
        self.signs = action.tensor([[[1]], [[-1]]])

        self.changes, self.tooth = action.tensor(common[:, None] + turned), action.tensor(tooth)
        origins = self.stride * np.arange(self.slices // self.stride)
        self.windows = indices(np.add.outer(origins, np.arange(len(profile))) % self.slices)
        self.whole_turns = action.tensor(2 * np.pi * (bath.linear @ (common[:, None] + turned))[bath.shapes.is_drag])
        # For each of a chain's weights: its junction, its origin, and whether it belongs to −χ.
        mirrored, junctions, origins = np.indices((2, len(own), len(origins))).reshape(3, -1)
        self.labels = indices(np.array([junctions, origins, 1 - 2 * mirrored]))
        self.strata = torch.arange(_DRAWN, device=action.device)

    def weights(self, spectra: Waves) -> Tensor:
        """Return exp(−ΔS) times that time's share of the slip, for χ and for −χ: (chains, 2, junctions, origins).

        The first slice of a slip's window is ``stride`` times the last index.

        Args:
            spectra: the Fourier transforms in time of (branches, chains, slices) waves.
        """
        parts = []
        for spectrum, shared, extra in zip(spectra[1:], self.shared, self.extra, strict=True):
            total = (spectrum * shared).sum(dim=0)
            for pick, taps in zip(self.movers, extra, strict=True):
                total = torch.addcmul(total, pick(spectrum), taps)
            parts.append(total)
        pulls = self.pull @ torch.view_as_real(spectra.phases).flatten(1)
        parts[1].addcmul_(torch.view_as_complex(pulls.view(*parts[1].shape, 2)), self.kinetic)
        if self.springs is not None:
            parts[1].add_((spectra.phases[self.signals.junctions :] * self.springs).sum(dim=0))
        parts.append(self.own(spectra.phases) * self.smearing)
        even, odd, half_phases = (torch.fft.irfft(part, self.slices) for part in parts)

        def at_origins(series: Tensor) -> Tensor:
            return series[..., : len(self.windows) * self.stride : self.stride].transpose(0, 1)[:, None].contiguous()

        before, after = at_origins(half_phases), at_origins(half_phases.roll(-1, dims=-1))
        exponents = torch.addcmul(at_origins(even).sub_(self.fixed), self.signs, at_origins(odd))
        return _share(before + after, torch.addcmul(self.from_top, self.signs, after - before)).mul_(exponents.exp_())

    def draw(self, stream: Stream, phases: Tensor, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Draw a few slips from each chain, in proportion to the size of their weights.

        Returns:
            Their weights, (chains, drawn), whose sum estimates that of ``weights``; their junctions; and the signals
            on their windows, (chains, drawn, signals, links).
        """
        flat = weights.flatten(1)
        running = flat.abs().cumsum(dim=1, dtype=torch.float64)
        stratum = running[:, -1:] / len(self.strata)
        places = (stream.uniform(len(flat), 1) + self.strata).mul_(stratum)
        picks = torch.searchsorted(running, places).clamp_(max=flat.shape[1] - 1)
        junctions, origins, signs = self.labels[:, picks]
        times = self.windows[origins].flatten(1).expand(len(phases), -1, -1)
        paths = phases.gather(2, times).unflatten(2, (len(self.strata), -1)).mul_(signs[..., None].to(phases.dtype))
        paths.addcmul_(self.changes[:, junctions, None], self.tooth)
        signals = self.signals(Waves.of(paths, self.signals.junctions))[..., :-1]
        if len(self.whole_turns):  # the path itself does not jump where the junction is counted back
            signals[self.signals.first_drag :, ..., self.reach].add_(self.whole_turns[:, junctions])
        return flat.gather(1, picks).sign_() * stratum, junctions, signals.movedim(0, 2)


def _picker(rows: NDArray[np.intp], action: Action) -> Callable[[Tensor], Tensor]:
    """Return what takes these rows of a tensor: with no copy, if they follow one another."""
    if (np.diff(rows) == 1).all():
        return lambda table: table[rows[0] : rows[-1] + 1]
    indices = torch.tensor(rows, device=action.device)
    return lambda table: table.index_select(0, indices)


def _share(middle: Tensor, half: Tensor) -> Tensor:
    """Return F(middle + half) − F(middle − half) for the step F = erf/2, without losing its far tails to rounding."""
    distance = middle.abs()
    return (distance - half).erfc_().sub_((distance + half).erfc_()).mul_(0.5)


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
