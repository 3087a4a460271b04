"""The public steps of the path method: from a job to an ensemble, and to a result."""

from os import PathLike

from lftorch.circuit.units import show
from lftorch.driver.process_group import local_size
from lftorch.driver.production import produce
from lftorch.driver.timed_paths import TimedPathMethod
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.readers.sweep_table import refuse_sweep
from lftorch.results.result import Result
from lftorch.sampling.machine import serial_libraries
from lftorch.sampling.options import Options
from lftorch.storage.request import check_for_paths


def path_options(
    time: object, precision: object, sweeps: object, seed: object, threads: object, sampler: object, out: object
) -> Options:
    """Return the options of ``sample`` or ``sweep``. The ranks that write to ``out`` share this machine's cores."""
    share = local_size(out)
    return Options.checked(
        time=time, precision=precision, sweeps=sweeps, seed=seed, threads=threads, sampler=sampler, processes=share
    )


def sample(
    job: Job,
    *,
    time: float | str | None = None,
    precision: float | str | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "cpu",
    sampler: str = "fast",
    progress: bool = False,
    out: str | PathLike[str] | None = None,
) -> Ensemble:
    """Sample the paths of a job's circuit, until the first of the limits given, or for 60 s if there is none.

    Args:
        time: wall time for all lattices together, with their set-up, as "90s", "10m" or "2h", or in seconds.
        precision: the total error that every transition must reach, as "1 MHz" or "0.5%", or in GHz.
        sweeps: how many to measure on each lattice, over all chains. With the same seed and threads, a run that is
            limited by this alone is reproducible.
        seed: a random one by default; the result reports it.
        threads: all cores by default. A GPU is driven by one.
        device: "cpu", "cuda" or "cuda:N".
        sampler: "fast", or "paper" for that of arXiv:2512.05851.
        progress: whether to draw a progress bar on standard error.
        out: a folder in which to store the ensemble. One that holds it already is continued: for a further ``time``,
            or up to ``sweeps`` or ``precision`` in all. Under torchrun, rank 0 returns the samples of all ranks.

    Raises:
        InputError: for bad input, or a ``time`` that is too short for any result. The message says how much is needed.
        Interrupted: after Ctrl-C or SIGTERM, once the work is saved.
        StorageError: if the folder cannot be written to. Both carry the ``ensemble`` so far.

    Examples:
        >>> circuit = lftorch.Circuit().add_junction(0, "pad", EJ="15 GHz", C="70 fF")
        >>> job = lftorch.Job(circuit.hamiltonian(), dt="20 ps", beta="0.8 ns")
        >>> ensemble = lftorch.sample(job, sweeps=500, seed=1, threads=1)
        >>> lftorch.analyze(ensemble).lattices[0].samples >= 500
        True
    """
    if not isinstance(job, Job):
        raise InputError(f"job must be a Job, from lftorch.load or lftorch.Job, but is {show(job)}.")
    refuse_sweep(job)
    options = path_options(time, precision, sweeps, seed, threads, sampler, out)
    check_for_paths(out)
    return produce(TimedPathMethod(job, options.sampler), options, device, out, progress=progress)


def solve(
    job: Job,
    *,
    time: float | str | None = None,
    precision: float | str | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "cpu",
    sampler: str = "fast",
    progress: bool = False,
    out: str | PathLike[str] | None = None,
) -> Result:
    """Return ``analyze(sample(job, ...))``: what ``lftorch run`` prints.

    Examples:
        >>> circuit = lftorch.Circuit().add_junction(0, "pad", EJ="15 GHz", C="70 fF")
        >>> job = lftorch.Job(circuit.hamiltonian(), dt="20 ps", beta="0.8 ns")
        >>> result = lftorch.solve(job, sweeps=2000, seed=1, threads=1)
        >>> 5.1 < result.transitions[0].frequency.value < 5.7, result.continuum  # in GHz, at the one spacing given
        (True, False)
    """
    ensemble = sample(
        job,
        time=time,
        precision=precision,
        sweeps=sweeps,
        seed=seed,
        threads=threads,
        device=device,
        sampler=sampler,
        progress=progress,
        out=out,
    )
    with serial_libraries():
        return analyze(ensemble)
