"""One time limit, shared between the points of a sweep."""

from collections.abc import Sequence
from dataclasses import replace

from lftorch.driver.limit import NEGLIGIBLE_SECONDS, OVERRUN, TooLittleTime, advice, allowed, require_time
from lftorch.driver.progress import Bar
from lftorch.sampling import clock
from lftorch.sampling.options import Options

# What a point gets once the time has run out. It still does the least that gives a result.
_LEAST_SECONDS = 0.05
# The quickest of so many points stands for the rest, since the first also pays for what is set up once. One fewer
# must do if they are slow.
_TIMED_POINTS = 3
# The plan, the pilot run, three lattices and the analysis each need about the same set-up.
_SETUPS_A_POINT = 6
# Seconds of planning after which no single slow point, nor a pause of the machine, decides its pace.
_TIMED_PLANNING = 1.0


class Allotment:
    """Shares out the time of a call that ``began`` at that reading of the clock, and passes on what a point leaves.

    ``waiting`` tells for each piece of work that is left, the present one first, whether it samples.
    """

    def __init__(self, options: Options, began: float) -> None:
        self.options, self.began = options, began
        self._costs: dict[bool, list[float]] = {False: [], True: []}
        self._foreseen: set[bool] = set()
        self._ample = self._first_planned = 0.0

    @property
    def elapsed(self) -> float:
        """Seconds since the call began."""
        return clock.now() - self.began

    def share(self, waiting: Sequence[bool]) -> float | None:
        """Return the seconds for the present piece. Exact points need little beside those that sample."""
        if self.options.seconds is None:
            return None
        rivals = sum(waiting) if waiting[0] else len(waiting)
        return max((self.options.seconds - self.elapsed) / rivals, _LEAST_SECONDS)

    def planned(self, done: int, count: int) -> None:
        """Note that so many points are planned. The first does not tell the pace, since the others may share its work.

        Raises:
            TooLittleTime: if planning alone would overrun the limit.
        """
        if done == 1:
            self._first_planned = self.elapsed
        spent, seconds = self.elapsed - self._first_planned, self.options.seconds
        if spent < _TIMED_PLANNING or not self.options.firm or seconds is None:
            return
        each = spent / (done - 1)
        if (needed := self.elapsed + (count - done) * each) > allowed(seconds):
            cause = f"merely planning each of {count} points takes {each:.2g} s, and solving them is not yet timed"
            raise TooLittleTime(seconds, needed, needed + count * each * (_SETUPS_A_POINT - 1), cause)

    def took(self, seconds: float, waiting: Sequence[bool], bar: Bar) -> None:
        """Note the time of the present piece, and judge the limit as soon as a few of its kind are known.

        Raises:
            TooLittleTime: if the rest would overrun it even at the pace of the quickest.
        """
        kind, costs = waiting[0], self._costs[waiting[0]]
        costs.append(seconds)
        known = len(costs) >= _TIMED_POINTS - (sum(costs) > NEGLIGIBLE_SECONDS)
        if not known or kind in self._foreseen or self.options.seconds is None:
            return
        self._foreseen.add(kind)
        rest = waiting[1:].count(kind)
        needed = self.elapsed + rest * min(costs)
        # Points that only fill their shares will make do with smaller ones.
        if rest and needed > allowed(self.options.seconds, OVERRUN):
            cause = f"each of {len(costs) + rest} points takes {min(costs):.2g} s"
            require_time(self.options, bar, needed, cause, ample=self.elapsed + rest * sum(costs) / len(costs))

    def run_out(self, waiting: Sequence[bool]) -> bool:
        """Return whether a limit that was asked for has no room for the present piece, after others were done."""
        # A few quick pieces are done even so, since they tell how much time all would need.
        untimed = not self._foreseen and sum(map(sum, self._costs.values())) <= NEGLIGIBLE_SECONDS
        if not self.options.firm or self.options.seconds is None or untimed:
            return False
        return self.elapsed + min(self._costs[waiting[0]], default=0.0) > allowed(self.options.seconds, OVERRUN)

    def refusal(self, fault: TooLittleTime, spent: float, waiting: Sequence[bool]) -> TooLittleTime:
        """Return the whole call's refusal, from that of a piece which began after ``spent`` seconds."""
        self._ample = max(self._ample, fault.ample)
        return fault.of_whole(self.options.seconds or fault.limit, spent, sum(waiting))

    def shortfall(self, missing: int) -> str:
        """Return the warning for so many pieces that were left out."""
        each = max([self._ample, *(sum(costs) / len(costs) for costs in self._costs.values() if costs)])
        return (
            f"The time limit of {self.options.seconds:g} s had no room for some of the points. "
            f"Give it longer: {advice(self.elapsed + missing * each)}."
        )


def for_each(options: Options) -> Allotment:
    """Return the allotment of a call whose points keep their own limits."""
    return Allotment(replace(options, seconds=None), clock.now())
