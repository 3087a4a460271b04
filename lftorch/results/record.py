"""Equality for results that hold arrays, or NaN for what was not measured."""

import math
from dataclasses import fields
from typing import Any

import numpy as np


class Record:
    """The base of a dataclass with ``eq=False`` that is to equal its copies."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return NotImplemented
        return all(map(_same, self._compared(), other._compared()))

    def __hash__(self) -> int:
        return hash(self._compared())

    def _compared(self: Any) -> tuple[Any, ...]:
        values = (getattr(self, each.name) for each in fields(self) if each.compare)
        # One NaN stands for all, so that they are identical and hash alike.
        return tuple(math.nan if isinstance(value, float) and math.isnan(value) else value for value in values)


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return first is second or bool(first == second)
