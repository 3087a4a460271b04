"""The core method's levels, labels and shifts of random devices with arrays, against DMRG."""

import math
import zlib
from itertools import combinations

import pytest

import lftorch
from validation.random_devices import solved_devices

MHZ = 1e-3
SWEEPS = 1000
# A product with this share of a level must be its label. One with less is too near the limit of 55 % to insist on.
CLEAR = 0.7
# One with more than this share has no other level that could stand for it in a shift.
MAJORITY = 0.5
# The largest errors: of a level, as a part of it, and of a shift in GHz.
LEVEL_CAP, SHIFT_CAP = 2e-3, 3 * MHZ


@pytest.mark.full
@pytest.mark.parametrize("solved", solved_devices(), ids=lambda each: each.device.name)
def test_a_random_device(solved, seed, device, compare):
    names, case = [part.name for part in solved.device.parts], f"core method, random device {solved.device.name}"
    job = lftorch.Job(
        solved.device.hamiltonian(), levels=len(solved.transitions), matrix_elements=False, couplings=True
    )
    own_seed = zlib.crc32(f"{case} {seed}".encode())
    result = lftorch.spectrum(job, method="core", sweeps=SWEEPS, seed=own_seed, threads=1, device=device)

    known = {}
    for row, level, error, quanta, weight in zip(result.transitions, *solved[1:], strict=True):
        compare(f"{case}: level {row.level}", level, row.frequency, cap=LEVEL_CAP * level, exact_error=error)
        label = dict(zip(names, quanta, strict=True))
        assert row.label == label or (weight < CLEAR and row.label is None), row.level
        if weight > MAJORITY:
            known["".join(name * count for name, count in label.items())] = level, error

    shifts = {frozenset(each.modes): each.shift for each in result.couplings}
    pairs = [(a, b) for a, b in combinations(names, 2) if {a, b, a + b} <= known.keys()]
    for a, b in pairs:
        (both, first, second), errors = zip(known[a + b], known[a], known[b], strict=True)
        found, error = shifts[frozenset((a, b))], math.hypot(*errors)
        compare(f"{case}: shift of {a} and {b}", both - first - second, found, cap=SHIFT_CAP, exact_error=error)
    assert pairs
    assert result.ok, result.warnings
