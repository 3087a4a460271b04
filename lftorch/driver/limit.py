"""What a time limit allows, and the refusal of one that cannot hold."""

import math

from lftorch.driver.progress import Bar
from lftorch.errors import InputError
from lftorch.sampling.options import Options

# Of a limit: by how much a call may overrun it, and how much of that a forecast may claim. The rest is for its error.
OVERRUN, FORESEEN_OVERRUN = 0.25, 0.15
# Loading PyTorch takes about as long, so work that ends within these seconds is never refused.
NEGLIGIBLE_SECONDS = 2.0
# The advised limit has this factor to spare, so that a second try is not refused for a slightly slower measurement.
_ADVICE_MARGIN = 1.25


class TooLittleTime(InputError):
    """A time ``limit`` cannot hold. All times are in seconds, as measured on this machine.

    Attributes:
        needed: the least that gives any result, because of the ``cause``.
        ample: what leaves time to sample too.
    """

    def __init__(self, limit: float, needed: float, ample: float, cause: str) -> None:
        super().__init__(limit, needed, ample, cause)
        self.limit, self.needed, self.ample, self.cause = limit, needed, ample, cause

    def __str__(self) -> str:
        return (
            f"The time limit is {self.limit:g} s, but on this machine a result needs about {_rounded(self.needed)} s: "
            f"{self.cause}. Give it longer: {advice(self.ample)}."
        )

    def of_whole(self, limit: float, spent: float, count: int = 1) -> "TooLittleTime":
        """Return the refusal of a call that had ``spent`` seconds already, and has ``count`` such pieces of work."""
        cause = self.cause if count == 1 else f"there are {count} points to sample, and for each {self.cause}"
        return TooLittleTime(limit, spent + count * self.needed, spent + count * self.ample, cause)


def advice(seconds: float) -> str:
    """Return the option that gives work of this length enough time."""
    return f"--time {_rounded(_ADVICE_MARGIN * seconds)}s"


def allowed(limit: float, overrun: float = FORESEEN_OVERRUN) -> float:
    """Return the seconds that work under a limit may be expected to take."""
    return max((1 + overrun) * limit, NEGLIGIBLE_SECONDS)


def require_time(options: Options, bar: Bar, needed: float, cause: str, *, ample: float = 0.0) -> None:
    """Refuse a limit that is too short for work of ``needed`` seconds; or, if it is only a default, announce that."""
    if options.seconds is None or needed <= allowed(options.seconds, FORESEEN_OVERRUN * options.firm):
        return
    if options.firm:
        raise TooLittleTime(options.seconds, needed, max(ample, needed), cause)
    bar.note_once(f"This will take about {_rounded(needed)} s, longer than the default limit allows: {cause}.")


def _rounded(seconds: float) -> int:
    """Round up to two digits, and to whole seconds."""
    unit = 10 ** max(len(str(math.ceil(seconds))) - 2, 0)
    return int(unit * math.ceil(seconds / unit))
