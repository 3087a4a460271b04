"""The matrix of correlators between operators, and the three-point functions of phase and charge."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TURN, Lattice, Paths
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.control import HarmonicControl
from lftorch.paths.ensemble.operators import Basis, Operators
from lftorch.paths.ensemble.probe import charge_phases

_FEWEST_SLICES = 32
# Neighbouring slices say nearly the same of a three-point function, so only some are used as its origin of time.
_TRIPLE_STRIDE = 3
# Beyond this many numbers for each separation, only the matrix elements from the ground state are measured.
_LARGEST_TRIPLE = 40_000
# Sums with more numbers than this for each group are kept in single precision.
_LARGEST_DOUBLE = 20_000


def thinned(lattice: Lattice, interval: float) -> Lattice:
    """Return the slices on which operators are measured: evenly spaced, and at most ``interval`` ns apart."""
    longest = int(min(interval / lattice.dt, lattice.slices / _FEWEST_SLICES))
    stride = max((stride for stride in range(1, longest + 1) if lattice.slices % stride == 0), default=1)
    return Lattice(stride * lattice.dt, lattice.slices // stride)


def triple_lags(lattice: Lattice) -> NDArray[np.int64]:
    """Return the separations τ of the three-point functions. Each 2τ is among ``Bins.spaced``."""
    lags = 2 ** np.arange(6)
    return lags[np.isin(2 * lags, Bins.spaced(lattice).starts)]


class MatrixMeter:
    """Sums, with the weight exp(2πi n_g·w), over the chains of each group and the slices of a ``thinned`` lattice:

    - ``matrix``: (settings, lags, operators, operators) ⟨O_i(t) O_j(0)⟩;
    - ``triple``: (settings, τ, operators, 2·ports, operators or 1) ⟨O_i(τ) P(0) O_j(−τ)⟩, where P runs over the ports'
      phases and then their charges. The charge of port p is (p·E_C n)/(p·E_C p), measured as the mean velocity over
      the two neighbouring links.

    The weight's sine matters here, because it multiplies the part that is odd in time. Series are held as (groups,
    rows, slices, chains of a group), so that a shift in time needs no copy.
    """

    def __init__(self, theory: Theory, basis: Basis, offsets: Array, groups: int, *, elements: bool) -> None:
        action = theory.action
        hamiltonian, lattice = action.hamiltonian, thinned(action.lattice, basis.interval)
        self.action, self.lattice, self.groups = action, lattice, groups
        self.operators = Operators(action, basis)
        self.offsets, self.real = action.tensor(offsets), bool((2 * offsets % 1 == 0).all())
        self.lags: list[int] = Bins.spaced(lattice).starts.tolist()
        self.triple_lags: list[int] = triple_lags(lattice).tolist() if elements else []
        ports = np.array(list(hamiltonian.ports.values())).reshape(-1, hamiltonian.variables)
        charging = ((ports @ hamiltonian.charging) * ports).sum(axis=1, keepdims=True)
        self.phase_rows, self.charge_rows = action.tensor(ports), action.tensor(ports / (8 * lattice.step * charging))
        self.count = self.operators.resting.shape[1]
        self.right = self.count if 2 * len(ports) * self.count**2 <= _LARGEST_TRIPLE else 1
        self.stride, self.control = action.lattice.slices // lattice.slices, None
        if basis.controlled:
            self.control = HarmonicControl(theory, self.operators, [self.stride * lag for lag in self.lags])

    def __call__(self, paths: Paths) -> dict[str, Tensor]:
        """Return each group's sums."""
        slices, seen = self.lattice.slices, Paths(paths.field[..., :: self.stride], paths.windings)
        field = self._by_group(seen.field).flatten(2).contiguous()
        values = self.operators(field).unflatten(2, (slices, -1))
        angles = charge_phases(paths.windings, self.offsets)[..., None]
        weights = self._by_group(angles.cos() if self.real else torch.cat([angles.cos(), angles.sin()], dim=1))
        site_weights = weights.repeat(1, 1, slices, 1).flatten(2)
        weighted = site_weights[:, :, None] * values.flatten(2)[:, None]
        later = values - self._by_group(self.control.gaussian_part(paths, self.stride)) if self.control else values
        later = torch.cat([later, later], dim=2)
        pairs = torch.stack([_products(later[:, :, lag : lag + slices], weighted) for lag in self.lags], dim=2)
        if self.control:
            pairs += self.control.known_part(field, site_weights)
        sums = {"matrix": self._finished(pairs, slices)}
        if self.triple_lags:
            sums["triple"] = self._triples(seen, torch.cat([values, values], dim=2), weights)
        return sums

    @property
    def sum_bytes(self) -> int:
        """About how much one group's sums take."""
        triples = len(self.triple_lags) * 2 * len(self.phase_rows) * self.right
        return 4 * self._weights * self.count * (len(self.lags) * self.count + triples)

    @property
    def working_numbers(self) -> int:
        """A bound on the temporary memory of a call, for each chain."""
        products = (1 + self._weights) * 2 * len(self.phase_rows) * self.right * bool(self.triple_lags)
        return self.lattice.slices * ((9 + self._weights) * self.count + products)

    @property
    def _weights(self) -> int:
        return len(self.offsets) * (1 if self.real else 2)

    def _by_group(self, series: Tensor) -> Tensor:
        return torch.unflatten(series, 0, (self.groups, -1)).permute(0, 2, 3, 1)

    def _triples(self, paths: Paths, repeated: Tensor, weights: Tensor) -> Tensor:
        field, links, slices = paths.field, paths.links(), self.lattice.slices
        wrapped = field - TURN * (field / TURN).round() * self.action.compact[:, None]
        velocities = (links + links.roll(1, dims=-1)) / 2
        origins = slice(0, slices, _TRIPLE_STRIDE)
        ports = torch.cat([self.phase_rows @ wrapped[..., origins], self.charge_rows @ velocities[..., origins]], dim=1)
        weighted = (weights[:, :, None] * self._by_group(ports)[:, None]).flatten(3).contiguous()
        triples = []
        for lag in self.triple_lags:
            earlier = repeated[:, : self.right, slices - lag :][:, :, origins].flatten(2).contiguous()
            products = (weighted[:, :, :, None] * earlier[:, None, None]).flatten(2, 3)
            triples.append(_products(repeated[:, :, lag:][:, :, origins].contiguous(), products))
        return torch.unflatten(self._finished(torch.stack(triples, dim=2), ports.shape[-1]), -1, (-1, self.right))

    def _finished(self, sums: Tensor, origins: int) -> Tensor:
        sums = (sums.double() if sums[0].numel() <= _LARGEST_DOUBLE else sums).div_(origins)
        return sums if self.real else torch.complex(*sums.chunk(2, dim=1))


def _products(left: Tensor, right: Tensor) -> Tensor:
    """Sum (groups, rows, slices, chains) ⊗ (groups, weights, columns, sites) to (groups, weights, rows, columns)."""
    return torch.unflatten(left.flatten(2) @ right.flatten(1, 2).mT, 2, right.shape[1:3]).transpose(1, 2)
