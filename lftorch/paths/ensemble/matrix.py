"""The matrix of correlators between operators, and the three-point functions of phase and charge."""

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TWO_PI, Lattice, Paths
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.control import HarmonicControl
from lftorch.paths.ensemble.interpolator import charge_phases
from lftorch.paths.ensemble.measurements import Observed
from lftorch.paths.ensemble.operators import Basis, BasisOperators
from lftorch.sampling.kernels import is_gpu

# A thinned lattice keeps at least so many, which leaves the fits enough separations.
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
    rows, slices, chains of a group), so that a shift in time moves whole rows.
    """

    def __init__(self, theory: Theory, basis: Basis, offsets: Array, groups: int, *, elements: bool) -> None:
        action = theory.action
        hamiltonian, lattice = action.hamiltonian, thinned(action.lattice, basis.interval)
        self.action, self.lattice, self.groups = action, lattice, groups
        self.operators = BasisOperators(action, basis)
        self.offsets, self.real = action.tensor(offsets), bool((2 * offsets % 1 == 0).all())
        self.lags: list[int] = Bins.spaced(lattice).starts.tolist()
        self.triple_lags: list[int] = triple_lags(lattice).tolist() if elements else []
        ports = np.array(list(hamiltonian.ports.values())).reshape(-1, hamiltonian.variables)
        charging = ((ports @ hamiltonian.charging) * ports).sum(axis=1, keepdims=True)
        self.phase_rows, self.charge_rows = action.tensor(ports), action.tensor(ports / (16 * lattice.step * charging))
        self.count = self.operators.resting.shape[1]
        self.right = self.count if 2 * len(ports) * self.count**2 <= _LARGEST_TRIPLE else 1
        # A GPU takes all separations in one product. A CPU takes one at a time, which fits into its cache.
        self.at_once = is_gpu(action.device)
        self.pair_times, self.previous_links = self._times(self.lags), self._times(-1, _TRIPLE_STRIDE)
        lags = np.array(self.triple_lags)
        self.triple_times = [
            (self._times(some, _TRIPLE_STRIDE), self._times(-some, _TRIPLE_STRIDE))
            for some in (lags[None] if self.at_once else lags[:, None])
        ]
        self.stride, self.control = action.lattice.slices // lattice.slices, None
        if basis.controlled:
            self.control = HarmonicControl(theory, self.operators, [self.stride * lag for lag in self.lags])

    def __call__(self, observed: Observed) -> dict[str, Tensor]:
        """Return each group's sums for the last paths of a cycle."""
        return self.sums(observed.cycle.paths)

    def sums(self, paths: Paths) -> dict[str, Tensor]:
        """Return those for any paths."""
        slices, seen = self.lattice.slices, Paths(paths.field[..., :: self.stride], paths.windings)
        field = self._by_group(seen.field).flatten(2).contiguous()
        cells = self.operators.cells(field)
        values = self.operators(field, cells).unflatten(2, (slices, -1))
        angles = charge_phases(paths.windings, self.offsets)[..., None]
        weights = self._by_group(angles.cos() if self.real else torch.cat([angles.cos(), angles.sin()], dim=1))
        site_weights = weights.repeat(1, 1, slices, 1).flatten(2)
        weighted = site_weights[:, :, None] * values.flatten(2)[:, None]
        later = values - self._by_group(self.control.gaussian_part(paths, self.stride)) if self.control else values
        pairs = self._pairs(later, weighted)
        if self.control:
            pairs += self.control.known_part(field, site_weights, cells)
        sums = {"matrix": self._finished(pairs, slices)}
        if self.triple_lags:
            sums["triple"] = self._triples(seen, values, weights)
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
        shifted = (len(self.lags) + len(self.triple_lags)) * self.count + products if self.at_once else 0
        hermite = self.control and self.operators.products
        lowered = (2 + self._weights) * hermite.lowered[0].numel() if hermite else 0
        return self.lattice.slices * ((9 + self._weights) * self.count + products + shifted + lowered)

    @property
    def _weights(self) -> int:
        return len(self.offsets) * (1 if self.real else 2)

    def _by_group(self, series: Tensor) -> Tensor:
        return torch.unflatten(series, 0, (self.groups, -1)).permute(0, 2, 3, 1)

    def _times(self, lags: ArrayLike, stride: int = 1) -> Tensor:
        """Return (lags, origins): the slice that lies so far after each origin."""
        times = np.add.outer(np.array(lags, dtype=np.int64), np.arange(0, self.lattice.slices, stride))
        return torch.tensor(times % self.lattice.slices, device=self.action.device)

    def _pairs(self, later: Tensor, weighted: Tensor) -> Tensor:
        if self.at_once:
            shifted = _at(later, self.pair_times).flatten(1, 2)
            return torch.unflatten(_products(shifted, weighted), 2, (-1, len(self.lags))).transpose(2, 3)
        slices, repeated = self.lattice.slices, torch.cat([later, later], dim=2)
        return torch.stack([_products(repeated[:, :, lag : lag + slices], weighted) for lag in self.lags], dim=2)

    def _triples(self, paths: Paths, values: Tensor, weights: Tensor) -> Tensor:
        field, links = paths.field[..., ::_TRIPLE_STRIDE], paths.links()
        wrapped = torch.addcmul(field, (field / TWO_PI).round_(), self.action.compact[:, None], value=-TWO_PI)
        velocities = links.index_select(-1, self.previous_links).add_(links[..., ::_TRIPLE_STRIDE])
        ports = torch.cat([self.phase_rows @ wrapped, self.charge_rows @ velocities], dim=1)
        weighted = (weights[:, :, None] * self._by_group(ports)[:, None]).flatten(3).contiguous()
        triples = []
        for after, before in self.triple_times:
            earlier = _at(values[:, : self.right], before).transpose(1, 2).contiguous()
            products = (weighted[:, None, :, :, None] * earlier[:, :, None, None]).flatten(2, 4)
            sums = _at(values, after).transpose(1, 2) @ products.mT
            triples.append(torch.unflatten(sums, 3, (weighted.shape[1], -1)).permute(0, 3, 1, 2, 4))
        joined = triples[0] if self.at_once else torch.cat(triples, dim=2)
        return torch.unflatten(self._finished(joined, ports.shape[-1]), -1, (-1, self.right))

    def _finished(self, sums: Tensor, origins: int) -> Tensor:
        sums = (sums.double() if sums[0].numel() <= _LARGEST_DOUBLE else sums).div_(origins)
        return sums if self.real else torch.complex(*sums.chunk(2, dim=1))


def _at(series: Tensor, times: Tensor) -> Tensor:
    """Return (groups, rows, lags, sites): a series at these (lags, origins)."""
    return series.index_select(2, times.flatten()).view(*series.shape[:2], len(times), -1)


def _products(left: Tensor, right: Tensor) -> Tensor:
    """Sum (groups, rows, slices, chains) ⊗ (groups, weights, columns, sites) to (groups, weights, rows, columns)."""
    return torch.unflatten(left.flatten(2) @ right.flatten(1, 2).mT, 2, right.shape[1:3]).transpose(1, 2)
