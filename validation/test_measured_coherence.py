"""The devices of Nguyen et al., whose measured times test orders of magnitude only."""

import pytest

from validation.measured_coherence import DEVICES, solved, without_array_quasiparticles


def check(device, spectrum, t1, t2):
    assert spectrum.transitions[0].frequency.value == pytest.approx(device.f01, abs=0.01)
    assert device.t1 < t1 < 20 * device.t1
    assert device.t2 / 5 < t2 < 5 * device.t2


@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
def test_the_lumped_model(device):
    spectrum = solved(device.lumped())
    times = spectrum.coherence["small"]
    check(device, spectrum, 1e-3 * times.t1["total"].value, 1e-3 * times.t2.value)


@pytest.mark.full
@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
def test_the_array(device):
    spectrum, lumped = solved(device.array()), solved(device.lumped()).coherence["small"]
    t1, t2 = without_array_quasiparticles(spectrum.coherence["small"])
    check(device, spectrum, t1, t2)
    assert (1e3 * t1, 1e3 * t2) == pytest.approx((lumped.t1["total"].value, lumped.t2.value), rel=0.05)
