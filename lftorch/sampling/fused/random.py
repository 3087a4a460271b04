"""Random numbers as a function of a key and a counter, so that lanes agree on them and nothing needs to be stored.

The function is SplitMix64 (Steele, Lea and Flood, OOPSLA 2014). Warp's own generator has 32 bits of state, which a long
run would exhaust. Each launch gets a new key from the host's generator of its ``Stream``.
"""

import warp as wp

from lftorch.sampling.fused.block import function

_GOLDEN = wp.constant(wp.uint64(0x9E3779B97F4A7C15))
_FIRST_MIXER = wp.constant(wp.uint64(0xBF58476D1CE4E5B9))
_SECOND_MIXER = wp.constant(wp.uint64(0x94D049BB133111EB))
_BIT, _BELOW_ONE = 2.0**-64, 1 - 2.0**-24


@function
def fork(key: wp.uint64, counter: int) -> wp.uint64:
    """Return 64 random bits, which may serve as a further key."""
    bits = key + _GOLDEN * wp.uint64(counter + 1)
    bits = (bits ^ (bits >> wp.uint64(30))) * _FIRST_MIXER
    bits = (bits ^ (bits >> wp.uint64(27))) * _SECOND_MIXER
    return bits ^ (bits >> wp.uint64(31))


@function
def uniform(key: wp.uint64, counter: int) -> float:
    """Return a number in [0, 1). Small ones keep all their digits, so a rare move is accepted at its true rate."""
    return wp.min(wp.float32(fork(key, counter)) * _BIT, _BELOW_ONE)


@function
def below(key: wp.uint64, counter: int, count: int) -> int:
    """Return a whole number from 0 to ``count`` − 1."""
    return int(((fork(key, counter) >> wp.uint64(32)) * wp.uint64(count)) >> wp.uint64(32))
