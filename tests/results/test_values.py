"""Results behave as values: they convert, format, copy, compare and pickle."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import lftorch
from lftorch import Estimate
from tests.arrays import BRIEF, array

COPIES = [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


def box(EJ=4.0, **settings):
    circuit = lftorch.Circuit().add_junction(0, "a", EJ=EJ, EC=1)
    return lftorch.Job(circuit.hamiltonian(), charge_disorder=16, **settings)


def sampled(EJ=4.0):
    return box(EJ, dt=0.012, beta=0.24)


RESULTS = {
    "paths": lambda: lftorch.solve(sampled(), **BRIEF),
    "exact": lambda: lftorch.spectrum(box(levels=2, noise={}, couplings=True)),
    "core": lambda: lftorch.spectrum(array(charge_disorder=16), method="core", **BRIEF),
    "spectra": lambda: lftorch.spectrum(box, [4, 5]),
    "sweep": lambda: lftorch.sweep(sampled, [4], **BRIEF),
    "explanation": lambda: lftorch.explain(box()),
}


def test_an_estimate_is_a_number_where_one_is_asked_for():
    estimate = Estimate(np.float64(0.58061), 0.00091)
    assert type(float(estimate)) is float
    assert np.array([estimate, estimate], dtype=float).tolist() == [0.58061] * 2
    assert f"{estimate:.3f} {estimate:+.1e} {estimate:8.2} {estimate:.0%}" == "0.581 +5.8e-01     0.58 58%"
    assert f"{estimate}|{estimate:>13}|{estimate:12}|" == "0.58061(91)|  0.58061(91)|0.58061(91) |"


@pytest.mark.parametrize("copied", COPIES)
def test_an_estimate_that_was_not_measured_equals_its_copy(copied):
    estimate = Estimate(0.5, math.nan)
    assert {estimate} == {copied(estimate)}
    assert estimate not in (Estimate(0.5, 0.0), Estimate(0.6, math.nan), 0.5)


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_equals_its_copies(kind):
    result = RESULTS[kind]()
    for copied in COPIES:
        assert copied(result) == result
        assert copied(result).to_dict() == result.to_dict()
    if noise := getattr(result, "dephasing", None):
        for other in (noise.frequencies[:-1], np.nan_to_num(noise.frequencies) + 1):
            assert replace(result, dephasing=replace(noise, frequencies=other)) != result


@pytest.mark.parametrize("copied", COPIES)
def test_an_interruption_keeps_its_work_across_processes(copied):
    stop = copied(lftorch.Interrupted(15, "ensemble"))
    assert (stop.signal, stop.ensemble) == (15, "ensemble")
