"""One-σ errors of the whole pipeline are as large as the scatter about the exact value, and not much larger."""

from functools import cache

import numpy as np
import pytest

import lftorch
import reference
from lftorch import Estimate
from lftorch.statistics.continuum import extrapolate
from validation import devices
from validation.scores import assert_honest, chance_to_pass

SEEDS, CHARGE = 64, 0.2
# Runs as brief as these have a mean z² of 1.2 to 1.3 on a lattice. That must not raise false alarms.
BRIEF = 1.3


def score(estimate, exact):
    return (estimate.value - exact) / estimate.error


@pytest.mark.full
def test_the_errors_of_a_real_device_over_many_seeds(sample):
    """Each lattice has its own exact answer, so a run gives three independent scores of f01, and three of the sign.

    Errors that shrink by a third pass less than once in 1,000 times. If only the extrapolation shrinks them, they pass
    about one time in ten, and fail the next test.
    """
    device = devices.two_junctions(flux=0.5)
    continuum = reference.diagonalize(device.circuit, gate_charges=CHARGE, levels=1).transitions[0]

    @cache
    def exact(dt, slices):
        matrix = reference.TransferMatrix(device.circuit, dt, slices)
        return matrix.transitions(1, CHARGE)[0], matrix.average_sign(CHARGE)

    levels, signs, limits = [], [], []
    for repeat in range(SEEDS):
        settings = {"gate_charges": CHARGE, "dt": [0.006, 0.009, 0.012], "beta": 0.432, "sweeps": 50_000}
        result = lftorch.analyze(sample(device.hamiltonian, repeat=repeat, **settings))
        limits.append(score(result.transitions[0].frequency, continuum))
        for lattice in result.lattices:
            level, sign = exact(lattice.dt, round(lattice.beta / lattice.dt))
            levels.append(score(lattice.transitions[0].frequency, level))
            signs.append(score(lattice.signs[0], sign))
    for name, scores in (("the sign", signs), ("f01 on a lattice", levels), ("f01 in the continuum", limits)):
        assert_honest(name, scores, excess=BRIEF)


@pytest.mark.parametrize("noise", [1e-3, 1e-2])
def test_the_errors_of_the_continuum_limit(noise, seed):
    """On curves with Δt⁴ terms like those of tunnelling, and noise like them or far above. A third too small fails."""
    random, spacings, scores = np.random.default_rng(seed), np.array([0.058, 0.087, 0.118]), []
    x = (2 * np.pi * spacings) ** 2
    for _ in range(2000):
        values = 1 + 0.05 * (x + random.normal(0, 0.2) * x**2) + random.normal(0, noise, 3)
        (limit,) = extrapolate(spacings, 1.0, [[Estimate(value, noise) for value in values]])
        scores.append(score(limit.estimate, 1.0))
    assert_honest("the continuum limit", scores)


def test_the_power_that_these_tests_claim():
    assert chance_to_pass(3 * SEEDS, 2.25 * 1.2, BRIEF) < 1e-3
    assert chance_to_pass(SEEDS, 2.25 * 1.4, BRIEF) < 0.1
    assert chance_to_pass(2000, 2.25 * 0.7) < 1e-4
    assert 1 - chance_to_pass(3 * SEEDS, BRIEF, BRIEF) < 1e-4
