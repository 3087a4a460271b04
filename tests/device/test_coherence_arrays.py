"""The noise channels of arrays: against ``reference`` on three junctions, and against a lumped inductor on many."""

import math

import numpy as np
import pytest
from scipy.special import k0e

import lftorch
import reference

E_C = 19.370229  # GHz, of 1 fF
COLD = {"temperature": 1, "Q_cap": 1e6, "Q_ind": 1e8}
ROOT = 4.39887


def solved(circuit, method, noise=COLD, charge=0.0, **settings):
    job = lftorch.Job(circuit, noise=noise, gate_charges=[charge], **settings)
    return lftorch.spectrum(job, method=method, sweeps=200, seed=1, threads=1)


def three_junctions(EJ, C, small_EJ, small_C, flux=0.45):
    ours = lftorch.fluxonium(3, array={"EJ": EJ, "C": C, "Cg": 1}, small={"EJ": small_EJ, "C": small_C}, flux=flux)
    return ours, reference.array_fluxonium(EJ, C, small_EJ, small_C, Cg=1, flux=flux)


def quasiparticle_times(states, EJ, small_EJ):
    """Return those of the small junction and of the array, as sums over the grid of ``reference``."""
    phases = np.remainder(states._grid.phases() + math.pi, 2 * math.pi) - math.pi
    phases = np.column_stack([phases, phases.sum(axis=1) - 2 * math.pi * 0.45])
    ground, excited = states._states.vectors[:2]
    strength = 16 * 3e-6 * math.sqrt(2 * 82.2116 / states.transitions[0])  # far above kT
    rates = strength * np.append(EJ, small_EJ) * np.abs(ground.conj() * excited @ np.sin(phases / 2)) ** 2
    return 1 / rates[3], 1 / rates[:3].sum()


def test_three_junctions_agree_with_reference():
    EJ, C, charge = np.array([40.0, 44.0, 48.0]), np.array([20.0, 22.0, 25.0]), 0.2
    ours, theirs = three_junctions(EJ, C, 18, 5)
    noise = COLD | {"elements": {"small": {"Q_cap": 1e20}}}
    times = solved(ours, "exact", noise, charge, charge_disorder=0).coherence["small"]
    states = reference.diagonalize(theirs, gate_charges=charge, levels=1)

    def f01(energies=(*EJ, 18), flux=0.45):
        circuit = three_junctions(energies[:3], C, energies[3], 5, flux)[1]
        return reference.diagonalize(circuit, gate_charges=charge, levels=1).transitions[0]

    # The two inner islands have the only capacitors to ground, and so opposite voltages.
    voltages = ours.charging @ states.charge_elements()[:, 0, 1]
    stored = C @ np.abs(voltages) ** 2 + 2 * 1 * abs(voltages[1] / 2) ** 2
    small, array = quasiparticle_times(states, EJ, 18)
    expected = {
        "capacitive": 1e6 / (32 * math.pi * stored / E_C),
        "inductive": 1e8 / (4 * math.pi * EJ @ np.abs(states.sin_elements()[:, 0, 1]) ** 2),
        "quasiparticle": small,
        "array_quasiparticle": array,
    }
    assert {name: times.t1[name].value for name in expected} == pytest.approx(expected, rel=1e-3)
    slope = abs(f01(flux=0.4501) - f01(flux=0.4499)) / 2e-4
    assert times.tphi["flux"].value == pytest.approx(1 / (2 * math.pi * ROOT * 1e-6 * slope), rel=1e-3)
    slopes = [f01(energies=(*EJ, 18) * (1 + 1e-4 * step)) - states.transitions[0] for step in np.eye(4)]
    expected = 1 / (2 * math.pi * ROOT * 1e-7 * np.linalg.norm(slopes) / 1e-4)
    assert times.tphi["critical_current"].value == pytest.approx(expected, rel=1e-3)
    # A charge on a node is screened by the two capacitors to ground.
    gates = np.array([[-1, -0.5, 0], [0, -0.5, 0], [0, 0.5, 0], [0, 0.5, 1]])
    charges = (states.charge_elements()[:, 1, 1] - states.charge_elements()[:, 0, 0]).real
    expected = 1 / (2 * math.pi * ROOT * 0.5e-4 * np.linalg.norm(8 * gates @ ours.charging @ charges))
    assert times.tphi["charge"].value == pytest.approx(expected, rel=2e-3)
    assert "phase_slips" not in times.tphi


def test_quasiparticles_across_strongly_coupled_islands():
    ours, theirs = three_junctions([60] * 3, [10] * 3, 25, 60)
    spectrum = solved(ours, "exact", charge_disorder=0)
    with pytest.raises(ValueError, match="strongly coupled"):
        spectrum.eigensystems[0].wave(np.ones(3), np.zeros(()), 0.5)
    expected = quasiparticle_times(reference.diagonalize(theirs, levels=1), [60] * 3, 25)
    for channel, value in zip(("quasiparticle", "array_quasiparticle"), expected, strict=True):
        time = spectrum.coherence["small"].t1[channel]
        assert abs(time.value - value) < time.error < 0.02 * value


@pytest.mark.parametrize("flux", [0.5, 0.45])
def test_a_long_array_is_a_lumped_inductor(flux):
    # Heavy junctions fluctuate little: ⟨θ²⟩ = 0.01, which softens them by half a per cent.
    array = lftorch.fluxonium(200, array={"EJ": 200, "C": 2000}, small={"EJ": 4, "C": 4 * E_C - 10}, flux=flux)
    softening = math.exp(-math.sqrt(2 * E_C / 2000 / 200) / 2)
    coil = lftorch.Circuit().add_junction(0, 1, EJ=4, EC=0.25, flux=flux, name="small").add_inductor(0, 1, EL=softening)
    spectrum, lumped = solved(array, "core"), solved(coil.hamiltonian(), "exact")
    times, simple = spectrum.coherence["small"], lumped.coherence["small"]
    assert not spectrum.matrix_elements
    for channel in ("capacitive", "inductive", "charge_impedance"):
        assert times.t1[channel].value == pytest.approx(simple.t1[channel].value, rel=0.015)
    # Σ E_J sin²(φ/2N) tends to E_L φ²/4, which is an inductor of another quality.
    frequency = lumped.transitions[0].frequency.value
    # The small junction's share of a changing flux is the array's of the capacitance.
    screening = 1 - 10 / (4 * E_C) * frequency**2 / (8 * 0.25 * softening)
    assert times.t1["flux_bias_line"].value == pytest.approx(
        simple.t1["flux_bias_line"].value / screening**2, rel=0.015
    )
    ratio = frequency / 0.0208366 / 2
    kernel = math.sqrt(2 * ratio / math.pi) * k0e(ratio) * -math.expm1(-2 * ratio)
    quality = math.pi / (3e-6 * math.sqrt(2 * 82.2116 / frequency) * kernel)
    assert times.t1["array_quasiparticle"].value == pytest.approx(
        simple.t1["inductive"].value * quality / 1e8, rel=0.015
    )
    channel = "flux_second_order" if flux == 0.5 else "flux"
    assert times.tphi[channel].value == pytest.approx(simple.tphi[channel].value, rel=0.015)
    assert (times.t1["quasiparticle"] is None) == (times.tphi["flux"] is None) == (flux == 0.5)


def test_phase_slips_dephase_by_the_spread_over_the_charges():
    circuit = lftorch.fluxonium(20, array={"z": 0.12, "plasma": 12.5}, small={"EJ": 3, "C": 7.5})
    spectrum = solved(circuit, "core", {})
    times, sigma = spectrum.coherence["small"], spectrum.dephasing.sigma
    assert sigma.value > 10 * sigma.error
    assert times.tphi["phase_slips"].value == pytest.approx(1 / (math.sqrt(2) * math.pi * sigma.value))
    assert times.tphi["phase_slips"].error / times.tphi["phase_slips"].value == pytest.approx(sigma.error / sigma.value)
    assert times.limit("tphi") == "phase_slips"


@pytest.mark.parametrize("flux", [0.5, 0.45])
def test_the_core_method_agrees_with_the_exact_one(flux):
    circuit = three_junctions([60, 66, 72], [60] * 3, 16, 5, flux)[0]
    core, exact = (solved(circuit, method, charge_disorder=0).coherence["small"] for method in ("core", "exact"))
    expected = {(kind, channel): time for kind, channel, time in exact.times()}
    compared = [(time, expected[kind, channel].value) for kind, channel, time in core.times() if time]
    assert len(compared) >= 9
    for time, value in compared:
        assert abs(time.value - value) < 4.5 * time.error < 0.45 * value


def test_a_stored_bath_gives_the_times_at_another_flux(tmp_path):
    text = "[fluxonium]\njunctions = 20\narray = { EJ = 30, C = 40 }\nsmall = { EJ = 4, C = 15 }\n[noise]\nQ_cap = 2e5"
    (tmp_path / "qubit.toml").write_text(text)
    job = lftorch.load(tmp_path / "qubit.toml")
    lftorch.spectrum(job, sweeps=100, seed=1, threads=1, out=tmp_path / "bath")
    stored = lftorch.analyze(tmp_path / "bath", changes={"flux": 0.4})
    fresh = lftorch.spectrum(job, changes={"flux": 0.4}, sweeps=100, seed=2, threads=1)
    assert stored.coherence["small"].t2.value == pytest.approx(fresh.coherence["small"].t2.value, rel=0.01)
    assert lftorch.to_qutip(stored).phase.keys() == {"array", "small"}
