"""A control variate that removes the Gaussian part of a correlator matrix's noise.

With G the propagator of the harmonic approximation, φ = G·∂S/∂θ equals θ in a harmonic circuit, and nearly does in a
transmon. Integration by parts gives ⟨φ(t) O(0)⟩ = G(t)·⟨∂O/∂θ⟩ exactly, for any action and in each winding sector. So

    ⟨O_i(t) O_j(0)⟩ = ⟨(O_i − c_i·φ)(t) O_j(0)⟩ + c_i·G(t)·⟨∂O_j/∂θ⟩

for any fixed c. With c_i ≈ ⟨∂O_i/∂θ⟩ only the anharmonic part of O_i is left to fluctuate.

The identity is that of Parisi, Nucl. Phys. B 180, 378 (1981).
"""

import numpy as np
import torch
from torch import Tensor

from lftorch.lattice.approximate_spectrum import resting_field
from lftorch.lattice.geometry import Paths
from lftorch.lattice.harmonic import laplacian
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.operators import BasisOperators
from lftorch.paths.ensemble.tabulated import Cells

# The Gaussian draws over which c is averaged.
_DRAWS = 4096


class HarmonicControl:
    """The two terms that change, for the separations ``lags``, in slices."""

    def __init__(self, theory: Theory, operators: BasisOperators, lags: list[int]) -> None:
        action, modes = theory.action, theory.harmonic.modes
        slices = action.lattice.slices
        green = 1 / (theory.harmonic.eigenvalues[:, None] + laplacian(slices))
        propagator = np.fft.ifft(green).real
        draws = np.sqrt(propagator[:, :1]) * np.random.default_rng(0).normal(size=(len(modes), _DRAWS // 2))
        field = resting_field(action.hamiltonian)[:, None] + modes @ np.hstack([draws, -draws])
        self.action, self.operators, self.modes = action, operators, action.tensor(modes)
        self.response = action.tensor(-green[:, : slices // 2 + 1])
        weights = action.tensor(np.full((1, 1, _DRAWS), 1 / _DRAWS))
        self.slopes = operators.gradient(action.tensor(field[None]), weights)[0, 0] @ self.modes
        self.kernels = (self.slopes * action.tensor(propagator.T[lags, None])) @ self.modes.T

    def gaussian_part(self, paths: Paths, stride: int) -> Tensor:
        """Return c·φ on every slice that is a multiple of ``stride``, (chains, operators, slices)."""
        force = torch.fft.rfft(self.modes.T @ self.action.force(paths))
        response: Tensor = torch.fft.irfft(force * self.response, self.action.lattice.slices)
        return self.slopes @ response[..., ::stride]

    def known_part(self, field: Tensor, weights: Tensor, cells: Cells | None = None) -> Tensor:
        """Return c·G·∂O/∂θ as (groups, weights, lags, operators, operators), summed as in ``operators.gradient``."""
        sums = self.kernels.flatten(0, 1) @ self.operators.gradient(field, weights, cells).mT
        return torch.unflatten(sums, 2, self.kernels.shape[:2])
