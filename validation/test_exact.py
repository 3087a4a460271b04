"""The exact method against published values, against `reference`, and against its own finer results."""

import math
from pathlib import Path

import numpy as np
import pytest

import lftorch
import reference
from lftorch.core.exact import exact_spectrum
from lftorch.results.precision import Precision
from validation.devices import exact_circuit
from validation.exact_circuits import (
    ARRAY,
    CURRENT_MIRROR,
    SAMPLED_WRONGLY,
    SCQUBITS,
    circuit,
    random_circuit,
    tunable_coupler,
)
from validation.small_circuits import CASES

KILOHERTZ = 1e-6
# The rule by which `reference` stops can leave it 4 kHz off. Asking it for more levels makes its basis larger.
SPARE_LEVELS = 8


def transitions(hamiltonian, levels, gate_charge=0.0, precision=None):
    job = lftorch.Job(hamiltonian, levels=levels, gate_charges=[gate_charge], matrix_elements=False)
    spectrum = exact_spectrum(job, precision=precision)
    assert spectrum.ok, spectrum.warnings
    return np.array([(each.frequency.value, each.frequency.error) for each in spectrum.transitions]).T


def diagonalized(hamiltonian, levels, gate_charge=0.0, spare=SPARE_LEVELS):
    offsets = hamiltonian.offsets(gate_charge)
    return reference.diagonalize(exact_circuit(hamiltonian), gate_charges=offsets, levels=levels + spare).transitions[
        :levels
    ]


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.full) for value in values]


@pytest.mark.parametrize("name", CASES)
def test_small_circuits(name):
    hamiltonian, published, gate_charge, _ = CASES[name]
    values, _ = transitions(hamiltonian, len(published), gate_charge)
    assert values == pytest.approx(published, abs=5e-5 if name == "no junction" else 1e-5)
    if hamiltonian.variables < 3:
        assert values == pytest.approx(diagonalized(hamiltonian, len(published), gate_charge), abs=KILOHERTZ)


@pytest.mark.full
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.hamiltonian.variables == 3])
def test_small_circuits_of_three_variables_agree_with_reference(name):
    hamiltonian = CASES[name].hamiltonian
    assert transitions(hamiltonian, 3)[0] == pytest.approx(diagonalized(hamiltonian, 3, spare=3), abs=KILOHERTZ)


@pytest.mark.parametrize("name", SAMPLED_WRONGLY)
def test_circuits_whose_levels_the_path_method_misses(name):
    hamiltonian, known = SAMPLED_WRONGLY[name]
    values, _ = transitions(hamiltonian, max(known))
    assert [values[level - 1] for level in known] == pytest.approx(list(known.values()), abs=5e-4)
    assert values == pytest.approx(diagonalized(hamiltonian, max(known)), abs=KILOHERTZ)


def test_the_current_mirror():
    hamiltonian, published = CURRENT_MIRROR
    assert transitions(hamiltonian, 5)[0] == pytest.approx(published, abs=KILOHERTZ)


@pytest.mark.parametrize("name", ["flux_qubit", *slow("zero_pi", "transmon_ring")])
def test_examples(name):
    hamiltonian = lftorch.load(Path(__file__).parents[1] / "examples" / f"{name}.toml").hamiltonian
    assert transitions(hamiltonian, 4)[0] == pytest.approx(diagonalized(hamiltonian, 4, spare=1), abs=KILOHERTZ)


def test_the_soft_mode_of_a_hard_zero_pi_qubit_is_an_exact_oscillator():
    values, errors = transitions(SCQUBITS["0-π"], 4)
    ladder = math.sqrt(8 * 0.01 * 0.016)
    assert values[1:] == pytest.approx([ladder, ladder + values[0], 2 * ladder], abs=2 * errors.max())
    # Without that oscillator the circuit has two variables, φ and θ.
    reduced = lftorch.Hamiltonian(
        np.diag([10, 1 / 100.1]), junctions=[(10, [1, 1], 0), (10, [-1, 1], 0)], inductors=[(0.016, [1, 0], 0)]
    )
    assert values[0] == pytest.approx(transitions(reduced, 1)[0][0], abs=errors.max())


@pytest.mark.parametrize("junctions", [2, 3, *slow(4)])
def test_short_arrays(junctions):
    hamiltonian = lftorch.fluxonium(junctions, flux=0.45, **ARRAY)
    assert transitions(hamiltonian, 3, 0.2)[0] == pytest.approx(
        diagonalized(hamiltonian, 3, 0.2, spare=1), abs=KILOHERTZ
    )


@pytest.mark.parametrize("flux", [0.3, *slow(0.0, 0.2, 0.25, 0.35, 0.5)])
def test_two_transmons_and_a_tunable_coupler(flux):
    hamiltonian = tunable_coupler(flux)
    assert transitions(hamiltonian, 9)[0] == pytest.approx(diagonalized(hamiltonian, 9, spare=0), abs=KILOHERTZ)


@pytest.mark.parametrize("name", ["five modes", "cos 2φ", *slow("five junctions", "two fluxonia")])
def test_errors_of_large_circuits_hold_against_a_finer_basis(name):
    hamiltonian, levels = {
        "five modes": (tunable_coupler(0.2, resonators=True), 20),
        "five junctions": (lftorch.fluxonium(5, **ARRAY), 2),
        "cos 2φ": (SCQUBITS["cos 2φ"], 3),
        "two fluxonia": (SCQUBITS["two fluxonia"], 4),
    }[name]
    values, errors = transitions(hamiltonian, levels)
    finer, finer_errors = transitions(hamiltonian, levels + 1, precision=Precision(3e-8, relative=False))[:, :levels]
    assert (np.abs(values - finer) <= errors + finer_errors).all()
    assert errors.max() <= KILOHERTZ


@pytest.mark.parametrize("number", [*range(8), *slow(*range(8, 140))])
def test_random_circuits(number):
    branches, fluxes, charges, levels = random_circuit(number)
    hamiltonian = circuit(branches, fluxes)
    charges = tuple(charges[: hamiltonian.variables])
    values, errors = transitions(hamiltonian, levels, charges)
    assert values == pytest.approx(diagonalized(hamiltonian, levels, charges), abs=KILOHERTZ), branches
    finer, finer_errors = transitions(hamiltonian, levels + 3, charges, Precision(1e-9, relative=False))[:, :levels]
    assert (np.abs(values - finer) <= errors + finer_errors).all(), branches
