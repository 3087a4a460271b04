"""A circuit as a capacitance matrix and a list of potential terms."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import constants

from . import _checks as checks
from ._checks import Floats

# e²/(2h) in GHz·fF.
CHARGING_CONSTANT: float = constants.e**2 / (2 * constants.h) / constants.femto / constants.giga


class Branch(NamedTuple):
    """A junction or an inductor of `energy` GHz, across which the phase is row·θ + phase."""

    energy: float
    row: Floats
    phase: float


class Circuit:
    """H = 4 (n − n_g)ᵀ E_C (n − n_g) + ½ Σ E_L (b·θ + φ)² − Σ E_J cos(a·θ + φ), with E_C = e²/(2h) · C⁻¹.

    A variable is compact, with integer charge, when no inductor's row touches it. Otherwise it is extended.

    Args:
        capacitance: (variables, variables), symmetric and positive definite, in fF.
        junctions: (E_J in GHz, row a, φ in radians) for each junction.
        inductors: (E_L in GHz, row b, φ in radians) for each inductor.

    Examples:
        >>> transmon = reference.Circuit([[70.0]], junctions=[(15.0, [1], 0.0)])
        >>> transmon.charging_energy.round(4), transmon.compact
        (array([[0.2767]]), array([ True]))
    """

    def __init__(
        self,
        capacitance: ArrayLike,
        junctions: Iterable[tuple[float, ArrayLike, float]] = (),
        inductors: Iterable[tuple[float, ArrayLike, float]] = (),
    ) -> None:
        self.capacitance = _capacitance_matrix(capacitance)
        self.junctions = _branches("junctions", junctions, self.variables)
        self.inductors = _branches("inductors", inductors, self.variables)
        for index, inductor in enumerate(self.inductors):
            checks.positive(f"The energy of inductors[{index}]", inductor.energy)
        for index, junction in enumerate(self.junctions):
            if (junction.row[self.compact] % 1).any():
                raise ValueError(
                    f"The row of junctions[{index}] must hold integers for compact variables, but is {junction.row}."
                )
        extended = int((~self.compact).sum())
        rank = np.linalg.matrix_rank(stiffness(self.inductors, self.variables))
        if rank < extended:
            raise ValueError(
                f"The inductors touch {extended} variables but confine only {rank} combinations of them. "
                "Take the phases across the inductors as variables."
            )

    @property
    def variables(self) -> int:
        """The number of phases θ."""
        return len(self.capacitance)

    @property
    def compact(self) -> NDArray[np.bool_]:
        """(variables,), true where the variable is an angle."""
        return np.array([not any(branch.row[x] for branch in self.inductors) for x in range(self.variables)])

    @property
    def charging_energy(self) -> Floats:
        """E_C, (variables, variables), in GHz."""
        return np.asarray(CHARGING_CONSTANT * np.linalg.inv(self.capacitance), dtype=float)

    def potential(self, phases: ArrayLike) -> Floats:
        """Return U(θ) in GHz, of shape (...), for phases of shape (..., variables)."""
        theta = checks.finite_array("phases", phases)
        if theta.shape[-1:] != (self.variables,):
            raise ValueError(f"phases must have shape (..., {self.variables}), but has shape {theta.shape}.")
        total = np.zeros(theta.shape[:-1])
        for energy, row, phase in self.inductors:
            total += energy / 2 * (theta @ row + phase) ** 2
        for energy, row, phase in self.junctions:
            total -= energy * np.cos(theta @ row + phase)
        return total

    def __repr__(self) -> str:
        return f"Circuit({self.variables} variables, {len(self.junctions)} junctions, {len(self.inductors)} inductors)"


def stiffness(branches: Iterable[Branch], variables: int) -> Floats:
    """Return Σ |E| row rowᵀ in GHz: the Hessian of inductors, or the largest that junctions can have."""
    return sum((abs(energy) * np.outer(row, row) for energy, row, _ in branches), np.zeros((variables, variables)))


def inductive_minimum(circuit: Circuit) -> Floats:
    """Return the phases that minimise the inductors' energy, with the compact ones at zero."""
    force = sum((-energy * phase * row for energy, row, phase in circuit.inductors), np.zeros(circuit.variables))
    inverse = np.linalg.pinv(stiffness(circuit.inductors, circuit.variables))
    return np.where(circuit.compact, 0.0, inverse @ force)


def _capacitance_matrix(value: ArrayLike) -> Floats:
    matrix = checks.finite_array("capacitance", value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"capacitance must be a square matrix, but has shape {matrix.shape}.")
    if np.abs(matrix - matrix.T).max() > 1e-10 * np.abs(matrix).max():
        raise ValueError(f"capacitance must be symmetric, but is {matrix.tolist()}.")
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] <= 1e-14 * eigenvalues[-1]:
        raise ValueError(f"capacitance must be positive definite, but has the eigenvalue {eigenvalues[0]:.3g} fF.")
    matrix.flags.writeable = False
    return matrix


def _branches(name: str, entries: Iterable[tuple[float, ArrayLike, float]], variables: int) -> tuple[Branch, ...]:
    branches = []
    for index, entry in enumerate(entries):
        place = f"{name}[{index}]"
        try:
            energy, coefficients, phase = entry
        except (TypeError, ValueError) as error:
            raise ValueError(f"{place} must be (energy, row, phase), but is {entry!r}.") from error
        row = checks.finite_array(f"The row of {place}", coefficients)
        if row.shape != (variables,):
            raise ValueError(f"The row of {place} must have shape ({variables},), but has shape {row.shape}.")
        row.flags.writeable = False
        branches.append(
            Branch(checks.finite(f"The energy of {place}", energy), row, checks.finite(f"The phase of {place}", phase))
        )
    return tuple(branches)
