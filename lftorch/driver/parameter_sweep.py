"""The path method at each value of a flux, or of anything else in a circuit, with an ensemble for each."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from lftorch.driver.allotment import Allotment, for_each
from lftorch.driver.process_group import ProcessGroup
from lftorch.driver.production import produce
from lftorch.driver.solver import path_options
from lftorch.driver.sweep_loop import run_groups
from lftorch.driver.timed_paths import TimedPathMethod
from lftorch.job import Job
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.readers.points import points_of
from lftorch.readers.text import located
from lftorch.results.result import Result
from lftorch.results.sweep import SweepResult
from lftorch.sampling import clock
from lftorch.sampling.machine import checked_device, serial_libraries
from lftorch.sampling.options import Options
from lftorch.storage.changes import check_unchanged
from lftorch.storage.folder import Folder, StoredPlan
from lftorch.storage.request import check_for_paths, forget_request


@dataclass
class _Point:
    """One value as a ``Group``."""

    values: Sequence[float]
    job: Job
    options: Options
    device: str
    progress: bool
    sampled = True

    @cached_property
    def method(self) -> TimedPathMethod:
        """It keeps the plan that the check of its size has made."""
        return TimedPathMethod(self.job, self.options.sampler)

    def check(self, folder: Path, stored: StoredPlan) -> None:
        check_unchanged(folder, stored, self.job, self.options.sampler)

    def sample(self, seconds: float | None, seed: int, out: Path | None) -> Ensemble:
        options = replace(self.options, seconds=seconds or self.options.seconds, seed=seed, fresh_seed=False)
        check_for_paths(out)
        return produce(self.method, options, self.device, out, progress=self.progress)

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
        time: for the whole call, shared between the points that it samples. With no limit, each gets 60 s.
        precision: for each point, as is ``sweeps``.
        seed: from which each point's own is derived.
        out: a folder, with a subfolder for each point. If some points there are unfinished, only those are sampled;
            if none is, all are extended. Under torchrun, only rank 0's result has points.

    Raises:
        Interrupted: after Ctrl-C or SIGTERM.
        StorageError: if the folder cannot be written to. Both carry the ``result`` so far.

    Examples:
        >>> def transmon(EJ):
        ...     circuit = lftorch.Circuit().add_junction(0, "pad", EJ=EJ, C="70 fF")
        ...     return lftorch.Job(circuit.hamiltonian(), dt="20 ps", beta="0.8 ns")
        >>> result = lftorch.sweep(transmon, ["13 GHz", "18 GHz"], key="EJ", sweeps=2000, seed=1, threads=1)
        >>> [f"{point.transitions[0].frequency:.0f} GHz" for point in result.results]
        ['5 GHz', '6 GHz']
    """
    began = clock.now()
    options = path_options(time, precision, sweeps, seed, threads, sampler, out)
    checked_device(device)
    folder, process_group = None if out is None else Folder(out), ProcessGroup(out)
    allotment = Allotment(options, began) if options.firm else for_each(options)
    with serial_libraries():
        axis, jobs = points_of(job, values, key)
        points = [_Point([value], job, options, device, progress) for value, job in zip(axis.values, jobs, strict=True)]
        for done, point in enumerate(points if process_group.rank == 0 else (), start=1):
            with located(axis.label(point.values[0])):
                point.method.check_size()
            allotment.planned(done, len(points))
    check_for_paths(out)
    return run_groups(
        axis,
        points,
        options,
        folder,
        process_group,
        allotment=allotment,
        begun=lambda: forget_request(out),
        progress=progress,
    )
