"""The one Hamiltonian type that every circuit is reduced to, and all that the engine knows of a circuit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lftorch.circuit.arrays import real_array, scale_doubts
from lftorch.circuit.copies import copied
from lftorch.circuit.elements import Elements
from lftorch.circuit.schema import checked_notes, suggest
from lftorch.circuit.topology import Loop, Topology
from lftorch.circuit.units import ANGLE, CHARGE, ENERGY, NUMBER, Kind, show
from lftorch.errors import InputError, warn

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

    This is arXiv:2512.05851, eq. 5, in the dimensionless fields of eqs. 6 and 7.

    Args:
        charging: E_C = e²/(2h) · C⁻¹, a symmetric positive definite (variables, variables) matrix.
        junctions: one ``(E_J, a, φ)`` for each cosine. The row ``a`` is whole on compact variables.
        inductors: one ``(E_L, b, φ)`` for each parabola.
        ports: named rows p, for whose phase p·θ and charge the matrix elements are reported. By default, each variable.
        gates: for each named node, the n_g that one Cooper pair of gate charge on it gives.
        common_gate: the n_g that a gate charge of 1, given as a plain number, stands for. By default 1 everywhere.
        topology: the variables' meaning in the circuit, for ``explain``.
        elements: the circuit's own, by name, for noise and dynamics.
        notes: what was assumed about the circuit. A ``Job`` adds them to its own.

    Examples:
        >>> transmon = lftorch.Hamiltonian([[0.25]], junctions=[(15.0, [1], 0.0)])
        >>> round(lftorch.spectrum(lftorch.Job(transmon)).transitions[0].frequency.value, 3)  # GHz
        5.214
    """

    charging: Array
    junctions: Branches
    inductors: Branches
    ports: Mapping[str, Array]
    gates: Mapping[str, Array]
    common_gate: Array
    topology: Topology | None
    elements: Elements | None
    notes: tuple[str, ...]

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
        notes: Sequence[str] = (),
    ) -> None:
        for name, given, kind in (
            ("ports", ports, Mapping),
            ("gates", gates, Mapping),
            ("topology", topology, Topology),
            ("elements", elements, Elements),
        ):
            if given is not None and not isinstance(given, kind):
                raise InputError(f"{name} must be a {kind.__name__}, but is {show(given)}.")
        matrix = _charging_matrix(charging)
        junctions, inductors = _terms("junctions", junctions), _terms("inductors", inductors)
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
        # A circuit that was given by its nodes has had its units checked, value by value.
        own = [] if topology else self._unit_doubts(charging, [term[0] for term in (*junctions, *inductors)])
        object.__setattr__(self, "notes", (*checked_notes(notes), *own))
        warn(own)

    @classmethod
    def unchecked(cls, charging: Array, junctions: Branches, inductors: Branches) -> "Hamiltonian":
        """For lftorch's own use: a part of a circuit that is known to be sound, whose rows need not be whole."""
        part = cls.__new__(cls)
        values: tuple[object, ...] = charging, junctions, inductors, {}, {}, np.zeros(len(charging)), None, None, ()
        for field, value in zip(fields(cls), values, strict=True):
            object.__setattr__(part, field.name, value)
        return part

    def with_junctions(self, energies: Array, phases: Array, loops: Sequence[float]) -> Self:
        """For lftorch's own use: the circuit with other sound values, and these fluxes in its ``loops``."""
        topology = self.topology
        assert topology is not None
        energies.setflags(write=False)
        phases.setflags(write=False)
        threaded = tuple(Loop(*loop[:2], flux) for loop, flux in zip(topology.loops, loops, strict=True))
        junctions = Branches(energies, self.junctions.rows, phases)
        topology = Topology(topology[0], threaded, *topology[2:])
        return copied(self, junctions=junctions, topology=topology, ports=dict(self.ports), gates=dict(self.gates))

    @property
    def variables(self) -> int:
        """The number of degrees of freedom."""
        return len(self.charging)

    @property
    def compact(self) -> NDArray[np.bool_]:
        """(variables,) true where the variable has period 2π."""
        return np.logical_not(self.inductors.rows.any(axis=0))

    def offsets(self, gate_charge: GateCharge) -> Array:
        """Return n_g, (variables,), from one number for all, one for each variable, or a table of charges by node."""
        if isinstance(gate_charge, Mapping):
            induced = (
                real_array("a gate charge", charge, CHARGE) * self._gate(str(node))
                for node, charge in gate_charge.items()
            )
            return np.asarray(sum(induced, np.zeros(self.variables)) * self.compact)
        if isinstance(gate_charge, float) and not gate_charge:
            return np.zeros(self.variables)
        given = real_array("a gate charge", gate_charge, CHARGE)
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

    def _unit_doubts(self, charging: object, energies: list[float]) -> list[str]:
        largest = np.abs([0, *self.junctions.energies, *self.inductors.energies]).max()
        return [
            *scale_doubts("charging", charging, self.charging.max(), ENERGY),
            *scale_doubts("the energies of junctions and inductors", energies, largest, ENERGY),
        ]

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


def _row(name: str, values: ArrayLike, variables: int, kind: Kind = NUMBER) -> Array:
    row = np.atleast_1d(real_array(name, values, kind))
    if row.shape != (variables,):
        raise InputError(f"{name} must have {variables} coefficients, but has {row.size}.")
    if not np.isfinite(row).all():
        raise InputError(f"{name} must hold finite numbers.")
    row.setflags(write=False)
    return row


def _charging_matrix(charging: ArrayLike) -> Array:
    matrix = np.atleast_2d(real_array("charging", charging, ENERGY))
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


def _terms(kind: str, terms: Iterable[Term]) -> list[Term]:
    try:
        listed = list(terms)
    except TypeError:
        raise InputError(f"{kind} must be a list of (energy, row, phase), but is {show(terms)}.") from None
    for number, term in enumerate(listed):
        try:
            energy, row, phase = term
        except (TypeError, ValueError):
            raise InputError(f"{kind}[{number}] must be (energy, row, phase), but is {show(term)}.") from None
        listed[number] = energy, row, phase
    return listed


def _branches(kind: str, terms: list[Term], variables: int) -> Branches:
    table = np.full((len(terms), variables + 2), np.nan)
    for own, (energy, row, phase) in zip(table, terms, strict=True):
        plain = type(row) is np.ndarray and row.dtype == float and row.shape == (variables,)
        if plain and isinstance(energy, float) and isinstance(phase, float):
            own[0], own[1:-1], own[-1] = energy, row, phase
    # The others need converting, or have a fault that is to be named.
    for number in np.flatnonzero(~np.isfinite(table).all(axis=1)):
        place, (energy, row, phase) = f"{kind}[{number}]", terms[number]
        checked = _row(place, energy, 1, ENERGY), _row(place, row, variables), _row(place, phase, 1, ANGLE)
        table[number] = np.concatenate(checked)
    table.setflags(write=False)
    return Branches(table[:, 0], table[:, 1:-1], table[:, -1])
