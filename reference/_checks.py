"""Checks on arguments, each raising an error that names the argument, the rule and the value."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def finite(name: str, value: object) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, but is {value!r}.")
    return float(value)


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, but is {value}.")
    return number


def non_negative(name: str, value: object) -> float:
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must not be negative, but is {value}.")
    return number


def count(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, but is {value!r}.")
    return int(value)


def finite_array(name: str, value: ArrayLike) -> Floats:
    """Return a copy of `value` as an array of floats."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers, but is {value!r}.") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but is {value!r}.")
    return array


def one_or_each(name: str, value: ArrayLike, size: int, item: str) -> Floats:
    """Return `size` numbers, from a single number or from one for each `item`."""
    array = finite_array(name, value)
    if array.shape not in ((), (size,)):
        raise ValueError(f"{name} must be a number or one per {item} ({size}), but has shape {array.shape}.")
    return np.broadcast_to(array, (size,)).copy()
