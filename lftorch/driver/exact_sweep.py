"""The work that the exact points of a sweep share."""

import math
import time
from collections.abc import Sequence

from lftorch.circuit.copies import copied
from lftorch.core.exact.spectrum import completed_spectrum
from lftorch.core.exact.together import SHARE_TOGETHER, SolvedSetting, landmarks, solve_together
from lftorch.driver.study import Study
from lftorch.job import Job
from lftorch.results.precision import Precision
from lftorch.results.spectrum import Spectrum


class ExactSweep:
    """Solves all points together when the first is due. Those that it leaves are solved alone, each in its turn."""

    def __init__(self, jobs: Sequence[Job], study: Study, precision: Precision, device: str) -> None:
        self._jobs, self._study, self._precision, self._device = list(jobs), study, precision, device
        self._known: list[list[SolvedSetting | None]] = []
        self._seconds = 0.0

    def spectrum(self, place: int, seconds: float | None) -> Spectrum:
        """Return that of one point, with its share of the common time. Each point has so many ``seconds``."""
        if not self._known:
            began = time.monotonic()
            deadline = math.inf if seconds is None else began + SHARE_TOGETHER * seconds * len(self._jobs)
            self._jobs = self._to_solve()
            self._known = solve_together(self._jobs, self._precision, deadline, self._device)
            self._seconds = (time.monotonic() - began) / len(self._jobs)
        found = completed_spectrum(self._jobs[place], self._known[place], self._precision, seconds, self._device)
        return copied(found, total_seconds=found.total_seconds + self._seconds)

    def _to_solve(self) -> list[Job]:
        """Give the jobs of a family the most levels that any needs. For couplings, a few of them tell."""
        jobs = self._jobs
        found: dict[int, Job] = {}
        for places, few in landmarks(jobs) if any(job.couplings or job.noise for job in jobs) else ():
            asked = places if any(jobs[place].noise for place in places) else few
            levels = max(self._study.to_solve(jobs[place], "exact").levels for place in asked)
            found |= {place: copied(jobs[place], levels=levels) for place in places}
        return [found.get(place) or self._study.to_solve(job, "exact") for place, job in enumerate(jobs)]
