"""ZZ and dispersive shifts: of arrays against DMRG, and of a lumped device against a measurement."""

from dataclasses import replace
from pathlib import Path

import pytest

import lftorch
from validation import devices, published
from validation.ledger import LARGEST_Z

MHZ = 1e-3


# The shift by DMRG with bond dimension 64 and its error, and the largest error allowed, in MHz; and the levels' labels.
ARRAYS = {
    "two fluxonia": (devices.pair, -3.6032, 0.002, 0.1, [(0, 1), (1, 0), (1, 1)]),
    "fluxonium and resonator": (devices.readout, -34.707, 0.01, 0.3, [(1, 0), (2, 0), (3, 0), (0, 1), (1, 1)]),
}


@pytest.mark.full
@pytest.mark.parametrize("name", ARRAYS)
def test_the_shift_of(name, seed, device, compare):
    build, shift, error, cap, labels = ARRAYS[name]
    job = lftorch.Job(build(), levels=len(labels), matrix_elements=False, couplings=True)
    result = lftorch.spectrum(job, method="core", sweeps=4000, seed=seed, threads=1, device=device)
    assert result.ok, result.warnings
    assert [tuple(row.label[key] for key in sorted(row.label)) for row in result.transitions] == labels
    found = result.couplings[0].shift
    compare(f"core method, {name}: shift", shift * MHZ, found, cap=cap * MHZ, exact_error=error * MHZ)


def solved(circuit, levels, sweeps, seed, device):
    job = lftorch.Job(circuit, levels=levels, matrix_elements=False, couplings=True)
    result = lftorch.spectrum(job, method="core", sweeps=sweeps, seed=seed, threads=1, device=device)
    assert result.ok, result.warnings
    return result


@pytest.mark.full
def test_a_resonator_just_below_the_array_modes(seed, device, compare):
    result, (*levels, first, second) = (
        solved(devices.crowded_readout(), 4, 4000, seed, device),
        published.CROWDED_READOUT,
    )
    assert [(row.label["q"], row.label["r"]) for row in result.transitions] == [(1, 0), (2, 0), (3, 0), (0, 1)]
    for row, level in zip(result.transitions, levels, strict=True):
        compare(f"core method, crowded readout: f0{row.level}", level, row.frequency, cap=MHZ, exact_error=0.2 * MHZ)
    for number, (mode, level) in enumerate(zip(result.array_modes, (first, second), strict=False), start=1):
        compare(f"core method, crowded readout: array mode {number}", level, mode.frequency, cap=0.005 * level)


@pytest.mark.full
def test_three_fluxonia_have_three_shifts(seed, device):
    """Their three states with two excitations are levels 4 to 6, in the order of the sums of levels 1 to 3."""
    circuit = lftorch.load(Path(__file__).parents[1] / "examples/three_fluxonia.toml").hamiltonian
    result = solved(circuit, 6, 1000, seed, device)
    a, b, c, *both = (row.frequency.value for row in result.transitions)
    shifts = [each.shift for each in result.couplings]
    expected = [both[0] - a - b, both[1] - a - c, both[2] - b - c]
    assert sorted(each.value for each in shifts) == pytest.approx(sorted(expected), abs=1e-9)
    assert all(0 < each.error < 0.3 * MHZ for each in shifts)


@pytest.mark.full
@pytest.mark.parametrize("coupled", [True, False])
def test_two_fluxonia_with_their_resonators_have_all_shifts_which_vanish_unless_they_are(coupled, seed, device):
    result = solved(devices.two_readouts(coupled), 4, 200, seed, device)
    shifts = {each.modes: each.shift for each in result.couplings}
    assert [(row.label["a"], row.label["b"]) for row in result.transitions] == [(1, 0), (0, 1), (1, 1), (0, 2)]
    assert len(shifts) == 6
    assert all(each.error < 0.3 * MHZ for each in shifts.values())
    resolved = {modes for modes, each in shifts.items() if abs(each.value) > LARGEST_Z * each.error}
    assert resolved >= {("a", "b"), ("a", "ra"), ("b", "rb")} if coupled else not resolved


def test_the_measured_dispersive_shift_of_an_et_al(ledger):
    """A fluxonium at zero flux, coupled by g·n(a + a†), whose full shift was measured as 1.86 MHz in magnitude.

    The values are those of arXiv:2607.27123, at second hand. The resonator's impedance is arbitrary.
    """
    frequency, g, charging = 7.39109, 0.097, 0.06
    spring = frequency**2 / (8 * charging)
    shared = g / (8 * (spring / (32 * charging)) ** 0.25)
    circuit = lftorch.Hamiltonian(
        [[1.392, shared], [shared, charging]],
        junctions=[(5.056, [1, 0], 0)],
        inductors=[(0.193, [1, 0], 0), (spring, [0, 1], 0)],
    )
    result = lftorch.spectrum(lftorch.Job(circuit, couplings=True), threads=1)
    assert result.ok
    shift, measured = result.couplings[0].shift.scaled(1 / MHZ), 1.86
    magnitude = replace(shift, value=abs(shift.value))
    ledger.beside("An et al.: magnitude of the dispersive shift, MHz", measured, lumped=magnitude)
    # g is given to two digits, and the shift goes as its square.
    assert magnitude.value == pytest.approx(measured, rel=0.015)
