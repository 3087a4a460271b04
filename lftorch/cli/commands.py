"""What each command does. PyTorch is imported only once a command has read its input."""

import json
import os
import re
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console

from lftorch.cli.status import BAD_INPUT, DOUBTFUL
from lftorch.driver.team import launched
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.job import Job
from lftorch.readers.arguments import parse_changes, parse_gate_charge
from lftorch.readers.points import points_of
from lftorch.readers.run_file import load, varied
from lftorch.readers.sweep_table import has_sweep
from lftorch.readers.text import located
from lftorch.sampling.options import Options

if TYPE_CHECKING:
    from lftorch.paths.ensemble.ensemble import Ensemble
    from lftorch.results.result import Result
    from lftorch.results.sweep import SweepResult

# What the messages of ``analyze`` call its arguments, and what the command calls them.
_FLAGS = {
    "measure.gate_charges": "--gate-charge",
    "measure.charge_disorder": "--charge-disorder",
    "charge_disorder cannot be combined with nearby": "--charge-disorder cannot be combined with --set",
    "nearby must": "The circuit of --set must",
    "nearby is": "The circuit of --set is",
    "nearby changes": "--set changes",
}


def run(file: Path, limits: dict[str, Any], device: str, out: Path | None, csv: Path | None, as_json: bool) -> int:
    """Sample, print, and return the exit status. ``limits`` are the arguments of ``Options.checked``."""
    rank, size = launched()
    if size > 1 and out is None:
        raise InputError(f"The {size} processes of torchrun join their samples in a folder: add --out DIR.")
    job = load(file)
    Options.checked(**limits)
    if has_sweep(job):
        with located(file):
            points_of(job)
    if rank == 0:
        _check_csv(csv, file, out)
        for note in job.notes:
            typer.echo(f"Note: {note}", err=True)

    result: Result | SweepResult | None
    try:
        result = _solve(job, limits | {"device": device, "out": out, "progress": rank == 0}, analysed=rank == 0)
    except (Interrupted, StorageError) as stop:
        if rank == 0:
            _show_stopped(stop, out, csv, as_json)
        elif isinstance(stop, StorageError):
            typer.echo(f"Rank {rank}: {stop}", err=True)
        return 128 + stop.signal if isinstance(stop, Interrupted) else BAD_INPUT
    return 0 if result is None else _show(result, csv, as_json)


def check(file: Path, as_json: bool) -> None:
    """Explain a circuit, and every point of its sweep."""
    from lftorch.report.explanation import explain

    job = load(file)
    explanation = explain(job)
    data, lines = explanation.to_dict(), [str(explanation)]
    if has_sweep(job):
        with located(file):
            axis, jobs = points_of(job)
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
    folder: Path, charges: list[str], disorder: int | None, settings: list[str], csv: Path | None, as_json: bool
) -> int:
    """Print the answer of a stored ensemble or sweep, and return the exit status."""
    questions: dict[str, Any] = {
        "gate_charges": list(map(parse_gate_charge, charges)) or None,
        "charge_disorder": disorder,
    }
    changes = parse_changes(settings)
    _check_csv(csv)

    from lftorch.driver.sweeps import analyze_sweep
    from lftorch.storage.folder import open_ensemble
    from lftorch.storage.sweep_folder import holds_sweep

    result: Result | SweepResult
    try:
        if holds_sweep(folder):
            result = analyze_sweep(folder, changes=changes, **questions)
        else:
            ensemble = open_ensemble(folder)
            with located("--set"):
                nearby = varied(ensemble.job, changes).hamiltonian if changes else None
            result = _analysed(ensemble, questions | {"nearby": nearby})
    except InputError as fault:
        message = str(fault)
        for argument, flag in _FLAGS.items():
            message = re.sub(f"(^|: ){re.escape(argument)}(?! is not a value)", rf"\1{flag}", message)
        raise InputError(message) from None
    return _show(result, csv, as_json)


def report(folder: Path) -> int:
    """Write the page of a stored ensemble or sweep, and return the exit status."""
    from lftorch.driver.sweeps import analyze_sweep
    from lftorch.report.page import write_report
    from lftorch.report.sweep_page import PAGE, write_sweep_report
    from lftorch.sampling.machine import serial_libraries
    from lftorch.storage.folder import open_ensemble
    from lftorch.storage.sweep_folder import holds_sweep

    result: Result | SweepResult
    with serial_libraries():
        if holds_sweep(folder):
            write_sweep_report(folder, result := analyze_sweep(folder))
        else:
            ensemble = open_ensemble(folder)
            write_report(ensemble, folder / PAGE, result=(result := _analysed(ensemble)), title=folder.resolve().name)
    typer.echo(folder / PAGE)
    if not result.ok:
        typer.echo("A diagnostic failed: the report says why the result should not be trusted.", err=True)
    return 0 if result.ok else DOUBTFUL


def _solve(job: Job, options: dict[str, Any], *, analysed: bool) -> "Result | SweepResult | None":
    from lftorch.driver.solver import sample
    from lftorch.driver.sweeps import sweep
    from lftorch.storage.sweep_folder import holds_sweep

    if has_sweep(job):
        result = sweep(job, **options)
        return result if analysed else None
    if options["out"] and holds_sweep(options["out"]):
        raise InputError(f"{options['out']} holds a sweep, but the run file has no [sweep]. Choose a new folder.")
    ensemble = sample(job, **options)
    return _analysed(ensemble) if analysed else None


def _analysed(ensemble: "Ensemble", questions: dict[str, Any] | None = None) -> "Result":
    from lftorch.paths.analysis.analyze import analyze
    from lftorch.sampling.machine import serial_libraries

    with serial_libraries():
        return analyze(ensemble, **questions or {})


def _show(result: "Result | SweepResult", csv: Path | None, as_json: bool) -> int:
    """Print a result before writing it, so that a file that cannot be written loses nothing."""
    from lftorch.report.table import render
    from lftorch.results.rows import to_csv
    from lftorch.results.sweep import SweepResult

    if as_json:
        typer.echo(json.dumps(result.to_dict(), allow_nan=False))
    elif isinstance(result, SweepResult):
        typer.echo(str(result))
    else:
        Console().print(render(result))
    if csv:
        try:
            csv.write_text(result.to_csv() if isinstance(result, SweepResult) else to_csv(result), encoding="utf-8")
        except OSError as failure:
            typer.echo(f"--csv {csv} cannot be written: {failure.strerror}.", err=True)
            return BAD_INPUT
    return 0 if result.ok else DOUBTFUL


def _show_stopped(stop: Interrupted | StorageError, out: Path | None, csv: Path | None, as_json: bool) -> None:
    from lftorch.driver.sweeps import SweepInterrupted, SweepStorageError

    result: Result | SweepResult | None
    if isinstance(stop, SweepInterrupted | SweepStorageError):
        result = stop.result if stop.result.results else None
    else:
        result = _analysed(stop.ensemble) if stop.ensemble else None
    if result:
        _show(result, csv, as_json)
    state = "The result is that of the samples so far." if result else "Nothing has been measured yet."
    if isinstance(stop, StorageError):
        typer.echo(f"{stop} {state}", err=True)
        return
    advice = (
        f"The same command continues from {out}." if out else "Nothing is saved: with --out DIR a run can continue."
    )
    typer.echo(f"Interrupted by {signal.Signals(stop.signal).name}. {state} {advice}", err=True)


def _check_csv(csv: Path | None, file: Path | None = None, out: Path | None = None) -> None:
    """Refuse a path that would fail only after the work is done. It may lie in the folder that the run will make."""
    if csv is None:
        return
    target = Path(os.path.realpath(csv))
    if os.path.isdir(target) or any(other and target == other.resolve() for other in (file, out)):
        raise InputError(f"--csv must name a file of its own, but is {csv}.")
    coming = out is not None and not os.path.exists(target.parent) and target.parent in (out / "_").resolve().parents
    if not coming and not os.path.isdir(target.parent):
        raise InputError(f"--csv {csv} cannot be written: there is no folder {csv.parent}.")
    if not coming and not os.access(csv if os.path.exists(csv) else target.parent, os.W_OK):
        raise InputError(f"--csv {csv} cannot be written: permission denied.")
