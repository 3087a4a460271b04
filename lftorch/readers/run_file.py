"""TOML run files, and scqubits circuit files in their place."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from lftorch.circuit.fluxonium import FluxoniumTable
from lftorch.circuit.quantization import quantize
from lftorch.circuit.schema import Table, validate
from lftorch.errors import InputError, warn
from lftorch.job import Job
from lftorch.readers.circuit_table import CircuitTable
from lftorch.readers.fit_table import fit_table_of
from lftorch.readers.keys import GATE_CHARGE
from lftorch.readers.parameters import parameter_of, same_circuit
from lftorch.readers.scqubits import is_scqubits, parse_scqubits
from lftorch.readers.source import Source, changed
from lftorch.readers.sweep_table import axis_of
from lftorch.readers.text import Files, checked_path, located, read_text

_SLIPS = (
    (r"[“”‘’„]", 'Write straight quotes, as in "10 GHz".'),
    (r"= *-?\d+,\d", "Write decimals with a point."),
    (r"[=\[,] *-?\.\d", "Write a 0 before the decimal point."),
    (r"= *-?\d[\d.]*+(?![eE][+-]?\d) *[^\W\d]", 'Put a value with a unit in quotes, as in "10 GHz".'),
    (r'"[^"]*\\', "Write paths with / in place of a backslash."),
)


# These tables only know their keys. ``Job`` checks the values, so that Python callers get the same messages.
class _Lattice(Table):
    dt: Any = None
    beta: Any = None


class _Measure(Table):
    gate_charges: Any = None
    charge_disorder: Any = None
    levels: Any = None
    matrix_elements: Any = None
    couplings: Any = None
    gradients: Any = None


class _Sampling(Table):
    topological_moves: Any = None


class _RunFile(Table):
    fluxonium: FluxoniumTable | None = None
    circuit: CircuitTable | None = None
    lattice: _Lattice = _Lattice()
    measure: _Measure = _Measure()
    sampling: _Sampling = _Sampling()
    noise: Any = None
    sweep: Any = None
    fit: Any = None


def load(path: str | PathLike[str]) -> Job:
    """Read a run file or a scqubits circuit file. A fault raises an ``InputError`` that names the file and the key.

    Examples:
        >>> job = lftorch.load("transmon.toml")
        >>> job.levels, job.gate_charges
        (2, (0.0, 0.3))
    """
    file = checked_path(path)
    with located(path):
        text, name = read_text(file), file.name.strip() or "circuit"
        if is_scqubits(text):
            parse_scqubits(text)  # here a fault names the file once
            job = _build(Source({"circuit": {"file": name}}, Files(None, {name: text.encode()})))
        else:
            job = _build(source := Source(_parse(text), Files(file.parent)))
            with located("measure.gradients"):
                for key in job.gradients:
                    parameter_of(source, key)
            fit_table_of(source)
    warn(job.notes)
    return job


def rebuild(source: str, changes: Mapping[str, object] | None = None) -> Job:
    """Return the job of a ``Job.source`` without reading any file.

    Args:
        source: the JSON text.
        changes: new values of the circuit by key, as in ``{"fluxonium.small.EJ": "9 GHz"}``. The job that has them is
            a single circuit, even if the source has a ``[sweep]``.
    """
    parsed = Source.parse(source)
    return _build(changed(parsed, changes) if changes else parsed)


def varied(job: Job, changes: Mapping[str, object]) -> Job:
    """Return a loaded job with other values of its circuit, by key."""
    if job.source is None:
        raise InputError(
            "values cannot be changed by key, because the job was made in Python and has no source. Build the other "
            "circuit there: give it to analyze as nearby, or give sweep a function."
        )
    if not same_circuit(job.hamiltonian, rebuild(job.source).hamiltonian):
        raise InputError("values cannot be changed by key, because the job's circuit is not that of its source.")
    other = rebuild(job.source, changes)
    warn(note for note in other.notes if note not in job.notes)
    charges = (other if sets_gate_charge(changes) else job).gate_charges
    return replace(job, hamiltonian=other.hamiltonian, gate_charges=charges, notes=other.notes, source=other.source)


def sets_gate_charge(keys: Iterable[str]) -> bool:
    """Return whether one of the keys is that of the gate charge, which is no part of the Hamiltonian."""
    return any(str(key).strip() == str(GATE_CHARGE) for key in keys)


def _build(source: Source) -> Job:
    tables = validate(_RunFile, source.tables)
    settings: dict[str, Any] = {
        key: value
        for table in (tables.lattice, tables.measure, tables.sampling)
        for key, value in table
        if value is not None
    }
    if tables.fluxonium and not tables.circuit:
        hamiltonian = tables.fluxonium.hamiltonian()
    elif tables.circuit and not tables.fluxonium:
        netlist, settings["notes"] = tables.circuit.netlist(source.files)
        hamiltonian = quantize(netlist)
    else:
        found = "both" if tables.circuit else "neither"
        raise InputError(f"the file must have either a [fluxonium] or a [circuit] table, but has {found}.")
    axis_of(source)
    return Job(hamiltonian, noise=tables.noise, source=source.to_json(), **settings)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as failure:
        raise InputError(f"the file is not valid TOML: {failure}.{_hint(text, str(failure))}") from None


def _hint(text: str, failure: str) -> str:
    """Name the likely cause, if the line at fault has one of the usual mistakes."""
    place = re.search(r"at line (\d+)", failure)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return next((f" {hint}" for pattern, hint in _SLIPS if re.search(pattern, line)), "")
