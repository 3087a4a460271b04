"""TOML run files."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from lftorch.circuit.fluxonium import FluxoniumTable
from lftorch.circuit.schema import Table, validate
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.text import read_text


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
    fluxonium: FluxoniumTable
    lattice: _Lattice = _Lattice()
    measure: _Measure = _Measure()
    sampling: _Sampling = _Sampling()


def load(path: str | PathLike[str]) -> Job:
    """Read a run file. Any fault raises an ``InputError`` that names the file and the key."""
    try:
        tables = validate(_RunFile, _parse(read_text(Path(path))))
        settings = {
            key: value
            for table in (tables.lattice, tables.measure, tables.sampling)
            for key, value in table
            if value is not None
        }
        return Job(tables.fluxonium.hamiltonian(), **settings)
    except InputError as fault:
        raise InputError("\n".join(f"{path}: {line}" for line in str(fault).splitlines())) from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as failure:
        raise InputError(f"the file is not valid TOML: {failure}.") from None
