"""Which lattice to advance next, and when to stop."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from lftorch.driver.limit import FORESEEN_OVERRUN
from lftorch.driver.method import Method, Verdict
from lftorch.driver.pace import FEWEST_CYCLES
from lftorch.sampling import clock
from lftorch.sampling.chains import Chains
from lftorch.sampling.options import Options

Progress = Callable[[float, float | None], None]

# Threads wait for one another after each round, so rounds grow with the run, between these lengths in seconds.
_SHORTEST_ROUND, _LONGEST_ROUND = 0.2, 1.5
# A precision is given up if it would take longer than this.
_HOPELESS_SECONDS = 7 * 86400
_PATIENCE = 30
# Of a time limit. Sampling gets this much before an analysis that may be the only one, and afterwards as much of it as
# the overrun that is allowed has room for.
LEAST_SHARE = 0.2
# A lattice between the finest and the coarsest mostly checks the extrapolation, so it gets less once it has enough.
_SHARE_BETWEEN, _ENOUGH_CYCLES = 0.35, 128
# So many rounds of the present length would make up the run so far.
_ROUNDS = 10
# A lattice's share of the time goes as this power of Δt: a finer one costs more and weighs more in the limit.
_SHARE_POWER = -1.5
# Before so many seconds of sampling, an error is too rough to call a precision hopeless.
_LEAST_EVIDENCE_SECONDS = 30
# The next judgement aims this far beyond the predicted end, so as not to just miss it. Each one costs an analysis, so
# the samples must grow by the least part before it, and a rough forecast is trusted up to the most.
_OVERSHOOT, _LEAST_GROWTH, _MOST_GROWTH = 1.05, 0.1, 2
# The wait is this much longer again, which keeps judgements few.
_WAIT_FACTOR = 1.3


class Schedule:
    """Shares the time between the lattices in short rounds. The finest, which weigh most, get the most."""

    def __init__(
        self,
        method: Method[Any, Any, Any],
        lattices: Sequence[Chains[Any]],
        options: Options,
        began: float,
        progress: Progress,
        sweeps: Sequence[float],
    ) -> None:
        """``sweeps`` is how many more each lattice may measure."""
        self.lattices, self.options, self.began, self.progress = lattices, options, began, progress
        self.method = method
        self.goals = [
            each.cycles + np.ceil(count / each.samples_per_cycle) for each, count in zip(lattices, sweeps, strict=True)
        ]
        self._sampled_before = self.sampled
        self.expected_end: float | None = None
        self.next_judgement = self.first_precise = 0.0
        self.precise = self.out_of_time = self._judged = False
        # A long stored run is slow to analyse too.
        long_stored = options.precision is None and self.sampled > (options.seconds or math.inf)
        self._wait = LEAST_SHARE * (options.seconds or 0) * (method.slow_analysis or long_stored)
        self.warnings: list[str] = []

    @property
    def elapsed(self) -> float:
        """Seconds since sampling began."""
        return clock.now() - self.began

    @property
    def sampled(self) -> float:
        """Seconds of measured cycles, with those of this replica's earlier runs."""
        return sum(each.seconds for each in self.lattices)

    @property
    def left(self) -> float:
        """Seconds for which sampling may go on, if the analysis is to fit into the time limit too."""
        if self.options.seconds is None:
            return math.inf
        left, sampled = self.options.seconds - self.elapsed, self.sampled
        least = LEAST_SHARE * self.options.seconds - (sampled - self._sampled_before)
        stretched = self.method.sampling_time(left + FORESEEN_OVERRUN * self.options.seconds, sampled)
        return max(self.method.sampling_time(left, sampled), min(least, left, stretched))

    def first_rounds(self) -> Iterator[None]:
        """Give every lattice something to analyse, whatever the limits."""
        for chains in self.lattices:
            while chains.cycles < FEWEST_CYCLES:
                chains.advance(1)
                yield

    def rounds(self, judge: Callable[[], Verdict]) -> Iterator[None]:
        """Sample until a limit is reached, pausing after each round. ``judge`` analyses what there is so far."""
        if self.options.precision is not None and not self._wait:  # the first rounds may have been enough
            self._consider(judge)
        while not self.precise and (choice := self._choose()) is not None:
            self._advance(*choice)
            yield
            if self.elapsed >= self.next_judgement and self.sampled - self._sampled_before >= self._wait:
                self._consider(judge)
        if self.out_of_time and not self._judged:  # the analysis itself may be too long for the limit
            self._consider(judge)

    def _consider(self, judge: Callable[[], Verdict]) -> None:
        if self.method.wants_judging(self.options, min(each.cycles for each in self.lattices), self.left):
            self.precise, self._judged = self._precise(judge), True

    def _choose(self) -> tuple[int, int] | None:
        """Return the lattice that is furthest behind its share, and the cycles of its next round."""
        open_places = [place for place in range(len(self.lattices)) if self._cycles_left(place) > 0]
        if not open_places:
            return None
        place = min(open_places, key=lambda place: self.lattices[place].seconds / self._share(place))
        per_cycle = self.lattices[place].seconds / self.lattices[place].cycles
        left = self.left
        length = min(max(self.elapsed / _ROUNDS, _SHORTEST_ROUND), _LONGEST_ROUND, left)
        if left < per_cycle / 2:
            self.out_of_time = True
            return None
        return place, int(min(max(1, length / per_cycle), self._cycles_left(place)))

    def _share(self, place: int) -> float:
        chains = self.lattices[place]
        between = 0 < place < len(self.lattices) - 1 and chains.cycles >= _ENOUGH_CYCLES
        return float(chains.lattice.dt**_SHARE_POWER * (_SHARE_BETWEEN if between else 1))

    def _cycles_left(self, place: int) -> float:
        return float(self.goals[place] - self.lattices[place].cycles)

    def _advance(self, place: int, cycles: int) -> None:
        self.lattices[place].advance(cycles)
        ends = [self.options.seconds and self.elapsed + self.left, self.expected_end]
        if self.options.sweeps:
            left = [each.seconds * self._cycles_left(at) / each.cycles for at, each in enumerate(self.lattices)]
            ends.append(self.elapsed + max(sum(left), 0))
        self.progress(self.elapsed, min((end for end in ends if end is not None), default=None))

    def _precise(self, judge: Callable[[], Verdict]) -> bool:
        """Return whether to stop. If not, predict the end from error ∝ 1/√time, and set the next judgement."""
        start = self.elapsed
        excess, settled, obstacle = judge()
        cost, sampled = self.elapsed - start, self.sampled
        if self.options.precision is None:  # the method only wanted to time its analysis
            return False
        if obstacle:
            self.warnings += [f"The precision is out of reach: {obstacle}"] * self.options.insists
            return True
        if excess <= 1:
            # Chains that have not mixed yet get the chance to, but not for ever.
            self.first_precise = self.first_precise or sampled
            if settled or sampled > _PATIENCE * self.first_precise:
                return True
        needed = sampled * (min(excess, 1e6) ** 2 if excess > 1 else 2)
        if needed > _HOPELESS_SECONDS and sampled > _LEAST_EVIDENCE_SECONDS and self.options.seconds is None:
            self.warnings.append(
                "The precision is out of reach: it would take more than a week. Ask for less, or set a time limit."
            )
            return True
        self.expected_end = self.elapsed + needed - sampled
        wait = min(max(_OVERSHOOT * needed - sampled, _LEAST_GROWTH * sampled), _MOST_GROWTH * sampled)
        self.next_judgement = self.elapsed + max(_WAIT_FACTOR * wait, cost)
        return False
