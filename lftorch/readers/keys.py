"""The keys of a circuit's values in the tables of a run file, and how each is set."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lftorch.circuit import units
from lftorch.circuit.branches import JunctionArray, parse_branch
from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.netlist import branch_names
from lftorch.circuit.schema import check, one_or_many, quantity, sentence, suggest, validate
from lftorch.circuit.units import KINDS
from lftorch.errors import InputError
from lftorch.readers.scqubits import checked_fluxes, loops_of, parameter_values, parameters_of

Tables = dict[str, Any]

_JUNCTION = ("EJ", "LJ", "Ic", "C", "EC")
_IMPEDANCE = ("z", "plasma")
# The keys of one group state the same thing, so a table has only one of them.
_ALTERNATIVES = (("EJ", "LJ", "Ic"), ("C", "EC"), ("L", "EL"), ("M", "k"))
# [fluxonium] knows only the first key of each group. The others are converted to it.
_CONVERSIONS = {
    "LJ": ("EJ", units.INDUCTIVE_ENERGY_OF_ONE_NANOHENRY, -1),
    "Ic": ("EJ", units.JOSEPHSON_ENERGY_OF_ONE_NANOAMPERE, 1),
    "EC": ("C", units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD, -1),
}
_STRUCTURE = ("type", "name", "nodes", "inductors")


class Key(NamedTuple):
    """A value called ``leaf`` in the table at ``path``, or one ``entry`` of its list. It prints as it is written."""

    path: tuple[str | int, ...]
    leaf: str
    entry: int | None = None

    @property
    def kind(self) -> units.Kind | None:
        """What the value measures. A parameter of a scqubits file may be one of several kinds."""
        return None if "parameters" in self.path else KINDS.get(self.leaf)

    def covers(self, other: str) -> bool:
        """Return whether setting this key would undo the setting of another, which is written in full."""
        keys = (self._replace(leaf=leaf) for leaf in _alternatives(self.leaf) if self.kind)
        return any(other == str(key) or other.startswith(f"{key}[") for key in (self, *keys))

    def __str__(self) -> str:
        parts = (*self.path, self.leaf, *([] if self.entry is None else [self.entry]))
        return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)[1:]


GATE_CHARGE = Key((), "gate_charge")
"""The one setting that takes the place of ``measure.gate_charges``."""


def find_key(tables: Tables, scqubits: str | None, given: object) -> Key:
    """Return the key that a text names, in valid tables whose ``circuit.file`` has the text ``scqubits``."""
    known = dict(_spellings(tables, scqubits))
    text = str(given).strip()
    if text == str(GATE_CHARGE):
        return GATE_CHARGE
    if text in known:
        return known[text]
    if (match := re.fullmatch(r"(.+)\[(\d{1,9})\]", text)) and match[1] in known:
        return known[match[1]]._replace(entry=int(match[2]))
    if "gate_charge" in text:
        hint = 'One ensemble serves all gate charges: list them in measure.gate_charges, or use the key "gate_charge"'
    elif text.startswith(("measure.", "lattice.", "sampling.", "noise.")):
        hint = "Only those of [fluxonium] and [circuit] can be changed"
    else:
        hint = suggest(text, known, "keys")
    raise InputError(sentence(f"{text or units.show(text)} is not a value of the circuit. {hint}"))


def get_value(tables: Tables, scqubits: str | None, key: Key) -> float | list[float]:
    """Return a quantity of valid tables in its bare unit, whichever way they state it."""
    table: Any = tables
    for part in key.path:
        table = table.get(part, {}) if isinstance(part, str) else table[part]
    leaf, in_array = key.leaf, key.path[-1] == "array" or (key.kind and table.get("type") == "array")
    junctions = tables.get("fluxonium", table).get("junctions", 0)
    if "parameters" in key.path:
        amounts = np.array(parameter_values(scqubits or "", table)[leaf])
    elif leaf == "fluxes":
        amounts = np.array(checked_fluxes(table.get(leaf), loops_of(scqubits or "")))
    elif in_array and leaf in (*_JUNCTION, *_IMPEDANCE):
        given = {**table, "type": "array", "nodes": [0, 1], "junctions": junctions}
        amounts = _all_statements(*validate(JunctionArray, given).elements())[leaf]
    else:
        amounts = _stated(table, key)
        if in_array and leaf == "Cg" and not amounts.ndim:
            amounts = np.full(max(junctions - 1, 1), amounts)
    if key.entry is not None and key.entry >= amounts.size * amounts.ndim:
        found = f"has {amounts.size} values, numbered from 0" if amounts.ndim else "is not a list"
        raise InputError(f"{key} is not a value of the circuit, because {key._replace(entry=None)} {found}.")
    amounts = amounts if key.entry is None else amounts[key.entry]
    if not amounts.size or not np.isfinite(amounts).all():
        raise InputError(f"{key} has no value: give it one in the run file.")
    listed: float | list[float] = amounts.tolist()
    return listed


def _stated(table: Tables, key: Key) -> Array:
    """Return a value of a single branch, or NaN if it does not follow from the branch's own table."""
    leaf = key.leaf
    stated = next((each for each in (leaf, *_alternatives(leaf)) if each in table), None)
    if stated is None:
        return np.array({"C": 0.0, "Cg": 0.0, "flux": 0.5 * (key.path[0] == "fluxonium")}.get(leaf, math.nan))
    rule = one_or_many(quantity(KINDS[stated]._replace(wrong_units=()), "finite"))
    amounts = np.array(check(str(key), rule, table[stated]))
    if stated == leaf:
        return amounts
    if leaf in ("M", "k") or amounts.size > 1:
        return np.array(math.nan)
    if leaf == "C" and not amounts.any():  # E_C = 0 means no capacitance
        return amounts
    with np.errstate(divide="ignore"):
        for name in (stated, leaf):
            _, factor, power = {**_CONVERSIONS, "L": _CONVERSIONS["LJ"]}.get(name, ("", 1.0, 1))
            amounts = factor * amounts**power if name == stated else (amounts / factor) ** power
    return np.asarray(amounts)


def set_value(tables: Tables, scqubits: str | None, key: Key, value: object) -> None:
    """Put a value into the tables, in place of any other statement of the same quantity."""
    if key == GATE_CHARGE:
        tables.setdefault("measure", {})["gate_charges"] = [value]
        return
    table: Any = tables
    for part in key.path:
        table = table.setdefault(part, {}) if isinstance(part, str) else table[part]
    leaf, in_fluxonium = key.leaf, key.path[0] == "fluxonium"
    if "parameters" not in key.path:
        if leaf == "junctions" and isinstance(value, float) and value.is_integer():
            value = int(value)
        if in_fluxonium and leaf in _CONVERSIONS:
            amounts = np.array(check(str(key), one_or_many(quantity(KINDS[leaf])), value))
            leaf, factor, power = _CONVERSIONS[leaf]
            value = _written(factor * amounts**power, leaf)
        if key.path[-1] == "array" or table.get("type") == "array":
            _prepare_array(
                table, key._replace(leaf=leaf), (tables["fluxonium"] if in_fluxonium else table)["junctions"]
            )
        if leaf == "fluxes" and key.entry is not None:
            table[leaf] = checked_fluxes(table.get(leaf), loops_of(scqubits or ""))
        for other in _alternatives(leaf):
            if other != leaf:
                table.pop(other, None)
    if key.entry is None:
        table[leaf] = value
    elif not isinstance(table.get(leaf), list):
        raise InputError(f"{key} cannot be set, because {key._replace(entry=None)} is not a list.")
    elif key.entry >= len(table[leaf]):
        raise InputError(f"{key} cannot be set, because the list has {len(table[leaf])} values, numbered from 0.")
    else:
        table[leaf][key.entry] = value


def _written(amounts: Array, leaf: str) -> Any:
    """Return computed values as a run file gives them, such that none is taken to be in another unit."""
    return (
        [KINDS[leaf].written(each) for each in amounts.tolist()]
        if amounts.ndim
        else KINDS[leaf].written(amounts.item())
    )


def _alternatives(leaf: str) -> tuple[str, ...]:
    return next((group for group in _ALTERNATIVES if leaf in group), ())


def _spellings(tables: Tables, scqubits: str | None) -> Iterator[tuple[str, Key]]:
    """Yield each way to write each key: in full, without the first table's name, and by the name of a branch."""
    keys = []
    if "fluxonium" in tables:
        keys += [Key(("fluxonium",), leaf) for leaf in ("flux", "junctions", "grounded")]
        keys += [Key(("fluxonium", "small"), leaf) for leaf in (*_JUNCTION, "Cg")]
        keys += [Key(("fluxonium", "array"), leaf) for leaf in (*_JUNCTION, *_IMPEDANCE, "Cg")]
    if scqubits is not None:
        keys += [Key(("circuit", "parameters"), name) for name in parameters_of(scqubits)]
        keys.append(Key(("circuit",), "fluxes"))
        for loop in range(loops_of(scqubits)):
            for name in (f"Phi{loop + 1}", f"Φ{loop + 1}"):
                yield f"circuit.fluxes.{name}", Key(("circuit",), "fluxes", loop)
    listed = tables.get("circuit", {}).get("branches", [])
    branches = [parse_branch(table, "") for table in (listed if isinstance(listed, list) else [listed])]
    for number, (name, branch) in enumerate(zip(branch_names(branches), branches, strict=True)):
        for leaf in (leaf for leaf in type(branch).model_fields if leaf not in _STRUCTURE):
            keys.append(key := Key(("circuit", "branches", number), leaf))
            for start in (f"circuit.branches.{name}", f"circuit.branches[{name}]", f"circuit.{name}", name):
                yield f"{start}.{leaf}", key
    # These come last, so that they win over a branch whose name is a number.
    for key in keys:
        yield str(key), key
        yield str(key).partition(".")[2], key


def _prepare_array(table: Tables, key: Key, junctions: Any) -> None:
    """Restate the same array so that it has ``key``, as a list if one entry is to be set."""
    leaf = key.leaf
    crossing = (leaf in _IMPEDANCE) != ("z" in table)
    if leaf in (*_JUNCTION, *_IMPEDANCE) and (crossing or (key.entry is not None and leaf not in table)):
        given = {**table, "type": "array", "nodes": [0, 1], "junctions": junctions}
        values = _all_statements(*validate(JunctionArray, given, str(key).rpartition(".")[0]).elements())
        for name in values:
            table.pop(name, None)
        for name in _IMPEDANCE if leaf in _IMPEDANCE else (leaf, "EJ" if leaf in ("C", "EC") else "C"):
            listed = _written(values[name], name)
            table[name] = listed if len(set(listed)) > 1 else listed[0]
    if key.entry is not None and leaf not in ("flux", "junctions") and not isinstance(table.get(leaf), list):
        table[leaf] = [table.get(leaf, 0.0)] * (int(junctions) - (leaf == "Cg"))


def _all_statements(energies: Array, capacitances: Array) -> dict[str, Array]:
    with np.errstate(divide="ignore"):
        charging = units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD / capacitances
    return {
        "EJ": energies,
        "LJ": units.INDUCTIVE_ENERGY_OF_ONE_NANOHENRY / energies,
        "Ic": energies / units.JOSEPHSON_ENERGY_OF_ONE_NANOAMPERE,
        "C": capacitances,
        "EC": charging,
        "z": np.sqrt(2 * charging / energies) / math.pi,
        "plasma": np.sqrt(8 * charging * energies),
    }
