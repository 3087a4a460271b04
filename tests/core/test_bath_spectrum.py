"""The core method's levels, matrix elements and array modes, for arrays of every build, against the reference."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch import Circuit, InputError, Job
from lftorch.core import point
from lftorch.core.analysis import analyze_bath
from lftorch.core.basis import converged_point
from lftorch.core.branches import Unsuitable
from lftorch.core.design import bath_design
from lftorch.core.gaussian import GaussianBath
from lftorch.core.prepared import Prepared
from lftorch.core.split import split_of
from tests.core.baths import agrees, disagrees, sampled, two_junctions_and_an_inductor
from validation import devices

EJ, C = [44.0, 38.0, 41.0, 47.0, 40.0, 43.0], [30.0, 33.0, 28.0, 31.0, 29.0, 32.0]


def weak(circuit, end="q", **more):
    return circuit.add_junction(0, end, **{"EJ": 8.0, "C": 45.0, "flux": 0.42, "name": "small"} | more)


def array(end="q", **more):
    return Circuit().add_array(0, end, **{"junctions": 6, "EJ": EJ, "C": C, "Cg": 0.5} | more)


def chain(add):
    circuit, nodes = Circuit(), [0, *"abcde", "q"]
    for number, ends in enumerate(pairwise(nodes)):
        circuit = add(circuit, number, ends)
    return weak(circuit)


CIRCUITS = {
    "a netlist": lambda: weak(array()),
    "the flux on the array": lambda: weak(array(flux=0.3), flux=0.0),
    "junctions that point either way": lambda: chain(
        lambda circuit, x, ends: circuit.add_junction(*ends[:: (-1) ** x], EJ=EJ[x], C=C[x])
    ),
    "a SQUID for the weak junction": lambda: weak(array(), EJ=5.0).add_junction(0, "q", EJ=4.0, flux=0.6),
    "a harmonic of the weak junction": lambda: weak(array(), EJ=[8.0, -1.0]),
    "an array of SQUIDs": lambda: chain(
        lambda circuit, x, ends: circuit.add_junction(*ends, EJ=EJ[x], C=C[x]).add_junction(*ends, EJ=12.0, flux=0.3)
    ),
    "harmonics in the array": lambda: chain(
        lambda circuit, x, ends: circuit.add_junction(*ends, EJ=[EJ[x], -0.6], C=C[x])
    ),
    "an inductor in series": lambda: weak(array("m").add_inductor("m", "q", EL=30.0).add_capacitor("m", "q", C=20.0)),
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_levels_of_arrays_of_every_build(name, seed):
    hamiltonian = CIRCUITS[name]().hamiltonian()
    exact = reference.dmrg(devices.exact_circuit(hamiltonian), levels=2, tolerance=1e-5).transitions
    (found,) = analyze_bath(sampled(Job(hamiltonian, levels=2, matrix_elements=False), 2000, seed))
    assert found.ok, found.warnings
    for row, level in zip(found.transitions, exact, strict=True):
        assert agrees(row.frequency, level, cap=4e-3), (row, level)


@cache
def three_junctions(flux):
    device = devices.array([50.0, 44.0, 56.0], [24.0, 28.0, 22.0], 20.0, 90.0, Cg=4.0, flux=flux, grounded=True)
    return device.hamiltonian, reference.diagonalize(device.circuit, levels=2)


@cache
def ensemble(seed):
    return sampled(Job(three_junctions(0.44)[0], levels=2), 6000, seed)


def test_one_bath_serves_every_flux(seed):
    fluxes = [0.44, 0.5, 0.1]
    spectra = analyze_bath(ensemble(seed), [Job(three_junctions(flux)[0], levels=2) for flux in fluxes])
    for flux, found in zip(fluxes, spectra, strict=True):
        for row, level in zip(found.transitions, three_junctions(flux)[1].transitions, strict=False):
            assert agrees(row.frequency, level, cap=8e-3), (flux, row, level)


def test_another_bath_is_refused(seed):
    other = devices.array([50.0, 44.0, 57.0], [24.0, 28.0, 22.0], 20.0, 90.0, Cg=4.0, grounded=True).hamiltonian
    with pytest.raises(InputError, match="only in its flux or its weak junction"):
        analyze_bath(ensemble(seed), [Job(other)])


def test_matrix_elements_of_the_weak_junction_and_of_one_in_the_bath(seed):
    hamiltonian, circuit = two_junctions_and_an_inductor(0.44, EJ=(45.0, 40.0))
    exact, ports = reference.diagonalize(circuit, levels=2), {"small": np.ones(3), "second": np.eye(3)[1]}
    junctions, inductors = (zip(*each, strict=True) for each in (hamiltonian.junctions, hamiltonian.inductors))
    ported = lftorch.Hamiltonian(hamiltonian.charging, junctions=junctions, inductors=inductors, ports=ports)
    (found,) = analyze_bath(sampled(Job(ported, levels=2), 3000, seed))
    assert len(found.matrix_elements) == 6
    for element in found.matrix_elements:
        row = ports[element.port]
        phase = abs(np.tensordot(row, exact.phase_elements(), axes=1)[element.levels])
        weights = row @ hamiltonian.charging / (row @ hamiltonian.charging @ row)
        charge = abs(np.tensordot(weights, exact.charge_elements(), axes=1)[element.levels])
        assert agrees(element.phase, phase, cap=0.02 * phase), (element, phase)
        assert agrees(element.charge, charge, cap=0.02 * charge), (element, charge)


def test_array_modes_are_levels_of_the_circuit(seed):
    device = devices.array(EJ, C, 8.0, 25.0, Cg=1.5, flux=0.0, grounded=True)
    exact = reference.dmrg(device.circuit, levels=3, tolerance=1e-4).transitions
    (found,) = analyze_bath(sampled(Job(device.hamiltonian), 1500, seed))
    assert agrees(found.transitions[0].frequency, exact[0], cap=0.01)
    for mode, level in zip(found.array_modes, exact[1:], strict=False):
        assert agrees(mode.frequency, level, cap=0.005 * level), (mode, level)


def test_windows_that_are_too_short_are_caught(seed, monkeypatch):
    """The Gaussian model mends most of it, and the error holds the rest. Without them the level is wrong."""
    hamiltonian, exact = three_junctions(0.44)
    brief = sampled(Job(hamiltonian, levels=2), 6000, seed, lambda design: design._replace(window=design.window / 5))
    level = analyze_bath(brief)[0].transitions[1].frequency
    assert agrees(level, exact.transitions[1], cap=0.03)

    shifts, moments = GaussianBath.shifts, GaussianBath.moments
    monkeypatch.setattr(
        GaussianBath, "shifts", lambda *given: shifts(*given)._make(0 * each for each in shifts(*given))
    )
    monkeypatch.setattr(
        GaussianBath, "moments", lambda *given: moments(*given)._make(0 * each for each in moments(*given))
    )

    def early_windows_alone(terms, _):
        return replace(terms, arrays={**terms.arrays, "static": terms["early"]}), np.zeros(1)

    monkeypatch.setattr(point, "blended", early_windows_alone)
    assert disagrees(analyze_bath(brief)[0].transitions[1].frequency, exact.transitions[1])


def test_a_level_on_an_array_mode_is_doubtful(seed):
    job = Job(devices.study_2(0.101, 0.695), levels=3, matrix_elements=False, dt=0.009)
    (found,) = analyze_bath(sampled(job, 128, seed))
    assert any("Level 3 lies on or near the array's excitations at 4." in warning for warning in found.warnings)
    assert not any("Level 1 " in warning for warning in found.warnings)


def test_a_short_run_is_doubtful(seed):
    (found,) = analyze_bath(sampled(Job(devices.study_2(0.101, 0.695), dt=0.004), 1, seed))
    assert any("the run is too short" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: devices.lumped_fluxonium().hamiltonian, "no array"),
        (lambda: devices.one_junction().hamiltonian, "no (loop|array)"),
        (lambda: devices.study_1(0.25), "slips too often"),
        (lambda: lftorch.fluxonium(300, array={"z": 0.15, "plasma": 12}, small={"EJ": 4, "C": 9}), "they overlap"),
        (lambda: devices.array([90.0, 15.0], [30.0, 30.0], 4.0, 9.0).hamiltonian, "one junction takes"),
    ],
)
def test_a_circuit_that_does_not_suit_is_refused_with_the_reason(build, reason):
    with pytest.raises(Unsuitable, match=reason):
        bath_design(Job(build()), split_of(build()), 0)


def test_the_default_precision_of_pytorch_does_not_matter(seed):
    job = Job(devices.short(), levels=2, charge_disorder=16, dt=0.012)
    before = analyze_bath(sampled(job, 64, seed))[0].transitions
    torch.set_default_dtype(torch.float64)
    try:
        assert analyze_bath(sampled(job, 64, seed))[0].transitions == before
    finally:
        torch.set_default_dtype(torch.float32)


def test_single_precision_moves_the_levels_by_less_than_its_error(seed):
    job = Job(devices.typical(0.3), levels=3)
    solved = converged_point(Prepared(sampled(job, 64, seed)), job, None, torch.device("cpu"))
    double, single = (
        solved.solve(64, single=each).lattices[0].transitions(np.zeros((1, 100))) for each in (False, True)
    )
    assert 0 < np.abs(single[0] - double[0]).max() < solved.rounding < 5e-6
