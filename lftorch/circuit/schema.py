"""Tables of user input, checked so that each error names the place, the rule and the value."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from numbers import Integral
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from lftorch.circuit.units import KINDS, Kind, convert, is_angular, show, unwrapped
from lftorch.errors import Doubt, InputError

Sign = Literal["positive", "non-negative", "finite"]
Item = TypeVar("Item")
Model = TypeVar("Model", bound="Table")


class Misfit(ValueError):
    """A broken rule. ``key`` continues the path of the value being checked, as in ``.EJ`` or ``[2]``."""

    def __init__(self, rule: str, key: str = "") -> None:
        super().__init__(rule)
        self.key = key


class Table(BaseModel):
    """A table in which an unknown key is an error that suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            raise Misfit(f"must be a table, but is {show(data)}")
        for key in data:
            if key not in cls.model_fields:
                raise Misfit(f"is not a known key. {suggest(key, cls.model_fields, 'keys')}", f".{key}")
        return dict(data)


def suggest(given: object, choices: Iterable[str], plural: str) -> str:
    """Return a sentence, without its full stop, that offers the nearest choice or else lists them."""
    names = list(choices)
    known = {name.lower(): name for name in names}
    if near := difflib.get_close_matches(str(given).lower()[:100], known, n=1, cutoff=0.5):
        return f"Did you mean {known[near[0]]}?"
    return f"The {plural} are {listing(names, 12)}" if names else f"There are no {plural}"


def sentence(text: str) -> str:
    """Close a message with a full stop, unless it ends in a question."""
    return text if text.endswith("?") else f"{text}."


def listing(names: Iterable[str], most: int = 8) -> str:
    """Join names with commas, and count those beyond ``most``."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def validate(model: type[Model], data: object, place: str = "") -> Model:
    """Return ``data`` as the model, or raise an ``InputError`` with a line for each fault under ``place``."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        raise InputError("\n".join(_describe(error, place) for error in failure.errors()[:10])) from None


def check(name: str, rule: Callable[[object], Item], value: object) -> Item:
    """Apply one rule to an argument or option called ``name``."""
    try:
        return rule(value)
    except Misfit as misfit:
        raise InputError(sentence(f"{name}{misfit.key} {misfit}")) from None


def quantity(kind: Kind, sign: Sign = "positive") -> Callable[[object], float]:
    """Return the rule for a quantity, which converts it to the kind's unit."""

    def rule(value: object) -> float:
        number = convert(value, kind)
        if number is None or (sign == "positive" and number <= 0) or (sign == "non-negative" and number < 0):
            comma = isinstance(value, str) and re.search(r"\d,\d", value)
            hint = ": write a decimal point and no commas" if comma else ""
            hint += ": give it without the angle, divided by 2π rad" * is_angular(value)
            raise Misfit(f"must be a {sign} {kind.name}, but is {show(value)}{hint}")
        if (wrong_unit := kind.wrong_unit(number)) and wrong_unit.absurd:
            raise Misfit(f"is {number:g}, but {kind.advice(number, wrong_unit)}")
        if sign != "finite" and number and not 1e-20 <= number <= 1e20:
            raise Misfit(f"must lie between 1e-20 and 1e20 {kind.unit}".rstrip() + f", but is {show(value)}")
        if abs(number) > 1e20:
            raise Misfit(f"must lie between -1e20 and 1e20 {kind.unit}".rstrip() + f", but is {show(value)}")
        return number

    return rule


def quantities(kind: Kind, sign: Sign) -> Callable[[object], float | tuple[float, ...]]:
    """Return the rule for one quantity, or for a list whose largest tells the unit, so that the others may be tiny."""

    def rule(value: Any) -> float | tuple[float, ...]:
        if not is_list(value) or not len(value):
            return one_or_many(quantity(kind, sign))(value)
        largest = max(value, key=lambda item: abs(convert(item, kind) or 0))
        number = quantity(kind, sign)(largest) if convert(largest, kind) else 0.0
        numbers = many(quantity(kind._replace(wrong_units=()), sign))(value)
        return tuple(number if each == number else each for each in numbers)

    return rule


def doubts(place: str, number: float, kind: Kind) -> list[str]:
    """Return a note if a number that passed its rule was likely meant in another unit."""
    wrong_unit = kind.wrong_unit(number)
    return [Doubt(f"{place} is {number:g}, but {kind.advice(number, wrong_unit)}.")] if wrong_unit else []


def table_doubts(place: str, table: Table) -> list[str]:
    """Return the ``doubts`` about the values of a branch. Of a list, the largest counts."""
    given = ((key, value) for key, value in vars(table).items() if value and key in KINDS)
    values = {key: value if isinstance(value, tuple) else (value,) for key, value in given}
    return [note for key in values for note in doubts(f"{place}.{key}", max(values[key], key=abs), KINDS[key])]


def whole(lowest: int, highest: int) -> Callable[[object], int]:
    """Return the rule for a whole number in a closed range."""

    def rule(value: object) -> int:
        value = unwrapped(value)
        if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
            hint = ": write it without quotes" * (isinstance(value, str) and value.strip().isdecimal())
            raise Misfit(f"must be a whole number from {lowest} to {highest}, but is {show(value)}{hint}")
        return int(value)

    return rule


def flag(value: object) -> bool:
    """The rule for true or false."""
    value = unwrapped(value)
    if not isinstance(value, bool):
        raise Misfit(f"must be true or false, but is {show(value)}")
    return value


def label(value: object) -> str:
    """The rule for the name of a node or a branch: text, or a whole number, which stands for its digits."""
    value = unwrapped(value)
    if isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 10**18:
        return str(int(value))
    if not isinstance(value, str) or not 0 < len(value.strip()) <= 200 or not value.strip().isprintable():
        raise Misfit(f"must be a name or a whole number from 0, but is {show(value)}")
    return unicodedata.normalize("NFC", value.strip())


def checked_notes(given: object) -> tuple[str, ...]:
    """Return the argument ``notes``, which is one text or several."""
    notes = tuple(given) if isinstance(given, list | tuple | Iterator | Set) else (given,)
    if not all(isinstance(note, str) for note in notes):
        raise InputError(f"notes must be a list of texts, but is {show(given)}.")
    return notes


def is_list(value: object) -> bool:
    """Return whether a value is a list, tuple, array or tensor of values, with or without a unit."""
    if type(value) in (float, int, str, list, tuple):
        return type(value) in (list, tuple)
    dimensions = getattr(value, "ndim", None)
    return (
        dimensions > 0
        if isinstance(dimensions, int)
        else isinstance(value, Sequence) and not isinstance(value, str | bytes)
    )


def one_or_many(rule: Callable[[object], Item]) -> Callable[[Any], Item | tuple[Item, ...]]:
    """Extend a rule to lists that are not empty, which become tuples."""

    def extended(value: Any) -> Item | tuple[Item, ...]:
        if not is_list(value):
            return rule(value)
        if not len(value):
            raise Misfit("must not be an empty list")
        items = []
        for number, item in enumerate(value):
            try:
                items.append(rule(item))
            except Misfit as misfit:
                raise Misfit(str(misfit), f"[{number}]{misfit.key}") from None
        return tuple(items)

    return extended


def many(rule: Callable[[object], Item]) -> Callable[[object], tuple[Item, ...]]:
    """Like ``one_or_many``, but a single value becomes a tuple of one."""

    def extended(value: object) -> tuple[Item, ...]:
        items = one_or_many(rule)(value if is_list(value) else [value])
        assert isinstance(items, tuple)
        return items

    return extended


def _describe(error: Any, place: str) -> str:
    path = place + "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Misfit):
        path, rule = path + cause.key, str(cause)
    elif error["type"] == "missing":
        rule = "is required"
    else:
        rule = f"is not valid ({error['msg']}): it is {show(error['input'])}"
    return sentence(f"{path.lstrip('.')} {rule}".lstrip())
