"""Elementary functions of ``Lanes``, to single precision, by range reduction and Taylor series."""

import math

from lftorch.lattice.geometry import TWO_PI
from lftorch.sampling.compiled.lanes import (
    Lanes,
    if_less,
    inline,
    larger,
    magnitude,
    nearest,
    power_of_two,
    smaller,
)

_LN2 = math.log(2)
# exp returns zero below this. Products of a few such weights and messages then stay clear of the slow denormals.
LOG_CUTOFF = -27.0


@inline
def exp(x: Lanes) -> Lanes:
    """Return exp(x) for x < 88, and 0 for x < ``LOG_CUTOFF``."""
    kept = larger(x, LOG_CUTOFF)
    twos = nearest(kept * (1 / _LN2))
    y = kept - twos * _LN2
    series = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    return if_less(x, LOG_CUTOFF, 0.0, series * power_of_two(twos))


@inline
def cos_sin(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return cos x and sin x."""
    halves = nearest(x * (1 / math.pi))
    y = (x - halves * 3.140625) - halves * (math.pi - 3.140625)
    sign = 1 - 2 * magnitude(halves - 2 * nearest(halves * 0.5))
    s = y * y
    cosine = 1 / 24 + s * (-1 / 720 + s * (1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600))))
    sine = 1 / 120 + s * (-1 / 5040 + s * (1 / 362880 + s * (-1 / 39916800)))
    return sign * (1 + s * (-1 / 2 + s * cosine)), sign * y * (1 + s * (-1 / 6 + s * sine))


@inline
def atan2(y: Lanes, x: Lanes) -> Lanes:
    """Return the angle of (x, y), between −π and π."""
    run, rise = magnitude(x), magnitude(y)
    ratio = smaller(run, rise) / larger(larger(run, rise), 1e-30)
    # Above tan(π/8), the angle is measured from the diagonal.
    z = if_less(ratio, math.sqrt(2) - 1, ratio, (ratio - 1) / (ratio + 1))
    s = z * z
    angle = z * (1 + s * (-1 / 3 + s * (1 / 5 + s * (-1 / 7 + s * (1 / 9 + s * (-1 / 11 + s * (1 / 13 - s / 15)))))))
    angle = if_less(ratio, math.sqrt(2) - 1, angle, angle + math.pi / 4)
    angle = if_less(run, rise, math.pi / 2 - angle, angle)
    angle = if_less(x, 0.0, math.pi - angle, angle)
    return if_less(y, 0.0, 0 - angle, angle)


@inline
def turns(x: Lanes) -> Lanes:
    """Return the number of the cosine's well that x lies in."""
    return nearest(x * (1 / TWO_PI))
