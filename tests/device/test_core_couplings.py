"""Labels and couplings by the core method."""

import numpy as np
import pytest

import lftorch
import reference
from tests.arrays import BRIEF, array
from validation import devices
from validation.ledger import LARGEST_Z


def readout(link):
    circuit = lftorch.Circuit().add_array(0, "q", junctions=8, EJ=40.0, C=20.0, Cg=0.2)
    circuit.add_junction(0, "q", EJ=8.0, C=25.0, flux=0.5, name="q")
    circuit.add_inductor(0, "r", EL=40.0, name="r").add_capacitor(0, "r", C=340.0)
    return (circuit.add_capacitor("q", "r", C=link) if link else circuit).hamiltonian()


def solve(circuit, seed):
    job = lftorch.Job(circuit, couplings=True)
    return lftorch.spectrum(job, method="core", sweeps=300, seed=seed, threads=1)


def test_a_dispersive_shift_agrees_with_dmrg(seed):
    """The resonator, at 4.2 GHz, is the third level, just above the qubit's second. Both modes make the fourth."""
    circuit = readout(5.0)
    result, levels = solve(circuit, seed), reference.dmrg(devices.exact_circuit(circuit), levels=4).transitions
    assert result.ok, result.warnings
    assert [row.label for row in result.transitions] == [{"q": 1, "r": 0}]
    assert [mode.frequency.value for mode in result.modes] == pytest.approx(levels[[0, 2]], abs=8e-3)
    shift = result.couplings[0].shift
    expected = levels[3] - levels[2] - levels[0]
    assert abs(shift.value - expected) < LARGEST_Z * np.hypot(shift.error, 2e-6)
    assert shift.error < 0.03 * abs(expected)


def test_the_shift_vanishes_without_the_capacitor(seed):
    shift = solve(readout(0), seed).couplings[0].shift
    assert abs(shift.value) < LARGEST_Z * shift.error < 1.5e-3
    # Without the mixing with higher states of the core it is 25(3) kHz, and with it 2(4).
    assert abs(shift.value) < 1.7e-5


def test_each_point_of_a_gate_charge_sweep_has_its_own_modes():
    result = lftorch.spectrum(lambda charge: array(EJ=12, gate_charges=[charge], couplings=True), [0.0, 0.5], **BRIEF)
    frequencies = [each.modes[0].frequency.value for each in result.spectra]
    assert frequencies == pytest.approx([each.transitions[0].frequency.value for each in result.spectra], abs=1e-9)
    assert abs(frequencies[0] - frequencies[1]) > 1e-6
    assert [[row.label for row in each.transitions] for each in result.spectra] == [[{"small": 1}]] * 2
