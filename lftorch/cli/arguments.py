"""The command line's arguments. The work is in ``commands``, which ``--help`` does not wait for."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from lftorch.cli.files import Input, Output
from lftorch.cli.status import BAD_INPUT, INTERRUPTED
from lftorch.errors import InputError, InputWarning

File = Annotated[Path, typer.Argument(metavar="FILE", help="A run file, or a scqubits circuit file.")]
Stored = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of spectrum or run with --out.")]
Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the results to this file, as CSV.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Store the samples in this folder, or continue those there.")
]
Sweeps = Annotated[int | None, typer.Option(help="Stop after this many sweeps on each lattice.")]
Seed = Annotated[int | None, typer.Option(help="Random by default.")]
Threads = Annotated[int | None, typer.Option(help="All cores by default.")]
Device = Annotated[str, typer.Option(help="cpu, cuda or cuda:N.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help='Change a value of the circuit: "small.EJ=4 GHz". Repeat it for more.'
    ),
]
Levels = Annotated[int | None, typer.Option(metavar="N", help="How many transitions, in place of measure.levels.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the levels in this file: .png, .pdf or .svg.")]

app = typer.Typer(
    help="Transition frequencies, matrix elements and dephasing of superconducting circuits. Begin with spectrum.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        typer.echo(f"lftorch {metadata.version('lftorch')}")
        raise typer.Exit


@app.callback()
def _common(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def spectrum(
    file: File,
    precision: Annotated[
        str | None, typer.Option(help='Stop at this error on every frequency: "0.1 MHz", 0.01%.')
    ] = None,
    time: Annotated[
        str | None, typer.Option(help="Wall time with the analysis: 30s, 10m. With no limit given: 0.01% or 30s.")
    ] = None,
    sweeps: Sweeps = None,
    method: Annotated[str, typer.Option(help="auto, exact, core or paths.")] = "auto",
    settings: Settings = None,
    levels: Levels = None,
    plot: Plot = None,
    csv: Csv = None,
    as_json: AsJson = False,
    out: Out = None,
    seed: Seed = None,
    threads: Threads = None,
    device: Device = "cpu",
) -> None:
    """Print the levels of a circuit or sweep, by the method that suits it. Exit status as for run."""
    limits = {"time": time, "precision": precision, "sweeps": sweeps, "seed": seed, "threads": threads}
    with _plain_failures():
        from lftorch.cli import commands

        given, output = Input(file, settings or [], levels), Output(as_json, csv, plot)
        raise typer.Exit(commands.spectrum(given, method, limits, device, out, output))


@app.command()
def run(
    file: File,
    out: Out = None,
    time: Annotated[
        str | None, typer.Option(help="Wall time for sampling: 90s, 10m, 2h. 60s if no limit is given.")
    ] = None,
    precision: Annotated[str | None, typer.Option(help='Stop at this error on every frequency: "1 MHz", 0.5%.')] = None,
    sweeps: Sweeps = None,
    seed: Seed = None,
    threads: Threads = None,
    device: Device = "cpu",
    settings: Settings = None,
    levels: Levels = None,
    sampler: Annotated[str, typer.Option(help="fast, or paper for that of arXiv:2512.05851.")] = "fast",
    as_json: AsJson = False,
    csv: Csv = None,
) -> None:
    """Sample by the path method and print the results. Exit status: 0 done, 2 bad input, 3 a diagnostic failed."""
    limits = {"time": time, "precision": precision, "sweeps": sweeps, "seed": seed, "threads": threads}
    with _plain_failures():
        from lftorch.cli import commands

        given, output = Input(file, settings or [], levels), Output(as_json, csv)
        raise typer.Exit(commands.run(given, limits | {"sampler": sampler}, device, out, output))


@app.command()
def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A run file with a fit table and the first guesses.")],
    points: Annotated[
        Path, typer.Argument(metavar="POINTS", help="A table: flux or bias, frequency, and perhaps from, to and sigma.")
    ],
    settings: Settings = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the points, lines and residuals: .png, .pdf or .svg.")
    ] = None,
    write: Annotated[
        Path | None, typer.Option(metavar="FITTED.toml", help="Save the run file with the fitted values.")
    ] = None,
    as_json: AsJson = False,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Fit a circuit's values to measured frequencies. Exit status as for run."""
    with _plain_failures():
        from lftorch.cli.fit import fit_command

        given, output = Input(file, settings or []), Output(as_json, None, plot)
        raise typer.Exit(fit_command(given, points, output, write, seed=seed, threads=threads))


@app.command()
def check(file: File, settings: Settings = None, as_json: AsJson = False) -> None:
    """Show a circuit's variables and normal modes, without sampling."""
    with _plain_failures():
        from lftorch.cli import commands

        commands.check(Input(file, settings or []), as_json)


@app.command()
def analyze(
    folder: Stored,
    gate_charge: Annotated[
        list[str] | None,
        typer.Option(metavar="X", help="A number, a list 0.1,0.3 or nodes a=0.25,b=0.1. Repeat it for more settings."),
    ] = None,
    charge_disorder: Annotated[
        int | None, typer.Option(metavar="N", help="Random gate charges to draw, for the dephasing rate.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help='Answer for a nearby circuit: "small.EJ=9 GHz".'),
    ] = None,
    levels: Levels = None,
    plot: Plot = None,
    as_json: AsJson = False,
    csv: Csv = None,
) -> None:
    """Print the results of a stored run, or answer a new question from it, without sampling."""
    with _plain_failures():
        from lftorch.cli import commands

        output = Output(as_json, csv, plot)
        raise typer.Exit(commands.analyze(folder, gate_charge or [], charge_disorder, settings or [], levels, output))


@app.command()
def report(folder: Stored) -> None:
    """Write DIR/report.html, with the results, figures and diagnostics of a stored run."""
    with _plain_failures():
        from lftorch.cli import commands

        raise typer.Exit(commands.report(folder))


@contextmanager
def _plain_failures() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the commands print them as notes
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
