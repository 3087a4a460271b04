"""One ensemble reweighted to other devices."""

import math

import pytest

import lftorch
import reference
from validation import devices

ELEMENTS = {"EJ": [14.0, 16.0, 18.0], "C": [9.0, 8.0, 10.0], "small_EJ": 9.0, "small_C": 8.0, "Cg": 1.0, "flux": 0.5}
CHANGES = {
    "small E_J + 3 %": {"small_EJ": 9.27},
    "array E_J": {"EJ": [15.0, 16.5, 18.0]},
    "capacitances": {"small_C": 8.6, "Cg": 1.3},
    "flux 0.488": {"flux": 0.488},
}


def test_changes_of_a_small_device_against_the_transfer_matrix(sample, compare):
    """The changes move f01 by 15 errors or more, and the flux by 5 to 8. Ignored, it passes under once in four."""
    unchanged = reference.TransferMatrix(devices.array(**ELEMENTS).circuit, 0.014, 40).transitions(1, 0.2)[0]
    ensemble = sample(devices.array(**ELEMENTS).hamiltonian, gate_charges=0.2, dt=0.014, beta=0.56, sweeps=1_750_000)
    for name, change in CHANGES.items():
        device = devices.array(**ELEMENTS | change)
        result = lftorch.analyze(ensemble, nearby=device.hamiltonian)
        exact = reference.TransferMatrix(device.circuit, 0.014, 40).transitions(1, 0.2)[0]
        share, errors = (0.03, 3) if "flux" in change else (0.005, 6)
        cap = min(exact * share, abs(exact - unchanged) / errors)
        compare(f"three junctions, 14 ps, reweighted to {name}: f01", exact, result.transitions[0].frequency, cap=cap)
        assert result.lattices[0].reweighted_samples > 5000

    with pytest.raises(lftorch.InputError, match=r"too far .* effective \d+ of \d+ paths"):
        lftorch.analyze(ensemble, nearby=devices.array(**ELEMENTS | {"small_EJ": 18.0}).hamiltonian)


@pytest.mark.full
def test_study_1_with_a_stronger_small_junction_against_a_direct_run(sample, compare):
    """It requires the change to be visible, so one that is ignored cannot pass."""
    nearby = lftorch.fluxonium(40, array={"z": 0.14, "plasma": 12.5}, small={"EJ": 8.9 * 1.03, "C": 7.5})
    settings = {"dt": 0.01, "beta": 0.8, "sweeps": 1_200_000}
    ensemble = sample(devices.study_1(), **settings)
    direct = lftorch.analyze(sample(nearby, repeat=1, **settings)).transitions[0].frequency
    before, after = (lftorch.analyze(ensemble, nearby=each).transitions[0].frequency for each in (None, nearby))
    case = "Study 1, 10 ps, reweighted to small E_J + 3 %: f01, against a direct run"
    compare(case, direct.value, after, cap=0.002, exact_error=direct.error)
    assert before.value - direct.value > 4.5 * math.hypot(before.error, direct.error), "the change must be visible"
