"""A number with its error, which is one standard deviation."""

import math
import re
from dataclasses import dataclass
from typing import Self

from lftorch.results.record import Record


@dataclass(frozen=True, eq=False)
class Estimate(Record):
    """A value with its total error, of which ``systematic`` comes from fit choice and extrapolation.

    It prints as 0.58060(91). ``float`` gives the value, and so does the format of a number, such as ``.3f``.

    Examples:
        >>> f01 = lftorch.Estimate(0.58061, 0.00091)
        >>> print(f01, f01.scaled(1e3), f"{f01:.2f}")
        0.58061(91) 580.61(91) 0.58
    """

    value: float
    error: float
    systematic: float = 0.0

    @classmethod
    def from_parts(cls, value: float, statistical: float, systematic: float) -> Self:
        """Return the estimate whose two errors add in quadrature."""
        return cls(float(value), math.hypot(statistical, systematic), float(systematic))

    @property
    def statistical(self) -> float:
        """The rest of the error."""
        return math.sqrt(abs(self.error**2 - self.systematic**2))

    def widened(self, systematic: float) -> Self:
        """Return the estimate with a further systematic error."""
        return self.from_parts(self.value, self.statistical, math.hypot(self.systematic, systematic))

    def scaled(self, factor: float) -> Self:
        """Return the estimate times a positive number."""
        return self.from_parts(factor * self.value, factor * self.statistical, factor * self.systematic)

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        only_pads = re.fullmatch(r"(.?[<>^])?\d*s?", spec)
        return format(str(self) if only_pads else self.value, spec)

    def __str__(self) -> str:
        if not (math.isfinite(self.value) and math.isfinite(self.error) and self.error > 0):
            return f"{self.value:g} ± {self.error:g}"
        decimals = max(0, 1 - math.floor(math.log10(float(f"{self.error:.1e}"))))
        return f"{self.value:.{decimals}f}({round(self.error * 10**decimals)})"
