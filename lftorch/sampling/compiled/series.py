"""Series in time that can be read sixteen slices at once from any slice.

Slice t is stored at ``WIDTH + t``. A periodic series repeats its first slices after its last, and has room before its
first for writes that wrap round. It needs at least sixteen slices.
"""

from lftorch.sampling.compiled.lanes import WIDTH, Lanes, inline, load, store
from lftorch.sampling.compiled.tables import Floats


@inline
def wrap(time: int, slices: int) -> int:
    """Return ``time`` modulo ``slices``, for a time that is not negative and at most a few periods."""
    while time >= slices:
        time -= slices
    return time


@inline
def at(series: Floats, time: int) -> float:
    """Return one slice."""
    return series[WIDTH + time]


@inline
def read(series: Floats, time: int) -> Lanes:
    """Return sixteen slices from ``time`` on."""
    return load(series, WIDTH + time)


@inline
def write(series: Floats, time: int, values: Lanes) -> None:
    """Set sixteen slices of a series that is not periodic, or that will be closed afterwards."""
    store(series, WIDTH + time, values)


@inline
def close(series: Floats, slices: int) -> None:
    """Make a series periodic."""
    write(series, slices, read(series, 0))


@inline
def replace(series: Floats, time: int, values: Lanes, slices: int) -> None:
    """Set sixteen slices of a periodic series."""
    write(series, time, values)
    if time < WIDTH:
        write(series, time + slices, values)
    if time > slices - WIDTH:
        write(series, time - slices, values)
        close(series, slices)


@inline
def add(series: Floats, time: int, values: Lanes, slices: int) -> None:
    """Add to sixteen slices of a periodic series."""
    replace(series, time, read(series, time) + values, slices)
