"""The mean-field core: the core in the bath's self-consistent harmonic average, solved in the continuum."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.special
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.core.exact import Model, States
from lftorch.core.form_factors import FormFactors
from lftorch.core.split import Split
from lftorch.errors import InputError
from lftorch.statistics.variations import Values

# Where a taper is at a half, and its width, as parts of the way from the last low state to the top of the basis.
_TAPER, _TAPER_WIDTH = 0.8, 0.08
# States up to this part of the lowest mode are kept at the ends of the windows, up to this many beyond those wanted.
# So is one that lies closer than the last number times that mode to one that is kept.
_LOW, MOST_SPARE, CLOSE = 0.7, 4, 0.05


class DiagonalOperators(NamedTuple):
    """Operators that are diagonal together: Σ_k s_k O_k = vectors · diag(s[signals] @ values) · vectors†."""

    signals: slice
    vectors: Tensor
    values: Tensor
    """(signals, states): real for form factors of the potential, and imaginary for a drag."""


@dataclass(frozen=True, eq=False)
class MeanField:
    """The lowest eigenstates, which are the basis in which the core is propagated.

    Attributes:
        size: how many of the states are used.
        low: how many of them are kept at the ends of a window.
        tapered: whether ``operators`` fade out at the same height above each low state. What the basis lacks then
            cancels in a shift between modes, at some cost to the levels themselves.
    """

    model: Model
    states: States
    form_factors: FormFactors
    size: int
    low: int
    tapered: bool = False
    _matrices: dict[tuple[str, bytes], Tensor] = field(default_factory=dict)

    @cached_property
    def energies(self) -> Array:
        """(size,) above the lowest, in GHz."""
        return np.asarray(self.states.arrays.energies[: self.size] - self.states.arrays.energies[0])

    @cached_property
    def couplings(self) -> list[DiagonalOperators]:
        """One for each direction of the form factors, and then one for each drag."""
        form_factors, couplings = self.form_factors, []
        for owner, direction in enumerate(form_factors.directions):
            first, last = np.searchsorted(form_factors.owners, [owner, owner + 1]).tolist()
            points, vectors = torch.linalg.eigh(self.matrix(self.states.phase, direction))
            values = np.polynomial.polynomial.polyval(points.cpu().numpy(), form_factors.polynomials[first:last].T)
            couplings.append(DiagonalOperators(slice(first, last), vectors, points.new_tensor(values)))
        for number, recoil in enumerate(form_factors.recoils, start=len(form_factors.owners)):
            charges, vectors = torch.linalg.eigh(-1j * self.matrix(self.states.derivative, recoil))
            couplings.append(DiagonalOperators(slice(number, number + 1), vectors, 1j * charges[None]))
        return couplings

    @cached_property
    def operators(self) -> Values:
        """⟨m|O_k|i⟩ from the low states i, (signals, size, low)."""
        form_factors, states, size, parts = self.form_factors, self.states.arrays, self.size, []
        for owner, direction in enumerate(form_factors.directions):
            phase = states.phase(direction)[:size, :size]
            powers = [np.eye(size, self.low, dtype=phase.dtype)]
            while len(powers) < form_factors.polynomials.shape[1]:
                powers.append(phase @ powers[-1])
            parts.append(np.tensordot(form_factors.polynomials[form_factors.owners == owner], powers, axes=1))
        parts += [states.derivative(recoil)[None, :size, : self.low] for recoil in form_factors.recoils]
        operators = np.concatenate(parts)
        if not self.tapered:
            return operators
        heights = np.subtract.outer(self.energies, self.energies[: self.low])
        return np.asarray(operators * scipy.special.erfc((heights / heights[-1, -1] - _TAPER) / _TAPER_WIDTH) / 2)

    @cached_property
    def real(self) -> bool:
        """Whether the states are."""
        return not self.states.parts[0].vectors.is_complex()

    def matrix(self, operator: Callable[[Array], Tensor], argument: Array) -> Tensor:
        """Return one of the operators of ``states`` in this basis."""
        key = operator.__name__, argument.tobytes()
        if key not in self._matrices:
            self._matrices[key] = operator(argument)
        return self._matrices[key][: self.size, : self.size]

    def smaller(self) -> Self:
        """Return the core in three quarters of the basis, against which its convergence is judged."""
        return replace(self, size=max(3 * self.size // 4, self.low))


def mean_field_model(split: Split, circuit: Hamiltonian, offsets: Array) -> Model:
    """Return the mean-field core of a circuit that has the split's bath, at the gate charges ``offsets``."""
    if (branches := split.core_branches(circuit)) is None:
        raise InputError("the circuit must differ from the ensemble's only in its flux or its weak junction's EJ.")
    junctions, inductors = (
        Branches(*map(np.concatenate, zip(own, dressed, strict=True)))
        for own, dressed in zip(branches, split.dressed, strict=True)
    )
    charging = np.linalg.inv(split.core_mass) / 8
    return Model(charging, junctions, inductors, split.core_compact, split.core_offsets(offsets), split.reach)


def low_states(energies: Array, levels: int, split: Split) -> int:
    """Return how many states to keep at the ends of the windows, for so many above the ground state."""
    low, slowest = levels + 1, split.frequencies[0]
    while low <= levels + MOST_SPARE and (
        energies[low] < _LOW * slowest or energies[low] - energies[low - 1] < CLOSE * slowest
    ):
        low += 1
    return low


def softening(core: MeanField) -> Array:
    """Return the relative fall of a junction's frequency, at most, with the core in each low state: ⟨1 − cos w·r⟩/2."""
    weights = core.form_factors.cosines
    return np.asarray(np.abs(weights.T @ core.operators[: len(weights)].diagonal(0, 1, 2)).max(axis=0, initial=0) / 2)
