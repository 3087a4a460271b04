"""The weights of the ``slips`` of every junction at many times, as a few filters along time, on a device."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath, Phasors, Signals
from lftorch.core.slips import SlipFamily, crossing, plasma_frequency, profile_of, sawtooth
from lftorch.lattice.action import Action
from lftorch.lattice.sparse import product
from lftorch.sampling.random import Stream

# The width of the step that dates a slip, in zero-point spreads of the junction. Its tails must be Gaussian, or the
# weights' variance is in the thousands.
_SOFTNESS = 0.6
# Slips are weighed about this many widths of the smearing apart, which adds a few per cent to their variance.
_STRIDE = 2.2
# From each path for each family.
_DRAWN = 2


class Filters(NamedTuple):
    """−ΔS of one family's slips, as taps over a window. The first axis of an array is the family's junctions.

    Attributes:
        cost: the least action of a slip on a path at rest. The weights are given in units of exp(−cost).
        fixed: the part that no path changes, less the cost.
        shared: (2, all junctions, taps) on cos χ and sin χ, whichever junction slips.
        springs: (inductors, taps) the same on their phases.
        movers, extra: (junctions, most) the branches that turn with each, and (junctions, 2, most, taps) their further
            taps. A junction's harmonics are among them.
        pull, kinetic: (junctions, branches) the momentum along the slip, and (taps,) its own.
        smearing: (junctions, taps) from the ``own`` phase to the argument of the step that dates the slip.
        from_top: what the slip adds to that, half a link after its middle.
        changes: (junctions, branches) those of the phases for a unit of the ``tooth``.
        width: that of the smearing, in slices.
    """

    cost: float
    fixed: Array
    shared: Array
    springs: Array
    movers: NDArray[np.intp]
    extra: Array
    pull: Array
    kinetic: Array
    own: NDArray[np.intp]
    smearing: Array
    from_top: Array
    changes: Array
    tooth: Array
    width: float


def filters_of(bath: Bath, family: SlipFamily, reach: int, smearing: float) -> Filters:
    """Return them for a window of 2·reach + 2 slices. They include the exponent of the ``guide``."""
    split, step, count = bath.split, bath.lattice.step, bath.split.junctions
    profile = profile_of(bath, family, reach)
    tooth, rises = sawtooth(profile), np.diff(profile)
    senses, own = family.senses, split.own_branches[family.variables]
    # The change of each branch's phase for a unit of p: common to the family, and from the junction's own turn.
    common = -split.shares @ family.turn
    turned = (split.branch_rows[:, family.variables] * senses).T
    springs, place = step * split.stiffness[:, None], crossing(family, step, len(profile))
    shifts, held = common[:, None] * (tooth - place), common[:, None] * place

    def taps(branches: NDArray[np.intp], changes: Array) -> Array:
        return np.asarray(step * bath.energies[branches, None] * np.array([np.cos(changes) - 1, -np.sin(changes)]))

    shared, turning = taps(np.arange(count), shifts[:count]), turned[:, :count] != 0
    movers = np.argsort(~turning, axis=1, kind="stable")[:, : turning.sum(axis=1).max()]
    extra = taps(movers, shifts[movers] + np.take_along_axis(turned, movers, 1)[..., None] * tooth) - shared[:, movers]
    mean_field = (springs[:count] * (1 - np.cos(held[:count]))).sum()
    inductors = 0.5 * (springs * (shifts**2 - held**2))[count:].sum()
    fixed = 0.5 * split.bath_mass.diagonal()[family.variables] / step * (rises @ rises) + inductors - mean_field
    cost = float((fixed - shared[0].sum() - extra[0].sum(axis=(1, 2))).min())

    # The step follows θ_x − V_x·r, a function of the path alone, so that a slip counts once wherever p is put.
    # Averaged over a while, that is nearly the slip's own zero mode, and is rid of the noise of single links.
    width = smearing / (step * plasma_frequency(split, family))
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    kernel, softness = kernel / kernel.sum(), _SOFTNESS * np.sqrt(split.variances[own])
    return Filters(
        cost=cost,
        fixed=fixed - cost,
        shared=shared,
        springs=-(springs * shifts)[count:],
        movers=movers,
        extra=extra.swapaxes(0, 1),
        pull=(product(split.from_branches.T, split.bath_mass[:, family.variables]) * senses / step).T,
        kinetic=np.diff(rises, prepend=0, append=0),
        own=own,
        smearing=np.outer(senses / softness, kernel),
        from_top=(1 + senses * common[own]) * (kernel @ profile[1:] - np.pi) / softness,
        changes=common + turned,
        tooth=tooth,
        width=width,
    )


class SlipMeter:
    """Weighs the slips of all families on one lattice at once. It holds only constants, so threads may share it.

    Smaller families are filled up with junctions whose weights are zero.

    Attributes:
        stride: the slices from one slip that is weighed to the next. Those in between would tell little more.
    """

    def __init__(self, bath: Bath, action: Action, signals: Signals, families: Sequence[Filters]) -> None:
        self.signals, self.slices = signals, bath.lattice.slices
        self.costs, self.sizes = np.array([each.cost for each in families]), [len(each.own) for each in families]
        self.stride = max(int(_STRIDE * min(each.width for each in families)), 1)
        each = Filters(*map(_stacked, zip(*families, strict=True)))  # type: ignore[arg-type]
        self.shape, self.reach = each.own.shape, each.tooth.shape[-1] // 2 - 1

        def spectrum(taps: Array) -> Tensor:
            return action.complex_tensor(np.fft.rfft(taps, self.slices).conj()[..., None, :])

        def indices(values: NDArray[np.intp]) -> Tensor:
            return torch.tensor(values, device=action.device)

        self.movers = [_picker(rows, action) for rows in np.moveaxis(each.movers, 2, 0)]
        self.shared, self.extra = spectrum(each.shared.swapaxes(0, 1)), spectrum(each.extra.transpose(2, 3, 0, 1, 4))
        self.springs = spectrum(each.springs) if each.springs.size else None
        self.pull, self.kinetic = action.linear_map(np.vstack(list(each.pull))), spectrum(each.kinetic[:, None])
        self.own, self.smearing = _picker(each.own, action), spectrum(each.smearing / 2)
        fixed = np.where(np.arange(self.shape[1]) < np.array(self.sizes)[:, None], each.fixed, np.inf)
        self.fixed, self.from_top = (action.tensor(values[:, None, :, None]) for values in (fixed, each.from_top))
        self.signs = action.tensor([[[1]], [[-1]]])

        changes = np.vstack(list(each.changes)).T
        self.changes, self.tooth = action.tensor(changes), action.tensor(each.tooth[:, None])
        self.whole_turns = action.tensor(2 * np.pi * bath.linear[bath.form_factors.is_drag] @ changes)
        origins = self.stride * np.arange(self.slices // self.stride)
        self.windows = indices(np.add.outer(origins, np.arange(each.tooth.shape[-1])) % self.slices)
        # For each of a family's weights: its junction, its origin, and the sign of χ.
        mirrored, junctions, origins = np.indices((2, self.shape[1], len(origins))).reshape(3, -1)
        self.labels = indices(np.array([junctions, origins, 1 - 2 * mirrored]))
        self.firsts, self.strata = (
            indices(self.shape[1] * np.arange(len(families))[:, None]),
            indices(np.arange(_DRAWN)),
        )

    def weights(self, phasors: Phasors) -> Tensor:
        """Return exp(−ΔS) times that time's share of the slip, for χ and −χ: (chains, families, 2, junctions, origins).

        The first slice of a slip's window is ``stride`` times the last index.
        """
        phases, *spectra = map(torch.fft.rfft, phasors)
        parts = []
        for spectrum, shared, extra in zip(spectra, self.shared, self.extra, strict=True):
            total = (spectrum * shared).sum(dim=1, keepdim=True)
            for pick, taps in zip(self.movers, extra, strict=True):
                total = torch.addcmul(total, pick(spectrum), taps)
            parts.append(total)
        pulls = self.pull @ torch.view_as_real(phases).flatten(1)
        parts[1].addcmul_(torch.view_as_complex(pulls.view(*parts[1].shape, 2)), self.kinetic)
        if self.springs is not None:
            parts[1].add_((phases[self.signals.junctions :] * self.springs).sum(dim=1, keepdim=True))
        parts.append(self.own(phases) * self.smearing)
        even, odd, halves = (torch.fft.irfft(part, self.slices) for part in parts)

        def at_origins(series: Tensor) -> Tensor:
            return series[..., : len(self.windows) * self.stride : self.stride].movedim(2, 0)[:, :, None].contiguous()

        before, after = at_origins(halves), at_origins(halves.roll(-1, dims=-1))
        exponents = torch.addcmul(at_origins(even).sub_(self.fixed), self.signs, at_origins(odd))
        return _share(before + after, torch.addcmul(self.from_top, self.signs, after - before)).mul_(exponents.exp_())

    def draw(self, stream: Stream, phases: Tensor, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Draw a few slips of each family from each chain, in proportion to the size of their weights.

        Returns:
            Their weights, (chains, families, drawn), whose sum estimates that of ``weights``; their junctions; and the
            signals on their windows, (chains, families, drawn, signals, links).
        """
        flat = weights.flatten(2)
        running = flat.abs().cumsum(dim=2, dtype=torch.float64)
        stratum = running[..., -1:] / len(self.strata)
        places = (stream.uniform(*stratum.shape) + self.strata).mul_(stratum)
        picks = torch.searchsorted(running, places).clamp_(max=flat.shape[2] - 1)
        junctions, origins, signs = self.labels[:, picks]
        times, rows = self.windows[origins].flatten(1).expand(len(phases), -1, -1), junctions + self.firsts
        paths = phases.gather(2, times).view(len(phases), *picks.shape, -1).mul_(signs[..., None].to(phases.dtype))
        paths.addcmul_(self.changes[:, rows, None], self.tooth)
        signals = self.signals(Phasors.of(paths, self.signals.junctions))[..., :-1]
        if len(self.whole_turns):  # the path itself does not jump where the junction is counted back
            signals[self.signals.first_drag :, ..., self.reach].add_(self.whole_turns[:, rows])
        return flat.gather(2, picks).sign_() * stratum, junctions, signals.movedim(0, 3)


def _stacked(values: Sequence[Array]) -> Array:
    """Stack arrays, each filled up with zeros to the largest shape."""
    arrays = [np.asarray(each) for each in values]
    stack = np.zeros((len(arrays), *map(max, zip(*(each.shape for each in arrays), strict=True))), arrays[0].dtype)
    for number, each in enumerate(arrays):
        stack[number, ...][tuple(slice(size) for size in each.shape)] = each
    return stack


def _picker(rows: NDArray[np.intp], action: Action) -> Callable[[Tensor], Tensor]:
    """Return what takes (families, junctions) rows of a tensor: with no copy, if they follow one another."""
    if (np.diff(rows.ravel()) == 1).all():
        return lambda table: torch.unflatten(table[rows[0, 0] : rows[-1, -1] + 1], 0, rows.shape)
    indices = torch.tensor(rows.ravel(), device=action.device)
    return lambda table: torch.unflatten(table.index_select(0, indices), 0, rows.shape)


def _share(middle: Tensor, half: Tensor) -> Tensor:
    """Return F(middle + half) − F(middle − half) for the step F = erf/2, without losing its far tails to rounding."""
    distance = middle.abs()
    return (distance - half).erfc_().sub_((distance + half).erfc_()).mul_(0.5)
