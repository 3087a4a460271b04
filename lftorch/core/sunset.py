"""A control variate for the two-point function of Σ_x w_x A_x, where A = sin χ − d χ.

Only the N terms with x = y add much to its mean, while all N² add to its noise. With c = cos χ − d, and φ = G ∂S/∂χ as
in ``moments``, B = (c φ + σ² sin χ)/3 equals A to third order in χ. Integration by parts gives exactly

    ⟨B_x(t) A_y(0)⟩ = G_xy(t) ⟨c_x(t) c_y(0)⟩ / 3,

the sunset diagram with one Gaussian line, in which G suppresses the terms with x ≠ y. The difference of the two sides
has mean zero, and holds most of the noise.
"""

import numpy as np
import torch
from torch import Tensor

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath
from lftorch.lattice.harmonic import laplacian
from lftorch.lattice.linear import low_rank
from lftorch.sampling.hmc import PreconditionedHMC

# Each pattern w of weights costs a transform to the modes. One this much weaker than the first adds little noise.
_MOST_PATTERNS, _WEAK = 4, 0.1
# That of single precision.
_TOLERANCE = 1e-7


class Sunset:
    """Holds only constants, so threads may share it. G is that of the HMC, since the identity holds for any."""

    def __init__(self, bath: Bath, hmc: PreconditionedHMC) -> None:
        action, patterns, self.hmc = hmc.action, _patterns(bath), hmc
        self.patterns = action.tensor(patterns)
        self.spread_patterns = action.tensor(patterns * hmc.variances[: action.junctions])
        # The HMC's transform to the modes holds a factor a·E_J.
        self.scales = action.tensor((patterns / (bath.lattice.step * bath.energies)).T[..., None])
        # The modes' propagators are combinations of a few functions of time.
        green = np.fft.ifft(1 / np.add.outer(hmc.eigenvalues, laplacian(hmc.slices))).real
        amounts, functions = low_rank(green, _TOLERANCE)
        self.amounts, self.green = action.tensor(amounts.T), action.tensor(functions[:, None, None, None])
        # With the next order in χ, A is nearest to B/d.
        shares = bath.sines @ patterns.T / np.sqrt(3 * bath.dressing.mean())
        pairs = np.kron(shares, shares).reshape(len(shares), len(shares), -1)
        self.shares = action.tensor((pairs + pairs.swapaxes(0, 1)).reshape(len(shares) ** 2, -1) / 2)

    def __call__(self, anharmonic: Tensor, even: Tensor, sines: Tensor, gaussian: Tensor) -> Tensor:
        """Return the control variate of the signals' spectra, (signals², chains · frequencies), which is real.

        Args:
            anharmonic, even, sines, gaussian: A, c, sin χ and φ, each (junctions, chains · slices).
        """
        hmc, count = self.hmc, len(self.patterns)
        stein = (self.patterns @ (even * gaussian)).addmm_(self.spread_patterns, sines)
        left, right = torch.view_as_complex(hmc.to_spectrum(torch.cat([stein, self.patterns @ anharmonic]))).chunk(2)
        weighted = (self.scales * even[:, None]).flatten(1)
        if inductors := len(hmc.action.strengths) - len(weighted):
            weighted = torch.nn.functional.pad(weighted, (0, 0, 0, inductors))
        modes = torch.view_as_complex(hmc.to_spectrum(hmc.from_branches @ weighted)).unflatten(1, (count, -1))
        products = torch.view_as_real(modes[:, :, None] * modes[:, None].conj())
        pairs = torch.view_as_complex((self.amounts @ products.flatten(1)).unflatten(1, products.shape[1:]))
        sunset = torch.fft.rfft(torch.fft.irfft(pairs, hmc.slices).mul_(self.green).sum(dim=0))
        excess: Tensor = (left[:, None] * right.conj()).sub_(sunset).real
        return self.shares @ excess.reshape(count**2, -1)


def _patterns(bath: Bath) -> Array:
    """Return orthonormal weights that span those of A in the signals, (patterns, junctions). Arrays count alike."""
    owners = bath.form_factors.owners
    weights = bath.sines[: len(owners)]
    sizes = np.linalg.norm(weights, axis=1)
    largest = np.array([sizes[owners == owner].max() for owner in owners]).reshape(-1, 1)
    _, values, axes = np.linalg.svd(weights / largest.clip(1e-300), full_matrices=False)
    return np.asarray(axes[values > _WEAK * values.max(initial=0)][:_MOST_PATTERNS])
