"""What ``lftorch fit`` does."""

import json
from pathlib import Path

import typer

from lftorch.cli.commands import job_of
from lftorch.cli.files import Input, Output, check_writable
from lftorch.cli.notes import show_notes
from lftorch.cli.status import BAD_INPUT, DOUBTFUL
from lftorch.errors import InputError


def fit_command(
    given: Input, points: Path, output: Output, write: Path | None, *, seed: int | None, threads: int | None
) -> int:
    """Fit, print, and return the exit status. The result is printed first, so that a failed write loses nothing."""
    job = job_of(given)
    output.check(given.file)
    for flag, path, other in (("--plot", output.plot, write), ("--write", write, output.plot)):
        if path:
            check_writable(flag, path, [given.file, points, other], None)
    show_notes(job.notes)

    from lftorch.device.fitting.fit import fit

    result = fit(job, points, seed=seed, threads=threads, progress=True)
    typer.echo(json.dumps(result.to_dict(), allow_nan=False) if output.as_json else str(result))
    status = 0 if result.ok else DOUBTFUL
    if write:
        from lftorch.storage.run_file import write_run_file

        try:
            write_run_file(result.job, write)
        except InputError as fault:
            typer.echo(f"--write {fault}", err=True)
            status = BAD_INPUT
    if output.plot:
        from lftorch.report.fit_plot import fit_figure

        try:
            fit_figure(result).savefig(output.plot)
        except OSError as failure:
            typer.echo(f"--plot {output.plot} cannot be written: {failure.strerror}.", err=True)
            status = BAD_INPUT
    return status
