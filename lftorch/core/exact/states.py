"""The lowest eigenstates of a model, as tensors. PyTorch is loaded only when one of them is asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lftorch.core.exact.axes import Axis, Matrix
from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.goal import GrowthLimit
from lftorch.core.exact.solution import Expansion, Solution

if TYPE_CHECKING:
    import torch
    from torch import Tensor


class TensorPart(NamedTuple):
    """The states kept for one variable: the columns of ``vectors``, in the basis ``axis``."""

    axis: Axis
    vectors: "Tensor"


@dataclass(frozen=True, eq=False, repr=False)
class States:
    """Eigenstates on a PyTorch ``device``. ``arrays`` has the same members in NumPy, and describes them."""

    arrays: Solution
    device: "str | torch.device" = "cpu"

    @cached_property
    def energies(self) -> "Tensor":
        """(count,) ascending, in GHz."""
        return self._tensor(self.arrays.energies)

    @cached_property
    def errors(self) -> "Tensor":
        """(count,) by how much each energy may lie above its converged value."""
        return self._tensor(self.arrays.errors)

    @cached_property
    def parts(self) -> tuple[TensorPart, ...]:
        """One for each of the solver's ``coordinates``."""
        return tuple(TensorPart(axis, self._tensor(vectors)) for axis, vectors in self.arrays.parts)

    @cached_property
    def coarser(self) -> "States | None":
        """The same states in a smaller basis."""
        return None if self.arrays.coarser is None else States(self.arrays.coarser, self.device)

    @property
    def coordinates(self) -> Coordinates:
        """Those in which the model was solved."""
        return self.arrays.coordinates

    @property
    def expansion(self) -> Expansion | None:
        """The states as sums of products of the parts' states, if there are several variables."""
        return self.arrays.expansion

    @property
    def limit(self) -> GrowthLimit | None:
        """What stopped the basis from growing, if it did not converge."""
        return self.arrays.limit

    def phase(self, row: ArrayLike) -> "Tensor":
        """Return row·θ, with each compact variable taken between −π and π."""
        return self._tensor(self.arrays.phase(row))

    def derivative(self, row: ArrayLike) -> "Tensor":
        """Return row·(∂/∂θ − i n_g) = i row·(n − n_g)."""
        return self._tensor(self.arrays.derivative(row))

    def translation(self, vector: ArrayLike) -> "Tensor":
        """Return the operator that takes ψ(θ) to ψ(θ + vector)."""
        return self._tensor(self.arrays.translation(vector))

    def wave(self, row: ArrayLike) -> "Tensor":
        """Return exp(i row·θ). The row must be whole on compact variables that the solver has mixed with others."""
        return self._tensor(self.arrays.wave(row))

    def lowest(self, count: int) -> "States":
        """Return the first few of the states, which take little memory."""
        return States(self.arrays.lowest(count), self.device)

    def __repr__(self) -> str:
        energies = self.arrays.energies
        return f"States({len(energies)} from {energies[0]:.6f} to {energies[-1]:.6f} GHz)"

    def _tensor(self, array: Matrix) -> "Tensor":
        import torch

        return torch.as_tensor(np.ascontiguousarray(array), device=self.device)
