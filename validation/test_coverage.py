"""One-σ errors of the whole pipeline cover the exact value 68 % of the time."""

import numpy as np
import pytest
import scipy.stats

import lftorch
import reference
from validation import devices


@pytest.mark.full
def test_continuum_errors_of_a_real_device_over_many_seeds(sample):
    device, seeds = devices.two_junctions(flux=0.5), 30
    exact = reference.diagonalize(device.circuit, gate_charges=0.2, levels=1).transitions[0]
    scores = []
    for repeat in range(seeds):
        result = lftorch.analyze(sample(device.hamiltonian, gate_charges=0.2, sweeps=150_000, repeat=repeat))
        scores.append((result.transitions[0].frequency.value - exact) / result.transitions[0].frequency.error)
    covered = int((np.abs(scores) < 1).sum())
    print(f"{covered} of {seeds} seeds are covered; the mean square of z is {np.mean(np.square(scores)):.2f}")
    assert scipy.stats.binomtest(covered, seeds, 0.6827).pvalue > 0.002
