"""The devices of Nguyen et al., whose measured times test orders of magnitude only."""

import pytest

from validation.measured_coherence import DEVICES, solved, without_array_quasiparticles

MICROSECONDS = 1e-3  # in one ns


def figures(spectrum):
    """Return f01 in GHz, and T1 and T2 in µs."""
    t1, t2 = without_array_quasiparticles(spectrum.coherence["small"])
    return spectrum.transitions[0].frequency, t1.scaled(MICROSECONDS), t2.scaled(MICROSECONDS)


def check(device, f01, t1, t2):
    assert f01.value == pytest.approx(device.f01, abs=0.01)
    assert device.t1 < t1.value < 20 * device.t1
    assert device.t2 / 5 < t2.value < 5 * device.t2


@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
def test_the_lumped_model(device):
    check(device, *figures(solved(device.lumped())))


@pytest.mark.full
@pytest.mark.parametrize("name", DEVICES)
def test_the_array(name, ledger):
    device = DEVICES[name]
    spectrum = solved(device.array())
    lumped, array = figures(solved(device.lumped())), figures(spectrum)
    measured = {"f01, GHz": device.f01, "T1, µs": device.t1, "T2, µs": device.t2}
    for (title, value), simple, full in zip(measured.items(), lumped, array, strict=True):
        ledger.beside(f"Nguyen et al., {name}: {title}", value, lumped=simple, array=full)
    total = spectrum.coherence["small"].t1["total"].scaled(MICROSECONDS)
    ledger.beside(f"Nguyen et al., {name}: T1 with `array_quasiparticle`, µs", device.t1, array=total)
    assert spectrum.ok, spectrum.warnings
    check(device, *array)
    assert [time.value for time in array[1:]] == pytest.approx([time.value for time in lumped[1:]], rel=0.05)
