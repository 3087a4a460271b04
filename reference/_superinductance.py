"""The one-variable model of fluxonium, solved with QuTiP in the eigenbasis of its LC oscillator."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import _checks as checks
from ._checks import Complexes, Floats
from ._circuit import CHARGING_CONSTANT, Circuit

_LARGEST_CUTOFF = 2000
_SETTLED_GHZ = 1e-9


class _Solution(NamedTuple):
    """Energies (count,) and eigenvectors (cutoff, count), with φ and n as QuTiP operators."""

    energies: Floats
    vectors: Complexes
    phase: Any
    charge: Any

    def elements(self, operator: Any) -> Complexes:
        return np.asarray(self.vectors.conj().T @ operator.full() @ self.vectors)


@dataclass(frozen=True)
class Superinductance:
    """H = 4 E_C n² + ½ E_L φ² − E_J cos(φ − 2π·flux), with energies in GHz and the flux in flux quanta.

    `levels` counts the states above the ground state. The phase of each state is arbitrary.

    This is arXiv:2512.05851, eq. 19.

    Examples:
        >>> reference.Superinductance(EJ=4, EC=1, EL=1, flux=0.5).transitions(2).round(4)
        array([0.5818, 3.9704])
    """

    EJ: float
    EC: float
    EL: float
    flux: float = 0.5

    def __post_init__(self) -> None:
        checks.non_negative("EJ", self.EJ)
        checks.positive("EC", self.EC)
        checks.positive("EL", self.EL)
        checks.finite("flux", self.flux)

    def circuit(self) -> Circuit:
        """Return the same Hamiltonian as a `Circuit`, for `TransferMatrix` and `diagonalize`."""
        junction, inductor = (self.EJ, [1.0], -2 * np.pi * self.flux), (self.EL, [1.0], 0.0)
        return Circuit([[CHARGING_CONSTANT / self.EC]], [junction], [inductor])

    def transitions(self, levels: int) -> Floats:
        """Return E_k − E_0 for k = 1 to `levels`, in GHz."""
        energies = self._settle(levels).energies
        return np.asarray(energies[1:] - energies[0])

    def phase_elements(self, levels: int) -> Complexes:
        """Return ⟨m|φ|n⟩, (levels + 1, levels + 1)."""
        solution = self._settle(levels)
        return solution.elements(solution.phase)

    def charge_elements(self, levels: int) -> Complexes:
        """Return ⟨m|n|n′⟩ in Cooper pairs, (levels + 1, levels + 1)."""
        solution = self._settle(levels)
        return solution.elements(solution.charge)

    def structure_factor(self) -> float:
        """Return F_01 = ⟨1|exp(−2πi n)|1⟩ − ⟨0|exp(−2πi n)|0⟩, which is real because the wave functions are."""
        solution = self._settle(1)
        overlaps = np.diag(solution.elements((-2j * np.pi * solution.charge).expm())).real
        return float(overlaps[1] - overlaps[0])

    def _settle(self, levels: int) -> _Solution:
        """Raise the cutoff until the levels no longer move."""
        count = checks.count("levels", levels) + 1
        # Start with enough quanta to span the cosine's depth, so that the first wells are not missed.
        cutoff = 30 + 2 * count + int(4 * self.EJ / np.sqrt(8 * self.EC * self.EL))
        previous = np.full(count, np.inf)
        while cutoff <= _LARGEST_CUTOFF:
            solution = self._solve(count, cutoff)
            if np.abs(solution.energies - previous).max() < _SETTLED_GHZ:
                return solution
            previous, cutoff = solution.energies, cutoff * 3 // 2
        raise RuntimeError(
            f"{self} needs more than {_LARGEST_CUTOFF} oscillator states. Use diagonalize on its circuit() instead."
        )

    def _solve(self, count: int, cutoff: int) -> _Solution:
        import qutip  # Slow to load, and the other solvers do without it.

        length = (8 * self.EC / self.EL) ** 0.25
        phase, charge = length * qutip.position(cutoff), qutip.momentum(cutoff) / length
        # φ is tridiagonal, so its eigenvectors give the cosine far faster than a matrix exponential.
        nodes, rotation = np.linalg.eigh(phase.full().real)
        cosine = rotation * np.cos(nodes - 2 * np.pi * self.flux) @ rotation.T
        oscillator = np.sqrt(8 * self.EC * self.EL) * (qutip.num(cutoff) + 0.5)
        energies, vectors = np.linalg.eigh(oscillator.full().real - self.EJ * cosine)
        return _Solution(energies[:count], vectors[:, :count].astype(complex), phase, charge)
