"""The command line. PyTorch is imported only once a command has read its input."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from lftorch.errors import InputError

BAD_INPUT, DOUBTFUL, INTERRUPTED = 2, 3, 130

File = Annotated[Path, typer.Argument(metavar="FILE", help="A run file, or a scqubits circuit file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

app = typer.Typer(
    help="Transition frequencies, matrix elements and dephasing of superconducting circuits, from a path integral.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@app.command()
def run(
    file: File,
    time: Annotated[
        str | None, typer.Option(help="Wall time for sampling: 90s, 10m, 2h. 60s if no limit is given.")
    ] = None,
    precision: Annotated[str | None, typer.Option(help='Stop at this error on every frequency: "1 MHz", 0.5%.')] = None,
    sweeps: Annotated[int | None, typer.Option(help="Stop after this many sweeps on each lattice.")] = None,
    seed: Annotated[int | None, typer.Option(help="Random by default.")] = None,
    threads: Annotated[int | None, typer.Option(help="All cores by default.")] = None,
    device: Annotated[str, typer.Option(help="cpu, cuda or cuda:N.")] = "cpu",
    sampler: Annotated[str, typer.Option(help="fast, or paper for that of arXiv:2512.05851.")] = "fast",
    as_json: AsJson = False,
) -> None:
    """Sample a circuit and print its results. Exit status: 0 done, 2 bad input, 3 a diagnostic failed."""
    with _plain_failures():
        from lftorch.options import Options
        from lftorch.readers.run_file import load

        job = load(file)
        Options.checked(time=time, precision=precision, sweeps=sweeps, seed=seed, threads=threads, sampler=sampler)
        for note in job.notes:
            typer.echo(f"Note: {note}", err=True)

        from lftorch.report.table import render
        from lftorch.solver import solve

        result = solve(
            job,
            time=time,
            precision=precision,
            sweeps=sweeps,
            seed=seed,
            threads=threads,
            device=device,
            sampler=sampler,
            progress=True,
        )
    if as_json:
        typer.echo(json.dumps(result.to_dict(), allow_nan=False))
    else:
        Console().print(render(result))
    raise typer.Exit(0 if result.ok else DOUBTFUL)


@app.command()
def check(file: File, as_json: AsJson = False) -> None:
    """Show a circuit's variables and normal modes, without sampling."""
    with _plain_failures():
        from lftorch.readers.run_file import load
        from lftorch.report.explanation import explain

        explanation = explain(load(file))
    typer.echo(json.dumps(explanation.to_dict(), allow_nan=False) if as_json else str(explanation))


@contextmanager
def _plain_failures() -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        typer.echo(str(fault), err=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        typer.echo("Interrupted.", err=True)
        raise typer.Exit(INTERRUPTED) from None


def main(arguments: list[str] | None = None) -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks Δ or σ must not lose a finished run
            stream.reconfigure(errors="replace")
    app(arguments, prog_name="lftorch")
