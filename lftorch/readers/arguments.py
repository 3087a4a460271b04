"""Gate charges and changed values, as they are typed on a command line."""

import re
import tomllib
from collections.abc import Iterable

from lftorch.circuit.units import NUMBER, convert, show
from lftorch.errors import InputError


def parse_gate_charge(text: str) -> float | list[float] | dict[str, float]:
    """Return the setting that 0.25, 0.1,0.3 or a=0.25,b=0.1 stands for. Brackets may enclose the last two."""
    given = text.strip().replace("\u2212", "-")
    if re.fullmatch(r"[+-]?\d+,\d+", given):
        raise InputError(f"--gate-charge {given} is ambiguous: write decimals with a point, or a list as [{given}].")
    enclosed = given[:1] + given[-1:] in ("[]", "{}")
    inner = given[1:-1] if enclosed else given
    if "=" in inner:
        # The name of a node may have a comma in it, as the islands of array(a,0) do.
        *parts, rest = re.split(r"=([^,]*),?", inner)
        nodes, cells = [node.strip(" \"'") for node in parts[::2]], parts[1::2]
    else:
        nodes, cells, rest = [], re.split(r"\s*,\s*|\s+", inner.strip()), ""
    numbers = [number for cell in cells if (number := convert(cell, NUMBER)) is not None]
    if rest.strip() or len(numbers) < len(cells) or len(set(nodes)) < len(nodes):
        raise InputError(
            "--gate-charge must be a number, a list such as 0.1,0.3, or different nodes as in a=0.25,b=0.1, "
            f"but is {show(text)}."
        )
    if nodes:
        return dict(zip(nodes, numbers, strict=True))
    return numbers if enclosed or len(numbers) > 1 else numbers[0]


def parse_changes(texts: Iterable[str]) -> dict[str, object]:
    """Return the values of KEY=VALUE by key. A value is as in a run file, but text needs no quotes."""
    changes: dict[str, object] = {}
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f'--set must be KEY=VALUE, such as "fluxonium.small.EJ=9 GHz", but is {show(text)}.')
        if key in changes:
            raise InputError(f"--set must give {key} one value, but gives it two.")
        try:
            changes[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            changes[key] = value
    return changes
