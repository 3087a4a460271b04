"""The one Hamiltonian type that every circuit is reduced to, and all that the engine knows of a circuit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lftorch.errors import InputError

Array = NDArray[np.float64]
Term = tuple[float, ArrayLike, float]
GateCharge = float | tuple[float, ...]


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
        ports: named rows p, for whose phase p·θ and charge the matrix elements are reported. By default, each variable.
    """

    charging: Array
    junctions: Branches
    inductors: Branches
    ports: Mapping[str, Array]

    def __init__(
        self,
        charging: ArrayLike,
        *,
        junctions: Iterable[Term] = (),
        inductors: Iterable[Term] = (),
        ports: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        matrix = _charging_matrix(charging)
        object.__setattr__(self, "charging", matrix)
        object.__setattr__(self, "junctions", _branches("junctions", junctions, len(matrix)))
        object.__setattr__(self, "inductors", _branches("inductors", inductors, len(matrix)))
        if ports is None:
            ports = {f"theta{number}": row for number, row in enumerate(np.eye(len(matrix)))}
        rows = _branches("ports", [(0.0, row, 0.0) for row in ports.values()], len(matrix)).rows
        object.__setattr__(self, "ports", dict(zip(ports, rows, strict=True)))
        self._check_potential()

    @property
    def variables(self) -> int:
        """The number of degrees of freedom."""
        return len(self.charging)

    @property
    def compact(self) -> NDArray[np.bool_]:
        """(variables,) true where the variable has period 2π."""
        return np.asarray((self.inductors.rows == 0).all(axis=0))

    def offsets(self, gate_charge: GateCharge) -> Array:
        """Return n_g, (variables,), from one number for all variables or one for each."""
        given = np.array(gate_charge, dtype=float)
        if given.ndim and given.shape != (self.variables,):
            raise InputError(f"must be a number or a list of {self.variables}, but has {given.size} values")
        return np.asarray(given * self.compact)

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
