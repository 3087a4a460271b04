"""The ``[fit]`` table of a run file: what is free, how the points set the flux, and which lines they may lie on."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from lftorch.circuit import units
from lftorch.circuit.schema import Misfit, Table, check, is_list, many, quantity, sentence, suggest, validate, whole
from lftorch.circuit.units import show, unwrapped
from lftorch.errors import InputError
from lftorch.job import checked_keys
from lftorch.readers.parameters import Parameter, parameter_of
from lftorch.readers.source import Source
from lftorch.readers.text import located

PERIOD, OFFSET = CALIBRATION = ("period", "offset")
MOST_FREE, MOST_LEVELS = 32, 40
_IMPEDANCE, _JUNCTION = {"z", "plasma"}, {"EJ", "LJ", "Ic", "C", "EC"}
_Number = Annotated[float | None, PlainValidator(quantity(units.NUMBER, "finite"))]


class _Flux(Table):
    key: Any = None
    period: _Number = None
    offset: _Number = None


class _Fit(Table):
    free: Any = ()
    flux: Any = None
    bounds: Any = None
    initial: Annotated[tuple[int, ...], PlainValidator(many(whole(0, MOST_LEVELS - 1)))] = (0,)
    levels: Annotated[int | None, PlainValidator(whole(1, MOST_LEVELS))] = None
    starts: Annotated[int | None, PlainValidator(whole(1, 256))] = None


class FitTable(NamedTuple):
    """What a fit is asked.

    Attributes:
        free: the circuit's values.
        calibration: those of ``period`` and ``offset`` that ``fit.free`` lists.
        key: that of the flux or gate charge which the points set, if it is given.
        period, offset: the first guesses in flux = (bias − offset)/period, if they are given.
        bounds: by name, in bare units.
        initial: the levels from which a point without ``from`` may start.
        levels: the highest on which a point without ``to`` may end, if it is given.
        starts: how many of the best first guesses are followed, if that is given.
    """

    free: tuple[Parameter, ...]
    calibration: tuple[str, ...]
    key: str | None
    period: float | None
    offset: float | None
    bounds: dict[str, tuple[float, float]]
    initial: tuple[int, ...]
    levels: int | None
    starts: int | None


def fit_table_of(source: Source) -> FitTable | None:
    """Return a run file's ``[fit]``, if it has one."""
    if "fit" not in source.tables:
        return None
    table = validate(_Fit, source.tables["fit"], "fit")
    flux = validate(_Flux, {"key": table.flux} if isinstance(table.flux, str) else table.flux or {}, "fit.flux")
    names = checked_keys("fit.free", table.free)
    if len(names) > MOST_FREE:
        raise InputError(f"fit.free must have at most {MOST_FREE} keys, but has {len(names)}.")
    if flux.period == 0:
        raise InputError("fit.flux.period must not be 0: it is the bias that adds one flux quantum.")
    with located("fit.free"):
        free = tuple(parameter_of(source, name) for name in names if name not in CALIBRATION)
    if flux.key is not None:
        with located("fit.flux.key"):
            if not parameter_of(source, str(flux.key)).periodic:
                raise InputError(f"{flux.key} must be a flux or the gate charge, but is neither.")
    for first, second in permutations(free, 2):
        _check_apart(first, second)
    if table.levels is not None and max(table.initial) >= table.levels:
        raise InputError(f"fit.initial must lie below fit.levels = {table.levels}, but has {max(table.initial)}.")
    calibration = tuple(name for name in CALIBRATION if name in names)
    bounds = dict(_bounds(source, table.bounds or {}, free))
    key, initial = None if flux.key is None else str(flux.key), tuple(sorted(set(table.initial)))
    return FitTable(free, calibration, key, flux.period, flux.offset, bounds, initial, table.levels, table.starts)


def plain_tables(value: Any) -> Any:
    """Return the arguments of ``fit`` as TOML would have them."""
    value = unwrapped(value)
    if isinstance(value, Mapping):
        return {str(key): plain_tables(each) for key, each in value.items()}
    if is_list(value):
        return [plain_tables(each) for each in value]
    return f"{value:~}" if hasattr(value, "units") else value


def _check_apart(first: Parameter, second: Parameter) -> None:
    """Refuse two parameters of which setting one would move the other."""
    one, other = first.key, second.key
    crossed = one.kind and one.path == other.path and one.leaf in _IMPEDANCE and other.leaf in _JUNCTION
    if one.covers(str(other)) or crossed:
        raise InputError(f"fit.free must not have both {first.name} and {second.name}, since one sets the other.")


def _bounds(source: Source, given: object, free: tuple[Parameter, ...]) -> Iterator[tuple[str, tuple[float, float]]]:
    if not isinstance(given, Mapping):
        raise InputError(f'fit.bounds must be a table such as {{ "small.EJ" = [3, 5] }}, but is {show(given)}.')
    for name, ends in _flattened(given):
        kind, place = units.NUMBER, f"fit.bounds.{name}"
        if name not in CALIBRATION:
            with located("fit.bounds"):
                key = parameter_of(source, name).key
            if (own := next((each for each in free if each.key == key), None)) is None:
                hint = suggest(name, (each.name for each in free), "free keys")
                raise InputError(sentence(f"{place} must bound a key of fit.free, but that is not one. {hint}"))
            name, kind = own.name, key.kind or units.ENERGY
        if not is_list(ends) or len(ends) != 2:
            raise InputError(f"{place} must be a list of the lowest and the highest value, but is {show(ends)}.")
        low, high = (check(place, lambda end, kind=kind: _end(end, kind), each) for each in ends)  # type: ignore[misc]
        if low > high:
            raise InputError(f"{place} must have its lowest value first, but is {show(ends)}.")
        yield name, (low, high)


def _flattened(table: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a key with dots and without quotes as tables within tables."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{start}{name}.")
        else:
            yield start + name, value


def _end(given: object, kind: units.Kind) -> float:
    if isinstance(given, float) and math.isnan(given):
        raise Misfit("must hold numbers, but has nan")
    return given if isinstance(given, float) and math.isinf(given) else quantity(kind, "finite")(given)
