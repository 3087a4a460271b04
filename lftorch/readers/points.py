"""The jobs of a sweep, one for each value."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from lftorch.circuit.schema import is_list
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.alike import points_by_key
from lftorch.readers.source import Source
from lftorch.readers.sweep_table import Axis, axis_of, checked_axis, refuse_sweep
from lftorch.readers.text import located


def points_of(
    job: Job | Callable[[Any], Job], values: Iterable[float | str] | None = None, key: str | None = None
) -> tuple[Axis, list[Job]]:
    """Return the axis and the checked job of each point. The arguments are those of ``sweep``."""
    listed = (
        is_list(values)
        if hasattr(values, "ndim")
        else isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    )
    given: Any = list(values) if listed and values is not None else values
    if isinstance(job, Job):
        axis = _axis(job, given, key)
        return axis, points_by_key(job, axis)
    if not callable(job):
        raise InputError(f"job must be a Job, or a function from a value to a Job, but is {show(job)}.")
    axis = checked_axis("value" if key is None else str(key), None, given, "values")
    jobs = []
    for value, setting in zip(axis.values, given, strict=True):
        with located(axis.label(value)):
            point = job(setting)
            if not isinstance(point, Job):
                raise InputError(f"the function must return a Job, but returns {show(point)}.")
            refuse_sweep(point)
        jobs.append(point)
    return axis, jobs


def _axis(job: Job, values: object, key: str | None) -> Axis:
    if job.source is None:
        raise InputError("the job was made in Python and has no source: give sweep a function from a value to a Job.")
    source = Source.parse(job.source)
    own = axis_of(source)
    if own and values is None and key is None:
        return own
    if values is None or (key is None and own is None):
        reason = "a key was given" if own else "the job's run file has no [sweep]"
        raise InputError(f"sweep needs both key and values, because {reason}.")
    name = own.name if own and key is None else str(key)
    found = source.key(name)
    return checked_axis(str(found), found.kind, values, "values", name)
