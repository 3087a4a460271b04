"""How to run a job: the options of ``sample`` and of the command line, checked."""

import os
import secrets
from dataclasses import dataclass, replace
from typing import Any, Self

from lftorch.circuit.schema import check, quantity, whole
from lftorch.circuit.units import DURATION, FREQUENCY, NUMBER, convert, show
from lftorch.errors import InputError
from lftorch.results.precision import Precision

DEFAULT_SECONDS = 60.0
# The limits of ``spectrum`` if none is given.
SPECTRUM_SECONDS, SPECTRUM_PRECISION = 30.0, Precision(1e-4, relative=True)
METHODS = ("auto", "exact", "core", "paths")
SAMPLERS = ("fast", "paper")
_MOST_THREADS = 32
# In GHz. No level lies this high, so a bare precision above it was meant in another unit.
_COARSEST = 1e3


@dataclass(frozen=True)
class Options:
    """Sampling stops at the first limit that is reached."""

    seconds: float | None
    precision: Precision | None
    sweeps: int | None
    seed: int
    fresh_seed: bool
    """Whether the seed was drawn for want of one, and so gives way to that of a stored ensemble."""
    threads: int
    sampler: str
    insists: bool = True
    """Whether the precision was asked for, so that giving up on it deserves a warning."""
    firm: bool = False
    """Whether the time limit was asked for, so that work which would overrun it is refused."""

    @classmethod
    def checked(
        cls,
        *,
        time: object,
        precision: object,
        sweeps: object,
        seed: object,
        threads: object,
        sampler: object,
        processes: int = 1,
    ) -> Self:
        """Return the options, with the defaults filled in for those that are None. ``processes`` share the cores."""
        if not (isinstance(sampler, str) and sampler in SAMPLERS):
            raise InputError(f"sampler must be {' or '.join(SAMPLERS)}, but is {show(sampler)}.")
        firm = time is not None
        if time is None and precision is None and sweeps is None:
            time = DEFAULT_SECONDS
        return cls(
            seconds=None if time is None else check("time", quantity(DURATION), time),
            precision=None if precision is None else _precision(precision),
            sweeps=None if sweeps is None else check("sweeps", whole(1, 10**15), sweeps),
            seed=secrets.randbits(31) if seed is None else check("seed", whole(0, 2**63 - 2), seed),
            fresh_seed=seed is None,
            threads=max(_cores() // processes, 1) if threads is None else check("threads", whole(1, 256), threads),
            sampler=str(sampler),
            firm=firm,
        )


def spectrum_options(method: object, limits: dict[str, Any], processes: int = 1) -> Options:
    """Return the options of ``spectrum``. ``limits`` are the arguments of ``Options.checked``, but for the sampler."""
    if not (isinstance(method, str) and method in METHODS):
        raise InputError(f"method must be {', '.join(METHODS[:-1])} or {METHODS[-1]}, but is {show(method)}.")
    options = Options.checked(**limits, sampler="fast", processes=processes)
    if all(limits[name] is None for name in ("time", "precision", "sweeps")):
        return replace(options, seconds=SPECTRUM_SECONDS, precision=SPECTRUM_PRECISION, insists=False)
    return options


def _precision(given: object) -> Precision:
    relative = isinstance(given, str) and given.rstrip().endswith("%")
    size = convert(str(given).rstrip()[:-1], NUMBER) if relative else convert(given, FREQUENCY)
    if size is None or size <= 0:
        raise InputError(
            f'precision must be a positive frequency or percentage, such as "1 MHz", but is {show(given)}.'
        )
    if relative:
        return Precision(size / 100, relative)
    if size >= _COARSEST and not isinstance(given, str):
        raise InputError(f'precision is {show(given)}, but a bare number is in GHz. Give its unit, as in "1 MHz".')
    return Precision(size, relative)


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)
