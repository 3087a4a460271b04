"""Which circuits one ensemble of the core method serves."""

from collections.abc import Sequence
from contextlib import suppress

from lftorch.core.basis import MOST_LEVELS
from lftorch.core.branches import Unsuitable
from lftorch.core.design import bath_design
from lftorch.core.resonances import Resonances
from lftorch.core.split import Split, split_of
from lftorch.errors import InputError
from lftorch.job import Job


class Baths:
    """The splits of the jobs so far, each of which is worked out once."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        # Points at several gate charges are analysed as one job, which needs the phase slips.
        self._jobs, self._movable = jobs, all(job.gate_charges == jobs[0].gate_charges for job in jobs)
        self._known: list[tuple[Job, Resonances, dict[tuple[int, ...], Split]]] = []

    def split(self, job: Job) -> Split:
        """Return the same object for all jobs that one ensemble serves.

        Raises:
            InputError: with a clause on why the core method does not suit the job.
        """
        if job.levels > MOST_LEVELS:
            raise InputError(f"it takes at most {MOST_LEVELS} levels, and {job.levels} are asked for")
        for first, resonances, splits in self._known:  # noqa: B007
            if (first.dt, first.beta) == (job.dt, job.beta) and splits[()].core_branches(job.hamiltonian) is not None:
                break
        else:
            first, splits = job, {(): split_of(job.hamiltonian)}
            resonances = Resonances(splits[()], bath_design(job, splits[()], 0), self._jobs)
            self._known.append((first, resonances, splits))
        moved = resonances(job) if self._movable else ()
        if moved not in splits:
            splits[moved] = splits[()]
            with suppress(Unsuitable):  # the modes then stay in the bath, and a warning tells of them
                bath_design(job, split := split_of(job.hamiltonian, moved), 0)
                splits[moved] = split
        return splits[moved]
