"""The one Hamiltonian type that every circuit is reduced to, and all that the engine knows of a circuit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lftorch.errors import InputError

Array = NDArray[np.float64]
Term = tuple[float, ArrayLike, float]


class Branches(NamedTuple):
    """Elements of one kind. The phase across element b is ``rows[b] @ θ + phases[b]``."""

    energies: Array
    """(branches,) in GHz."""
    rows: Array
    """(branches, variables)."""
    phases: Array
    """(branches,) in radians."""


@dataclass(frozen=True, init=False, eq=False)
class Hamiltonian:
    """H = 4 (n − n_g)ᵀ E_C (n − n_g) + ½ Σ E_L (b·θ + φ)² − Σ E_J cos(a·θ + φ), with energies as E/h in GHz.

    A variable that no inductor touches is compact: it has period 2π and feels its gate charge. The others are extended.
    Gate charges are not part of this type, because one ensemble serves them all.

    Args:
        charging: E_C = e²/(2h) · C⁻¹, a symmetric positive definite (variables, variables) matrix.
        junctions: one ``(E_J, a, φ)`` for each cosine. The row ``a`` is whole on compact variables.
        inductors: one ``(E_L, b, φ)`` for each parabola.
    """

    charging: Array
    junctions: Branches
    inductors: Branches

    def __init__(self, charging: ArrayLike, *, junctions: Iterable[Term] = (), inductors: Iterable[Term] = ()) -> None:
        matrix = _charging_matrix(charging)
        object.__setattr__(self, "charging", matrix)
        object.__setattr__(self, "junctions", _branches("junctions", junctions, len(matrix)))
        object.__setattr__(self, "inductors", _branches("inductors", inductors, len(matrix)))
        self._check_potential()

    @property
    def variables(self) -> int:
        """The number of degrees of freedom."""
        return len(self.charging)

    @property
    def compact(self) -> NDArray[np.bool_]:
        """(variables,) true where the variable has period 2π."""
        return np.asarray((self.inductors.rows == 0).all(axis=0))

    def __repr__(self) -> str:
        compact = int(self.compact.sum())
        return (
            f"Hamiltonian({compact} compact and {self.variables - compact} extended variables, "
            f"{len(self.junctions.energies)} junctions, {len(self.inductors.energies)} inductors)"
        )

    def _check_potential(self) -> None:
        if (self.inductors.energies <= 0).any():
            raise InputError(f"inductors must have positive energies, but one is {self.inductors.energies.min():g}.")
        on_compact = self.junctions.rows[:, self.compact]
        if (on_compact != on_compact.round()).any():
            raise InputError("junctions must have whole coefficients on compact variables, whose period is 2π.")
        extended = np.flatnonzero(~self.compact)
        if extended.size and np.linalg.matrix_rank(self.inductors.rows) < extended.size:
            raise InputError(
                f"inductors must confine every combination of the variables {extended.tolist()} that they touch: "
                "take the inductors' own phases as variables."
            )
        idle = np.flatnonzero(self.compact & (self.junctions.rows == 0).all(axis=0))
        if idle.size:
            raise InputError(f"variables {idle.tolist()} are touched by no junction or inductor: eliminate them.")


def _charging_matrix(charging: ArrayLike) -> Array:
    matrix = np.atleast_2d(np.array(charging, dtype=float))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"charging must be a square matrix, but has shape {matrix.shape}.")
    if not np.isfinite(matrix).all() or np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise InputError("charging must be a finite, symmetric matrix.")
    matrix = (matrix + matrix.T) / 2
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest <= 0:
        raise InputError(f"charging must be positive definite, but has the eigenvalue {lowest:g} GHz.")
    matrix.setflags(write=False)
    return matrix


def _branches(kind: str, terms: Iterable[Term], variables: int) -> Branches:
    listed = list(terms)
    table = np.empty((len(listed), variables + 2))
    for number, (energy, row, phase) in enumerate(listed):
        coefficients = np.atleast_1d(np.asarray(row, dtype=float))
        if coefficients.shape != (variables,):
            raise InputError(f"{kind}[{number}] must have {variables} coefficients, but has {coefficients.size}.")
        table[number] = energy, *coefficients, phase
        if not np.isfinite(table[number]).all():
            raise InputError(f"{kind}[{number}] must hold finite numbers.")
    table.setflags(write=False)
    return Branches(table[:, 0], table[:, 1:-1], table[:, -1])
