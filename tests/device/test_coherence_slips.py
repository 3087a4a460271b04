"""Dephasing by phase slips of each mode of a device, and how it shares the islands with the ``charge`` channel."""

import math
from dataclasses import replace

import numpy as np
import pytest

import lftorch
import reference
from lftorch.core.dephasing import level_spreads
from validation.ledger import LARGEST_Z
from validation.random_devices import Device, Part

ROOT = 4.39887
RATE_OF_SIGMA = math.sqrt(2) * math.pi


def fluxonium(name, junctions, EJ, C, small_EJ, small_C):
    return Part(name, small_C, EJ=small_EJ, flux=0.5, array={"junctions": junctions, "EJ": EJ, "C": C, "Cg": 0.0})


# The exact method is slow from four variables on, and the core method needs three junctions.
SHORT = {"core": fluxonium("q", 3, 30, 25, 8, 20), "exact": fluxonium("q", 2, 30, 25, 12, 20)}


def solved(circuit, method, seed, sweeps=200, **settings):
    job = lftorch.Job(circuit, noise={}, **settings)
    return lftorch.spectrum(job, method=method, sweeps=sweeps, seed=seed, threads=1)


def exact_spreads(device, levels):
    """Return each level's σ to first order in the slips, where f = f̄ + Σ c_x cos 2πn_g,x and σ² = ½ Σ c_x².

    The junctions of an array are alike, so one of each gives its c.
    """
    (circuit, masks), variance = device.circuit(), 0.0

    def at(charges):
        return reference.dmrg(circuit, gate_charges=charges, levels=levels, tolerance=2e-7).transitions

    for part, own in zip(device.parts, masks, strict=True):
        if part.array:
            first = np.arange(len(own)) == own.argmax()
            others = 0.25 * own * ~first  # Their slips then have no first order.
            variance += own.sum() * ((at(others) - at(others + 0.5 * first)) / 2) ** 2 / 2
    return np.sqrt(variance)


def check(spectrum, mode, level, sigma, cap):
    """Half a per cent is allowed for the higher orders in the slips, which ``exact_spreads`` lacks."""
    times = spectrum.coherence[mode]
    time = times.tphi["phase_slips"]
    found = time.scaled(time.value**-2 / RATE_OF_SIGMA)
    assert times.level == level
    assert abs(found.value - sigma) < LARGEST_Z * math.hypot(found.error, 0.005 * sigma)
    assert found.error < cap


def test_each_of_two_fluxonia_has_its_own_spread(seed):
    device = Device("", [fluxonium("a", 5, 22, 22, 7, 20), fluxonium("b", 5, 24, 25, 6, 20)], [1.0])
    spectrum, spreads = solved(device.hamiltonian(), "core", seed, 1000), exact_spreads(device, 2)
    assert spectrum.ok, spectrum.warnings
    assert spreads[0] > 2 * spreads[1]
    check(spectrum, "a", 1, spreads[0], 0.15 * spreads[0])
    check(spectrum, "b", 2, spreads[1], 0.15 * spreads[1])


@pytest.mark.parametrize(("method", "cap"), [("core", 0.15), ("exact", 0.001)])
def test_a_fluxonium_above_a_resonator_lends_it_some_of_its_spread(method, cap, seed):
    device = Device("", [SHORT[method], Part("r", 400, EL=20)], [6.0])
    spectrum, spreads = solved(device.hamiltonian(), method, seed, levels=2), exact_spreads(device, 2)
    check(spectrum, "r", 1, spreads[0], 2 * cap * spreads[1])
    check(spectrum, "q", 2, spreads[1], cap * spreads[1])
    assert "charge" not in spectrum.coherence["q"].tphi
    if method == "core":  # The last collapse operator dephases the last level.
        dephaser = lftorch.to_qutip(spectrum).collapse[-1]
        assert dephaser[2, 2] ** 2 / 2 == pytest.approx(1 / spectrum.coherence["q"].tphi["total"].value)


def test_a_mode_is_followed_where_the_charges_take_it_past_another(seed):
    """A resonator is moved to within one σ of the qubit. Levels taken in their order would then share that σ."""
    device = Device("", [fluxonium("q", 5, 22, 22, 7, 20), Part("r", 400, EL=10)], [1e-4])
    system = solved(device.hamiltonian(), "core", seed).eigensystems[0]
    apart, static = level_spreads(system, [1])[1].value, system.terms["static"].copy()
    energies, states = np.linalg.eigh(static[0])
    static += (energies[1] + apart / 2 - energies[2]) * np.outer(states[:, 2], states[:, 2].conj())
    system.terms = replace(system.terms, arrays={**system.terms.arrays, "static": static})
    crossing = level_spreads(system, [1, 2])
    assert crossing[1].value == pytest.approx(apart, rel=0.02)
    assert crossing[2].value < 0.02 * apart


@pytest.mark.parametrize("method", ["core", pytest.param("exact", marks=pytest.mark.full)])
def test_the_island_of_a_transmon_counts_as_charge_and_not_as_phase_slips(method, seed):
    """The transmon's charge dispersion is far above that which it borrows from the array."""
    device = Device("", [SHORT[method], Part("t", 60, EJ=3.5)], [0.5])
    spectrum = solved(device.hamiltonian(), method, seed, gate_charges=[{"t": 0.25}])
    gate = 0.25 * device.circuit()[1][1]
    f01 = [reference.dmrg(device.circuit()[0], gate_charges=gate * k, levels=1).transitions[0] for k in (0.96, 1.04)]
    slope, times = abs(f01[1] - f01[0]) / 0.02, spectrum.coherence["t"]
    assert times.level == 1
    assert times.tphi["charge"].value == pytest.approx(1 / (2 * math.pi * ROOT * 0.5e-4 * slope), rel=0.01)
    slips = times.tphi["phase_slips"]
    assert slips is None or slips.value * spectrum.dephasing.rate.value > 100


def test_a_chain_that_is_listed_junction_by_junction_does_not_lose_its_phase_slips_in_silence(seed):
    circuit = lftorch.Circuit().add_junction(0, 5, EJ=7, C=20, flux=0.5, name="q")
    for node in range(5):
        circuit.add_junction(node, node + 1, EJ=22, C=22)
    spectrum = solved(circuit.hamiltonian(), "core", seed)
    assert not {"phase_slips", "charge"} & spectrum.coherence["q"].tphi.keys()
    assert any("lack phase_slips" in each and "charge_disorder" in each for each in spectrum.warnings)
    (sigma,) = exact_spreads(Device("", [fluxonium("q", 5, 22, 22, 7, 20)], []), 1)
    check(solved(circuit.hamiltonian(), "core", seed, charge_disorder=64), "q", 1, sigma, 0.03 * sigma)
