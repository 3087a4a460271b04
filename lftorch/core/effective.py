"""The effective Hamiltonian of the low levels at any gate charges, with all its errors as variants.

    H = H₀ + Σ_x (V_x exp(2πi n_g,x) + h.c.) + (Z² P + h.c.) + |Z|² Q,    Z = Σ_x rate_x exp(2πi n_g,x)

P and Q are the terms of two overlapping slips. All matrices are between the low mean-field states.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.array_quanta import counted
from lftorch.core.levels import adjoint
from lftorch.core.slips import SlipFamily
from lftorch.core.split import Split
from lftorch.statistics.variations import Values, Variations


@dataclass(frozen=True)
class Effective:
    """The terms of H.

    Attributes:
        terms: ``static`` is H₀. For family number f, ``log_rate{f}`` and ``shares{f}`` give the junctions' rates,
            ``slip{f}`` the coefficients of the ``features`` in V_x over its rate, and ``overlap{f}`` P and Q.
            An interpolated point has all of those together as ``slips``.
        families: those whose slips count, by number.
        quanta: (low, low) the projector on those of the core's array modes, if it has any.
    """

    split: Split
    terms: Variations
    families: dict[int, SlipFamily]
    features: Sequence[Array]
    quanta: Values | None = None

    @cached_property
    def level_quanta(self) -> Array:
        """(low,) each level's weight on them. A core with array modes has no slips, and so H = H₀."""
        if self.quanta is None:
            return np.zeros(self.terms["static"].shape[-1])
        vectors = np.linalg.eigh(self.terms["static"][0])[1]
        return np.asarray((adjoint(vectors) @ self.quanta @ vectors).diagonal().real)

    @cached_property
    def counted(self) -> NDArray[np.intp]:
        """The levels with no quantum in an array mode, from the ground state on."""
        if not self.split.moved:
            return np.arange(self.terms["static"].shape[-1])
        return counted(np.linalg.eigvalsh(self.terms["static"][0]), self.level_quanta)

    def rates(self, number: int) -> Array:
        """Return those of a family's junctions in GHz, (variants, junctions)."""
        return np.asarray(np.exp(self.terms[f"log_rate{number}"])[:, None] * self.terms[f"shares{number}"])

    def turns(self, number: int, offsets: Array) -> Values:
        """Return exp(2πi n_g,x) for (draws, variables) gate charges, (draws, junctions)."""
        family = self.families[number]
        return np.asarray(np.exp(2j * np.pi * (offsets @ self.split.tree.inverse[:, family.variables]) * family.senses))

    def __call__(self, offsets: Array) -> Values:
        """Return H for (draws, variables) gate charges, (variants, draws, low, low)."""
        total = (self.terms["static"] + self.terms.arrays.get("slips", 0))[:, None].repeat(len(offsets), axis=1)
        for number in self.families:
            sums = self.turns(number, offsets) @ (self.rates(number)[..., None] * self.features[number])
            matrices = self.terms[f"slip{number}"]
            half = (sums @ matrices.reshape(*matrices.shape[:2], -1)).reshape(total.shape)
            if f"overlap{number}" in self.terms.arrays:
                twice, back = self.terms[f"overlap{number}"].swapaxes(0, 1)[:, :, None]
                fugacity = sums[..., 0, None, None]
                half += fugacity**2 * twice + np.abs(fugacity) ** 2 * back / 2
            total = total + half + adjoint(half)
        return total

    def transitions(self, offsets: Array) -> Array:
        """Return the levels that are counted above the lowest, (variants, draws, levels)."""
        energies = np.linalg.eigvalsh(self(offsets))[..., self.counted]
        return np.asarray(energies[..., 1:] - energies[..., :1])
