"""Records in HDF5, laid out by their type annotations.

A record (a named tuple or a dataclass) and a dictionary become groups, a tuple of records numbered groups, an array a
dataset, and a number or text an attribute. Anything else is an attribute in JSON. None is left out.

The names of the fields are therefore part of the stored format. A new field needs a default, which old files get, and
a renamed one needs an entry in ``_STORED_AS``.
"""

import hashlib
from dataclasses import is_dataclass
from types import NoneType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import h5py
import numpy as np
from pydantic import TypeAdapter

_SCALARS = (bool, int, float, str)

# The names on disk that differ from those in the code, by record. After a dot comes a key of a field's dictionary.
_STORED_AS = {
    "Contents": {"replica": "part"},
    "Elements": {"closures": "closers"},
    "Design": {"approximation": "sketch", "interpolator_weights": "probe_weights"},
    "ApproximateSpectrum": {"soft_modes": "lines"},
    "SoftModeLevels": {"closure": "closer"},
    "Recipe": {"interpolator_step": "probe_step"},
    "LatticeEnsemble": {"closures": "closers", "sums.control_variates": "sums.luck"},
    "Records": {"potentials": "shapes", "derivatives": "slopes"},
    "BathDesign": {"form_factors": "shapes"},
}

Datasets = dict[tuple[tuple[int, ...], str, bytes], h5py.Dataset]


def write_record(group: h5py.Group, record: object, shared: Datasets | None = None) -> None:
    """Write the fields of a record into a group. With ``shared``, equal arrays are links to one dataset."""
    aliases = _STORED_AS.get(type(record).__name__, {})
    for name, kind in get_type_hints(type(record)).items():
        if (value := getattr(record, name)) is not None:
            _write(group, aliases.get(name, name), _rekeyed(name, value, aliases), _required(kind), shared)


def read_record(group: h5py.Group, record: Any) -> Any:
    """Return the record of this type that a group holds."""
    aliases = _STORED_AS.get(record.__name__, {})
    originals, values = {stored: name for name, stored in aliases.items()}, {}
    for name, kind in _hints(record).items():
        if (stored := aliases.get(name, name)) in group or stored in group.attrs:
            values[name] = _rekeyed(stored, _read(group, stored, _required(kind)), originals)
        elif NoneType in get_args(kind):
            values[name] = None
    return record(**values)


def _rekeyed(field: str, value: Any, aliases: dict[str, str]) -> Any:
    """Return a field's value, with the aliases for its keys if it is a dictionary."""
    if not isinstance(value, dict):
        return value
    return {aliases.get(f"{field}.{key}", f"{field}.{key}").partition(".")[2]: item for key, item in value.items()}


def _write(group: h5py.Group, name: str, value: Any, kind: Any, shared: Datasets | None) -> None:
    if isinstance(value, np.ndarray) and shared is not None:
        content = (value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest())
        if content in shared:
            group[name] = shared[content]
        else:
            shared[content] = group.create_dataset(name, data=value)
    elif isinstance(value, np.ndarray):
        # Windings are nearly all zero. Sums are noise, which does not compress.
        packed = value.dtype == np.int8 and value.size
        group.create_dataset(name, data=value, **({"compression": "gzip", "compression_opts": 1} if packed else {}))
    elif kind in _SCALARS:
        group.attrs[name] = kind(value)
    elif _is_record(kind):
        write_record(group.create_group(name), value, shared)
    elif (inner := _items(kind)) is not None:
        members = group.create_group(name)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _write(members, str(key), item, inner, shared)
    else:
        group.attrs[name] = TypeAdapter(kind).dump_json(value).decode()


def _read(group: h5py.Group, name: str, kind: Any) -> Any:
    if name in group.attrs:
        value = group.attrs[name]
        return kind(value) if kind in _SCALARS else TypeAdapter(kind).validate_json(value)
    member = group[name]
    if isinstance(member, h5py.Dataset):
        return member[()]
    if _is_record(kind):
        return read_record(member, kind)
    if get_origin(kind) is dict:
        return {key: _read(member, key, _items(kind)) for key in [*member, *member.attrs]}
    return tuple(_read(member, str(number), _items(kind)) for number in range(len(member)))


def _hints(record: Any) -> dict[str, Any]:
    """Return the types of a record's fields, filled in for a generic one such as ``Replica[BatchState]``."""
    origin = get_origin(record) or record
    given = dict(zip(getattr(origin, "__parameters__", ()), get_args(record), strict=True))

    def filled(kind: Any) -> Any:
        if isinstance(kind, TypeVar):
            return given[kind]
        open_ones = getattr(kind, "__parameters__", ()) if given else ()
        return kind[tuple(given[each] for each in open_ones)] if open_ones else kind

    return {name: filled(kind) for name, kind in get_type_hints(origin).items()}


def _required(kind: Any) -> Any:
    return get_args(kind)[0] if NoneType in get_args(kind) else kind


def _is_record(kind: Any) -> bool:
    return isinstance(kind, TypeVar) or is_dataclass(kind) or hasattr(kind, "_fields")


def _items(kind: Any) -> Any:
    """Return the type of a container's items, if they are stored one by one."""
    if get_origin(kind) is dict:
        return get_args(kind)[1]
    return get_args(kind)[0] if get_origin(kind) is tuple and _is_record(get_args(kind)[0]) else None
