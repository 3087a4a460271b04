"""Writing a job's source as a run file again."""

import json
import os
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.source import Source
from lftorch.readers.text import checked_path


def write_run_file(job: Job, path: str | PathLike[str]) -> None:
    """Save the circuit and tables of a job that was loaded or fitted. Its comments are not kept.

    A file that it names is copied beside it, unless that name leads to the same content from there.

    Raises:
        InputError: if the job has no source, or a file cannot be written.

    Examples:
        >>> lftorch.write_run_file(lftorch.load("transmon.toml"), "copy.toml")
        >>> lftorch.load("copy.toml").levels
        2
    """
    if not isinstance(job, Job) or job.source is None:
        raise InputError(f"job must be a Job that was loaded from a file, or a fit's job, but is {show(job)}.")
    target, source = checked_path(path), Source.parse(job.source)
    try:
        names = {name: _placed(name, content, target) for name, content in source.files.contents.items()}
        circuit = source.tables.get("circuit", {})
        circuit.update({key: _renamed(circuit[key], names) for key in ("file", "capacitance") if key in circuit})
        # An older file is replaced whole or not at all.
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_text("\n".join(_lines(source.tables)).lstrip() + "\n", encoding="utf-8")
            draft.replace(os.path.realpath(target))
        finally:
            draft.unlink(missing_ok=True)
    except OSError as failure:
        raise InputError(f"{target} cannot be written: {failure.strerror}.") from None


def _placed(name: str, content: bytes, target: Path) -> str:
    """Return the name under which a file with this content is found from the target's folder. None is overwritten."""
    own, count = name, 0
    while not ((file := target.parent / own).is_file() and file.read_bytes() == content):
        if count and not file.exists():
            file.write_bytes(content)
            break
        count += 1
        own = f"{target.stem}{f'-{count}' * (count > 1)}.{PurePath(name).name}"
    return own


def _renamed(value: Any, names: dict[str, str]) -> Any:
    """Return ``circuit.file`` or ``circuit.capacitance``, in any of its forms, with other names of files."""
    if isinstance(value, list):
        return [_renamed(each, names) for each in value]
    return value | {"file": _renamed(value["file"], names)} if isinstance(value, dict) else names[value.strip()]


def _lines(tables: dict[str, Any]) -> Iterator[str]:
    for name, table in tables.items():
        yield f"\n[{_key(name)}]"
        for key, value in table.items():
            if isinstance(value, list) and value and isinstance(value[0], dict):
                yield from (f"{_key(key)} = [", *(f"  {_value(each)}," for each in value), "]")
            else:
                yield f"{_key(key)} = {_value(value)}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
