"""One ensemble for each value of a flux, or of anything else in a circuit."""

import signal
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from lftorch.driver.signals import held_signals
from lftorch.driver.solver import sample
from lftorch.driver.team import Team
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.job import Job
from lftorch.lattice.sketch import sketch
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.paths.plan import first_plan
from lftorch.readers.points import points_of
from lftorch.readers.run_file import varied
from lftorch.readers.source import Source
from lftorch.readers.sweep_table import Axis
from lftorch.readers.text import located
from lftorch.results.result import Result
from lftorch.results.sweep import SweepResult
from lftorch.sampling.machine import checked_device, serial_libraries
from lftorch.sampling.options import Options
from lftorch.storage.changes import check_unchanged
from lftorch.storage.folder import Folder, open_ensemble
from lftorch.storage.sweep_folder import Index, holds_sweep, read_index


class SweepInterrupted(Interrupted):
    """Ctrl-C or SIGTERM ended a sweep. ``result`` has the points so far."""

    result: SweepResult


class SweepStorageError(StorageError):
    """A sweep could not be written. ``result`` has the points so far."""

    result: SweepResult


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
) -> SweepResult:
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
    axis, listed = points_of(job, values, key)
    jobs = dict(zip(axis.values, listed, strict=True))
    folder, team = None if out is None else Folder(out), Team(out)
    leading = team.rank == 0
    with serial_libraries():
        for value in axis.values if leading else ():
            with located(axis.label(value)):
                plan = first_plan(jobs[value], sketch(jobs[value].hamiltonian))
                plan.lattice(plan.spacings[0])

    with folder.locked(0) if folder and leading else nullcontext(), serial_libraries():
        # The first rank alone reads the index, so that the ranks cannot disagree on what is left to do.
        if leading:
            index = _begin(folder, axis, jobs, options)
            team.tell("index", index.model_dump_json())
        else:
            index = Index.model_validate_json(team.wait_for("index") or "")
        waiting = [value for value in axis.values if value not in index.finished]
        share = options.seconds / len(waiting) if time is not None and options.seconds else None
        results: dict[float, Result] = {}

        def so_far() -> SweepResult:
            stored = folder.path if folder and leading else None
            return _collect(index, stored, results, lambda value, ensemble: analyze(replace(ensemble, job=jobs[value])))

        for count, value in enumerate(waiting, start=1):
            try:
                if progress and leading:
                    print(f"Point {count} of {len(waiting)}: {axis.label(value)}", file=sys.stderr, flush=True)
                ensemble = sample(
                    jobs[value],
                    time=share,
                    precision=precision,
                    sweeps=sweeps,
                    seed=_derived(index.seed if seed is None else options.seed, index.numbered.index(value)),
                    threads=threads,
                    device=device,
                    sampler=sampler,
                    progress=progress,
                    out=folder.path / index.subfolder(value) if folder else None,
                )
                with held_signals() as signals:
                    index.finished.append(value)
                    if leading:
                        results[value] = analyze(ensemble)
                    if folder and leading:
                        index.write(folder.path)
                if signals.received:
                    raise Interrupted(signals.received, None)
            except (KeyboardInterrupt, StorageError) as fault:
                partial = getattr(fault, "ensemble", None)
                if partial and leading:
                    results[value] = analyze(partial)
                raise _with_result(fault, so_far()) from None
        return so_far()


def analyze_sweep(
    folder: str | PathLike[str],
    *,
    gate_charges: object = None,
    charge_disorder: int | None = None,
    changes: Mapping[str, object] | None = None,
) -> SweepResult:
    """Return ``analyze`` of each point that ``sweep`` stored in a folder. A point without samples is a warning.

    Args:
        changes: other values of the circuit by key, to which every point is reweighted.
    """
    path = Folder(folder).path
    index = read_index(path)

    def answer(_value: float, ensemble: Ensemble) -> Result:
        job = ensemble.job
        nearby = varied(job, changes).hamiltonian if changes else None
        for key in changes or ():
            if Source.parse(job.source or "").key(key).covers(index.key):
                raise InputError(f"{key} cannot be set, because the sweep varies {index.key}.")
        return analyze(ensemble, gate_charges=gate_charges, charge_disorder=charge_disorder, nearby=nearby)

    with serial_libraries():
        result = _collect(index, path, {}, answer)
    if not result.results:
        raise InputError(f"{path} holds no point with samples. {result.faults[0]}")
    return result


def _begin(folder: Folder | None, axis: Axis, jobs: Mapping[float, Job], options: Options) -> Index:
    """Return the index for this run, once every stored point is known to be that of its job."""
    values = list(axis.values)
    index = Index(key=axis.key, unit=axis.unit, seed=options.seed, values=values, numbered=values.copy())
    if folder is None:
        return index
    if holds_sweep(folder.path):
        index = read_index(folder.path)
        if (index.key, index.unit) != (axis.key, axis.unit):
            old, new = (each.key + f" in {each.unit}" * bool(each.unit) for each in (index.axis, axis))
            raise InputError(f"{folder.path} holds a sweep of {old}, not of {new}. Choose a new folder.")
        index.values = values
        index.numbered += [value for value in values if value not in index.numbered]
    elif folder.plan():
        raise InputError(f"{folder.path} holds the ensemble of a single circuit. Choose a new folder for the sweep.")
    for value, job in jobs.items():
        point = Folder(folder.path / index.subfolder(value))
        if stored := point.plan():
            check_unchanged(point.path, *stored, job, options.sampler)
        elif value in index.finished:
            index.finished.remove(value)
    if set(values) <= set(index.finished):
        index.finished = [value for value in index.finished if value not in values]
    index.write(folder.path)
    return index


def _derived(seed: int, number: int) -> int:
    """Return a point's seed, in few enough bits that any reader of JSON keeps them all."""
    return int(np.random.SeedSequence(seed, spawn_key=(number,)).generate_state(1, np.uint64)[0]) >> 12


def _collect(
    index: Index, folder: Path | None, known: Mapping[float, Result], answer: Callable[[float, Ensemble], Result]
) -> SweepResult:
    """Return the ``known`` results, with the ``answer`` of every other point that the folder holds."""
    results, faults, axis = dict(known), [], index.axis
    for value in (value for value in axis.values if value not in known):
        if folder is None or not (folder / index.subfolder(value)).exists():
            faults.append(f"{axis.label(value)} has no samples yet.")
            continue
        try:
            ensemble = open_ensemble(folder / index.subfolder(value))
        except InputError as fault:
            faults.append(f"At {axis.label(value)}: {fault}")
            continue
        with located(axis.label(value)):
            results[value] = answer(value, ensemble)
    values = tuple(value for value in axis.values if value in results)
    return SweepResult(axis, values, tuple(results[value] for value in values), index.seed, tuple(faults))


def _with_result(fault: BaseException, result: SweepResult) -> BaseException:
    stop: SweepInterrupted | SweepStorageError
    if isinstance(fault, StorageError):
        stop = SweepStorageError(str(fault))
    else:
        stop = SweepInterrupted(getattr(fault, "signal", signal.SIGINT), None)
    stop.result = result
    return stop
