"""The ``[sweep]`` table of a run file: one value of the circuit, and the numbers that it takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from lftorch.circuit import units
from lftorch.circuit.schema import Misfit, Table, check, doubts, is_list, quantity, validate, whole
from lftorch.circuit.units import Kind, convert, show
from lftorch.errors import InputError, warn
from lftorch.job import Job
from lftorch.readers.source import Source

MOST_POINTS = 1000
_KINDS = (units.NUMBER, units.ENERGY, units.CAPACITANCE, units.INDUCTANCE, units.CURRENT, units.TIME)


@dataclass(frozen=True)
class Axis:
    """What a sweep varies. The ``values`` are in ``unit``, which is that of a bare number in a run file.

    The ``key`` is written in full. The ``name`` is the same as the user wrote it, if that is known.
    """

    key: str
    unit: str
    values: tuple[float, ...]
    name: str = field(default="", compare=False)

    def setting(self, value: float) -> float | str:
        """Return a value as a run file would give it."""
        return f"{value!r} {self.unit}" if self.unit else value

    def label(self, value: float) -> str:
        """Return how messages name a point."""
        return f"{self.key} = {value:.12g} {self.unit}".rstrip()


def _key(value: object) -> str:
    if not isinstance(value, str):
        raise Misfit(f'must be one key in quotes, such as "fluxonium.flux", but is {show(value)}')
    return value


class _Sweep(Table):
    key: Annotated[str, PlainValidator(_key)]
    values: Any = None
    start: Any = None
    stop: Any = None
    points: Annotated[int | None, PlainValidator(whole(2, MOST_POINTS))] = None

    @model_validator(mode="after")
    def _list_or_range(self) -> Self:
        given = [key for key in ("values", "start", "stop", "points") if getattr(self, key) is not None]
        if given not in (["values"], ["start", "stop", "points"]):
            found = ", ".join(given) or "none of them"
            raise Misfit(f"needs either values, or start, stop and points, but has {found}")
        return self


def axis_of(source: Source) -> Axis | None:
    """Return the sweep that a run file asks for, if any."""
    if "sweep" not in source.tables:
        return None
    table = validate(_Sweep, source.tables["sweep"], "sweep")
    try:
        key = source.key(table.key)
    except InputError as fault:
        raise InputError(f"sweep.key: {fault}") from None
    if table.points is None:
        return checked_axis(str(key), key.kind, table.values, "sweep.values", table.key)
    unit, (start, stop) = _numbers({"sweep.start": table.start, "sweep.stop": table.stop}, key.kind)
    values = [_rounded(value) for value in np.linspace(start, stop, table.points)]
    if len(set(values)) < len(values):
        raise InputError(f"sweep.start and sweep.stop must differ, but are {show(table.start)} and {show(table.stop)}.")
    # What rounding leaves of a zero in the middle of a range is zero.
    values = [value if abs(value) > 1e-14 * abs(stop - start) else 0.0 for value in values]
    return Axis(str(key), unit, tuple(values), table.key)


def checked_axis(key: str, kind: Kind | None, given: Any, place: str, name: str = "") -> Axis:
    """Return the axis with the values ``given``. If ``kind`` is None, their units tell it."""
    if not is_list(given) or not 0 < len(given) <= MOST_POINTS:
        raise InputError(f"{place} must be a list of 1 to {MOST_POINTS} values, but is {show(given)}.")
    unit, values = _numbers({f"{place}[{number}]": value for number, value in enumerate(given)}, kind)
    if len(set(values)) < len(values):
        number = next(number for number, value in enumerate(values) if value in values[:number])
        raise InputError(f"{place} must all differ, but {show(given[number])} comes twice.")
    return Axis(key, unit, tuple(values), name)


def has_sweep(job: Job) -> bool:
    """Return whether the job's run file has a ``[sweep]``."""
    try:
        return job.source is not None and "sweep" in Source.parse(job.source).tables
    except InputError:
        return False


def refuse_sweep(job: Job) -> None:
    """Raise an ``InputError`` if the job stands for many circuits, of which sampling it would give only one."""
    if has_sweep(job):
        raise InputError("the job's run file has a [sweep]: pass the job to lftorch.sweep, or remove that table.")


def _numbers(given: Mapping[str, object], kind: Kind | None) -> tuple[str, list[float]]:
    if kind is None:
        told = (next((each for each in _KINDS if convert(value, each) is not None), None) for value in given.values())
        kinds = [each for each in told if each]
        kind = next((each for each in kinds if each.unit), units.NUMBER)
        if kind not in (units.NUMBER, units.ENERGY) and units.NUMBER in kinds:  # scqubits takes a bare one for GHz
            place = next(place for place, value in given.items() if convert(value, units.NUMBER) is not None)
            raise InputError(f"{place} must have a unit, as the other values do, but is {show(given[place])}.")
    rule = quantity(kind, "finite")
    numbers = {place: check(place, rule, value) for place, value in given.items()}
    largest = max(numbers, key=lambda place: abs(numbers[place]))
    warn(doubts(largest, numbers[largest], kind))
    return kind.unit, [_rounded(number) for number in numbers.values()]


def _rounded(value: float) -> float:
    """Return 0.3 for 0.30000000000000004, so that a point is recognized however it was arrived at."""
    return float(f"{value:.13g}") + 0.0
