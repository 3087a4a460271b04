"""Which method serves each circuit, and which circuits share a bath."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from lftorch.core.exact import exact_size
from lftorch.core.exact.size import Sizes
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.sweep_table import Axis
from lftorch.readers.text import located
from lftorch.sampling import clock
from lftorch.sampling.machine import serial_libraries

if TYPE_CHECKING:
    from lftorch.core.split import Split
    from lftorch.driver.baths import Baths

_ASKED = "it was asked for"


class Choice(NamedTuple):
    """A method, the clause that says why, and the points that it solves together.

    Attributes:
        places: the numbers of the points. Only the core method takes more than one.
        split: for the core method, that of the first point.
    """

    method: str
    reason: str
    places: list[int]
    split: "Split | None" = None


def choose(
    jobs: Sequence[Job], method: str, axis: Axis | None = None, planned: Callable[[int], None] = lambda _: None
) -> list[Choice]:
    """Return the choices for all jobs.

    ``auto`` takes the exact method if that is quick, else the core method if it suits, else the exact method if that
    is feasible, and else the path method. ``planned`` is told after each job how many are done.

    Raises:
        InputError: if a method that is named cannot serve a job.
    """
    choices: list[Choice] = []
    planner = _Planner(jobs)
    for place, job in enumerate(jobs):
        try:
            choice = _choice(job, method, choices, planner)
        except InputError:
            with located(axis.label(axis.values[place])) if axis else nullcontext():
                raise
        if choice.places:
            choice.places.append(place)
        else:
            choices.append(choice._replace(places=[place]))
        planned(place + 1)
    return choices


class _Planner:
    """What the choices for a sweep's jobs share."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs, self.sizes = jobs, Sizes(exact_size)

    @cached_property
    def baths(self) -> "Baths":
        """It loads the core method, and so PyTorch."""
        with clock.stopped():
            from lftorch.driver.baths import Baths

        return Baths(self._jobs)


def _choice(job: Job, method: str, earlier: Sequence[Choice], planner: _Planner) -> Choice:
    """Return an earlier choice whose bath serves a job, or else a new one without places."""
    if method == "paths":
        return Choice(method, _ASKED, [])
    size = planner.sizes(job.hamiltonian, job.levels)
    unused = "; it needs no [lattice]" * bool(job.dt or job.beta)
    if method == "exact" and not size.feasible:
        raise InputError(f"the exact method cannot be used: {size.reason}. Use another method, or fewer levels.")
    if method == "exact" or (method == "auto" and size.quick):
        return Choice("exact", (size.reason if method == "auto" else _ASKED) + unused, [])
    try:
        baths = planner.baths
        with serial_libraries():  # also those that have only now been loaded
            split = baths.split(job)
    except InputError as fault:
        why = str(fault).rstrip(".")
        if method == "core":
            raise InputError(f"the core method does not suit this circuit: {why}. Use another method.") from None
        unsuited = f"the core method does not suit it ({why})"
        if size.feasible:
            return Choice("exact", f"{size.reason}, and {unsuited}{unused}", [])
        return Choice("paths", f"{size.reason}; and {unsuited}", [])
    if shared := next((choice for choice in earlier if choice.split is split), None):
        return shared
    core, bath, moved = len(split.core_rows), len(split.frequencies), len(split.moved)
    parts = f"{core} core coordinate{'s' * (core > 1)}"
    parts += f", with {moved} array mode{'s' * (moved > 1)} near its levels," * bool(moved)
    parts += f" and a bath of {bath} mode{'s' * (bath > 1)}"
    return Choice("core", f"{size.reason}; it splits into {parts}" if method == "auto" else _ASKED, [], split)
