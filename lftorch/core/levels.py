"""Levels from a matrix of correlators, by the generalised eigenvalue problem of Lüscher and Wolff.

Nucl. Phys. B 339, 222 (1990). Once the bath's excitations have died away, K(t) = Z exp(−E t) Z†.
"""

from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.statistics.variations import Values


class CorrelatorLevels(NamedTuple):
    """For each of some variants.

    Attributes:
        energies: (variants, levels) ascending.
        duals: Z⁻¹, (variants, levels, states), which projects a correlator on each level.
        frame: (variants, states, levels) the unitary matrix nearest to Z. It turns a matrix between levels into one
            between mean-field states, which is smooth through avoided crossings and the same on every lattice.
    """

    energies: Array
    duals: Values
    frame: Values

    def amputated(self, correlators: Values, time: float) -> Values:
        """Return O between the levels, from (variants, ..., states, states) correlators with O at half their time."""
        rows = self.duals * np.exp(self.energies * time / 2)[..., None]
        rows = np.expand_dims(rows, tuple(range(1, correlators.ndim - 2)))
        return np.asarray(rows @ correlators @ adjoint(rows))

    def framed(self, matrices: Values) -> Values:
        """Return (variants, ..., levels, levels) matrices between the mean-field states."""
        frame = np.expand_dims(self.frame, tuple(range(1, matrices.ndim - 2)))
        return np.asarray(frame @ matrices @ adjoint(frame))

    @property
    def hamiltonian(self) -> Values:
        """(variants, states, states)."""
        return np.asarray((self.frame * self.energies[:, None]) @ adjoint(self.frame))


def levels_of(correlators: Values, times: tuple[float, float]) -> CorrelatorLevels:
    """Return the levels of (variants, 2, states, states) correlators at two times.

    Raises:
        numpy.linalg.LinAlgError: if they are too noisy to be positive.
    """
    root = np.linalg.cholesky(hermitian(correlators[:, 0]))
    inverse = np.linalg.inv(root)
    ratios, vectors = (
        each[..., ::-1] for each in np.linalg.eigh(inverse @ hermitian(correlators[:, 1]) @ adjoint(inverse))
    )
    if not (ratios > 0).all():
        raise np.linalg.LinAlgError("a correlator is negative")
    energies = -np.log(ratios) / (times[1] - times[0])
    growth = np.exp(energies * times[0] / 2)
    left, _, right = np.linalg.svd(root @ vectors * growth[:, None])
    return CorrelatorLevels(energies, adjoint(vectors) @ inverse / growth[..., None], left @ right)


def first_order_hamiltonian(energies: Array, changes: Values, times: tuple[float, float]) -> Values:
    """Return what the ``hamiltonian`` gains if small (..., 2, states, states) changes are added to exp(−E t)."""
    gaps = np.subtract.outer(energies, energies) + 1e-30
    ratios, slopes = [], []
    for change, time in zip(np.moveaxis(changes, -3, 0), times, strict=True):
        ratios.append(hermitian(change) / np.add.outer(np.exp(-energies * time), np.exp(-energies * time)))
        slopes.append(np.tanh(gaps * time / 2) / gaps)
    return np.asarray(-(ratios[1] - ratios[0]) / (slopes[1] - slopes[0] + 1e-30))


def adjoint(matrices: Values) -> Values:
    """Return the Hermitian conjugates."""
    return np.asarray(matrices.conj().swapaxes(-1, -2))


def hermitian(matrices: Values) -> Values:
    """Return the Hermitian parts."""
    return np.asarray((matrices + adjoint(matrices)) / 2)
