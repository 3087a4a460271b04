"""Matrices and rows from Python: lists, arrays and tensors, bare or as Pint quantities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.units import NUMBER, Kind, is_quantity, magnitude, unwrapped
from lftorch.errors import Doubt, InputError


def real_array(name: str, values: object, kind: Kind = NUMBER) -> NDArray[np.float64]:
    """Return a copy of the argument ``name`` as floats in the kind's unit."""
    try:
        numbers = _numbers(name, values, kind)
        if numbers is not None and not np.iscomplexobj(numbers):
            return np.array(numbers, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError, RecursionError):
        pass
    raise InputError(f"{name} must hold real numbers, in rows of equal length.")


def scale_doubts(name: str, given: object, largest: float, kind: Kind) -> list[str]:
    """Refuse bare numbers whose ``largest`` is absurd in the kind's unit, and return a note if it is only unlikely."""
    if not (wrong_unit := kind.wrong_unit(largest)) or _has_unit(given):
        return []
    message = (
        f"The largest value in {name} is {largest:g}, but a bare number is in {kind.unit}, and this looks like "
        f"{wrong_unit.unit}. Convert the values, or give them as a Pint quantity."
    )
    if wrong_unit.absurd:
        raise InputError(message)
    return [Doubt(message)]


def _numbers(name: str, values: Any, kind: Kind) -> Any:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values
    values = unwrapped(values)
    if is_quantity(values):
        if (numbers := magnitude(values, kind)) is None:
            raise InputError(f"{name} must have the unit of a real {kind.name}, but is in {values.units}.")
        return numbers
    if isinstance(values, list | tuple):
        return [item if isinstance(item, float) else _numbers(name, item, kind) for item in values]
    return values


def _has_unit(values: object) -> bool:
    values = unwrapped(values)
    return is_quantity(values) or (isinstance(values, list | tuple) and any(map(_has_unit, values)))
