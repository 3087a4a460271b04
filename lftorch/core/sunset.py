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
from lftorch.lattice.action import Action

# Each pattern w of weights costs a transform to the modes. One this much weaker than the first adds little noise.
_MOST_PATTERNS, _WEAK = 4, 0.1


class Sunset:
    """Holds only constants, so threads may share it."""

    def __init__(self, bath: Bath, action: Action) -> None:
        patterns, self.slices = _patterns(bath), bath.lattice.slices
        self.patterns, self.shares = action.tensor(patterns), action.tensor(bath.sines @ patterns.T)
        self.to_modes = action.tensor(bath.split.branch_modes[: bath.split.junctions].T * patterns[:, None])
        self.green = action.tensor(np.fft.irfft(bath.green, self.slices))
        self.variances = action.tensor(bath.variances[:, None])

    def __call__(self, anharmonic: Tensor, even: Tensor, sines: Tensor, gaussian: Tensor) -> Tensor:
        """Return the control variate of the signals' spectra, (chains, signals, signals, frequencies), which is real.

        Args:
            anharmonic, even, sines, gaussian: A, c, sin χ and φ, each (chains, junctions, slices).
        """
        stein = torch.addcmul(even * gaussian, self.variances, sines)
        left, right = torch.fft.rfft(torch.stack([self.patterns @ stein, self.patterns @ anharmonic]), norm="ortho")
        direct = (left[:, :, None] * right[:, None].conj()).real
        modes = torch.fft.rfft(self.to_modes @ even[:, None], norm="ortho")
        pairs = torch.fft.irfft(modes[:, :, None] * modes[:, None].conj(), self.slices)
        sunset = torch.fft.rfft((pairs * self.green).sum(dim=-2)).real
        excess = ((direct + direct.transpose(1, 2)) / 2 - sunset) / 3
        return (self.shares @ excess.movedim(-1, 1) @ self.shares.T).movedim(1, -1)


def _patterns(bath: Bath) -> Array:
    """Return orthonormal weights that span those of A in the signals, (patterns, junctions). Arrays count alike."""
    owners = bath.shapes.owners
    weights = bath.sines[: len(owners)]
    sizes = np.linalg.norm(weights, axis=1)
    largest = np.array([sizes[owners == owner].max() for owner in owners]).reshape(-1, 1)
    _, values, axes = np.linalg.svd(weights / largest.clip(1e-300), full_matrices=False)
    return np.asarray(axes[values > _WEAK * values.max(initial=0)][:_MOST_PATTERNS])
