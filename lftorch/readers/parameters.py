"""Values of a run file as continuous parameters of its circuit, for gradients and fits."""

import math
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from lftorch.circuit import units
from lftorch.circuit.fluxonium import FluxoniumTable
from lftorch.circuit.hamiltonian import Array, GateCharge, Hamiltonian
from lftorch.circuit.quantization import quantize
from lftorch.circuit.schema import validate
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.circuit_table import CircuitTable
from lftorch.readers.keys import GATE_CHARGE, Key, Tables, get_value, set_value
from lftorch.readers.source import Source, changed

_PERIODIC = ("flux", "fluxes", "gate_charge")
_SIGNED = (*_PERIODIC, "M", "k")


class Parameter(NamedTuple):
    """One value. If it is a list for an array's junctions, ``value`` is their mean, and they all move alike.

    Attributes:
        name: the key as it was given.
        value: in the key's bare ``unit``.
        deviations: of a list's entries from their mean.
        signed: whether it may be negative.
    """

    name: str
    key: Key
    value: float
    unit: str
    deviations: tuple[float, ...] = ()
    signed: bool = False

    @property
    def periodic(self) -> bool:
        """Whether it is a flux or a gate charge."""
        return self.key.leaf in _PERIODIC and self.key.kind is not None

    @property
    def least(self) -> float:
        """The value at which it, or an entry of its list, would turn negative."""
        return -math.inf if self.signed else -min(self.deviations, default=0.0) + 0.0

    def written(self, value: float) -> Any:
        """Return a value as a run file gives it."""
        kind = self.key.kind or units.ENERGY
        listed = [kind.written(float(value + each)) for each in self.deviations]
        return listed or kind.written(float(value))


def parameter_of(source: Source, name: str) -> Parameter:
    """Return the parameter that a key names, or raise an ``InputError`` that says why it is none."""
    key = source.key(name)
    if key == GATE_CHARGE:  # Its value belongs to the job.
        return Parameter(name, key, 0.0, "", signed=True)
    if "parameters" not in key.path and (key.kind is None or key.leaf == "junctions"):
        raise InputError(f"{name} cannot vary, because it is not a continuous value.")
    tables = changed(source, {}).tables
    amounts = np.array(get_value(tables, source.scqubits, key))
    harmonic = (
        key.leaf == "EJ" and "branches" in key.path and tables["circuit"]["branches"][key.path[-1]]["type"] == "JJ"
    )
    if amounts.size > 1 and (harmonic or key.leaf == "fluxes"):
        raise InputError(f"{name} is a list of {amounts.size} values: name one of them, as in {name}[0].")
    if key.leaf == "fluxes" and key.kind is not None:
        key = key._replace(entry=key.entry or 0)
    value = float(amounts.mean() if np.ptp(amounts) else amounts.flat[0])
    signed = (key.leaf in _SIGNED and key.kind is not None) or (harmonic and bool(key.entry)) or value < 0
    if not value and not signed and key.kind is not units.CAPACITANCE:
        raise InputError(f"{name} cannot vary from 0, which means that there is no such element. Give it a value.")
    deviations = tuple((amounts - value).tolist()) if np.ptp(amounts) else ()
    return Parameter(name, key, value, (key.kind or units.ENERGY).unit, deviations, signed)


class CircuitFamily:
    """A job's circuit as a function of some parameters. Every member has the variables of the job's own.

    Attributes:
        values: (parameters,) those of the job. The key "gate_charge" replaces a setting that is a plain number, and is
            added on every island to any other.
    """

    def __init__(self, job: Job, names: Sequence[str], gate_charge: GateCharge | None = None) -> None:
        if job.source is None:
            raise InputError("values cannot be named by key, because the job was made in Python and has no source.")
        self.job, self.source = job, changed(Source.parse(job.source), {})
        self.gate_charge = job.gate_charges[0] if gate_charge is None else gate_charge
        plain = self.gate_charge if isinstance(self.gate_charge, float) else 0.0
        found = (parameter_of(self.source, name) for name in names)
        self.parameters = [each._replace(value=plain) if each.key == GATE_CHARGE else each for each in found]
        self.values: Array = np.array([each.value for each in self.parameters])
        self._scqubits = self.source.scqubits
        self._name = "fluxonium" if "fluxonium" in self.source.tables else "circuit"
        self._closures: list[int] = []
        own = self._built(self.source.tables)
        if not same_circuit(job.hamiltonian, own):
            raise InputError("values cannot be named by key, because the job's circuit is not that of its source.")
        # Of two equal junctions, the least change would otherwise make the other one's phase the variable.
        self._closures = own.elements.closures.tolist() if own.elements else []
        self.own = own

    def tables(self, values: Array, tables: Tables | None = None) -> Tables:
        """Return a copy of the run file's tables, or of the circuit's alone, with those values set that differ."""
        tables = deepcopy(tables or {self._name: self.source.tables[self._name]})
        moved = values != self.values
        for parameter, value, differs in zip(self.parameters, values, moved, strict=True):
            if differs:
                set_value(tables, self._scqubits, parameter.key, parameter.written(value))
        return tables

    def __call__(self, values: Array) -> tuple[Hamiltonian, Array]:
        """Return the circuit and its gate charges n_g, (variables,)."""
        added, rebuilt = 0.0, False
        for parameter, value in zip(self.parameters, values, strict=True):
            if parameter.key == GATE_CHARGE:
                added = float(value - parameter.value)
            rebuilt |= parameter.key != GATE_CHARGE and value != parameter.value
        circuit = self._built(self.tables(values)) if rebuilt else self.own
        if circuit.variables != self.own.variables:
            names = (each.name for each, value in zip(self.parameters, values, strict=True) if value != each.value)
            raise InputError(f"{' or '.join(names)} cannot vary, because that changes the number of variables.")
        return circuit, circuit.offsets(self.gate_charge) + added * circuit.common_gate * circuit.compact

    def _built(self, tables: Tables) -> Hamiltonian:
        if self._name == "fluxonium":
            return validate(FluxoniumTable, tables["fluxonium"], "fluxonium").hamiltonian()
        netlist = validate(CircuitTable, tables["circuit"], "circuit").netlist(self.source.files)[0]
        return quantize(netlist, self._closures)


def same_circuit(*circuits: Hamiltonian) -> bool:
    """Return whether two circuits have the same coefficients."""
    first, second = (
        np.concatenate([part.ravel() for part in (each.charging, *each.junctions, *each.inductors)])
        for each in circuits
    )
    return first.shape == second.shape and np.allclose(first, second)
