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
        self.lags, self.triple_lags = Bins.spaced(lattice).starts.tolist(), triple_lags(lattice).tolist()
        ports = np.array(list(hamiltonian.ports.values())).reshape(-1, hamiltonian.variables)
        charging = ((ports @ hamiltonian.charging) * ports).sum(axis=1, keepdims=True)
        self.phase_rows, self.charge_rows = action.tensor(ports), action.tensor(ports / (8 * lattice.step * charging))

    def __call__(self, paths: Paths) -> dict[str, Tensor]:
        """Return each group's sums."""
        values = self.operators(paths.field).mT.contiguous()
        slices = values.shape[1]
        twice = torch.cat([values, values], dim=1)
        origins = values[:, ::_PAIR_STRIDE].contiguous()
        pairs = [twice[:, lag : lag + slices : _PAIR_STRIDE].mT @ origins for lag in self.lags]
        sums = {"matrix": torch.stack(pairs, dim=1) / origins.shape[1]}
        if self.elements:
            sums["triple"] = self._triples(paths, twice)
        angles = charge_phases(paths.windings, self.offsets).unflatten(0, (self.groups, -1)).mT
        return {name: self._weighted(angles, by_chain) for name, by_chain in sums.items()}

    def _triples(self, paths: Paths, twice: Tensor) -> Tensor:
        field, links, slices = paths.field, paths.links(), paths.field.shape[-1]
        wrapped = field - TURN * (field / TURN).round() * self.action.compact[:, None]
        velocities = (links + links.roll(1, dims=-1)) / 2
        ports = torch.cat([self.phase_rows @ wrapped, self.charge_rows @ velocities], dim=1).mT[:, ::_TRIPLE_STRIDE]
        operators = twice.shape[-1]
        right = operators if operators**2 * ports.shape[-1] <= _LARGEST_TRIPLE else 1
        triples = []
        for lag in self.triple_lags:
            later = twice[:, lag : lag + slices : _TRIPLE_STRIDE]
            earlier = twice[:, slices - lag : 2 * slices - lag : _TRIPLE_STRIDE, :right]
            triples.append(later.mT @ (ports[..., None] * earlier[:, :, None]).flatten(2))
        return torch.stack(triples, dim=1).unflatten(-1, (-1, right)) / ports.shape[1]

    def _weighted(self, angles: Tensor, by_chain: Tensor) -> Tensor:
        flat = by_chain.reshape(self.groups, angles.shape[-1], -1)
        weighted = angles.cos() @ flat if self.real else torch.complex(angles.cos() @ flat, angles.sin() @ flat)
        return weighted.view(*angles.shape[:2], *by_chain.shape[1:])
