"""Labels and couplings by the core method."""

import numpy as np
import pytest

import lftorch
import reference
from lftorch.device import reach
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


def strong_readout(junctions, EJ, C, Cg, small, EL, link):
    circuit = lftorch.Circuit().add_array(0, "q", junctions=junctions, EJ=EJ, C=C, Cg=Cg)
    circuit.add_junction(0, "q", name="q", **small).add_capacitor("q", "r", C=link)
    return circuit.add_inductor(0, "r", EL=EL, name="r").add_capacitor(0, "r", C=340.0).hamiltonian()


def anharmonicity_of_the_resonator(circuit, seed):
    """Return it with that of DMRG, whose levels are told by their frequencies, and the notes."""
    result = solve(circuit, seed)
    assert result.ok, result.warnings
    mode, levels = result.modes[1], reference.dmrg(devices.exact_circuit(circuit), levels=8, tolerance=1e-6).transitions
    first, second = (levels[np.abs(levels - count * mode.frequency.value).argmin()] for count in (1, 2))
    return mode.anharmonicity, second - 2 * first, result.notes


def test_the_anharmonicity_of_a_resonator_comes_from_second_order(seed):
    circuit = strong_readout(6, 60.0, 30.0, 2.0, {"EJ": 6.0, "C": 20.0, "flux": 0.5}, 60.0, 12.0)
    found, expected, notes = anharmonicity_of_the_resonator(circuit, seed)
    assert notes == ("The bath is taken to second order, with errors to match, in the anharmonicity of r.",)
    assert abs(found.value - expected) < LARGEST_Z * found.error < 0.1 * abs(expected)


@pytest.mark.full
def test_two_photons_that_lie_on_an_array_mode_have_an_error_to_match(seed):
    """They lie 72 MHz below the mode's Gaussian frequency but 19 MHz above its true one, which moves them 22 kHz."""
    circuit = strong_readout(8, 48.556, 50.970, 0.4824, {"EJ": 8.3067, "C": 20.838, "flux": 0.42462}, 72.222, 8.0654)
    found, expected, _ = anharmonicity_of_the_resonator(circuit, seed)
    assert abs(found.value - expected) < LARGEST_Z * found.error < abs(expected)


def test_a_shift_above_the_levels_that_are_propagated_is_given_with_a_note(seed, monkeypatch):
    monkeypatch.setattr(reach, "_BELOW_ARRAY", 0.0)
    circuit = readout(5.0)
    result, levels = solve(circuit, seed), reference.dmrg(devices.exact_circuit(circuit), levels=4).transitions
    assert result.ok, result.warnings
    assert "to second order" in result.notes[0]
    assert "the shift of q and r" in result.notes[0]
    shift, expected = result.couplings[0].shift, levels[3] - levels[2] - levels[0]
    assert abs(shift.value - expected) < LARGEST_Z * shift.error < 0.3 * abs(expected)
