"""What each command does. PyTorch is imported only once a command has read its input."""

import json
import re
import signal
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console

from lftorch.cli.files import Input, Output
from lftorch.cli.notes import further_notes, show_notes
from lftorch.cli.status import BAD_INPUT, DOUBTFUL
from lftorch.driver.process_group import launched, local_size
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.job import Job
from lftorch.readers.arguments import parse_changes, parse_gate_charge
from lftorch.readers.overrides import with_changes, with_levels
from lftorch.readers.points import points_of
from lftorch.readers.run_file import load
from lftorch.readers.sweep_table import Axis, has_sweep
from lftorch.readers.text import located
from lftorch.sampling.options import Options, spectrum_options

if TYPE_CHECKING:
    from lftorch.paths.ensemble.ensemble import Ensemble
    from lftorch.results.result import Result
    from lftorch.results.spectrum import Spectrum
    from lftorch.results.sweep import SweepResult

    Outcome = Result | Spectrum | SweepResult[Any]

# What the messages of ``analyze`` call its arguments, and what the command calls them.
_FLAGS = {
    "measure.gate_charges": "--gate-charge",
    "measure.charge_disorder": "--charge-disorder",
    "charge_disorder cannot be combined with nearby": "--charge-disorder cannot be combined with --set",
    "nearby must": "The circuit of --set must",
    "nearby is": "The circuit of --set is",
    "nearby changes": "--set changes",
    "changes:": "--set:",
    "levels must": "--levels must",
    "levels cannot": "--levels cannot",
}


def spectrum(given: Input, method: str, limits: dict[str, Any], device: str, out: Path | None, output: Output) -> int:
    """Solve, print, and return the exit status. ``limits`` are those of ``spectrum_options``."""
    began, job = time.perf_counter(), job_of(given)
    options = spectrum_options(method, limits, local_size(out))
    axis, jobs = _prepared(job, given.file, out, output)
    spent = time.perf_counter() - began

    from lftorch.device.study import DEVICE
    from lftorch.driver.spectra import solve_points

    return _reported(
        lambda: solve_points(axis, jobs, method, options, device, out, study=DEVICE, progress=True, spent=spent),
        out,
        output,
    )


def run(given: Input, limits: dict[str, Any], device: str, out: Path | None, output: Output) -> int:
    """Sample, print, and return the exit status. ``limits`` are the arguments of ``Options.checked``."""
    job, leading = job_of(given), launched()[0] == 0
    Options.checked(**limits)
    _prepared(job, given.file, out, output)
    if job.noise and leading:
        typer.echo("Note: the path method gives no coherence, so [noise] is unused. Use lftorch spectrum.", err=True)
    if job.gradients and leading:
        typer.echo("Note: the path method gives no gradients. Use lftorch spectrum.", err=True)
    options = limits | {"device": device, "out": out, "progress": leading}
    return _reported(lambda: _solve(job, options, analysed=leading), out, output)


def check(given: Input, as_json: bool) -> None:
    """Explain a circuit, and every point of its sweep."""
    from lftorch.report.explanation import explain

    job = job_of(given)
    axis, jobs, notes = _points(job, given.file)
    explanation = replace(explain(job), notes=notes)
    data, lines = explanation.to_dict(), [str(explanation)]
    if axis:
        points = [explain(point) for point in jobs]
        data["sweep"] = {"key": axis.key, "unit": axis.unit, "values": list(axis.values)}
        data["points"] = [{"value": value, **point.to_dict()} for value, point in zip(axis.values, points, strict=True)]
        lines += ["", f"Sweep of {len(points)} points, with the lowest normal mode of each:"]
        lines += [
            f"  {axis.label(value)}: {point.normal_modes[0]:.4f} GHz"
            for value, point in zip(axis.values, points, strict=True)
        ]
    typer.echo(json.dumps(data, allow_nan=False) if as_json else "\n".join(lines))


def analyze(
    folder: Path, charges: list[str], disorder: int | None, settings: list[str], levels: int | None, output: Output
) -> int:
    """Print the answer of a folder, and return the exit status."""
    questions: dict[str, Any] = {
        "gate_charges": list(map(parse_gate_charge, charges)) or None,
        "charge_disorder": disorder,
    }
    changes = parse_changes(settings)
    output.check()

    from lftorch.device import answers

    try:
        with further_notes() as notes:
            result = answers.analyze(folder, changes=changes, levels=levels, **questions)
    except InputError as fault:
        message = str(fault)
        for argument, flag in _FLAGS.items():
            message = re.sub(f"(^|: ){re.escape(argument)}(?! is not a value)", rf"\1{flag}", message)
        raise InputError(message) from None
    show_notes(notes)
    return _show(result, output)


def report(folder: Path) -> int:
    """Write the page of a folder, and return the exit status."""
    from lftorch.report.folder_page import PAGE, write_folder_report

    result = write_folder_report(folder)
    typer.echo(folder / PAGE)
    if not result.ok:
        typer.echo("A diagnostic failed: the report says why the result should not be trusted.", err=True)
    return 0 if result.ok else DOUBTFUL


def job_of(given: Input) -> Job:
    """Return the job of a run file, with its ``--set`` and ``--levels``."""
    job, changes = load(given.file), parse_changes(given.settings)
    with located("--set"):
        job = with_changes(job, changes)
    try:
        return with_levels(job, given.levels)
    except InputError as fault:
        raise InputError(f"--{fault}") from None


def _prepared(job: Job, file: Path, out: Path | None, output: Output) -> tuple[Axis | None, list[Job]]:
    """Return the points of a job, once all that could fail after the work is known not to."""
    rank, size = launched()
    if size > 1 and out is None:
        raise InputError(f"The {size} processes of torchrun join their samples in a folder: add --out DIR.")
    axis, jobs, notes = _points(job, file)
    if rank == 0:
        output.check(file, out)
        show_notes(notes)
    return axis, jobs


def _points(job: Job, file: Path) -> tuple[Axis | None, list[Job], tuple[str, ...]]:
    """Return the axis, the job of each point, and the notes on them."""
    with located(file), further_notes() as notes:
        axis, jobs = points_of(job) if has_sweep(job) else (None, [job])
    return axis, jobs, tuple(dict.fromkeys((*job.notes, *notes)))


def _reported(work: Callable[[], "Outcome | None"], out: Path | None, output: Output) -> int:
    """Do the work, and have the first rank show its result, or what there is of it."""
    rank = launched()[0]
    try:
        result = work()
    except (Interrupted, StorageError) as stop:
        if rank == 0:
            _show_stopped(stop, out, output)
        elif isinstance(stop, StorageError):
            typer.echo(f"Rank {rank}: {stop}", err=True)
        return 128 + stop.signal if isinstance(stop, Interrupted) else BAD_INPUT
    return 0 if result is None or rank else _show(result, output)


def _solve(job: Job, options: dict[str, Any], *, analysed: bool) -> "Outcome | None":
    from lftorch.driver.parameter_sweep import sweep
    from lftorch.driver.solver import sample
    from lftorch.storage.sweep_folder import holds_sweep

    if has_sweep(job):
        return sweep(job, **options)
    if options["out"] and holds_sweep(options["out"]):
        raise InputError(f"{options['out']} holds a sweep, but the run file has no [sweep]. Choose a new folder.")
    ensemble = sample(job, **options)
    return _analysed(ensemble) if analysed else None


def _analysed(ensemble: "Ensemble") -> "Result":
    from lftorch.paths.analysis.analyze import analyze
    from lftorch.sampling.machine import serial_libraries

    with serial_libraries():
        return analyze(ensemble)


def _show(result: "Outcome", output: Output) -> int:
    """Print a result before writing it, so that a file that cannot be written loses nothing."""
    from lftorch.report.table import render
    from lftorch.results.rows import to_csv
    from lftorch.results.sweep import SweepResult

    if output.as_json:
        typer.echo(json.dumps(result.to_dict(), allow_nan=False))
    elif isinstance(result, SweepResult):
        typer.echo(str(result))
    else:
        Console().print(render(result))

    def write_csv(path: Path) -> None:
        path.write_text(to_csv(result), encoding="utf-8")

    def write_plot(path: Path) -> None:
        from lftorch.report.level_plots import result_figure

        result_figure(result).savefig(path)

    status = 0 if result.ok else DOUBTFUL
    for flag, path, write in (("--csv", output.csv, write_csv), ("--plot", output.plot, write_plot)):
        try:
            if path:
                write(path)
        except (OSError, InputError) as failure:
            cause = f"{failure.strerror}." if isinstance(failure, OSError) else failure
            typer.echo(f"{flag} {path} cannot be written: {cause}", err=True)
            status = BAD_INPUT
    return status


def _show_stopped(stop: Interrupted | StorageError, out: Path | None, output: Output) -> None:
    from lftorch.driver.stops import InterruptedWithResult, StorageErrorWithResult
    from lftorch.results.sweep import SweepResult

    result: Outcome | None
    if isinstance(stop, InterruptedWithResult | StorageErrorWithResult):
        result = None if isinstance(stop.result, SweepResult) and not stop.result.results else stop.result
    else:
        result = _analysed(stop.ensemble) if stop.ensemble else None
    if result:
        _show(result, output)
    state = "The result is that of the samples so far." if result else "Nothing has been measured yet."
    if isinstance(stop, StorageError):
        typer.echo(f"{stop} {state}", err=True)
        return
    advice = (
        f"The same command continues from {out}." if out else "Nothing is saved: with --out DIR a run can continue."
    )
    typer.echo(f"Interrupted by {signal.Signals(stop.signal).name}. {state} {advice}", err=True)
