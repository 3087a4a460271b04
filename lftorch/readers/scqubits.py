"""Circuit files of scqubits: one branch a line, as in ``- [JJ, 0, 1, EJ=10 GHz, 50 fF]``. Nothing is evaluated."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from lftorch.circuit import units
from lftorch.circuit.branches import MOST_HARMONICS, Branch, parse_branch
from lftorch.circuit.netlist import numbered
from lftorch.circuit.schema import check, doubts, listing, quantity, sentence, suggest
from lftorch.circuit.units import Stated, WrongUnit, convert, show
from lftorch.errors import InputError
from lftorch.readers.text import located

_OPENING = re.compile(r"""^[ \t]*+(?:["']?branches["']?[ \t]*+:|-[ \t]*+\[)""", re.M | re.I)
_FILLER = re.compile(r"""|---|\.\.\.|["']?branches["']?\s*:""", re.I)
_BRANCH = re.compile(r"-\s*+\[(.*)\]")
_LOSS = re.compile(r""",\s*+["']?(Q_cap|Q_ind)\s*+=""")
_NAME = re.compile(r"[^\W\d]\w*")
_QUOTES = " \t\"'‘’“”"
# A bare number is an energy in every role, so the element's own SI unit is one more trap. A tiny E_J or E_L may also
# stand for "no element". Higher harmonics and mutual inductances may have any size.
_BARE = {
    "C": units.CHARGING_ENERGY._replace(wrong_units=(WrongUnit(1e-18, 1e-9, "F"), *units.CHARGING_ENERGY.wrong_units)),
    "L": units.ENERGY._replace(wrong_units=(WrongUnit(1e-13, 1e-5, "H", absurd=False), *units.ENERGY.wrong_units)),
    "J": units.ENERGY._replace(wrong_units=(WrongUnit(1e-13, 1e-5, "A", absurd=False), *units.ENERGY.wrong_units)),
    **dict.fromkeys(("K", "ML"), units.ENERGY._replace(wrong_units=())),
}


class _Line(NamedTuple):
    number: int
    type: str
    ends: tuple[int, int]
    values: list[str]
    lossy: bool

    @property
    def roles(self) -> list[str]:
        """Return what each value is: J, L, C or ML, or K for a junction's higher harmonic."""
        return ["J", *"K" * (len(self.values) - 2), "C"] if self.type == "JJ" else [self.type]


def is_scqubits(text: str) -> bool:
    """Return whether a text is a scqubits circuit. No line of a TOML file starts as its lines do."""
    return _OPENING.search(text) is not None


def parse_scqubits(
    text: str, *, fluxes: object = None, parameters: Mapping[str, object] | None = None
) -> tuple[list[Branch], list[str]]:
    """Return a file's branches, and notes on what was skipped or assumed.

    Args:
        text: the file's content.
        fluxes: Φ1, Φ2, … as a list, or a table by name. They belong to the closure branches of scqubits.
        parameters: new values for the file's named ones.
    """
    lines = _parse_lines(text)
    notes: list[str] = []
    named = _named_values(lines, parameters or {}, notes)
    closures = _closures(lines)
    threaded = dict(zip(closures, checked_fluxes(fluxes, len(closures)), strict=True))
    names = numbered(f"{line.type}({line.ends[0]},{line.ends[1]})" for line in lines)
    branches = []
    for position, line in enumerate(lines):
        with located(f"line {line.number}"):
            table = _table(line, named, lines, names, notes) | {"name": names[position]}
            if position in threaded:
                table["flux"] = threaded[position]
            branches.append(parse_branch(table, ""))
    if lossy := [str(line.number) for line in lines if line.lossy]:
        notes.append(f"Loss (Q_cap, Q_ind) is skipped on line{'s' * (len(lossy) > 1)} {listing(lossy)}.")
    if closures:
        settings = listing(f"Φ{n} = {threaded[p]:g} on {names[p]}" for n, p in enumerate(closures, start=1))
        advice = " To set them, name this file in a run file and give circuit.fluxes." * (fluxes is None)
        notes.append(f"The fluxes are {settings}.{advice}")
    return branches, notes


def parameters_of(text: str) -> dict[str, str]:
    """Return the names that a file gives to values, each with its value as written, if it has one."""
    parameters: dict[str, str] = {}
    for cell in (cell for line in _parse_lines(text) for cell in line.values):
        name, _, value = (part.strip(_QUOTES) for part in cell.partition("="))
        if _NAME.fullmatch(name):
            parameters[name] = parameters.get(name) or value
    return parameters


def parameter_values(text: str, given: Mapping[str, object]) -> dict[str, float]:
    """Return the named values as energies in GHz, with those ``given`` in place of the file's."""
    return _named_values(_parse_lines(text), given, [])


def loops_of(text: str) -> int:
    """Return the number of a file's fluxes."""
    return len(_closures(_parse_lines(text)))


def _parse_lines(text: str) -> list[_Line]:
    lines = []
    for number, raw in enumerate(text.split("\n"), start=1):
        content = raw.partition("#")[0].strip()
        if not _FILLER.fullmatch(content):
            with located(f"line {number}"):
                lines.append(_parse_line(number, content))
    return lines


def _parse_line(number: int, content: str) -> _Line:
    if not (match := _BRANCH.fullmatch(content)):
        raise InputError(f"a branch must look like - [JJ, 0, 1, 10, 0.2], but is {show(content)}.")
    body, *loss = _LOSS.split(match[1], maxsplit=1)
    kind, *cells = (cell.strip(_QUOTES) for cell in body.rstrip(" \t,").split(","))
    if kind == "JJs":
        raise InputError("a junction's potential must be a sum of cosines, but JJs is a sawtooth.")
    junction = re.fullmatch(r"JJ([1-9]\d?)?", kind.upper())
    if (not junction and kind.upper() not in ("C", "L", "ML")) or (junction and int(junction[1] or 1) > MOST_HARMONICS):
        raise InputError(f"the type must be C, L, ML, JJ or JJ2 to JJ{MOST_HARMONICS}, but is {show(kind)}.")
    count = int(junction[1] or 1) + 1 if junction else 1
    if len(cells) != count + 2:
        hint = " A comma separates values: write decimals with a point." * (len(cells) > count + 2)
        raise InputError(
            f"{kind} must have two nodes and {count} value{'s' * (count > 1)}, but has {len(cells)} entries.{hint}"
        )
    if not all(re.fullmatch(r"\d{1,9}", cell) for cell in cells[:2]):
        raise InputError(f"nodes must be whole numbers from 0, but are {show(cells[0])} and {show(cells[1])}.")
    return _Line(number, "JJ" if junction else kind.upper(), (int(cells[0]), int(cells[1])), cells[2:], bool(loss))


def _energy(value: object, role: str, place: str, notes: list[str], line: str = "") -> float:
    """Return a value in GHz, from an energy or from the element's own unit. A doubt about its unit joins the notes."""
    if convert(value, units.ENERGY) is None:
        return Stated(_from_own_unit(value, role, place))
    energy = check(place, quantity(_BARE[role], "finite"), value)
    notes += doubts(line + place, energy, _BARE[role])
    return Stated(energy)


def _from_own_unit(value: object, role: str, place: str) -> float:
    if role in ("J", "K") and (current := convert(value, units.CURRENT)) is not None:
        return units.JOSEPHSON_ENERGY_OF_ONE_NANOAMPERE * current
    if role == "C" and (capacitance := convert(value, units.CAPACITANCE)) is not None:
        return units.CHARGING_ENERGY_OF_ONE_FEMTOFARAD / capacitance if capacitance else 1e15
    if role != "C" and (inductance := convert(value, units.INDUCTANCE)):
        return units.INDUCTIVE_ENERGY_OF_ONE_NANOHENRY / inductance
    other = {"L": "an inductance", "ML": "an inductance", "C": "a capacitance"}.get(role, "an inductance or a current")
    raise InputError(f"{place} must be an energy or {other}, as a number with its unit, but is {show(value)}.")


def _named_values(lines: list[_Line], given: Mapping[str, object], notes: list[str]) -> dict[str, float]:
    """Collect the definitions first, because a name may be used above its own."""
    roles: dict[str, str] = {}
    named: dict[str, float] = {}
    for line in lines:
        for cell, role in zip(line.values, line.roles, strict=True):
            name, equals, value = (part.strip(_QUOTES) for part in cell.partition("="))
            if _NAME.fullmatch(name):
                roles.setdefault(name, role)
                if equals:
                    energy = _energy(value, role, f"line {line.number}: {name}", [] if name in given else notes)
                    if named.setdefault(name, energy) != energy:
                        raise InputError(f"line {line.number}: {name} must have one value, but is also {show(value)}.")
    for name, setting in given.items():
        if name not in roles:
            raise InputError(sentence(f"circuit.parameters.{name} is not in the file. {suggest(name, roles, 'names')}"))
        named[name] = _energy(setting, roles[name], f"circuit.parameters.{name}", notes)
    return named


def _table(
    line: _Line, named: dict[str, float], lines: list[_Line], names: list[str], notes: list[str]
) -> dict[str, object]:
    values = []
    for cell, role in zip(line.values, line.roles, strict=True):
        name = cell.partition("=")[0].strip(_QUOTES)
        if _NAME.fullmatch(name) and name not in named:
            raise InputError(f"{name} must be given a value, as in {name}=1.5 or in circuit.parameters, but has none.")
        values.append(
            named[name] if name in named else _energy(cell, role, "a value", notes, f"On line {line.number}, ")
        )
    if line.type == "JJ":
        energies = values[:-1] if len(values) > 2 else values[0]
        return {"type": "JJ", "nodes": list(line.ends), "EJ": energies, "EC": values[-1]}
    if line.type != "ML":
        return {"type": line.type, "nodes": list(line.ends), f"E{line.type}": values[0]}
    others = [position for position, other in enumerate(lines) if other.type != "ML"]
    if not all(end < len(others) and lines[others[end]].type == "L" for end in line.ends):
        raise InputError(f"ML must number two inductors among the branches, from 0, but has {list(line.ends)}.")
    if not values[0]:
        raise InputError("EML must not be 0, which is an infinite mutual inductance.")
    inductors = [names[others[end]] for end in line.ends]
    return {"type": "M", "inductors": inductors, "M": Stated(units.INDUCTIVE_ENERGY_OF_ONE_NANOHENRY / values[0])}


def _closures(lines: list[_Line]) -> list[int]:
    """Return the positions of the branches that scqubits leaves out of its breadth-first tree, in file order."""
    inductive = [position for position, line in enumerate(lines) if line.type in ("JJ", "L")]
    links: dict[int, dict[int, int]] = defaultdict(dict)
    for position in inductive:
        first, second = lines[position].ends
        links[first].setdefault(second, position)
        links[second].setdefault(first, position)
    tree: set[int] = set()
    reached: set[int] = set()
    for root in sorted(links):
        layer = {root} - reached
        while layer:
            reached |= layer
            following = {neighbour for node in layer for neighbour in links[node]} - reached
            tree.update(links[node][min(layer.intersection(links[node]))] for node in following)
            layer = following
    return [position for position in inductive if position not in tree]


def checked_fluxes(given: object, count: int) -> list[float]:
    """Return the flux through each of ``count`` loops, from a list, a table by name or nothing."""
    rule = quantity(units.FLUX, "finite")
    if given is None or isinstance(given, Mapping):
        fluxes = [0.0] * count
        for name, value in (given or {}).items():
            match = re.fullmatch(r"(?:Φ|Phi)([1-9]\d{0,8})", str(name), re.I)
            if not match or int(match[1]) > count:
                raise InputError(f"circuit.fluxes.{name} must be Phi and the number of one of the {count} loops.")
            fluxes[int(match[1]) - 1] = check(f"circuit.fluxes.{name}", rule, value)
        return fluxes
    listed = given if isinstance(given, list | tuple) else [given]
    if len(listed) != count:
        raise InputError(f"circuit.fluxes must have one value for each of the {count} loops, but has {len(listed)}.")
    return [check(f"circuit.fluxes[{number}]", rule, value) for number, value in enumerate(listed)]
