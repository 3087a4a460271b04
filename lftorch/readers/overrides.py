"""What ``--set`` and ``--levels`` do to a job."""

from collections.abc import Mapping
from dataclasses import replace

from lftorch.circuit.schema import check, whole
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.run_file import varied
from lftorch.readers.source import Source
from lftorch.readers.sweep_table import axis_of


def with_changes(job: Job, changes: Mapping[str, object] | None) -> Job:
    """Return a loaded job with other values by key. It keeps its ``[sweep]``, unless the swept value itself is set."""
    if not isinstance(changes, Mapping | None):
        raise InputError(f"changes must be a dictionary of values by key, but is {show(changes)}.")
    if not changes:
        return job
    other, source = varied(job, changes), Source.parse(job.source or "")
    if (axis := axis_of(source)) is None:
        return other
    if any(source.key(key).covers(axis.key) for key in changes):
        return replace(other, notes=(*other.notes, f"{axis.key} is set, so the [sweep] over it is left out."))
    single = Source.parse(other.source or "")
    return replace(other, source=replace(single, tables=single.tables | {"sweep": source.tables["sweep"]}).to_json())


def with_levels(job: Job, levels: int | None) -> Job:
    """Return a job for so many transitions. Matrix elements follow their default, unless the job has chosen."""
    if levels is None:
        return job
    levels = check("levels", whole(1, 1000), levels)
    stated = job.source and "matrix_elements" in Source.parse(job.source).tables.get("measure", {})
    chosen = stated or job.matrix_elements != (job.levels > 1)
    return replace(job, levels=levels, matrix_elements=job.matrix_elements if chosen else levels > 1)


def check_settable(job: Job, changes: Mapping[str, object] | None, swept: str) -> None:
    """Refuse to change, in every point of a stored sweep, the value that tells them apart."""
    for key in changes or ():
        if job.source and Source.parse(job.source).key(key).covers(swept):
            raise InputError(f"{key} cannot be set, because the sweep varies {swept}.")
