"""Sweeps that the exact method solves in one reduced basis, against `reference` and against finer single solves."""

import numpy as np
import pytest

import lftorch
import reference
from lftorch.core.exact import Model, exact_spectra, lowest_states, lowest_states_of_all, reduction
from lftorch.core.exact.eigensystem import Member
from validation.devices import exact_circuit
from validation.exact_circuits import ARRAY, CURRENT_MIRROR, circuit, random_circuit, tunable_coupler

KILOHERTZ = 1e-6
POINTS = 41
# The rule by which `reference` stops can leave it 4 kHz off. Asking it for more levels makes its basis larger.
SPARE_LEVELS = 8
RESONATOR = "L,0,2,2.2nH C,0,2,350fF C,1,2,2fF"


def by_flux(branches, levels, gate_charge=0.0):
    return lambda flux: lftorch.Job(circuit(branches, [flux]), levels=levels, gate_charges=[gate_charge])


def by_value(branches, levels, fluxes=None):
    return lambda value: lftorch.Job(circuit(branches.format(value), fluxes), levels=levels)


def by_charge(hamiltonian, levels, direction=1.0):
    return lambda charge: lftorch.Job(hamiltonian, levels=levels, gate_charges=[charge * np.array(direction)])


def slow(*case):
    return pytest.param(*case[1:], id=case[0], marks=pytest.mark.full)


def quick(*case):
    return pytest.param(*case[1:], id=case[0])


CASES = [
    quick("heavy fluxonium", by_flux("JJ,0,1,8,0.46 L,0,1,0.24", 7), -0.1, 1.1),
    quick("at a narrow crossing", by_flux("JJ,0,1,8,0.46 L,0,1,0.24", 3), 0.499, 0.501),
    quick("many wells", by_flux("JJ,0,1,6,5 L,0,1,0.03", 9), 0, 0.5),
    quick("a stiff inductor", by_flux("JJ,0,1,3,0.3 L,0,1,20", 3), 0, 1),
    quick("second harmonic", by_flux("JJ2,0,1,2,5,0.8 L,0,1,0.6", 4), 0.2, 0.9),
    quick("SQUID, complex", by_flux("JJ,0,1,9,0.6 JJ,0,1,9,0.6", 4, 0.3), 0, 1),
    quick("charges of a weak junction", by_charge(circuit("JJ,0,1,0.02,1.5"), 4), -1.3, 1.3),
    quick("E_J", by_value("JJ,0,1,{},1 L,0,1,0.5", 4, [0.47]), 2, 8),
    quick("E_C", by_value("JJ,0,1,5,{} L,0,1,0.5", 4, [0.2]), 0.6, 1.8),
    quick("fluxonium through a resonator", by_flux(f"JJ,0,1,7,0.9 L,0,1,0.6 {RESONATOR}", 5), 0.1, 0.7),
    quick("resonator through a transmon", by_value("JJ,0,1,15,70fF L,0,2,{}nH C,0,2,400fF C,1,2,3fF", 5), 1.7, 2.3),
    quick("charges beside a resonator", by_charge(circuit(f"JJ,0,1,3,1.2 {RESONATOR}"), 4), -0.7, 0.9),
    quick("flux qubit, complex", by_flux("JJ,0,1,40,1.5 JJ,1,2,40,1.5 JJ,2,0,28,2", 3, 0.2), 0.45, 0.52),
    quick("a separate resonator", by_flux("JJ,0,1,5,1 L,0,1,0.8 L,0,2,9nH C,0,2,900fF", 6), 0, 0.5),
    slow(
        "SQUID past a slow resonator", by_flux("JJ,0,1,9,0.3 JJ,0,1,8.9,0.3 L,0,2,99nH C,0,2,3pF C,1,2,1fF", 6), 0, 0.93
    ),
    slow("two islands", by_charge(circuit("JJ,0,1,1,2 JJ,0,2,0.7,3 C,1,2,0.5"), 4, [1.0, -0.6]), -0.9, 0.8),
    slow("a shared inductor", by_flux("JJ,0,1,5,1 L,1,2,0.7 L,0,2,30 C,0,2,100fF", 4), 0, 0.5),
    slow("tunable coupler", lambda flux: lftorch.Job(tunable_coupler(flux), levels=9), 0, 0.45),
    slow("short array", lambda flux: lftorch.Job(lftorch.fluxonium(3, flux=flux, **ARRAY), levels=3), 0.3, 0.6),
    slow("soft 0-π", by_flux("JJ,1,2,6,8fF JJ,3,4,6,8fF L,2,3,0.4 L,4,1,0.4 C,1,3,100fF C,2,4,100fF", 5), 0, 0.5),
    slow("uneven 0-π", by_flux("JJ,1,2,6,8fF JJ,3,4,5.6,8fF L,2,3,0.4 L,4,1,0.43 C,1,3,100fF C,2,4,95fF", 4), 0, 0.5),
    slow("current mirror", by_charge(CURRENT_MIRROR[0], 3, [1.0, 0.5, 0.2]), 0.05, 0.4),
]


def column(rows, name):
    return np.array([(getattr(row, name).value, getattr(row, name).error) for row in rows]).reshape(-1, 2).T


def assert_holds(found, job):
    """Compare one point with a solve of it alone, at a hundred times the precision."""
    alone = lftorch.spectrum(job, method="exact", precision="10 Hz")
    (values, errors), (finer, slack) = (column(each.transitions, "frequency") for each in (found, alone))
    assert errors.max() <= KILOHERTZ
    assert (np.abs(values - finer) <= errors + slack).all()
    # Elements and labels have a meaning only for levels that are not degenerate.
    gaps = np.diff([-np.inf, 0, *finer, np.inf])
    clear = np.minimum(gaps[1:], gaps[:-1]) > 1e-4
    for name in ("phase", "charge"):
        rows = ([row for row in each.matrix_elements if clear[list(row.levels)].all()] for each in (found, alone))
        (values, errors), (finer, slack) = (column(each, name) for each in rows)
        assert (np.abs(values - finer) <= errors + slack).all()
        assert (errors < 0.02 * max(finer.max(initial=0), 1)).all()
    # A sweep keeps the modes' own states that any of its points needs, and so may label a level more.
    for own, other, sure in zip(found.transitions, alone.transitions, clear[1:], strict=True):
        assert own.label == other.label or not sure or other.label is None


def shared(result):
    return sum(isinstance(each.eigensystems[0], Member) for each in result.results)


@pytest.mark.parametrize(("build", "first", "last"), CASES)
def test_a_sweep_in_a_reduced_basis_is_right_within_its_errors(build, first, last):
    values = np.linspace(first, last, POINTS)
    result = lftorch.spectrum(build, values, method="exact", precision="1 kHz")
    assert result.ok, result.warnings
    assert shared(result) > 0.8 * POINTS
    jobs = [build(value) for value in values]
    step = 3 if jobs[0].hamiltonian.variables == 1 else 9
    for found, job in zip(result.results[1::step], jobs[1::step], strict=True):
        assert_holds(found, job)
    for place in (7, 23) if jobs[0].hamiltonian.variables < 3 else ():
        job = jobs[place]
        charges, levels = job.hamiltonian.offsets(job.gate_charges[0]), job.levels + SPARE_LEVELS
        exact = reference.diagonalize(exact_circuit(job.hamiltonian), gate_charges=charges, levels=levels).transitions
        assert column(result.results[place].transitions, "frequency")[0] == pytest.approx(
            exact[: job.levels], abs=KILOHERTZ
        )


@pytest.mark.full
@pytest.mark.parametrize("number", range(42))
def test_sweeps_of_random_circuits(number):
    branches, fluxes, charges, levels = random_circuit(number)
    first, width = np.random.default_rng(number).uniform([-0.5, 0.05], [0.5, 0.8])

    def build(value):
        hamiltonian = circuit(branches, fluxes and [value, *fluxes[1:]])
        offsets = charges[: hamiltonian.variables] + value * (not fluxes)
        return lftorch.Job(hamiltonian, levels=min(levels, 10), gate_charges=[offsets])

    values = np.linspace(first, first + width, POINTS)
    result = lftorch.spectrum(build, values, method="exact", precision="1 kHz")
    for value, found in zip(values[2::5], result.results[2::5], strict=True):
        assert_holds(found, build(value))


def test_a_relative_precision_holds_for_a_narrow_splitting():
    result = lftorch.spectrum(by_flux("JJ,0,1,8,0.46 L,0,1,0.24", 1), np.linspace(0.4999, 0.5001, POINTS))
    values, errors = column([each.transitions[0] for each in result.results], "frequency")
    assert values.max() < 2e-3
    assert (errors <= 1e-4 * values).all()
    assert shared(result) == POINTS


def test_the_gate_charges_of_one_job_are_solved_together():
    transmon, charges = circuit("JJ,0,1,4,1"), np.linspace(0.05, 0.95, 19)
    found = lftorch.spectrum(lftorch.Job(transmon, gate_charges=charges), precision="1 kHz")
    assert all(isinstance(system, Member) for system in found.eigensystems)
    exact = [reference.diagonalize(exact_circuit(transmon), gate_charges=[each]).transitions[0] for each in charges]
    assert column(found.transitions, "frequency")[0] == pytest.approx(exact, abs=KILOHERTZ)


def test_the_shifts_of_a_sweep_are_those_of_its_points():
    def build(flux):
        return lftorch.Job(tunable_coupler(flux), levels=2, couplings=True, matrix_elements=False)

    fluxes = np.linspace(0, 0.2, POINTS)
    result = lftorch.spectrum(build, fluxes)
    assert shared(result) == POINTS
    for flux, found in zip(fluxes[3::12], result.results[3::12], strict=True):
        alone = lftorch.spectrum(build(flux), precision="10 Hz")
        (values, errors), (finer, slack) = (column(each.couplings, "shift") for each in (found, alone))
        assert len(values) == 3
        assert (np.abs(values - finer) <= errors + slack).all()


def test_points_that_a_common_basis_had_no_time_for_are_solved_alone_and_say_so():
    jobs = [lftorch.Job(lftorch.fluxonium(3, flux=flux, **ARRAY), levels=2) for flux in np.linspace(0.4, 0.5, 8)]
    found = exact_spectra(jobs, seconds=0)
    assert not any(isinstance(each.eigensystems[0], Member) for each in found)
    assert "time ran out" in found[3].warnings[0]
    (values, errors), (exact, _) = (
        column(each.transitions, "frequency") for each in (found[3], *exact_spectra(jobs[3:4]))
    )
    assert (np.abs(values - exact) < errors).all()


def test_a_point_that_the_basis_does_not_serve_is_solved_alone(monkeypatch):
    monkeypatch.setattr(reduction, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(reduction, "_TRUNCATION", 100.0)
    build, fluxes = by_flux("JJ,0,1,8,0.46 L,0,1,0.24", 4), np.linspace(0, 0.5, 12)
    result = lftorch.spectrum(build, fluxes, precision="1 kHz")
    assert shared(result) < len(fluxes)
    for flux, found in zip(fluxes, result.results, strict=True):
        assert_holds(found, build(flux))


def test_the_states_of_a_sweep_are_those_of_each_model():
    models = [
        Model.of(circuit("JJ,0,1,9,1 JJ,0,1,5,1 JJ,0,2,6,2 C,1,2,3", [flux]), np.array([0.3, 0.1]))
        for flux in np.linspace(0.1, 0.6, 20)
    ]
    found, alone = lowest_states_of_all(models, 3)[13], lowest_states(models[13], 3)
    assert found.energies.numpy() == pytest.approx(alone.energies.numpy(), abs=1e-7)
    for name, row in (("phase", [1, 0]), ("derivative", [1, 0.5]), ("translation", [0.4, 0.2]), ("wave", [1, -1])):
        own, other = (getattr(each, name)(row).numpy() for each in (found, alone))
        assert np.abs(own) == pytest.approx(np.abs(other), abs=1e-4)
        assert own.diagonal() == pytest.approx(other.diagonal(), abs=1e-4)
