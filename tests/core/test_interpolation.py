"""A sweep that is interpolated between training points, against DMRG and against propagating every point in full."""

from functools import cache

import numpy as np
import pytest

import lftorch
import reference
from lftorch.core import interpolation, survey
from lftorch.core.analysis import analyze_bath
from lftorch.core.shared_work import SharedWork
from lftorch.results.precision import Precision
from tests.core.baths import LARGEST_Z, agrees, sampled
from validation import devices

PRECISION, FLUXES = Precision(1e-4, relative=False), np.linspace(0, 0.5, 31)
LIGHT = {"EJ": 4.0, "C": 17.0}


def slipping(flux):
    """Its slips move the levels by a MHz."""
    return lftorch.fluxonium(40, array={"z": 0.088, "plasma": 14.0, "Cg": 0.03}, small=LIGHT, flux=flux)


def heavy(flux):
    """Its levels cross with gaps of a few MHz."""
    array = {"EJ": 40.0, "C": 30.0, "Cg": 0.03}
    return lftorch.fluxonium(60, array=array, small={"EJ": 4.5, "C": 45.0}, flux=flux)


def short(flux=0.42, EJ=4.0):
    array = {"EJ": np.linspace(28.0, 34.0, 12).tolist(), "C": 24.0, "Cg": 0.1}
    return lftorch.fluxonium(12, array=array, small={"EJ": EJ, "C": 40.0}, flux=flux)


SWEEPS = {
    "slips": lambda: [lftorch.Job(slipping(flux), levels=2) for flux in FLUXES],
    "narrow crossings": lambda: [lftorch.Job(heavy(flux), levels=4) for flux in FLUXES],
    "one narrow splitting": lambda: [lftorch.Job(heavy(0.4 + flux / 5)) for flux in FLUXES],
    "the weak junction": lambda: [lftorch.Job(short(EJ=2 + 12 * flux), levels=2) for flux in FLUXES],
}


@cache
def swept(name, seed):
    jobs = SWEEPS[name]()
    ensemble, shared = sampled(jobs[0], 25_000 // jobs[0].hamiltonian.variables, seed), SharedWork(jobs)
    return jobs, ensemble, analyze_bath(ensemble, jobs, precision=PRECISION, shared=shared), shared


def interpolated(shared):
    return [number for number, job in enumerate(shared.jobs) if id(job) in shared._interpolated]


@pytest.mark.parametrize("name", SWEEPS)
def test_interpolated_points_are_those_propagated_in_full(name, seed):
    jobs, ensemble, spectra, shared = swept(name, seed)
    assert len(interpolated(shared)) >= len(jobs) / 2
    numbers = interpolated(shared)[::3]
    for number, full in zip(numbers, analyze_bath(ensemble, [jobs[each] for each in numbers]), strict=True):
        found = spectra[number]
        assert found.ok
        for ours, theirs in zip(found.transitions, full.transitions, strict=True):
            error = np.hypot(ours.frequency.error, theirs.frequency.error)
            assert abs(ours.frequency.value - theirs.frequency.value) < 3 * error  # they share their paths
            assert ours.frequency.error < 2 * theirs.frequency.error + PRECISION.size / 2
        for ours, theirs in zip(found.matrix_elements, full.matrix_elements, strict=True):
            for one, other in ((ours.phase, theirs.phase), (ours.charge, theirs.charge)):
                assert abs(one.value - other.value) < LARGEST_Z * np.hypot(one.error, other.error) + 1e-9
                assert one.error < 0.05 * max(one.value, 1)


def test_interpolated_points_agree_with_dmrg(seed):
    jobs, _, spectra, shared = swept("the weak junction", seed)
    for number in interpolated(shared)[1::10]:
        exact = reference.dmrg(devices.exact_circuit(jobs[number].hamiltonian), levels=2, tolerance=1e-5).transitions
        for row, level in zip(spectra[number].transitions, exact, strict=True):
            assert agrees(row.frequency, level, cap=1e-3)


def test_points_that_the_model_misses_are_propagated_in_full(seed, monkeypatch):
    jobs, ensemble, spectra, _ = swept("slips", seed)
    monkeypatch.setattr(survey, "NEGLIGIBLE_SLIPS", 1.0)
    shared = SharedWork(jobs)
    (found,) = analyze_bath(ensemble, jobs[-2:-1], precision=PRECISION, shared=shared)
    assert shared._training_points
    assert not interpolated(shared)
    assert agrees(found.transitions[0].frequency, spectra[-2].transitions[0].frequency.value, cap=1e-3)


def test_with_no_time_left_they_are_interpolated_with_errors_that_hold(seed, monkeypatch):
    jobs, ensemble, spectra, _ = swept("slips", seed)
    monkeypatch.setattr(survey, "NEGLIGIBLE_SLIPS", 1.0)
    found = analyze_bath(ensemble, jobs, precision=PRECISION, shared=(shared := SharedWork(jobs)), seconds=0)
    assert len(interpolated(shared)) >= len(jobs) / 2
    for one, other in zip(found, spectra, strict=True):
        for ours, theirs in zip(one.transitions, other.transitions, strict=True):
            assert agrees(ours.frequency, theirs.frequency.value, cap=0.02)


def test_without_its_error_the_same_model_would_pass_wrong_levels(seed, monkeypatch):
    jobs, ensemble, spectra, _ = swept("slips", seed)
    monkeypatch.setattr(survey, "NEGLIGIBLE_SLIPS", 1.0)
    monkeypatch.setattr(interpolation, "_SAFETY", 0.0)
    found = analyze_bath(ensemble, jobs, precision=PRECISION)
    misses = [
        abs(ours.frequency.value - theirs.frequency.value)
        for one, other in zip(found, spectra, strict=True)
        for ours, theirs in zip(one.transitions, other.transitions, strict=True)
    ]
    assert max(misses) > 3 * PRECISION.size


def test_slips_at_a_gate_charge_are_not_interpolated(seed):
    jobs = [lftorch.Job(slipping(flux), gate_charges=[0.3]) for flux in FLUXES]
    analyze_bath(swept("slips", seed)[1], jobs[:1], shared=(shared := SharedWork(jobs)))
    assert not interpolated(shared)
