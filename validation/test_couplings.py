"""ZZ and dispersive shifts: of arrays against DMRG, and of a lumped device against a measurement."""

from dataclasses import replace

import pytest

import lftorch

MHZ = 1e-3


def fluxonium(circuit, name, junctions, array, small):
    circuit.add_array(0, name, junctions=junctions, **array)
    return circuit.add_junction(0, name, flux=0.5, name=name, **small)


def pair():
    circuit = fluxonium(lftorch.Circuit(), "a", 12, {"EJ": 20.0, "C": 50.0, "Cg": 0.1}, {"EJ": 5.0, "C": 12.0})
    fluxonium(circuit, "b", 12, {"EJ": 17.0, "C": 55.0, "Cg": 0.1}, {"EJ": 4.6, "C": 11.0})
    return circuit.add_capacitor("a", "b", C=1.0)


def readout():
    circuit = fluxonium(lftorch.Circuit(), "q", 32, {"EJ": 34.0, "C": 25.0, "Cg": 0.04}, {"EJ": 4.0, "C": 14.0})
    circuit.add_inductor(0, "r", EL=105.0, name="r").add_capacitor(0, "r", C=340.0)
    return circuit.add_capacitor("q", "r", C=3.0)


# The shift by DMRG with bond dimension 64 and its error, and the largest error allowed, in MHz; and the levels' labels.
ARRAYS = {
    "two fluxonia": (pair, -3.6032, 0.002, 0.1, [(0, 1), (1, 0), (1, 1)]),
    "fluxonium and resonator": (readout, -34.707, 0.01, 0.3, [(1, 0), (2, 0), (3, 0), (0, 1), (1, 1)]),
}


@pytest.mark.full
@pytest.mark.parametrize("name", ARRAYS)
def test_the_shift_of(name, seed, device, compare):
    build, shift, error, cap, labels = ARRAYS[name]
    job = lftorch.Job(build().hamiltonian(), levels=len(labels), matrix_elements=False, couplings=True)
    result = lftorch.spectrum(job, method="core", sweeps=4000, seed=seed, threads=1, device=device)
    assert result.ok, result.warnings
    assert [tuple(row.label[key] for key in sorted(row.label)) for row in result.transitions] == labels
    found = result.couplings[0].shift
    compare(f"core method, {name}: shift", shift * MHZ, found, cap=cap * MHZ, exact_error=error * MHZ)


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
