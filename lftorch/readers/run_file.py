"""TOML run files, and scqubits circuit files in their place."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from lftorch.circuit.fluxonium import FluxoniumTable
from lftorch.circuit.netlist import Netlist
from lftorch.circuit.quantization import quantize
from lftorch.circuit.schema import Table, validate
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.circuit_table import CircuitTable
from lftorch.readers.scqubits import is_scqubits, parse_scqubits
from lftorch.readers.text import located, read_text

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


class _Sampling(Table):
    topological_moves: Any = None


class _RunFile(Table):
    fluxonium: FluxoniumTable | None = None
    circuit: CircuitTable | None = None
    lattice: _Lattice = _Lattice()
    measure: _Measure = _Measure()
    sampling: _Sampling = _Sampling()


def load(path: str | PathLike[str]) -> Job:
    """Read a run file or a scqubits circuit file. A fault raises an ``InputError`` that names the file and the key."""
    with located(path):
        text = read_text(Path(path))
        if is_scqubits(text):
            branches, notes = parse_scqubits(text)
            return _job(Netlist(branches, notes=notes), {})
        tables = validate(_RunFile, _parse(text))
        settings = {
            key: value
            for table in (tables.lattice, tables.measure, tables.sampling)
            for key, value in table
            if value is not None
        }
        if tables.fluxonium and not tables.circuit:
            return Job(tables.fluxonium.hamiltonian(), **settings)
        if tables.circuit and not tables.fluxonium:
            return _job(tables.circuit.netlist(Path(path).parent), settings)
        found = "both" if tables.circuit else "neither"
        raise InputError(f"the file must have either a [fluxonium] or a [circuit] table, but has {found}.")


def _job(netlist: Netlist, settings: dict[str, Any]) -> Job:
    return Job(quantize(netlist), notes=netlist.notes, **settings)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as failure:
        raise InputError(f"the file is not valid TOML: {failure}.{_hint(text, str(failure))}") from None


def _hint(text: str, failure: str) -> str:
    """Name the likely cause, if the line at fault has one of the usual slips."""
    place = re.search(r"at line (\d+)", failure)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return next((f" {hint}" for pattern, hint in _SLIPS if re.search(pattern, line)), "")
