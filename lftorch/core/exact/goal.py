"""What a solve is asked for, and the limits that can stop it short."""

import math
import time
from dataclasses import dataclass
from enum import Enum

ROUNDING = 16 * 2.0**-52
"""The rounding error of an eigenvalue, as a fraction of the largest."""

LOOSE_ACTION = 3.0
"""States that need not converge still decay by exp(−3) within their basis."""

# A state that has decayed by exp(−S) at the edge of its basis errs by exp(−2S) times at most about this, in GHz.
_ENERGY_SCALE = 100.0


class GrowthLimit(Enum):
    """Why a basis stopped growing before its levels had converged."""

    TIME = "time"
    MEMORY = "memory"
    PROGRESS = "progress"


@dataclass(frozen=True)
class Goal:
    """``count`` states, of which the lowest ``converged`` have errors below ``tolerance``, in GHz."""

    count: int
    converged: int
    tolerance: float
    deadline: float
    """On the clock ``time.monotonic``."""
    eager: bool = True
    """Whether to converge further while that takes only milliseconds."""

    @property
    def action(self) -> float:
        """The S for which a state may be cut off where it has decayed by exp(−S)."""
        return max(math.log(_ENERGY_SCALE / max(self.tolerance, ROUNDING)) / 2, 4.0)

    def overdue(self) -> bool:
        """Return whether the time is up."""
        return time.monotonic() > self.deadline
