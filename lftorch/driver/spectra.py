"""The work of ``spectrum``: the points of a circuit or a sweep, each by the method that suits it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING

from lftorch.driver.allotment import Allotment
from lftorch.driver.choice import Choice, choose
from lftorch.driver.groups import POINTS, BathPoints, ExactPoint, PathPoint, Points, Setting
from lftorch.driver.limit import TooLittleTime
from lftorch.driver.process_group import ProcessGroup
from lftorch.driver.signals import held_signals
from lftorch.driver.stops import with_result
from lftorch.driver.study import Study
from lftorch.driver.sweep_loop import run_groups
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.job import Job
from lftorch.readers.sweep_table import Axis
from lftorch.readers.text import located
from lftorch.results.spectrum import Spectrum
from lftorch.results.sweep import SweepResult
from lftorch.sampling import clock
from lftorch.sampling.machine import check_device, serial_libraries
from lftorch.sampling.options import Options
from lftorch.storage.sweep_folder import holds_sweep

if TYPE_CHECKING:
    from lftorch.storage.folder import Folder
    from lftorch.storage.request import Request


def solve_points(
    axis: Axis | None,
    jobs: Sequence[Job],
    method: str,
    options: Options,
    device: str,
    out: str | PathLike[str] | None,
    *,
    study: Study,
    progress: bool,
    spent: float,
) -> Spectrum | SweepResult[Spectrum]:
    """Do the work of ``spectrum`` on checked jobs, which took ``spent`` seconds to build."""
    allotment = Allotment(options, clock.now() - spent)
    check_device(device)
    folder, process_group = None if out is None else _folder(out), ProcessGroup(out)
    setting = Setting(options, study, device, progress and process_group.rank == 0, process_group.rank == 0)
    with serial_libraries():
        choices = choose(jobs, method, axis, planned=lambda done: allotment.planned(done, len(jobs)))
        groups = [_group(choice, jobs, axis, setting) for choice in choices]
    ExactPoint.join([group for group in groups if isinstance(group, ExactPoint)])

    def record() -> None:
        if folder:
            _request(axis, jobs, choices, options).write(folder.path)

    # A sweep has subfolders only if it needs several ensembles, or may come to.
    one_bath = len(groups) == 1 and isinstance(groups[0], BathPoints)
    indexed = bool(folder and holds_sweep(folder.path))
    single = axis is None or (one_bath and not indexed and (len(jobs) > 1 or bool(folder and folder.plan())))
    unsampled = not indexed and not any(group.sampled for group in groups)
    if folder and setting.leading and (single or unsampled):
        if indexed:
            raise InputError(f"{folder.path} holds a sweep, but this is a single circuit. Choose a new folder.")
        with folder.locked(0), serial_libraries():
            if stored := folder.plan():
                groups[0].check(folder.path, stored)
            record()
    if single or axis is None:
        spent = allotment.elapsed
        try:
            return _alone(groups[0], choices[0].method, axis, allotment.share([True]), folder, spent)
        except TooLittleTime as fault:
            raise allotment.refusal(fault, spent, [True]) from None
    if unsampled:
        result = run_groups(axis, groups, options, None, process_group, allotment=allotment, progress=progress)
        return replace(result, seed=None)
    return run_groups(
        axis, groups, options, folder, process_group, allotment=allotment, begun=record, progress=progress
    )


def together(axis: Axis | None, spectra: Sequence[Spectrum]) -> Spectrum | SweepResult[Spectrum]:
    """Return the result of the points of one ensemble."""
    return SweepResult(axis, axis.values, tuple(spectra), spectra[0].seed) if axis else spectra[0]


def _folder(path: str | PathLike[str]) -> "Folder":
    with clock.stopped():
        from lftorch.storage.folder import Folder

    return Folder(path)


def _group(choice: Choice, jobs: Sequence[Job], axis: Axis | None, setting: Setting) -> Points:
    values = [axis.values[place] for place in choice.places] if axis else []
    own = [jobs[place] for place in choice.places]
    group = POINTS[choice.method](own, values, choice.reason, setting, choice.split)
    if isinstance(group, PathPoint) and setting.leading:
        with located(axis.label(values[0])) if axis else nullcontext():
            group.check_size()
    return group


def _request(axis: Axis | None, jobs: Sequence[Job], choices: Sequence[Choice], options: Options) -> "Request":
    from lftorch.storage.contents import StoredJob
    from lftorch.storage.request import Request, StoredPoint

    points = {
        place: StoredPoint(StoredJob.of(jobs[place]), choice.method, choice.reason, number)
        for number, choice in enumerate(choices)
        for place in choice.places
    }
    return Request(tuple(points[place] for place in range(len(jobs))), axis, options.precision)


def _alone(
    group: Points, method: str, axis: Axis | None, seconds: float | None, folder: "Folder | None", spent: float
) -> Spectrum | SweepResult[Spectrum]:
    """Solve one circuit, or all that share a bath, after a set-up of ``spent`` seconds."""

    def answer(ensemble: object) -> Spectrum | SweepResult[Spectrum]:
        if not group.setting.leading:
            return SweepResult(axis, (), (), None) if axis else Spectrum(method=method, transitions=())
        spectra = group.answers(ensemble)
        return together(
            axis, [replace(each, total_seconds=each.total_seconds + spent / len(spectra)) for each in spectra]
        )

    try:
        ensemble = group.sample(seconds, None, folder.path if folder else None)
    except (Interrupted, StorageError) as fault:
        raise with_result(fault, answer(fault.ensemble) if fault.ensemble else None, fault.ensemble) from None
    with held_signals() if group.sampled else nullcontext() as signals:
        result = answer(ensemble)
    if signals and signals.received:
        raise with_result(Interrupted(signals.received, ensemble), result, ensemble)
    return result
