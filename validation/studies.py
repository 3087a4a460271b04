"""What the commands of the three studies share: resumable sampling, judging, the table and the figures' style."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer
from matplotlib.figure import Figure

import lftorch
from lftorch import Estimate
from validation.ledger import LARGEST_Z, Comparison

if TYPE_CHECKING:
    from lftorch.core.ensemble import BathEnsemble

BAD_INPUT, MISSED, INTERRUPTED = 2, 3, 130
MHZ = 1e3
BLUE, RED, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#6B737C"
F01_AXIS = "$f_{01}$ (MHz)"

# The path method's quick mode has this one spacing, in ns. It shifts f01 and σ by about these fractions, which count as
# errors.
QUICK_DT = 0.01
FREQUENCY_SHIFT, SPREAD_SHIFT = 0.02, 0.05
QUICK_LABELS = {
    "core": "Quick mode: few paths of the bath. It does not meet the targets.",
    "paths": f"Quick mode: one spacing of {1e3 * QUICK_DT:g} ps and few sweeps. It does not meet the targets.",
}
# Sampling stops within a cycle of its limit, so a device that lacks less than this many seconds is done.
_SLACK = 1.0
_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}
# The core method's time includes its analysis, which a bath does not record. This file in its folder has the total.
_SPENT = "seconds.txt"


class Method(StrEnum):
    core = "core"
    paths = "paths"


class Run(NamedTuple):
    """One device's samples and their analysis."""

    ensemble: "lftorch.Ensemble | BathEnsemble"
    result: "lftorch.Result | lftorch.Spectrum"


Runs = Mapping[float, Run]


class Check(NamedTuple):
    """A row of the table: a measured value, with the reference and the largest error that it must meet, if any.

    Attributes:
        shift: the relative spacing error of this quantity in the path method's quick mode.
        scale: from GHz to the table's unit.
        remark: other values to show beside it, which are not judged.
    """

    name: str
    measured: Estimate
    reference: float | None = None
    reference_error: float = 0.0
    cap: float | None = None
    shift: float = FREQUENCY_SHIFT
    scale: float = MHZ
    remark: str = ""

    def z(self, quick: bool) -> float | None:
        """Return the distance from the reference in standard errors, or None if there is no reference."""
        if self.reference is None:
            return None
        error = math.hypot(self.reference_error, quick * self.shift * self.reference)
        return Comparison(self.name, self.reference, self.measured, error).z

    def faults(self, quick: bool) -> list[str]:
        """Return what it misses. The comparisons are written so that a NaN fails them."""
        z, faults = self.z(quick), []
        if z is not None and not (abs(z) < LARGEST_Z and math.isfinite(self.measured.error)):
            faults.append("disagrees" if math.isfinite(z + self.measured.error) else "not measured")
        if not quick and self.cap is not None and not self.measured.error <= self.cap:
            faults.append("error too large")
        return faults

    def cells(self, quick: bool) -> list[str]:
        """Return the row."""
        z, cap = self.z(quick), None if quick else self.cap
        judged = z is not None or cap is not None
        return [
            self.name,
            str(self.measured.scaled(self.scale)),
            "" if cap is None else f"{cap * self.scale:.2g}",
            "" if z is None else f"{self.reference * self.scale:.5g}",
            "" if z is None else f"{z:+.1f}",
            ", ".join(self.faults(quick)) or "ok" * judged,
            self.remark,
        ]


class Study(NamedTuple):
    """One study by one method. Its devices are told apart by one number, the value of ``parameter``.

    Attributes:
        name: of its command and its files.
        method: "core" or "paths".
        shares: the relative sampling time of each device.
        time: the default total.
        job: from a device's number, and whether the mode is quick.
        reference: the source of the reference values.
        notes: a paragraph under the table.
        figures: by name, the functions that draw them.
    """

    name: str
    title: str
    method: str
    parameter: str
    shares: Mapping[float, float]
    time: str
    quick_sweeps: int
    job: Callable[[float, bool], "lftorch.Job"]
    checks: Callable[[Runs], Iterable[Check]]
    reference: str
    notes: str
    figures: Mapping[str, Callable[[Runs], Figure]]

    def folder(self, quick: bool) -> str:
        """Return the name of its folder."""
        return self.name + "-core" * (self.method == "core") + "-quick" * quick


def seconds_of(time: str) -> float:
    """Return a duration such as "90s", "20m" or "2h" in seconds."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(s|m|min|h|)\s*", time)
    if not (match and float(match[1])):
        raise lftorch.InputError(f'--time must be a positive duration, such as 90s, 20m or 2h, but is "{time}".')
    return float(match[1]) * _SECONDS[match[2]]


def timed_run(method: str, job: "lftorch.Job", folder: Path, seconds: float, options: Mapping[str, object]) -> Run:
    """Bring a folder up to this time in all, and analyse it."""
    ensemble = _stored(folder)
    missing = seconds - (max(ensemble.sampling_seconds, _spent(folder)) if ensemble else 0)
    if ensemble and missing <= _SLACK:
        return Run(ensemble, lftorch.analyze(ensemble))
    _say(f"{folder}: sampling for {missing:.0f} s")
    run = _extended(method, job, folder, time=missing, **options)
    if method == "core":
        (folder / _SPENT).write_text(f"{seconds}\n", encoding="utf-8")
    return run


def counted_run(method: str, job: "lftorch.Job", folder: Path, sweeps: int, options: Mapping[str, object]) -> Run:
    """Bring a folder up to this many sweeps in all, and analyse it."""
    if (ensemble := _stored(folder)) and (result := lftorch.analyze(ensemble)).lattices[0].samples >= sweeps:
        return Run(ensemble, result)
    _say(f"{folder}: sampling up to {sweeps} sweeps")
    return _extended(method, job, folder, sweeps=sweeps, **options)


def _extended(method: str, job: "lftorch.Job", folder: Path, **options) -> Run:
    if method == "core":
        result = lftorch.spectrum(job, method="core", out=folder, **options)
        return Run(lftorch.open_ensemble(folder), result)
    ensemble = lftorch.sample(job, out=folder, **options)
    return Run(ensemble, lftorch.analyze(ensemble))


def _spent(folder: Path) -> float:
    try:
        return float((folder / _SPENT).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return 0.0


def _stored(folder: Path) -> "lftorch.Ensemble | BathEnsemble | None":
    try:
        return lftorch.open_ensemble(folder)
    except lftorch.InputError:  # if the cause is worse than an empty folder, sample reports it
        return None


def judge(checks: Sequence[Check], warnings: Sequence[str], quick: bool) -> tuple[bool, str]:
    """Return whether a study passes, and the sentence that says so."""
    missed = sum(bool(check.faults(quick)) for check in checks)
    if quick:
        return not missed, f"Rows that miss their reference: {missed}." if missed else "Every reference is matched."
    if missed or warnings:
        return False, f"Not met. Rows that miss a target: {missed}. Failed diagnostics: {len(warnings)}."
    return True, "Every target is met, and every diagnostic passes."


def report(study: Study, runs: Runs, quick: bool, elapsed: float) -> tuple[bool, str]:
    """Return whether a study passes, and its table in Markdown."""
    core = study.method == "core"
    checks = [check._replace(shift=0.0) if core else check for check in study.checks(runs)]
    warnings = [f"- {study.parameter} = {key:g}: {text}" for key, run in runs.items() for text in run.result.warnings]
    passed, verdict = judge(checks, warnings, quick)
    measured, samples = ("core method", "bath paths") if core else ("lattice", "sweeps")
    columns = ["quantity", measured, "largest error", study.reference, "z-score", "verdict", "beside it"]
    costs = [
        [
            f"{key:g}",
            ", ".join(f"{1e3 * lattice.dt:.3g}" for lattice in result.lattices),
            ", ".join(f"{lattice.beta:.3g}" for lattice in (result.lattices if core else result.lattices[:1])),
            f"{sum(lattice.samples for lattice in result.lattices):,}",
            str(result.seed),
            f"{result.sampling_seconds:.0f}",
        ]
        for key, (_, result) in runs.items()
    ]
    allowance = QUICK_LABELS[study.method]
    allowance += f" Only agreement is judged, and not the diagnostics, of which {len(warnings)} fail."
    if not core:
        shifts = f"{FREQUENCY_SHIFT:.0%} on f01 and {SPREAD_SHIFT:.0%} on σ and ratios"
        allowance += f" The z-scores allow a spacing error of {shifts}."
    sampling = sum(run.result.sampling_seconds for run in runs.values())
    paragraphs = [
        f"**{study.title}.** {verdict}",
        allowance * quick,
        _table(columns, [check.cells(quick) for check in checks]),
        f"Frequencies are in MHz. A value agrees if its z-score is within ±{LARGEST_Z}. {study.notes}",
        _table([study.parameter, "Δt (ps)", "β (ns)", samples, "seed", "sampling (s)"], costs),
        f"Wall time: {sampling:.0f} s of sampling over all runs. This run took {elapsed:.0f} s with its analysis.",
        "\n".join(["Failed diagnostics:", "", *warnings]) if warnings and not quick else "",
    ]
    return passed, "\n\n".join(filter(None, paragraphs)) + "\n"


def _table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a Markdown table, aligned for a terminal and without its empty columns."""
    kept = [column for column in zip(columns, *rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in kept]
    head, *body = zip(*padded, strict=True)
    return "\n".join(f"| {' | '.join(line)} |" for line in [head, ["-" * len(cell) for cell in head], *body])


def panels(columns: int = 1, rows: int = 1, *, size: tuple[float, float] = (7.0, 4.8), **layout):
    """Return a figure and its axes, flattened, with lettering that can be read on a slide."""
    figure = Figure(figsize=size, dpi=150, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **layout).ravel()
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=12)
        axes.xaxis.label.set_fontsize(14)
        axes.yaxis.label.set_fontsize(14)
    return figure, grid


def draw_points(axes, places, estimates: Iterable[Estimate], scale: float = MHZ, **style) -> None:
    """Draw estimates with their error bars."""
    values, errors = zip(*((scale * each.value, scale * each.error) for each in estimates), strict=True)
    axes.errorbar(places, values, errors, **{"fmt": "o", "color": BLUE, "capsize": 3, "zorder": 3} | style)


def lattice_label(runs: Runs) -> str:
    """Return the legend's name for the results."""
    result = next(iter(runs.values())).result
    if isinstance(result, lftorch.Spectrum):
        return r"core method, $\Delta t \to 0$"
    return r"lattice, $\Delta t \to 0$" if result.continuum else rf"lattice, $\Delta t$ = {1e3 * QUICK_DT:g} ps"


def conduct(study: Study, out: Path, quick: bool, time: str | None, options: Mapping[str, object]) -> bool:
    """Sample what is missing, write the figures and the table, and return whether the study passes."""
    if quick and time is not None:
        raise lftorch.InputError("--time cannot be combined with --quick, whose number of sweeps is fixed.")
    began, folder = perf_counter(), out / study.folder(quick)
    per_share = seconds_of(study.time if time is None else time) / sum(study.shares.values())
    runs = {}
    for place, (key, share) in enumerate(study.shares.items()):
        # Devices need seeds of their own for their errors to be independent.
        own = {**options, "seed": None if options["seed"] is None else options["seed"] + place}
        run, limit = (counted_run, study.quick_sweeps) if quick else (timed_run, share * per_share)
        runs[key] = run(study.method, study.job(key, quick), folder / f"{study.parameter}_{key:g}", limit, own)

    passed, table = report(study, runs, quick, perf_counter() - began)
    typer.echo(table)
    (folder / f"{study.name}.md").write_text(table, encoding="utf-8")
    missed = "" if passed else "A target was missed or a diagnostic failed: see the table."
    doubt = QUICK_LABELS[study.method] if quick else missed
    for name, draw in study.figures.items():
        figure = draw(runs)
        if doubt:
            figure.suptitle(doubt, color=RED, fontsize=10)
        figure.savefig(folder / f"{study.name}-{name}.png")
    _say(f"The table and {len(study.figures)} figures are in {folder}.")
    return passed


def command(*versions: Study) -> typer.Typer:
    """Return the command line of a study, from its version for each method."""
    by_method = {study.method: study for study in versions}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

    @app.command(help=f"{versions[0].title}. Exit status: 0 passed, 2 bad input, 3 a target or a diagnostic failed.")
    def run(
        out: Annotated[Path, typer.Option(metavar="DIR", help="Holds a folder for each study.")] = Path("studies"),
        method: Annotated[Method, typer.Option(help="The path method is a slower cross-check.")] = Method.core,
        quick: Annotated[bool, typer.Option("--quick", help="A rough run, in a folder of its own.")] = False,
        time: Annotated[
            str | None, typer.Option(metavar="TOTAL", help="The whole time, with what is stored: 90s, 20m, 2h.")
        ] = None,
        device: Annotated[str, typer.Option(help="cpu, cuda or cuda:N.")] = "cpu",
        threads: Annotated[int | None, typer.Option(help="For sampling. All cores by default.")] = None,
        seed: Annotated[int | None, typer.Option(help="Of the first device. Random by default.")] = None,
    ) -> None:
        if hasattr(sys.stdout, "reconfigure"):  # a console may lack Δ and σ
            sys.stdout.reconfigure(errors="replace")
        options = {"device": device, "threads": threads, "seed": seed, "progress": sys.stderr.isatty()}
        try:
            status = 0 if conduct(by_method[method.value], out, quick, time, options) else MISSED
        except (lftorch.InputError, OSError) as fault:
            status = BAD_INPUT
            _say(str(fault))
        except KeyboardInterrupt:
            status = INTERRUPTED
            _say("Interrupted. Repeat the command to continue.")
        raise typer.Exit(status)

    return app


def _say(message: str) -> None:
    typer.echo(message, err=True)
