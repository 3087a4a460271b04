"""The matrix of correlators between operators, and the three-point functions of phase and charge."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.ensemble.bins import Bins
from lftorch.ensemble.operators import Basis, Operators
from lftorch.ensemble.probe import charge_phases
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TURN, Lattice, Paths

# Neighbouring slices say nearly the same, so only every second or fourth is used as an origin of time.
_PAIR_STRIDE, _TRIPLE_STRIDE = 2, 4
# Beyond this many numbers for each separation, only the matrix elements from the ground state are measured.
_LARGEST_TRIPLE = 40_000
# Sums with more numbers than this for each group are kept in single precision.
_LARGEST_DOUBLE = 50_000


def triple_lags(lattice: Lattice) -> NDArray[np.int64]:
    """Return the separations τ of the three-point functions. Each 2τ is among ``Bins.spaced``."""
    lags = 2 ** np.arange(6)
    return lags[np.isin(2 * lags, Bins.spaced(lattice).starts)]


class MatrixMeter:
    """Sums, with the weight exp(2πi n_g·w), over the chains of each group:

    - ``matrix``: (settings, lags, operators, operators) ⟨O_i(t) O_j(0)⟩;
    - ``triple``: (settings, τ, operators, 2·ports, operators or 1) ⟨O_i(τ) P(0) O_j(−τ)⟩, where P runs over the ports'
      phases and then their charges. The charge of port p is (p·E_C n)/(p·E_C p), measured as a velocity.

    The weight's sine matters here, because it multiplies the part that is odd in time.
    """

    def __init__(self, action: Action, basis: Basis, offsets: Array, groups: int, *, elements: bool) -> None:
        hamiltonian, lattice = action.hamiltonian, action.lattice
        self.action, self.groups, self.elements = action, groups, elements
        self.operators = Operators(action, basis)
        self.offsets, self.real = action.tensor(offsets), bool((2 * offsets % 1 == 0).all())
        times = torch.arange(lattice.slices, device=action.device)
        lags = torch.tensor(Bins.spaced(lattice).starts, device=action.device)
        self.pair_times = (times[::_PAIR_STRIDE, None] + lags) % lattice.slices
        self.triple_times = [
            [(times[::_TRIPLE_STRIDE] + sign * lag) % lattice.slices for sign in (1, -1)]
            for lag in triple_lags(lattice).tolist()
        ]
        ports = np.array(list(hamiltonian.ports.values())).reshape(-1, hamiltonian.variables)
        charging = ((ports @ hamiltonian.charging) * ports).sum(axis=1, keepdims=True)
        self.phase_rows, self.charge_rows = action.tensor(ports), action.tensor(ports / (8 * lattice.step * charging))

    def __call__(self, paths: Paths) -> dict[str, Tensor]:
        """Return each group's sums."""
        values = self.operators(paths.field).mT.contiguous()
        angles = charge_phases(paths.windings, self.offsets)
        weights = angles.cos()[..., None] if self.real else torch.stack([angles.cos(), angles.sin()], dim=-1)
        later = values[:, self.pair_times].flatten(2)
        sums = {"matrix": self._summed(weights, later, values[:, ::_PAIR_STRIDE]).unflatten(2, (-1, values.shape[-1]))}
        if self.elements:
            sums["triple"] = self._triples(paths, values, weights)
        return sums

    def size(self, paths: Paths) -> int:
        """Return about how many bytes one group's sums take."""
        operators, ports = self.operators(paths.field[:1]).shape[1], 2 * len(self.phase_rows) * self.elements
        triples = len(self.triple_times) * operators * ports * _right_operators(operators, ports)
        return (4 if self.real else 8) * len(self.offsets) * (self.pair_times.shape[1] * operators**2 + triples)

    def _triples(self, paths: Paths, values: Tensor, weights: Tensor) -> Tensor:
        field, links = paths.field, paths.links()
        wrapped = field - TURN * (field / TURN).round() * self.action.compact[:, None]
        velocities = (links + links.roll(1, dims=-1)) / 2
        ports = torch.cat([self.phase_rows @ wrapped, self.charge_rows @ velocities], dim=1).mT[:, ::_TRIPLE_STRIDE]
        right = _right_operators(values.shape[-1], ports.shape[-1])
        triples = []
        for later, earlier in self.triple_times:
            products = (ports[..., None] * values[:, earlier, None, :right]).flatten(2)
            triples.append(self._summed(weights, values[:, later], products))
        return torch.unflatten(torch.stack(triples, dim=2), -1, (-1, right))

    def _summed(self, weights: Tensor, left: Tensor, right: Tensor) -> Tensor:
        """Return Σ_chains weight · mean_t left ⊗ right, (groups, settings, left, right), as one product a group."""
        weighted = (weights / right.shape[1])[:, None, :, :, None] * right[:, :, None, None]
        sums = left.reshape(self.groups, -1, left.shape[-1]).mT @ weighted.reshape(
            self.groups, -1, weighted[0, 0].numel()
        )
        if sums[0].numel() <= _LARGEST_DOUBLE:
            sums = sums.double()
        parts = sums.unflatten(-1, weighted.shape[2:]).transpose(1, 2).unbind(dim=3)
        return parts[0] if self.real else torch.complex(*parts)


def _right_operators(operators: int, ports: int) -> int:
    return operators if operators**2 * ports <= _LARGEST_TRIPLE else 1
