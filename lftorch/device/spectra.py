"""``spectrum``: the levels of a circuit or a sweep, by the method that suits it."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from time import perf_counter
from typing import Any

from lftorch.circuit.units import show
from lftorch.device.study import DEVICE
from lftorch.driver.process_group import local_size
from lftorch.driver.spectra import solve_points
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.overrides import check_settable, with_changes, with_levels
from lftorch.readers.points import points_of
from lftorch.readers.sweep_table import Axis, has_sweep
from lftorch.results.spectrum import Spectrum
from lftorch.results.sweep import SweepResult
from lftorch.sampling.machine import serial_libraries
from lftorch.sampling.options import spectrum_options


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

    Examples:
        >>> job = lftorch.load("lumped_fluxonium.toml")
        >>> [round(row.frequency.value, 4) for row in lftorch.spectrum(job, levels=2).transitions]
        [0.5818, 3.9704]
        >>> sweep = lftorch.spectrum(job, [0, 0.25, 0.5], key="small.flux")
        >>> [round(point.transitions[0].frequency.value, 4) for point in sweep.results]
        [5.4234, 4.9222, 0.5818]
    """
    began = perf_counter()
    limits = {"time": time, "precision": precision, "sweeps": sweeps, "seed": seed, "threads": threads}
    options = spectrum_options(method, limits, local_size(out))
    axis, jobs = _points(job, values, key, changes, levels)
    spent = perf_counter() - began
    with serial_libraries():
        return solve_points(axis, jobs, method, options, device, out, study=DEVICE, progress=progress, spent=spent)


def _points(
    job: Job | Callable[[Any], Job],
    values: Iterable[float | str] | None,
    key: str | None,
    changes: Mapping[str, object] | None,
    levels: int | None,
) -> tuple[Axis | None, list[Job]]:
    if isinstance(job, Job):
        changed = with_levels(with_changes(job, changes), levels)
        if values is None and key is None and not has_sweep(changed):
            return None, [changed]
        axis, jobs = points_of(changed, values, key)
        check_settable(changed, changes, axis.key)
        return axis, jobs
    if not callable(job):
        raise InputError(f"job must be a Job, or a function from a value to a Job, but is {show(job)}.")
    axis, jobs = points_of(job, values, key)
    return axis, [with_levels(with_changes(each, changes), levels) for each in jobs]
