"""Circuits as designers write them, with no lattice settings, against values found by other means.

They guard against a missed or mistaken level. Errors are capped at 1 % or less, so a bias of 7 % is caught at least 99
times in 100. For 2 × 2 transmons that is 1.4 %.
"""

from pathlib import Path

import numpy as np
import pytest

import lftorch
import reference
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD
from validation import devices, published
from validation.small_circuits import CASES

full = pytest.mark.full
EXAMPLES = Path(__file__).parents[1] / "examples"


@full
@pytest.mark.parametrize("name", CASES)
def test_a_small_circuit_to_one_percent_in_a_minute(name, sample, compare):
    case = CASES[name]
    hamiltonian, exact = case.hamiltonian, case.transitions
    result = lftorch.analyze(
        sample(hamiltonian, gate_charges=case.gate_charge, levels=len(exact), time=60, precision="0.9%")
    )
    print(f"{name}: {result.sampling_seconds:.0f} s")
    for transition, level in list(zip(result.transitions, exact, strict=True))[case.hidden :]:
        compare(f"{name}: f0{transition.level}", level, transition.frequency, cap=0.01 * level)
    assert len(result.warnings) == case.hidden
    for number, warning in enumerate(result.warnings, start=1):
        assert warning.startswith(f"f0{number} at gate charge 0.0 was not measured. A level near {exact[0]:.3g} GHz")


@full
def test_the_papers_fluxonium_as_a_netlist(solve, compare):
    circuit = lftorch.Circuit().add_array("a", "b", junctions=85, EJ=21.25, C=18.11, Cg=0.139)
    circuit.add_junction("a", "b", EJ=3.22, C=13.7376, flux=0.5)
    circuit.add_capacitor("a", 0, C=0.139).add_capacitor("b", 0, C=0.139)
    forms = circuit.hamiltonian(), devices.study_2(0.101, 0.139)
    modes = [lftorch.explain(lftorch.Job(form)).to_dict()["normal_modes"] for form in forms]
    assert modes[0] == pytest.approx(modes[1], rel=1e-6)
    for name, form in zip(("a netlist", "[fluxonium]"), forms, strict=True):
        frequency = solve(form, time=25, repeat=name).transitions[0].frequency
        case, exact = f"85 junctions, C_g = 0.139 fF, as {name}: f01", published.DMRG[0.101, 0.139][0.0]
        compare(case, exact, frequency, cap=1.5e-3, exact_error=published.DMRG_ERROR)


@full
def test_three_coupled_fluxonia(solve, compare):
    result = solve(lftorch.load(EXAMPLES / "three_fluxonia.toml").hamiltonian, levels=3, time="10m", precision="0.95%")
    print(f"three fluxonia: {result.sampling_seconds:.0f} s")
    for transition, level in zip(result.transitions, published.THREE_FLUXONIA, strict=True):
        case, error = f"three coupled fluxonia: f0{transition.level}", published.THREE_FLUXONIA_ERROR
        compare(case, level, transition.frequency, cap=0.01 * level, exact_error=error)


def transmons(capacitance, energies):
    return devices.from_matrices(capacitance, list(zip(energies, np.eye(len(energies)), 0 * energies, strict=True)))


def one_excitation_model(capacitance, energies):
    """Return the frequencies of coupled oscillators that have each lone transmon's exact f01 and charge element."""
    charging = transmons(capacitance, energies).hamiltonian.charging
    frequencies, charges = [], []
    for inverse, energy in zip(np.diag(np.linalg.inv(capacitance)), energies, strict=True):
        lone = reference.diagonalize(transmons(1 / inverse, np.array([energy])).circuit, levels=1)
        frequencies.append(lone.transitions[0])
        charges.append(abs(lone.charge_elements()[0, 0, 1]))
    weights = np.sqrt(frequencies) * charges
    couplings = 16 * (charging - np.diag(np.diag(charging))) * np.outer(weights, weights)
    return np.sqrt(np.linalg.eigvalsh(np.diag(np.square(frequencies)) + couplings))


def test_two_by_two_transmons_against_diagonalization(solve, compare):
    ring = np.roll(np.eye(4), 1, axis=0)
    elements = 82.0 * np.eye(4) - ring - ring.T, np.array([16.9, 14.5, 15.0, 18.9])
    device = transmons(*elements)
    exact = reference.diagonalize(device.circuit, levels=4).transitions
    assert one_excitation_model(*elements) == pytest.approx(exact, rel=5e-5)
    result = solve(device.hamiltonian, levels=4, matrix_elements=False, sweeps=20_000)
    for transition, level in zip(result.transitions, exact, strict=True):
        compare(f"2 × 2 transmons: f0{transition.level}", level, transition.frequency, cap=0.002 * level)


@full
def test_ten_by_ten_transmons(solve, compare):
    hamiltonian = lftorch.load(EXAMPLES / "transmon_lattice.toml").hamiltonian
    energies = hamiltonian.junctions.energies @ np.abs(hamiltonian.junctions.rows)
    exact = one_excitation_model(CHARGING_ENERGY_OF_ONE_FEMTOFARAD * np.linalg.inv(hamiltonian.charging), energies)
    result = solve(hamiltonian, levels=100, time="2m")
    values, errors = np.array([(each.frequency.value, each.frequency.error) for each in result.transitions]).T
    print(f"10 × 10: errors up to {max(errors / exact):.3%}, deviations up to {max(abs(values / exact - 1)):.3%}")
    print(f"mean z² {np.mean(((values - exact) / errors) ** 2):.2f}; {result.total_seconds:.0f} s in all")
    assert (errors < 0.005 * exact).all()
    assert (np.abs(values - exact) < 4.5 * errors).all()
    for place in (0, 33, 66, 99):
        frequency = result.transitions[place].frequency
        compare(f"10 × 10 transmons: level {place + 1}", exact[place], frequency, cap=0.005 * exact[place])
