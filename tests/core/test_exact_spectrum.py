"""`exact_spectrum` and `exact_size`: what a job asks for, with honest errors, or a warning."""

import doctest
import json
import math
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b

import lftorch
import reference
from lftorch.core.exact import Feasibility, exact_size, exact_spectrum, growth, single
from lftorch.results.precision import Precision
from validation.devices import exact_circuit


def array(junctions, EJ=26, C=40, flux=0.5):
    return lftorch.fluxonium(junctions, array={"EJ": EJ, "C": C}, small={"EJ": 8.9, "C": 7.5}, flux=flux)


def transmon(EJ, EC):
    return lftorch.Hamiltonian([[EC]], junctions=[(EJ, [1], 0)])


def frequencies(spectrum):
    return np.array([(each.frequency.value, each.frequency.error) for each in spectrum.transitions]).T


def test_transitions_come_by_gate_charge_and_then_by_level():
    hamiltonian, charges = array(2, EJ=8, C=10), [0.0, (0.3, -0.1)]
    spectrum = exact_spectrum(lftorch.Job(hamiltonian, gate_charges=charges, levels=3, matrix_elements=False))
    assert [(each.gate_charge, each.level) for each in spectrum.transitions] == [
        (g, k) for g in charges for k in (1, 2, 3)
    ]
    exact = [reference.diagonalize(exact_circuit(hamiltonian), gate_charges=g, levels=3).transitions for g in charges]
    assert frequencies(spectrum)[0] == pytest.approx(np.concatenate(exact), abs=1e-6)
    assert all(0 < each.frequency.systematic == each.frequency.error < 1e-6 for each in spectrum.transitions)
    assert (spectrum.method, spectrum.ok, spectrum.matrix_elements, spectrum.dephasing) == ("exact", True, (), None)
    json.dumps(spectrum.to_dict())


@pytest.mark.parametrize("charge", [0.0, 0.2])
def test_matrix_elements_of_every_port_and_pair(charge):
    circuit = lftorch.Circuit().add_junction(0, 1, EJ=9, C=8).add_junction(1, 2, EJ=7, C=6, flux=0.3)
    hamiltonian = circuit.add_inductor(2, 0, EL=1.5).add_capacitor(0, 2, C=25).hamiltonian()
    spectrum = exact_spectrum(lftorch.Job(hamiltonian, gate_charges=[charge], levels=3))
    exact = reference.diagonalize(exact_circuit(hamiltonian), gate_charges=hamiltonian.offsets(charge), levels=3)
    phases, charges = exact.phase_elements(), exact.charge_elements()
    assert len({(each.levels, each.port) for each in spectrum.matrix_elements}) == 6 * 2
    for each in spectrum.matrix_elements:
        port = hamiltonian.ports[each.port]
        conjugate = port @ hamiltonian.charging / (port @ hamiltonian.charging @ port)
        for found, wanted in (
            (each.phase, port @ phases[:, *each.levels]),
            (each.charge, conjugate @ charges[:, *each.levels]),
        ):
            assert abs(found.value - abs(wanted)) < found.error + 2e-6
            assert 0 < found.error < 1e-3


def test_a_finer_precision_is_met_and_confirms_the_default_error():
    job = lftorch.Job(array(3), levels=2, matrix_elements=False)
    values, errors = frequencies(exact_spectrum(job))
    for precision in (Precision(1e-9, relative=False), Precision(5e-10, relative=True)):
        finer, finer_errors = frequencies(exact_spectrum(job, precision=precision))
        assert all(error <= precision.allowed(value) for value, error in zip(finer, finer_errors, strict=True))
        assert (np.abs(values - finer) < errors).all()


def test_a_precision_below_rounding_is_a_warning():
    (warning,) = exact_spectrum(lftorch.Job(transmon(20, 0.2)), precision=Precision(1e-18, relative=False)).warnings
    assert "f01" in warning
    assert "rounding" in warning


def test_a_degenerate_ground_state_is_not_resolved_and_no_fault():
    rotor = lftorch.Hamiltonian([[0.2]], junctions=[(12, [1], 0), (12, [1], math.pi)])
    spectrum = exact_spectrum(
        lftorch.Job(rotor, gate_charges=[0.5], levels=2), precision=Precision(1e-4, relative=True)
    )
    assert [each.resolved for each in spectrum.transitions] == [False, True]
    assert spectrum.ok


@pytest.mark.parametrize("limit", ["time", "memory"])
def test_a_result_that_was_cut_short_says_so_and_its_error_holds(limit, monkeypatch):
    job = lftorch.Job(array(3), levels=3)
    exact = frequencies(exact_spectrum(job))[0]
    if limit == "memory":
        monkeypatch.setattr(growth, "_SPACE_BYTES", 5e5)
    spectrum = exact_spectrum(job, seconds=0 if limit == "time" else None)
    (warning,) = spectrum.warnings
    assert limit in warning
    assert "1 kHz" in warning
    values, errors = frequencies(spectrum)
    assert (np.abs(values - exact) < errors).all()
    assert np.abs(values - exact).max() > 1e-6


def test_one_variable_that_needs_too_large_a_basis_says_so(monkeypatch):
    job = lftorch.Job(lftorch.Hamiltonian([[0.2]], junctions=[(10, [1], 0)], inductors=[(0.1, [1], 0)]), levels=3)
    exact = frequencies(exact_spectrum(job))[0]
    monkeypatch.setattr(single, "_LARGEST", 60)
    spectrum = exact_spectrum(job)
    assert "memory" in spectrum.warnings[0]
    values, errors = frequencies(spectrum)
    assert (np.abs(values - exact) < errors).all()


def test_the_size_of_a_circuit_is_judged_at_once():
    efforts = [exact_size(array(junctions), 3).effort for junctions in (1, 3, 5, 7)]
    assert efforts == [Feasibility.QUICK, Feasibility.QUICK, Feasibility.FEASIBLE, Feasibility.TOO_LARGE]
    job = lftorch.Job(array(1000))
    start = time.process_time()
    assert "1000 variables" in exact_size(job.hamiltonian, 1).reason
    with pytest.raises(lftorch.InputError, match="1000 variables"):
        exact_spectrum(job)
    assert time.process_time() - start < 0.5


def test_the_spread_of_a_transmon_is_that_of_its_cosine_band():
    dephasing = exact_spectrum(lftorch.Job(transmon(15, 0.25), charge_disorder=1024)).dephasing
    edges = mathieu_b(2, 30) - mathieu_a(0, 30), mathieu_a(1, 30) - mathieu_b(1, 30)
    sigma = 0.25 * abs(edges[0] - edges[1]) / 2 / math.sqrt(2)
    assert dephasing.sigma.value == pytest.approx(sigma, rel=1e-3)
    assert dephasing.sigma.error < 1e-3 * sigma
    assert dephasing.mean.value == pytest.approx(0.25 * sum(edges) / 2, abs=1e-8)
    assert dephasing.rate.value == pytest.approx(math.sqrt(2) * math.pi * sigma, rel=1e-3)
    assert (dephasing.draws, len(dephasing.frequencies)) == (1024, 1024)
    assert dephasing.frequencies.std() == pytest.approx(dephasing.sigma.value)


def test_the_spread_of_a_free_rotor_has_an_honest_error_despite_its_cusps():
    rotor = lftorch.Hamiltonian([[0.25]], junctions=[(12, [1], 0), (12, [1], math.pi)])
    dephasing = exact_spectrum(lftorch.Job(rotor, charge_disorder=64)).dephasing
    assert abs(dephasing.sigma.value - 1 / math.sqrt(12)) < dephasing.sigma.error < 2e-3 * dephasing.sigma.value
    assert abs(dephasing.mean.value - 0.5) < dephasing.mean.error < 1e-3


def test_the_spread_of_two_junctions_agrees_with_quadrature_and_is_reproducible():
    job = lftorch.Job(array(2, EJ=15, C=12), charge_disorder=16)
    first, second = (exact_spectrum(job).dephasing for _ in range(2))
    grid, circuit = (np.arange(6) + 0.5) / 6, exact_circuit(job.hamiltonian)
    exact = [reference.diagonalize(circuit, gate_charges=[a, b], levels=1).transitions for a in grid[:3] for b in grid]
    assert abs(first.sigma.value - np.std(exact)) < first.sigma.error < 2e-3 * first.sigma.value
    assert abs(first.mean.value - np.mean(exact)) < first.mean.error
    assert (first.frequencies == second.frequencies).all()


def test_the_method_loads_no_reference_and_no_compiler():
    code = "import sys, lftorch.core.exact; assert not {'reference', 'numba', 'matplotlib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manual_page_runs():
    page = Path(__file__).parents[2] / "docs/exact.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert not failed
