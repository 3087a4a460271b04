"""Errors carried through any calculation, by repeating it with each source of error moved by one standard deviation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lftorch.results.estimate import Estimate

Values = NDArray[Any]


@dataclass(frozen=True)
class Variations:
    """Named arrays whose first axis holds the central value, then the statistical variants, then the systematic ones.

    Variants are independent of one another, so a difference of two results has the error of the difference.
    """

    arrays: Mapping[str, Values]
    statistical: int

    def __getitem__(self, name: str) -> Values:
        return self.arrays[name]

    def central(self) -> Self:
        """Return the values without their variants."""
        return type(self)({name: values[:1] for name, values in self.arrays.items()}, 0)

    def with_constants(self, constants: Mapping[str, Values]) -> Self:
        """Return the arrays with further ones that no variant changes."""
        count = len(next(iter(self.arrays.values())))
        added = {name: np.broadcast_to(value, (count, *value.shape)) for name, value in constants.items()}
        return type(self)({**self.arrays, **added}, self.statistical)

    def with_systematic(self, changes: Mapping[str, Values]) -> Self:
        """Return the arrays with one more variant, in which some are changed."""
        arrays = {name: np.concatenate([old, old[:1] + changes.get(name, 0)]) for name, old in self.arrays.items()}
        return type(self)(arrays, self.statistical)

    def estimate(self, results: Values) -> Estimate:
        """Return a real number with its errors, from its value in each variant."""
        squares = (results[1:] - results[0]) ** 2
        noise, bias = squares[: self.statistical].sum(), squares[self.statistical :].sum()
        return Estimate.from_parts(results[0], math.sqrt(noise), math.sqrt(bias))


def spread(values: Values) -> Values:
    """Return the error of each entry of (1 + variants, ...)."""
    return np.asarray(np.sqrt((np.abs(values[1:] - values[0]) ** 2).sum(axis=0)))
