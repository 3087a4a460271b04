"""Products of Hermite polynomials in the normal modes, the harmonic approximation's states of several quanta."""

import math
from collections import Counter

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.action import Action


class HermiteProducts:
    """One product for each state, orthonormal for unit Gaussians. All are taken at once, however many there are.

    Args:
        mode_rows: (modes, variables).
        quanta: the modes that each state excites; a mode may repeat.
    """

    def __init__(self, action: Action, mode_rows: Array, quanta: list[tuple[int, ...]]) -> None:
        states = [list(Counter(state).items()) for state in quanta]
        width = max(map(len, states))
        # (factors, states). A state with fewer factors than others is filled up with polynomials of order zero.
        modes, orders = np.array([state + [(0, 0)] * (width - len(state)) for state in states]).T
        self.modes, self.highest = int(modes.max()) + 1, int(orders.max())
        self.factors = torch.tensor(orders * self.modes + modes, device=action.device)
        lowered = np.maximum(orders[:, None] - np.eye(width, dtype=np.int64)[..., None], 0)
        self.lowered = torch.tensor(lowered * self.modes + modes[:, None], device=action.device)
        self.rows = action.tensor(np.sqrt(orders)[..., None] * mode_rows[modes])

    def __call__(self, amplitudes: Tensor) -> Tensor:
        """Take (chains, modes, slices) to (chains, states, slices)."""
        return self._products(amplitudes, self.factors)

    def gradient(self, amplitudes: Tensor, slopes: Tensor, weights: Tensor) -> Tensor:
        """Return Σ_t weight·∂O/∂θ, (chains, weights, states, variables).

        Args:
            slopes: (chains, slices, variables) the derivative of the coordinates that the modes are made of.
        """
        weighted = weights[:, :, None] * self._products(amplitudes, self.lowered)[:, None]
        sums = (weighted.flatten(1, 2) @ slopes).view(*weights.shape[:2], *self.rows.shape)
        return (sums * self.rows).sum(dim=2)

    def _products(self, amplitudes: Tensor, factors: Tensor) -> Tensor:
        table = [torch.ones_like(amplitudes[:, : self.modes]), amplitudes[:, : self.modes]]
        for order in range(2, self.highest + 1):
            table.append((table[1] * table[-1]).sub_(table[-2], alpha=math.sqrt(order - 1)).div_(math.sqrt(order)))
        polynomials = torch.cat(table, dim=1)
        products = polynomials.index_select(1, factors[0].flatten())
        for rows in factors[1:]:
            products.mul_(polynomials.index_select(1, rows.flatten()))
        return products
