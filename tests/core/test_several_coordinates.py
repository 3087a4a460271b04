"""Cores of several coordinates: an array with its resonator, a transmon or a second array, against DMRG."""

import numpy as np
import pytest

import reference
from lftorch import Circuit, Job
from lftorch.core.analysis import analyze_bath
from lftorch.core.branches import Unsuitable
from lftorch.core.split import split_of
from tests.core.baths import agrees, sampled
from validation import devices


def fluxonium(circuit=None, name="q", EJ=6.0, flux=0.45, start=0):
    circuit = (circuit or Circuit()).add_array(start, name, junctions=8, EJ=40.0, C=30.0, Cg=0.2)
    return circuit.add_junction(0, name, EJ=EJ, C=25.0, flux=flux, name=name)


def resonator(circuit):
    return circuit.add_inductor(0, "r", EL=60.0, name="r").add_capacitor(0, "r", C=340.0)


def with_transmon():
    return fluxonium().add_junction(0, "t", EJ=6.0, C=40.0, name="t").add_capacitor("q", "t", C=2.0)


def with_shared_inductor():
    shared = Circuit().add_inductor(0, "s", EL=150.0, name="s").add_capacitor(0, "s", C=40.0)
    return fluxonium(shared, start="s").add_inductor("s", "r", EL=80.0, name="r").add_capacitor(0, "r", C=300.0)


DEVICES = {
    "a resonator": (lambda: resonator(fluxonium()).add_capacitor("q", "r", C=4.0), 2),
    "a second fluxonium": (lambda: fluxonium(fluxonium(), "p", 7.0, 0.5).add_capacitor("q", "p", C=1.5), 2),
    "a shared inductor": (with_shared_inductor, 2),
    "a mutual inductance": (
        lambda: (
            resonator(fluxonium(Circuit().add_inductor(0, "s", EL=150.0, name="s"), start="s"))
            .add_capacitor(0, "s", C=40.0)
            .add_mutual("s", "r", k=0.3)
        ),
        2,
    ),
}


@pytest.mark.parametrize("name", DEVICES)
def test_levels_of_a_fluxonium_with(name, seed):
    build, coordinates = DEVICES[name]
    hamiltonian = build().hamiltonian()
    exact = reference.dmrg(devices.exact_circuit(hamiltonian), levels=3, tolerance=1e-4).transitions
    ensemble = sampled(Job(hamiltonian, levels=3, matrix_elements=False), 1500, seed)
    (found,) = analyze_bath(ensemble)
    assert len(ensemble.split.core_rows) == coordinates
    assert found.ok, found.warnings
    for row, level in zip(found.transitions, exact, strict=True):
        assert agrees(row.frequency, level, cap=5e-3), (row, level)


def test_a_transmon_in_the_core_feels_its_gate_charge(seed):
    hamiltonian, charges = with_transmon().hamiltonian(), [{"t": 0.0}, {"t": 0.3}]
    (found,) = analyze_bath(sampled(Job(hamiltonian, levels=2, gate_charges=charges, charge_disorder=16), 1500, seed))
    assert [row.gate_charge for row in found.transitions] == [charges[0]] * 2 + [charges[1]] * 2
    for number, charge in enumerate(charges):
        offsets = hamiltonian.offsets(charge)
        exact = reference.dmrg(devices.exact_circuit(hamiltonian), gate_charges=offsets, levels=2)
        for row, level in zip(found.transitions[2 * number :], exact.transitions, strict=False):
            assert agrees(row.frequency, level, cap=3e-3), (row, level)
        weights = hamiltonian.ports["t"] @ hamiltonian.charging
        size = abs(np.tensordot(weights / (weights @ hamiltonian.ports["t"]), exact.charge_elements(), axes=1)[0, 2])
        (element,) = (e for e in found.matrix_elements if (e.gate_charge, e.levels, e.port) == (charge, (0, 2), "t"))
        assert abs(element.charge.value - size) < 4.5 * element.charge.error + 1e-4 < 0.02 * size


def test_the_shift_of_two_fluxonia_vanishes_without_their_capacitor(seed):
    hamiltonian = fluxonium(fluxonium(flux=0.5), "p", 7.0, 0.5).hamiltonian()
    (system,) = analyze_bath(sampled(Job(hamiltonian, levels=3, matrix_elements=False), 2000, seed))[0].eigensystems
    shift = system.estimate(system.energies @ [1, -1, -1, 1])
    # The levels share their noise, so the shift is known far better than they are.
    assert agrees(shift, 0.0, cap=0.5 * system.estimate(system.energies[:, 3]).error)


def test_too_many_coordinates_are_refused():
    circuit = fluxonium()
    for node in "abcde":
        circuit = circuit.add_junction(0, node, EJ=15.0, C=70.0).add_capacitor("q", node, C=1.0)
    with pytest.raises(Unsuitable, match="6 coordinates"):
        split_of(circuit.hamiltonian())
