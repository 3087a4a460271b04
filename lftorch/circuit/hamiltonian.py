"""The one Hamiltonian type that every circuit is reduced to, and all that the engine knows of a circuit."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lftorch.circuit.elements import Elements
from lftorch.circuit.schema import suggest
from lftorch.circuit.topology import Topology
from lftorch.circuit.units import show
from lftorch.errors import InputError

Array = NDArray[np.float64]
Term = tuple[float, ArrayLike, float]
GateCharge = float | tuple[float, ...] | dict[str, float]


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
        gates: for each named node, the n_g that one Cooper pair of gate charge on it gives.
        common_gate: the n_g that a gate charge of 1, given as a plain number, stands for. By default 1 everywhere.
        topology: the variables' meaning in the circuit, for ``explain``.
        elements: the circuit's own, by name, for noise and dynamics.
    """

    charging: Array
    junctions: Branches
    inductors: Branches
    ports: Mapping[str, Array]
    gates: Mapping[str, Array]
    common_gate: Array
    topology: Topology | None
    elements: Elements | None

    def __init__(
        self,
        charging: ArrayLike,
        *,
        junctions: Iterable[Term] = (),
        inductors: Iterable[Term] = (),
        ports: Mapping[str, ArrayLike] | None = None,
        gates: Mapping[str, ArrayLike] | None = None,
        common_gate: ArrayLike | None = None,
        topology: Topology | None = None,
        elements: Elements | None = None,
    ) -> None:
        matrix = _charging_matrix(charging)
        object.__setattr__(self, "charging", matrix)
        object.__setattr__(self, "junctions", _branches("junctions", junctions, len(matrix)))
        object.__setattr__(self, "inductors", _branches("inductors", inductors, len(matrix)))
        if ports is None:
            ports = {f"theta{number}": row for number, row in enumerate(np.eye(len(matrix)))}
        for name, rows in (("ports", ports), ("gates", gates or {})):
            checked = {key: _row(f"{name}[{key!r}]", row, len(matrix)) for key, row in rows.items()}
            object.__setattr__(self, name, checked)
        common = np.ones(len(matrix)) if common_gate is None else common_gate
        object.__setattr__(self, "common_gate", _row("common_gate", common, len(matrix)))
        object.__setattr__(self, "topology", topology)
        object.__setattr__(self, "elements", elements)
        self._check_potential()

    @classmethod
    def unchecked(cls, charging: Array, junctions: Branches, inductors: Branches) -> "Hamiltonian":
        """For lftorch's own use: a part of a circuit that is known to be sound, whose rows need not be whole."""
        part = cls.__new__(cls)
        values: tuple[object, ...] = charging, junctions, inductors, {}, {}, np.zeros(len(charging)), None, None
        for field, value in zip(fields(cls), values, strict=True):
            object.__setattr__(part, field.name, value)
        return part

    @property
    def variables(self) -> int:
        """The number of degrees of freedom."""
        return len(self.charging)

    @property
    def compact(self) -> NDArray[np.bool_]:
        """(variables,) true where the variable has period 2π."""
        return np.asarray((self.inductors.rows == 0).all(axis=0))

    def offsets(self, gate_charge: GateCharge) -> Array:
        """Return n_g, (variables,), from one number for all, one for each variable, or a table of charges by node."""
        if isinstance(gate_charge, Mapping):
            induced = (charge * self._gate(str(node)) for node, charge in gate_charge.items())
            return np.asarray(sum(induced, np.zeros(self.variables)) * self.compact)
        given = np.array(gate_charge, dtype=float)
        if given.ndim and given.shape != (self.variables,):
            raise InputError(f"must be a number or a list of {self.variables}, but has {given.size} values")
        return np.asarray((given if given.ndim else given * self.common_gate) * self.compact)

    def __repr__(self) -> str:
        compact = int(self.compact.sum())
        return (
            f"Hamiltonian({compact} compact and {self.variables - compact} extended variables, "
            f"{len(self.junctions.energies)} junctions, {len(self.inductors.energies)} inductors)"
        )

    def _gate(self, node: str) -> Array:
        if not self.gates:
            raise InputError(f"must be a number or a list of {self.variables}: no node of this circuit takes a charge")
        if node not in self.gates:
            raise InputError(
                f'must name nodes other than ground (or the first island, if there is no ground), but names "{node}". '
                + suggest(node, self.gates, "nodes")
            )
        return self.gates[node]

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


def real_array(name: str, values: ArrayLike) -> Array:
    """Return a copy of the argument ``name`` as floats."""
    try:
        if not np.iscomplexobj(values):
            return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must hold real numbers, in rows of equal length.")


def _row(name: str, values: ArrayLike, variables: int) -> Array:
    row = np.atleast_1d(real_array(name, values))
    if row.shape != (variables,):
        raise InputError(f"{name} must have {variables} coefficients, but has {row.size}.")
    if not np.isfinite(row).all():
        raise InputError(f"{name} must hold finite numbers.")
    row.setflags(write=False)
    return row


def _charging_matrix(charging: ArrayLike) -> Array:
    matrix = np.atleast_2d(real_array("charging", charging))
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
    for number, term in enumerate(listed):
        place = f"{kind}[{number}]"
        try:
            energy, row, phase = term
        except (TypeError, ValueError):
            raise InputError(f"{place} must be (energy, row, phase), but is {show(term)}.") from None
        table[number, 1:-1] = _row(place, row, variables)
        table[number, [0, -1]] = _row(place, [energy, phase], 2)
    table.setflags(write=False)
    return Branches(table[:, 0], table[:, 1:-1], table[:, -1])
