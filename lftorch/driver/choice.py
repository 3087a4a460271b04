"""Which method serves each circuit, and which circuits share a bath."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

from lftorch.core.basis import MOST_LEVELS
from lftorch.core.design import bath_design
from lftorch.core.exact import exact_size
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


def choose(jobs: Sequence[Job], method: str, axis: Axis | None = None) -> list[Choice]:
    """Return the choices for all jobs.

    ``auto`` takes the exact method if that is quick, else the core method if it suits, else the exact method if that
    is feasible, and else the path method.

    Raises:
        InputError: if a method that is named cannot serve a job.
    """
    choices: list[Choice] = []
    for place in range(len(jobs)):
        with located(axis.label(axis.values[place])) if axis else nullcontext():
            choice = _choice(jobs, place, method, choices)
        if choice.places:
            choice.places.append(place)
        else:
            choices.append(choice._replace(places=[place]))
    return choices


def _choice(jobs: Sequence[Job], place: int, method: str, earlier: Sequence[Choice]) -> Choice:
    """Return an earlier choice whose bath serves a job, or else a new one without places."""
    job = jobs[place]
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
        for choice in earlier:
            first = jobs[choice.places[0]]
            same_lattices = (first.dt, first.beta) == (job.dt, job.beta)
            if choice.split and same_lattices and choice.split.core_branches(job.hamiltonian) is not None:
                return choice
        split = split_of(job.hamiltonian)
        bath_design(job, split, 0)
    except InputError as fault:
        why = str(fault).rstrip(".")
        if method == "core":
            raise InputError(f"the core method does not suit this circuit: {why}. Use another method.") from None
        unsuited = f"the core method does not suit it ({why})"
        if size.feasible:
            return Choice("exact", f"{size.reason}, and {unsuited}{unused}", [])
        return Choice("paths", f"{size.reason}; and {unsuited}", [])
    core, bath = len(split.core_rows), len(split.frequencies)
    parts = f"{core} core coordinate{'s' * (core > 1)} and a bath of {bath} mode{'s' * (bath > 1)}"
    return Choice("core", f"{size.reason}; it splits into {parts}" if method == "auto" else _ASKED, [], split)
