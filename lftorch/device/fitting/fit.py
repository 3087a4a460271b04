"""``fit``: the values of a circuit from its measured frequencies. The core method is imported on use."""

import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lftorch.circuit.schema import listing
from lftorch.circuit.units import show
from lftorch.core.exact.size import exact_size
from lftorch.core.exact.solve import lowest_states
from lftorch.device.fitting.cores import Cores
from lftorch.device.fitting.correction import Exact, FullSolver, corrected, provisional
from lftorch.device.fitting.descent import chi_squared, cost
from lftorch.device.fitting.diagnostics import rival_remarks, warnings_of
from lftorch.device.fitting.errors import Errors
from lftorch.device.fitting.lines import Data
from lftorch.device.fitting.outcome import fitted_job, fitted_lines, fitted_points
from lftorch.device.fitting.search import solutions
from lftorch.device.fitting.unknowns import Unknowns
from lftorch.device.gradients.mean_field import shared_split
from lftorch.driver.progress import progress_bar
from lftorch.errors import InputError, InputWarning
from lftorch.job import Job
from lftorch.readers.fit_table import FitTable, fit_table_of, plain_tables
from lftorch.readers.measured import Measured, read_points
from lftorch.readers.overrides import with_changes
from lftorch.readers.point_columns import FLUX
from lftorch.readers.source import Source
from lftorch.results.estimate import Estimate
from lftorch.results.fit import FitResult, FittedPoint
from lftorch.sampling.options import Options

# Unless fit.levels says otherwise, a point may lie on the levels that the guess has below this many times the highest
# frequency, but on no more than the second number.
_HEADROOM, _MOST_AUTOMATIC = 1.45, 12
_MOST_NAMED = 20


def fit(
    job: Job,
    points: str | PathLike[str] | Mapping[str, Any],
    *,
    free: Sequence[str] | None = None,
    flux: Mapping[str, object] | None = None,
    bounds: Mapping[str, Sequence[float | str]] | None = None,
    initial: Sequence[int] | None = None,
    levels: int | None = None,
    starts: int | None = None,
    changes: Mapping[str, object] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> FitResult:
    """Return the values that minimize Σ (frequency − model)²/σ² over the points that are not stray, with their errors.

    Args:
        job: one that was loaded from a file, whose values are the first guess.
        points: the name of a table, or its columns by title, as in ``{"flux": [...], "frequency (MHz)": [...]}``.
        free, flux, bounds, initial, levels, starts: in place of those keys of the run file's ``[fit]``.
        changes: other values by key, as in ``{"small.EJ": "4.2 GHz"}``.
        seed, threads: for sampling an array. Nothing else is random.
        progress: whether to draw a progress bar on standard error.

    Raises:
        InputError: for bad input, or a circuit that only the path method can solve.

    Examples:
        >>> result = lftorch.fit(lftorch.load("fit_fluxonium.toml"), "fit_fluxonium.csv")
        >>> result.ok, round(result.parameters["small.EJ"].value, 2), result.units["small.EJ"]
        (True, 4.0, 'GHz')
    """
    began = time.perf_counter()
    options = Options.checked(time=None, precision=None, sweeps=None, seed=seed, threads=threads, sampler="fast")
    given = {"free": free, "flux": flux, "bounds": bounds, "initial": initial, "levels": levels, "starts": starts}
    job, table = _asked(job, changes, {key: value for key, value in given.items() if value is not None})
    measured = read_points(points)
    unknowns = Unknowns(job, table, measured)
    if len(measured.frequencies) < len(unknowns):
        raise InputError(f"{len(unknowns)} free values need as many points, but there are {len(measured.frequencies)}.")

    quiet = warnings.catch_warnings(action="ignore", category=InputWarning)  # of the values on the way
    with threadpool_limits(1, user_api="blas"), quiet, progress_bar(progress) as bar:
        name = _method_of(job, max(table.levels or 3, int(measured.final.max())))
        cores = Cores(unknowns, name)
        data = _data(job, table, measured, cores)
        bar.stage("Searching")
        found = solutions(cores, data, table.starts, lambda done, total: bar.count(done, total, "starts"))
        bar.stage("Checking the basis" if name == "exact" else "Sampling the array")
        method = _method(name, job, options)
        (solution, doubts), *rivals = sorted(
            (corrected(each, method) for each in found), key=lambda each: cost(each[0])
        )
        errors = Errors(solution)
        rivalry, symmetry = rival_remarks(solution, [each for each, _ in rivals], errors.spreads)
        rows, lines = fitted_points(solution, measured), fitted_lines(solution, measured)

    u, ensembles = solution.match.u, getattr(method, "ensembles", [])
    rates, values = unknowns.rates(u), unknowns.values(u)[unknowns.moving]
    estimates = map(Estimate.from_parts, values, np.abs(rates) * errors.statistical, np.abs(rates) * errors.systematic)
    correlations = errors.correlations * np.sign(np.outer(rates, rates))
    return FitResult(
        method=name,
        parameters=dict(zip(unknowns.names, estimates, strict=True)),
        units=dict(zip(unknowns.names, unknowns.units, strict=True)),
        correlations={
            key: dict(zip(unknowns.names, row, strict=True))
            for key, row in zip(unknowns.names, correlations.tolist(), strict=True)
        },
        rms=float(np.sqrt(np.mean(solution.match.residuals[solution.kept] ** 2))),
        chi_squared=chi_squared(solution.match, solution.kept) if data.known else None,
        degrees_of_freedom=solution.freedom,
        points=rows,
        undetermined=errors.undetermined,
        warnings=(*warnings_of(solution, errors, measured.lines.tolist()), *rivalry, *doubts),
        notes=(*measured.notes, *_notes(job, table, measured, rows), *symmetry),
        seed=options.seed if ensembles else None,
        ensembles=len(ensembles),
        sampling_seconds=float(sum(each.sampling_seconds for each in ensembles)),
        total_seconds=time.perf_counter() - began,
        lines=lines,
        job=fitted_job(job, unknowns, u, measured),
    )


def _asked(job: Job, changes: Mapping[str, object] | None, given: Mapping[str, object]) -> tuple[Job, FitTable]:
    """Return the job with the ``changes``, and with the keys ``given`` in its ``[fit]``."""
    if not isinstance(job, Job) or job.source is None:
        found = "was made in Python" if isinstance(job, Job) else f"is {show(job)}"
        raise InputError(f"job must be loaded from a run file, whose keys name the free values, but {found}.")
    job = with_changes(job, changes)
    source = Source.parse(job.source or "")
    source = replace(source, tables=source.tables | {"fit": source.tables.get("fit", {}) | plain_tables(given)})
    table = fit_table_of(source)
    assert table is not None
    return replace(job, source=source.to_json()), table


def _method_of(job: Job, levels: int) -> str:
    """Return the one that ``spectrum`` would choose."""
    if exact_size(job.hamiltonian, levels).quick:
        return "exact"
    from lftorch.driver.choice import choose

    (choice,) = choose([replace(job, levels=levels)], "auto")
    if choice.method != "paths":
        return choice.method
    try:  # The slips of a first guess may be too frequent to sample, while those of the solution are not.
        shared_split(job.hamiltonian)
    except InputError:
        raise InputError(f"a fit needs the exact or the core method, but {choice.reason}. Fit a part of it.") from None
    return "core"


def _method(name: str, job: Job, options: Options) -> FullSolver:
    if name == "exact":
        return Exact()
    from lftorch.device.fitting.sampled import Sampled

    return Sampled(job, options)


def _data(job: Job, table: FitTable, points: Measured, cores: Cores) -> Data:
    """Return the points with the lines that they may lie on."""
    guess = np.zeros(len(cores.unknowns))
    core, open_ended = cores(guess), (points.final < 0) & (points.array_modes == 0)
    if (beyond := np.flatnonzero(points.array_modes > len(core.array_modes))).size:
        reason = f"the circuit has {len(core.array_modes)}" if core.array else "the exact method counts them as levels"
        raise InputError(f"line {points.lines[beyond[0]]} of the points names an array mode, but {reason}.")
    highest = table.levels or 1
    if table.levels is None and open_ended.any():
        start = max(*table.initial, int(points.initial[open_ended].max()))
        ceiling = _HEADROOM * points.frequencies[open_ended].max()
        fluxes = np.unique(np.quantile(cores.folded(cores.unknowns.fluxes(guess, points.settings))[0], [0, 0.5, 1]))
        ladders = [
            lowest_states(core.at(flux), start + _MOST_AUTOMATIC + 1, tolerance=1e-2).arrays.energies for flux in fluxes
        ]
        # The core method is not sure of levels far above the lowest array mode.
        limit = _HEADROOM * core.array_modes.min(initial=np.inf)
        counts = (int(((each < each[start] + ceiling) & (each < each[0] + limit)).sum()) - 1 for each in ladders)
        highest = max(*counts, start + 1, min(job.levels, start + _MOST_AUTOMATIC))
    data = Data.of(points, table.initial, highest, len(core.array_modes))
    return data if core.array is None else provisional(data, core.array_modes)


def _notes(job: Job, table: FitTable, measured: Measured, rows: Sequence[FittedPoint]) -> Iterator[str]:
    if strays := [
        f"{each.line} ({1e3 * each.residual:+.4g} MHz from {each.transition})" for each in rows if each.stray
    ]:
        yield f"Stray points are left out, on line{'s' * (len(strays) > 1)} {listing(strays, _MOST_NAMED)}."
    if measured.column == FLUX and (table.period or table.offset):
        yield "The points give the flux itself, so fit.flux.period and offset are not used."
    if len(job.gate_charges) > 1:
        yield f"The points are fitted at the first of the gate charges, {show(job.gate_charges[0])}."
