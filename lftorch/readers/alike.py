"""The jobs of a sweep over a flux or the gate charge, from one reading of the circuit."""

import json
from collections.abc import Sequence

import numpy as np

from lftorch.circuit.fluxonium import FluxoniumTable
from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.circuit.quantization import fluxes_of, quantization_of
from lftorch.circuit.schema import validate
from lftorch.circuit.units import FLUX
from lftorch.job import Job
from lftorch.readers.circuit_table import CircuitTable
from lftorch.readers.keys import GATE_CHARGE
from lftorch.readers.run_file import varied
from lftorch.readers.source import Source, changed
from lftorch.readers.sweep_table import Axis

# It marks the place of the swept value in a source's text.
_MARK = "\0the swept value\0"


def alike_points(job: Job, axis: Axis) -> list[Job] | None:
    """Return what ``varied`` gives at each value; or None if the key needs every circuit to be read and checked."""
    source = Source.parse(job.source or "")
    key = source.key(axis.key)
    if key != GATE_CHARGE and key.kind != FLUX:
        return None
    first = varied(job, {axis.key: axis.values[0]})
    before, *after = changed(source, {key: _MARK}).to_json().split(json.dumps(_MARK))
    if len(after) != 1:
        return None
    sources = [f"{before}{value!r}{after[0]}" for value in axis.values]
    if key == GATE_CHARGE:
        charges = ((value,) for value in axis.values)
        return [_copy(first, gate_charges=own, source=text) for own, text in zip(charges, sources, strict=True)]
    circuits = _circuits(*(changed(source, {key: flux}) for flux in (0.0, 1.0)), axis.values)
    return [_copy(first, hamiltonian=own, source=text) for own, text in zip(circuits, sources, strict=True)]


def _circuits(at_zero: Source, at_one: Source, fluxes: Sequence[float]) -> list[Hamiltonian]:
    """Return the circuit at each value of one flux, which is linear in that of every element."""
    if "fluxonium" in at_zero.tables:
        return validate(FluxoniumTable, at_zero.tables["fluxonium"]).hamiltonians(fluxes)
    zero, one = (validate(CircuitTable, each.tables["circuit"]).netlist(each.files)[0] for each in (at_zero, at_one))
    given = fluxes_of(zero) + np.outer(fluxes, fluxes_of(one) - fluxes_of(zero))
    return quantization_of(zero).hamiltonians(zero, given)


def _copy(job: Job, **members: object) -> Job:
    """Return the job with other members that need no check."""
    other = object.__new__(Job)
    vars(other).update(vars(job), **members)
    return other
