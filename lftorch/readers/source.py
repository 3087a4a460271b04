"""A job's source: the tables of its run file and the files that they name, kept as JSON.

    {"tables": {"circuit": {"file": "qubit.yaml", "fluxes": [0.5]}},
     "files": {"qubit.yaml": {"text": "- [JJ, 0, 1, 4, 1] ..."}}}

``tables`` is the TOML as parsed. ``files`` goes by the names in the tables, and holds ``text`` for UTF-8 and ``base64``
for any other bytes. Stored ensembles contain this layout, so it may be added to but never changed.
"""

import base64
import json
import math
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

from lftorch.circuit.schema import check, is_list, quantity
from lftorch.circuit.units import (
    CAPACITANCE,
    CURRENT,
    ENERGY,
    INDUCTANCE,
    KINDS,
    Kind,
    convert,
    is_quantity,
    show,
    unwrapped,
)
from lftorch.errors import InputError
from lftorch.readers.keys import Key, Tables, find_key, set_value
from lftorch.readers.scqubits import parameters_of
from lftorch.readers.text import LARGEST_FILE, Files, decode

_DEFAULTS = {"flux": 0.0, "Cg": 0.0, "grounded": False}


@dataclass(frozen=True)
class Source:
    """All that a job was built from."""

    tables: Tables
    files: Files

    @classmethod
    def parse(cls, text: str) -> Self:
        """Return the source that ``to_json`` wrote."""
        try:
            data = json.loads(text)
            contents = {
                name: file["text"].encode() if "text" in file else base64.b64decode(file["base64"])
                for name, file in data["files"].items()
            }
            return cls(dict(data["tables"]), Files(None, contents))
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(f"the job's source must be the JSON that load writes, but is {show(text)}.") from None

    def to_json(self) -> str:
        """Return the text for ``Job.source``."""
        files = {name: _stored(content) for name, content in self.files.contents.items()}
        # A value that JSON lacks, such as a date, is one that ``Job`` is about to refuse.
        return json.dumps({"tables": self.tables, "files": files}, default=str)

    @property
    def scqubits(self) -> str | None:
        """The text of ``circuit.file``, if there is one."""
        name = self.tables.get("circuit", {}).get("file")
        return None if name is None else decode(self.files.read(name.strip(), LARGEST_FILE))

    def key(self, given: object) -> Key:
        """Return the key of one of the circuit's values, or raise an ``InputError`` that suggests the nearest."""
        return find_key(self.tables, self.scqubits, given)


def changed(source: Source, changes: Mapping[Any, object]) -> Source:
    """Return the source of a single circuit with other values, which are checked when its job is built."""
    tables = deepcopy({name: table for name, table in source.tables.items() if name != "sweep"})
    if isinstance(tables.get("circuit", {}).get("branches"), Mapping):  # a lone branch needs no list in a run file
        tables["circuit"]["branches"] = [tables["circuit"]["branches"]]
    for given, value in changes.items():
        key = given if isinstance(given, Key) else source.key(given)
        set_value(tables, source.scqubits, key, _plain(value, key))
    return Source(tables, source.files)


def differences(old_source: str, new_source: str) -> list[str]:
    """Return a clause for each change of the circuit, as in 'fluxonium.small.EJ was "8.9 GHz" and is "9 GHz"'.

    Another spelling of the same value is no change, and neither is anything outside the circuit's table and files.
    """
    old, new = Source.parse(old_source), Source.parse(new_source)
    (old_name, old_table), (name, table) = _circuit(old), _circuit(new)
    if old_name != name:
        return [f"the circuit was a [{old_name}] and is a [{name}]"]
    before = old.files.contents
    edited = [file for file, content in new.files.contents.items() if before.get(file, content) != content]
    return [*_compare(name, None, old_table, table), *(f"the content of {file} has changed" for file in edited)]


def _stored(content: bytes) -> dict[str, str]:
    try:
        return {"text": content.decode()}
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(content).decode()}


def _plain(value: Any, key: Key) -> object:
    """Return a value from Python as TOML would have it, so that the source can hold it."""
    value = unwrapped(value)
    if is_list(value):
        return [_plain(item, key) for item in value]
    if isinstance(value, Mapping):
        return {str(name): _plain(item, key) for name, item in value.items()}
    if not is_quantity(value):
        return float(value) if isinstance(value, Decimal | Fraction) else value
    fitting = (each for each in (CAPACITANCE, INDUCTANCE, CURRENT) if convert(value, each) is not None)
    kind = key.kind or next(fitting, ENERGY)
    number = check(str(key), quantity(kind, "finite"), value)
    return f"{number!r} {kind.unit}" if kind.unit else number


def _circuit(source: Source) -> tuple[str, Tables]:
    """Return the name of the circuit's table, and the table with the values that hold where it is silent."""
    if "fluxonium" in source.tables:
        return "fluxonium", {"flux": 0.5} | source.tables["fluxonium"]
    table = source.tables.get("circuit", {})
    return "circuit", table | {"parameters": parameters_of(source.scqubits or "") | table.get("parameters", {})}


def _compare(place: str, kind: Kind | None, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            inner = ENERGY if place == "circuit.parameters" else KINDS.get(key, kind)
            default = _DEFAULTS.get(key)
            yield from _compare(f"{place}.{key}", inner, old.get(key, default), new.get(key, default))
    elif isinstance(old, list) and isinstance(new, list) and not place.endswith(".nodes"):
        if len(old) != len(new):
            yield f"{place} had {len(old)} entries and has {len(new)}"
            return
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from _compare(f"{place}[{number}]", kind, *pair)
    elif old != new:
        first, second = (convert(value, kind) if kind else None for value in (old, new))
        if first is None or second is None or not math.isclose(first, second, rel_tol=1e-12):
            yield f"{place} was {_shown(old)} and is {_shown(new)}"


def _shown(value: object) -> str:
    return "not given" if value is None else show(value)
