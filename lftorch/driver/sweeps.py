"""The path method at each value of a flux, or of anything else in a circuit, with an ensemble for each."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from lftorch.driver.path_method import PathMethod
from lftorch.driver.solver import sample
from lftorch.driver.sweep_loop import Group, run_groups
from lftorch.driver.team import Team
from lftorch.job import Job
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.readers.points import points_of
from lftorch.readers.text import located
from lftorch.results.result import Result
from lftorch.results.sweep import SweepResult
from lftorch.sampling.machine import checked_device, serial_libraries
from lftorch.sampling.options import Options
from lftorch.storage.changes import check_unchanged
from lftorch.storage.folder import Folder, StoredPlan
from lftorch.storage.request import check_for_paths, forget_request


@dataclass
class _Point:
    """One value as a ``Group``, with the ``arguments`` of ``sample`` that all share."""

    values: Sequence[float]
    job: Job
    arguments: dict[str, Any]
    sampled = True

    def check(self, folder: Path, stored: StoredPlan) -> None:
        check_unchanged(folder, stored, self.job, self.arguments["sampler"])

    def sample(self, seconds: float | None, seed: int, out: Path | None) -> Ensemble:
        return sample(self.job, time=seconds, seed=seed, out=out, **self.arguments)

    def answers(self, ensemble: Ensemble) -> list[Result]:
        return [analyze(replace(ensemble, job=self.job))]


def sweep(
    job: Job | Callable[[Any], Job],
    values: Iterable[float | str] | None = None,
    *,
    key: str | None = None,
    time: float | str | None = None,
    precision: float | str | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "cpu",
    sampler: str = "fast",
    progress: bool = False,
    out: str | PathLike[str] | None = None,
) -> SweepResult[Result]:
    """Solve a circuit at each value, after checking them all. The other options are those of ``sample``.

    Args:
        job: one from ``load``, or a function from a value to a ``Job``.
        values: numbers, or text with a unit. By default, those of the run file's ``[sweep]``.
        key: what to vary in a loaded job, such as "fluxonium.flux". With a function, it only names the values.
        time: for the whole call, in equal shares for the points that it samples. With no limit, each gets 60 s.
        precision: for each point, as is ``sweeps``.
        seed: from which each point's own is derived.
        out: a folder, with a subfolder for each point. If some points there are unfinished, only those are sampled;
            if none is, all are extended. Under torchrun, only rank 0's result has points.

    Raises:
        Interrupted: after Ctrl-C or SIGTERM.
        StorageError: if the folder cannot be written to. Both carry the ``result`` so far.
    """
    options = Options.checked(
        time=time, precision=precision, sweeps=sweeps, seed=seed, threads=threads, sampler=sampler
    )
    checked_device(device)
    axis, jobs = points_of(job, values, key)
    folder, team = None if out is None else Folder(out), Team(out)
    arguments = {"precision": precision, "sweeps": sweeps, "threads": threads, "device": device, "sampler": sampler}
    points = [
        _Point([value], job, arguments | {"progress": progress}) for value, job in zip(axis.values, jobs, strict=True)
    ]
    with serial_libraries():
        for point in points if team.rank == 0 else ():
            with located(axis.label(point.values[0])):
                PathMethod(point.job, sampler).check_size()
    check_for_paths(out)

    def share(waiting: Sequence[Group[Result]], _place: int) -> float | None:
        return options.seconds / len(waiting) if time is not None and options.seconds else None

    return run_groups(
        axis, points, options, folder, team, share=share, begun=lambda: forget_request(out), progress=progress
    )
