"""Which method serves each circuit, and which circuits share a bath."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from typing import NamedTuple

from lftorch.core.basis import MOST_LEVELS
from lftorch.core.branches import Unsuitable
from lftorch.core.design import bath_design
from lftorch.core.exact import exact_size
from lftorch.core.resonances import Resonances
from lftorch.core.split import Split, split_of
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.sweep_table import Axis
from lftorch.readers.text import located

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
    split: Split | None = None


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
    # Points at several gate charges are analysed as one job, which needs the phase slips.
    baths = _Baths(movable=all(job.gate_charges == jobs[0].gate_charges for job in jobs))
    for place in range(len(jobs)):
        with located(axis.label(axis.values[place])) if axis else nullcontext():
            choice = _choice(jobs[place], method, choices, baths)
        if choice.places:
            choice.places.append(place)
        else:
            choices.append(choice._replace(places=[place]))
        planned(place + 1)
    return choices


class _Baths:
    """The splits of the jobs so far, each of which is worked out once."""

    def __init__(self, *, movable: bool) -> None:
        self._movable = movable
        self._known: list[tuple[Job, Resonances, dict[tuple[int, ...], Split]]] = []

    def split(self, job: Job) -> Split:
        """Return the same object for all jobs that one ensemble serves."""
        for first, resonances, splits in self._known:  # noqa: B007
            if (first.dt, first.beta) == (job.dt, job.beta) and splits[()].core_branches(job.hamiltonian) is not None:
                break
        else:
            first, splits = job, {(): split_of(job.hamiltonian)}
            resonances = Resonances(splits[()], bath_design(job, splits[()], 0))
            self._known.append((first, resonances, splits))
        moved = resonances(job) if self._movable else ()
        if moved not in splits:
            splits[moved] = splits[()]
            with suppress(Unsuitable):  # the modes then stay in the bath, and a warning tells of them
                bath_design(job, split := split_of(job.hamiltonian, moved), 0)
                splits[moved] = split
        return splits[moved]


def _choice(job: Job, method: str, earlier: Sequence[Choice], baths: _Baths) -> Choice:
    """Return an earlier choice whose bath serves a job, or else a new one without places."""
    if method == "paths":
        return Choice(method, _ASKED, [])
    size = exact_size(job.hamiltonian, job.levels)
    unused = "; it needs no [lattice]" * bool(job.dt or job.beta)
    if method == "exact" and not size.feasible:
        raise InputError(f"the exact method cannot be used: {size.reason}. Use another method, or fewer levels.")
    if method == "exact" or (method == "auto" and size.quick):
        return Choice("exact", (size.reason if method == "auto" else _ASKED) + unused, [])
    try:
        if job.levels > MOST_LEVELS:
            raise InputError(f"it takes at most {MOST_LEVELS} levels, and {job.levels} are asked for")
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
