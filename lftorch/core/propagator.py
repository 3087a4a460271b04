"""The core's evolution in Euclidean time along windows of the bath's signals.

With H the mean-field core, one link of the lattice is

    exp(−aH/2) · exp(Σ_drags s_k ∂_k) · exp(−aH/2),

and each slice between two links applies exp(Σ_shapes s_k O_k). The mean over bath paths is K(n) = ⟨i, Ω|Tⁿ|j, Ω⟩, where
T is a symmetric splitting of exp(−aH) of the whole circuit, and Ω the bath's ground state. Each exponential is exact,
because it is taken in the eigenbasis of its operators.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.core.mean_field import DiagonalOperators, MeanField
from lftorch.statistics.variations import Values

# Numbers in the states that are propagated together, so that they stay in a core's cache.
_CHUNK = 40_000
_ZERO_CHARGE = 1e-9


class _Stage(NamedTuple):
    """A coupling, for states held as rows: they go ``into`` its eigenbasis, are scaled, and come ``out`` again."""

    signals: slice
    into: Tensor
    values: Tensor
    out: Tensor


class Insertion(NamedTuple):
    """An operator that some ``windows`` apply in the middle of a ``link``."""

    link: int
    operator: Tensor
    windows: slice = slice(None)


class Propagator:
    """For one mean-field core on one lattice. Its states may be in ``single`` precision, which is twice as fast."""

    def __init__(self, core: MeanField, step: float, *, single: bool = False) -> None:
        self.core, self.step, first_drag = core, step, len(core.form_factors.owners)
        self.real_type = torch.float32 if single else torch.float64
        stages = [_stage(coupling, real=core.real) for coupling in core.couplings]
        stages = [stage._replace(values=self.rounded(stage.values)) for stage in stages]
        self.form_factors = [stage for stage in stages if stage.signals.start < first_drag]
        self.drags = stages[len(self.form_factors) :]
        self.identity = torch.eye(core.size, dtype=stages[0].into.dtype, device=stages[0].into.device)
        self.half = self.identity * self.identity.new_tensor(np.exp(-step * core.energies / 2))
        self.ends = self.identity[:, : core.low]
        self._products: dict[tuple[int, ...], tuple[Tensor, Sequence[Tensor]]] = {}

    def __call__(
        self, signals: NDArray[np.floating], lengths: Sequence[int], insertions: Sequence[Insertion] = ()
    ) -> Values:
        """Return the propagators between the low states, (windows, lengths, low, low).

        Args:
            signals: (windows, signals, links). The potential's on the first slice are not used.
            lengths: in links, ascending.
        """
        per_window = any(each.windows != slice(None) for each in insertions)
        parts = []
        for chunk in self._chunks(signals, whole=per_window):
            flow, ends = _Flow(self, chunk, self.ends.T), []
            for first, last in zip([0, *lengths], lengths, strict=False):
                flow.advance(range(first, last), insertions)
                ends.append(flow.read(self.ends))
            parts.append(torch.stack(ends, dim=1))
        return np.asarray(torch.cat(parts).cpu().numpy())

    def complete(self, signals: NDArray[np.floating], insertions: Sequence[Insertion]) -> Values:
        """Return the propagators between all states over whole windows, (windows, size, size)."""
        (chunk,) = self._chunks(signals, whole=True)
        flow = _Flow(self, chunk, self.identity)
        flow.advance(range(signals.shape[-1]), insertions)
        return np.asarray(flow.read(self.identity).cpu().numpy())

    def three_point(self, signals: NDArray[np.floating], half: int, operators: Tensor) -> Values:
        """Return those over 2·half links with each operator on the middle slice, (windows, operators, low, low).

        The second half is the adjoint of the evolution along the reversed signals.
        """
        reverse = signals[..., 2 * half - 1 : half - 1 : -1]
        ahead = np.where(self.core.form_factors.is_drag[:, None], -reverse, np.roll(reverse, 1, axis=-1))
        parts = []
        for forward, backward in zip(self._chunks(signals[..., : half + 1]), self._chunks(ahead), strict=True):
            kets, bras = _Flow(self, forward, self.ends.T), _Flow(self, backward, self.ends.T)
            kets.advance(range(half))
            bras.advance(range(half))
            kets.scale(self.form_factors, half)
            left, right = bras.read(self.identity).mH, kets.read(self.identity)
            parts.append(torch.stack([left @ self.rounded(operator) @ right for operator in operators], dim=1))
        return np.asarray(torch.cat(parts).cpu().numpy())

    def product(self, matrices: Sequence[Tensor]) -> Tensor:
        """Return the product of fixed matrices, which is worked out once."""
        key = tuple(map(id, matrices))
        if key not in self._products:  # the matrices are kept too, so that no other can take their ids
            self._products[key] = self.rounded(reduce(torch.matmul, matrices)).contiguous(), matrices
        return self._products[key][0]

    def rounded(self, tensor: Tensor) -> Tensor:
        """Return it in the precision of the states."""
        return tensor.to(self.real_type.to_complex() if tensor.is_complex() else self.real_type)

    def _chunks(self, signals: NDArray[np.floating], *, whole: bool = False) -> Iterator[Tensor]:
        """Yield (links, windows, signals)."""
        size = len(signals) if whole else max(_CHUNK // (self.core.size * self.core.low), 16)
        for first in range(0, len(signals), size):
            chunk = np.ascontiguousarray(signals[first : first + size].transpose(2, 0, 1))
            yield torch.from_numpy(chunk).to(self.identity.device, self.real_type)


class _Flow:
    """States on their way along windows. Fixed matrices wait in ``pending`` until they can be applied as one."""

    def __init__(self, propagator: Propagator, signals: Tensor, starts: Tensor) -> None:
        self.propagator, self.signals = propagator, signals
        self.states = propagator.rounded(starts).expand(signals.shape[1], -1, -1).contiguous()
        self.pending = [propagator.identity]

    def advance(self, links: range, insertions: Sequence[Insertion] = ()) -> None:
        propagator = self.propagator
        for link in links:
            if link:
                self.scale(propagator.form_factors, link)
            self.pending.append(propagator.half)
            self.scale(propagator.drags, link)
            for each in (each for each in insertions if each.link == link):
                self.states, self.pending = self.states @ propagator.product(self.pending), [propagator.identity]
                self.states[each.windows] = self.states[each.windows] @ propagator.rounded(each.operator).T
            self.pending.append(propagator.half)

    def scale(self, stages: Sequence[_Stage], time: int) -> None:
        for stage in stages:
            self.states = self.states @ self.propagator.product([*self.pending, stage.into])
            self.pending = [stage.out]
            signals = self.signals[time, :, None, stage.signals]
            if not stage.values.is_complex():
                self.states *= (signals @ stage.values).exp_()
                continue
            angles = signals * stage.values.imag
            pairs = (
                self.states if self.states.is_complex() else torch.view_as_complex(self.states.unflatten(-1, (-1, 2)))
            )
            pairs *= torch.complex(angles.cos(), angles.sin())

    def read(self, ends: Tensor) -> Tensor:
        """Return (windows, ends, starts)."""
        return (self.states @ self.propagator.product([*self.pending, ends])).transpose(1, 2)


def _stage(coupling: DiagonalOperators, *, real: bool) -> _Stage:
    signals, vectors, values = coupling
    if not (real and values.is_complex()):
        return _Stage(signals, vectors.conj().resolve_conj(), values, vectors.T)
    # A real state has conjugate amplitudes on opposite charges, so half of them are enough, as pairs of real numbers.
    charges = values.imag[0]
    kept = charges > -_ZERO_CHARGE
    into = torch.view_as_real(vectors[:, kept].conj().resolve_conj()).flatten(1)
    counts = (1 + (charges[kept] >= _ZERO_CHARGE)).repeat_interleave(2)
    return _Stage(signals, into, values[:, kept], (into * counts).T)
