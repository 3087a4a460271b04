"""The error at which a run may stop."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Precision:
    """The largest error that a frequency may have: in GHz, or as a fraction of it if ``relative``."""

    size: float
    relative: bool

    def allowed(self, frequency: float) -> float:
        """Return the largest error in GHz."""
        return self.size * abs(frequency) if self.relative else self.size
