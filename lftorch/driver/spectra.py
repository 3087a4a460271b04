"""``spectrum``: the levels of a circuit or a sweep, by the method that suits it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from time import perf_counter
from typing import Any

from lftorch.circuit.units import show
from lftorch.driver.choice import Choice, choose
from lftorch.driver.groups import POINTS, BathPoints, PathPoint, Points, Setting
from lftorch.driver.signals import held_signals
from lftorch.driver.stops import with_result
from lftorch.driver.sweep_loop import Group, run_groups
from lftorch.driver.team import Team, local_size
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.job import Job
from lftorch.readers.overrides import check_settable, with_changes, with_levels
from lftorch.readers.points import points_of
from lftorch.readers.sweep_table import Axis, has_sweep
from lftorch.readers.text import located
from lftorch.results.spectrum import Spectrum
from lftorch.results.sweep import SweepResult
from lftorch.sampling.machine import checked_device, serial_libraries
from lftorch.sampling.options import Options, spectrum_options
from lftorch.storage.contents import StoredJob
from lftorch.storage.folder import Folder
from lftorch.storage.request import Request, StoredPoint
from lftorch.storage.sweep_folder import holds_sweep

# What a point gets once the time has run out. It still does the least that gives a result.
_LEAST_SECONDS = 0.05


def spectrum(
    job: Job | Callable[[Any], Job],
    values: Iterable[float | str] | None = None,
    *,
    key: str | None = None,
    method: str = "auto",
    levels: int | None = None,
    changes: Mapping[str, object] | None = None,
    time: float | str | None = None,
    precision: float | str | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "cpu",
    progress: bool = False,
    out: str | PathLike[str] | None = None,
) -> Spectrum | SweepResult[Spectrum]:
    """Return the transitions (E_k − E_0)/h in GHz, with all else that the job asks for: one ``Spectrum``, or a sweep.

    It stops at the first of the limits given, and with none at 0.01 % or 30 s.

    Args:
        job: a ``Job``, which may have a ``[sweep]``, or a function from a value to a ``Job``.
        values: those of a sweep: numbers, or text with a unit. Points that share a bath share one ensemble.
        key: what they vary in a loaded job, such as "flux". With a function, it only names them.
        method: "exact", "core" or "paths"; or "auto", whose choice and reason the result gives.
        levels: how many transitions, in place of the job's.
        changes: other values of a loaded job by key, as in ``{"small.EJ": "4.2 GHz"}``.
        time: wall time for the whole call, with set-up and analysis, as "90s" or "10m", or in seconds.
        precision: the total error of every transition at every point, as "0.1 MHz" or "0.01%", or in GHz.
        sweeps: how many to measure on each lattice of each ensemble; for the core method, paths of the bath. With the
            same seed and threads, a call that is limited by this alone is reproducible.
        seed: a random one by default; the result reports it.
        threads: all cores by default. A GPU is driven by one.
        device: "cpu", "cuda" or "cuda:N".
        progress: whether to draw a progress bar on standard error.
        out: a folder in which to store the work, or whose ensembles to continue. A bath also goes on at other fluxes,
            gate charges and levels. Under torchrun, only rank 0's result has transitions.

    Raises:
        InputError: for bad input, or a method that cannot serve the circuit. The message gives the reason.
        Interrupted: after Ctrl-C or SIGTERM, once the work is saved.
        StorageError: if the folder cannot be written to. Both carry the ``result`` so far, or None.
    """
    began = perf_counter()
    limits = {"time": time, "precision": precision, "sweeps": sweeps, "seed": seed, "threads": threads}
    options = spectrum_options(method, limits, local_size(out))
    axis, jobs = _points(job, values, key, changes)
    jobs = [with_levels(each, levels) for each in jobs]
    return solve_points(axis, jobs, method, options, device, out, progress=progress, spent=perf_counter() - began)


def solve_points(
    axis: Axis | None,
    jobs: Sequence[Job],
    method: str,
    options: Options,
    device: str,
    out: str | PathLike[str] | None,
    *,
    progress: bool,
    spent: float,
) -> Spectrum | SweepResult[Spectrum]:
    """Do the work of ``spectrum`` on checked jobs, which took ``spent`` seconds to build."""
    began = perf_counter() - spent
    checked_device(device)
    folder, team = None if out is None else Folder(out), Team(out)
    setting = Setting(options, device, progress and team.rank == 0, team.rank == 0)
    with serial_libraries():
        choices = choose(jobs, method, axis)
        groups = [_group(choice, jobs, axis, setting) for choice in choices]

    def share(waiting: Sequence[Group[Spectrum]], place: int) -> float | None:
        """Time that one group leaves is passed on, and exact points need little beside those that sample."""
        if options.seconds is None:
            return None
        rivals = sum(each.sampled or not waiting[place].sampled for each in waiting[place:])
        return max((options.seconds - (perf_counter() - began)) / rivals, _LEAST_SECONDS)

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
        return _alone(groups[0], choices[0].method, axis, share(groups, 0), folder, perf_counter() - began)
    if unsampled:
        result = run_groups(axis, groups, options, None, team, share=share, progress=progress)
        return replace(result, seed=None)
    return run_groups(axis, groups, options, folder, team, share=share, begun=record, progress=progress)


def together(axis: Axis | None, spectra: Sequence[Spectrum]) -> Spectrum | SweepResult[Spectrum]:
    """Return the result of the points of one ensemble."""
    return SweepResult(axis, axis.values, tuple(spectra), spectra[0].seed) if axis else spectra[0]


def _points(
    job: Job | Callable[[Any], Job],
    values: Iterable[float | str] | None,
    key: str | None,
    changes: Mapping[str, object] | None,
) -> tuple[Axis | None, list[Job]]:
    if isinstance(job, Job):
        changed = with_changes(job, changes)
        if values is None and key is None and not has_sweep(changed):
            return None, [changed]
        axis, jobs = points_of(changed, values, key)
        check_settable(changed, changes, axis.key)
        return axis, jobs
    if not callable(job):
        raise InputError(f"job must be a Job, or a function from a value to a Job, but is {show(job)}.")
    axis, jobs = points_of(job, values, key)
    return axis, [with_changes(each, changes) for each in jobs]


def _group(choice: Choice, jobs: Sequence[Job], axis: Axis | None, setting: Setting) -> Points:
    values = [axis.values[place] for place in choice.places] if axis else []
    own = [jobs[place] for place in choice.places]
    group = POINTS[choice.method](own, values, choice.reason, setting, choice.split)
    if isinstance(group, PathPoint) and setting.leading:
        with located(axis.label(values[0])) if axis else nullcontext():
            group.check_size()
    return group


def _request(axis: Axis | None, jobs: Sequence[Job], choices: Sequence[Choice], options: Options) -> Request:
    points = {
        place: StoredPoint(StoredJob.of(jobs[place]), choice.method, choice.reason, number)
        for number, choice in enumerate(choices)
        for place in choice.places
    }
    return Request(tuple(points[place] for place in range(len(jobs))), axis, options.precision)


def _alone(
    group: Points, method: str, axis: Axis | None, seconds: float | None, folder: Folder | None, spent: float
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
