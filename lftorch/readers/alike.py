"""The jobs of a sweep by key. For a flux or the gate charge, the circuit is read and quantized only once."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lftorch.circuit.copies import copied
from lftorch.circuit.fluxonium import FluxoniumTable
from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.circuit.quantization import fluxes_of, quantization_of
from lftorch.circuit.schema import validate
from lftorch.circuit.units import FLUX
from lftorch.errors import warn
from lftorch.job import Job
from lftorch.readers.circuit_table import CircuitTable
from lftorch.readers.keys import GATE_CHARGE, Key
from lftorch.readers.run_file import rebuild, varied
from lftorch.readers.source import Source, changed
from lftorch.readers.sweep_table import Axis
from lftorch.readers.text import located

# It marks the place of the swept value in a source's text.
_MARK = "\0the swept value\0"


def points_by_key(job: Job, axis: Axis) -> list[Job]:
    """Return what ``varied`` gives at each value, with less work."""
    with located(axis.label(axis.values[0])):
        first = varied(job, {axis.key: axis.setting(axis.values[0])})
        source = Source.parse(job.source or "")
        if len(axis.values) > 1 and (alike := _alike(first, source, source.key(axis.key), axis.values)):
            return alike
    jobs = [first]
    for value in axis.values[1:]:
        with located(axis.label(value)):
            other = rebuild(job.source or "", {axis.key: axis.setting(value)})
            warn(note for note in other.notes if note not in job.notes)
            charges = (other if axis.key == str(GATE_CHARGE) else job).gate_charges
            own = {"hamiltonian": other.hamiltonian, "notes": other.notes, "source": other.source}
            jobs.append(replace(job, gate_charges=charges, **own))  # type: ignore[arg-type]
    return jobs


def _alike(first: Job, source: Source, key: Key, values: Sequence[float]) -> list[Job] | None:
    """Return all jobs from the first, if the key is a flux or the gate charge, whose values need no further check."""
    if key != GATE_CHARGE and key.kind != FLUX:
        return None
    before, *after = changed(source, {key: _MARK}).to_json().split(json.dumps(_MARK))
    if len(after) != 1:
        return None
    sources = [f"{before}{value!r}{after[0]}" for value in values]
    if key == GATE_CHARGE:
        return [copied(first, gate_charges=(own,), source=text) for own, text in zip(values, sources, strict=True)]
    circuits = _circuits(changed(source, {key: 0.0}), changed(source, {key: 1.0}), values)
    return [copied(first, hamiltonian=own, source=text) for own, text in zip(circuits, sources, strict=False)]


def _circuits(at_zero: Source, at_one: Source, fluxes: Sequence[float]) -> list[Hamiltonian]:
    """Return the circuit at each value of one flux, in which those of all elements are linear; or none at all."""
    if "fluxonium" in at_zero.tables:
        return validate(FluxoniumTable, at_zero.tables["fluxonium"]).hamiltonians(fluxes)
    (zero, notes), (one, other_notes) = (
        validate(CircuitTable, each.tables["circuit"]).netlist(each.files) for each in (at_zero, at_one)
    )
    if notes != other_notes:  # those on a scqubits file name its fluxes
        return []
    given = fluxes_of(zero) + np.outer(fluxes, fluxes_of(one) - fluxes_of(zero))
    return quantization_of(zero).hamiltonians(zero, given)
