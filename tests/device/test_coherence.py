"""The noise channels of lumped circuits, against scqubits and closed forms."""

import math

import numpy as np
import pytest
import scqubits

import lftorch

scqubits.settings.T1_DEFAULT_WARNING = False
FLUXONIA = [(8.9, 2.5, 0.5, 0.4), (4.0, 1.0, 1.0, 0.45), (3.4, 0.8, 0.41, 0.2)]
TRANSMONS = [(15.0, 0.3, 0.3), (10.0, 0.5, 0.2), (20.0, 0.6, 0.1)]
# √(2 ln²(ω_high/ω_low) + 4 ln²(ω_low t)), at the defaults.
SECOND_ROOT = math.sqrt(2 * math.log(3e9) ** 2 + 4 * math.log(2e-5 * math.pi) ** 2)


def fluxonium(EJ, EC, EL, flux):
    circuit = lftorch.Circuit().add_junction(0, 1, EJ=EJ, EC=EC, flux=flux, name="q")
    return circuit.add_inductor(0, 1, EL=EL, name="coil")


def squid(flux, first=12.0, second=8.0):
    circuit = lftorch.Circuit().add_junction(0, 1, EJ=first, C=3, name="q").add_capacitor(0, 1, C=70)
    return circuit.add_junction(0, 1, EJ=second, C=2, flux=flux, name="other")


def solved(circuit, noise=None, **settings):
    job = lftorch.Job(circuit.hamiltonian(), noise=noise or {}, **settings)
    return lftorch.spectrum(job, method="exact", threads=1)


def coherence(circuit, noise=None, **settings):
    (times,) = solved(circuit, noise, **settings).coherence.values()
    return times


def f01(circuit):
    job = lftorch.Job(circuit.hamiltonian())
    return lftorch.spectrum(job, method="exact", precision=1e-9, threads=1).transitions[0].frequency.value


def close(time, expected, tolerance=1e-3):
    assert time.value == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("EJ", "EC", "EL", "flux"), FLUXONIA)
def test_a_fluxonium_agrees_with_scqubits(EJ, EC, EL, flux):
    ours, theirs = coherence(fluxonium(EJ, EC, EL, flux)), scqubits.Fluxonium(EJ, EC, EL, flux, cutoff=110)
    close(ours.t1["capacitive"], theirs.t1_capacitive())
    close(ours.t1["inductive"], theirs.t1_inductive())
    close(ours.t1["charge_impedance"], theirs.t1_charge_impedance())
    close(ours.t1["quasiparticle"], theirs.t1_quasiparticle_tunneling())
    close(ours.tphi["flux"], theirs.tphi_1_over_f_flux())
    # The departures: the flux lies in the inductor, and the noise is a part of E_J.
    frequency = np.diff(theirs.eigenvals(2))[0]
    close(ours.t1["flux_bias_line"], theirs.t1_flux_bias_line() * (1 - frequency**2 / (8 * EC * EL)) ** 2)
    close(ours.tphi["critical_current"], theirs.tphi_1_over_f_cc() / EJ)
    assert [ours.t1["purcell"], ours.t1["array_quasiparticle"], ours.tphi["charge"]] == [None] * 3


@pytest.mark.parametrize(("EJ", "EC", "charge"), TRANSMONS)
def test_a_transmon_agrees_with_scqubits(EJ, EC, charge):
    ours = coherence(lftorch.Circuit().add_junction(0, 1, EJ=EJ, EC=EC), gate_charges=[charge])
    theirs = scqubits.Transmon(EJ, EC, charge, ncut=30)
    close(ours.t1["capacitive"], theirs.t1_capacitive())
    close(ours.t1["charge_impedance"], theirs.t1_charge_impedance())
    close(ours.tphi["critical_current"], theirs.tphi_1_over_f_cc() / EJ)
    close(ours.tphi["charge"], 2 * theirs.tphi_1_over_f_ng())  # electrons, not Cooper pairs
    assert [ours.t1["inductive"], ours.t1["flux_bias_line"], ours.tphi["flux"], ours.tphi["phase_slips"]] == [None] * 4


def test_other_constants_agree_with_scqubits():
    noise = {"temperature": "60 mK", "Q_cap": 3e5, "x_qp": 1e-7, "Delta": "0.2 meV", "Z": "1 kohm", "A_flux": 4e-6}
    ours = coherence(fluxonium(*FLUXONIA[1]), noise | {"t_exp": "1 ms", "f_low": "0.1 Hz"})
    theirs = scqubits.Fluxonium(*FLUXONIA[1], cutoff=110)
    close(ours.t1["capacitive"], theirs.t1_capacitive(T=0.06, Q_cap=3e5))
    close(ours.t1["inductive"], theirs.t1_inductive(T=0.06))
    close(ours.t1["charge_impedance"], theirs.t1_charge_impedance(T=0.06, Z=1000))
    close(ours.t1["quasiparticle"], theirs.t1_quasiparticle_tunneling(T=0.06, x_qp=1e-7, Delta=2e-4))
    close(ours.tphi["flux"], theirs.tphi_1_over_f_flux(A_noise=4e-6, t_exp=1e6, omega_low=2e-10 * math.pi))


def test_the_sweet_spot_and_the_totals():
    times = coherence(fluxonium(8.9, 2.5, 0.5, 0.5))
    for channel, expected in {"capacitive": 5.48954e6, "inductive": 5.18436e6, "charge_impedance": 871.69}.items():
        close(times.t1[channel], expected, 1e-5)
    assert [times.t1["quasiparticle"], times.tphi["flux"]] == [None, None]
    close(times.t1["total"], 1 / sum(1 / times.t1[n].value for n in ("capacitive", "inductive", "flux_bias_line")))
    close(times.tphi["total"], 1 / sum(1 / times.tphi[n].value for n in ("flux_second_order", "critical_current")))
    close(times.t2, 1 / (0.5 / times.t1["total"].value + 1 / times.tphi["total"].value), 1e-12)


def test_an_oscillator_decays_in_q_over_omega():
    circuit = lftorch.Circuit().add_inductor(0, 1, EL=1.5).add_capacitor(0, 1, EC=0.3)
    times = coherence(circuit, {"Q_cap": 1e6, "temperature": "1 mK"})
    close(times.t1["capacitive"], 83882.02, 1e-6)
    assert times.tphi["total"] is None
    close(times.t2, 2 * times.t1["total"].value, 1e-12)


def test_each_capacitor_loses_by_its_own_quality():
    times = coherence(squid(0.0), {"Q_cap": 1e6, "elements": {"q": {"Q_cap": 1e4}}})
    close(times.t1["capacitive"], coherence(squid(0.0), {"Q_cap": 75 / (3 / 1e4 + 72 / 1e6)}).t1["capacitive"].value)


def test_a_mutual_inductance_shares_the_loss():
    circuit = lftorch.Circuit().add_inductor(0, 1, L=10, name="a").add_inductor(1, 2, L=30, name="b")
    circuit.add_mutual("a", "b", M=8).add_capacitor(0, 2, C=50)
    spectrum = solved(circuit, {"temperature": 1, "Q_ind": 1e6, "elements": {"b": {"Q_ind": 2e5}}})
    (times,), omega = spectrum.coherence.values(), 2 * math.pi * spectrum.transitions[0].frequency.value
    close(times.t1["inductive"], (10 + 30 + 2 * 8) / (omega * (10 / 1e6 + 30 / 2e5)))  # L/R


@pytest.mark.parametrize(
    ("build", "flux"),
    [
        (lambda flux: fluxonium(4, 1, 1, flux), 0.5),
        (lambda flux: fluxonium(8.9, 2.5, 0.5, flux), 0.5),
        (lambda flux: fluxonium(4, 1, 1, flux), 0.0),
        (squid, 0.0),
        (squid, 0.3),
    ],
)
def test_second_order_flux_noise_follows_the_curvature(build, flux):
    step = 2e-4 if flux == 0.5 else 4e-3
    curvature = abs(f01(build(flux + step)) + f01(build(flux - step)) - 2 * f01(build(flux))) / step**2
    time = coherence(build(flux)).tphi["flux_second_order"]
    expected = 1 / (2 * math.pi * 1e-12 * curvature * SECOND_ROOT)
    assert abs(time.value - expected) < time.error + 3e-4 * expected
    assert time.error < 0.05 * expected


def test_two_loops_and_a_second_harmonic():
    def circuit(first, second, scale=1.0):
        built = lftorch.Circuit().add_junction(0, 1, EJ=[3 * scale, -0.4 * scale], C=8, flux=first, name="q")
        return built.add_junction(0, 1, EJ=2, C=9, flux=second, name="other").add_inductor(0, 1, EL=0.8)

    noise = {"elements": {"other": {"A_flux": 3e-6, "A_critical_current": 0}}}
    times, step, strengths = coherence(circuit(0.45, 0.3), noise), 1e-3, np.array([1e-6, 3e-6])
    grid = np.array([[f01(circuit(0.45 + i * step, 0.3 + j * step)) for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    slopes = np.array([grid[2, 1] - grid[0, 1], grid[1, 2] - grid[1, 0]]) / (2 * step)
    close(times.tphi["flux"], 1 / (2 * math.pi * 4.39887 * np.linalg.norm(strengths * slopes)))
    mixed = (grid[2, 2] + grid[0, 0] - grid[0, 2] - grid[2, 0]) / 4
    hessian = np.array([[np.diff(grid[:, 1], 2)[0], mixed], [mixed, np.diff(grid[1], 2)[0]]]) / step**2
    expected = 1 / (2 * math.pi * SECOND_ROOT * np.linalg.norm(np.outer(strengths, strengths) * hessian))
    close(times.tphi["flux_second_order"], expected)
    slope = abs(f01(circuit(0.45, 0.3, 1.001)) - f01(circuit(0.45, 0.3, 0.999))) / 2e-3
    close(times.tphi["critical_current"], 1 / (2 * math.pi * 4.39887 * 1e-7 * slope))


def test_a_squid_shares_its_flux_by_capacitance():
    spectrum = solved(squid(0.0), {"temperature": 1})
    frequency, theirs = spectrum.transitions[0].frequency.value, scqubits.Transmon(20, 19.3702 / 75, 0, ncut=30)
    assert spectrum.coherence["q"].t1["flux_bias_line"] is None  # E_J and C are in the same ratio
    times = coherence(squid(0.0, 10, 10), {"temperature": 1})
    slope = 2 * math.pi * 10 * (3 - 2) / (3 + 2) * abs(theirs.matrixelement_table("sin_phi_operator")[0, 1])
    strength = (2e9 * math.pi) ** 2 * 2 * 1.054572e-34 * 2 * math.pi * frequency * 400**2 / 50
    close(times.t1["flux_bias_line"], 1 / (strength * slope**2))


def test_a_squids_flux_noise_agrees_with_scqubits():
    theirs = scqubits.TunableTransmon(20, 19.3702 / 75, 0.2, 0.3, 0, ncut=30)
    close(coherence(squid(0.3)).tphi["flux"], theirs.tphi_1_over_f_flux())
    doubled = coherence(squid(0.3), {"elements": {"q": {"A_flux": 2e-6}}})
    close(doubled.tphi["flux"], theirs.tphi_1_over_f_flux() / 2)


@pytest.mark.parametrize("ratio", [60, 30, 10])
def test_the_error_of_quasiparticles_covers_the_change_of_parity(ratio):
    def states(offset, charges):
        hopping = np.eye(len(charges), k=1)
        return np.linalg.eigh(np.diag(4 * 0.3 * (charges - offset) ** 2) - 0.15 * ratio * (hopping + hopping.T))

    whole = np.arange(-20, 21.0)
    (even, before), (odd, after) = states(0.1, whole), states(0.1, whole + 0.5)
    element = after[:, 0] @ (np.eye(41) - np.eye(41, k=1)) @ before[:, 1] / 2
    # Far above kT, the rate is 2π (8 E_J/π) x_qp √(2Δ/hf) |⟨0|sin(δ/2)|1⟩|².
    expected = 1 / (16 * 0.3 * ratio * 3e-6 * math.sqrt(2 * 82.2116 / (even[1] - odd[0])) * element**2)
    circuit = lftorch.Circuit().add_junction(0, 1, EJ=0.3 * ratio, EC=0.3)
    time = coherence(circuit, {"temperature": 1}, gate_charges=[0.1]).t1["quasiparticle"]
    assert abs(time.value - expected) < time.error + 3e-3 * expected
    assert ratio < 60 or time.error < 0.01 * expected


def test_purcell_loss_is_that_of_the_damped_circuit():
    capacitance, inverse_inductance = np.array([[82.0, -2.0], [-2.0, 402.0]]), np.diag([1 / 12, 1 / 1.3])
    circuit = lftorch.Circuit().add_inductor(0, 1, L=12, name="q").add_capacitor(0, 1, C=80).add_capacitor(1, 2, C=2)
    circuit.add_inductor(0, 2, L=1.3, name="r").add_capacitor(0, 2, C=400)
    found = solved(circuit, {"temperature": 1, "elements": {"r": {"linewidth": "2 MHz"}}}).coherence
    elastance = np.linalg.inv(capacitance)
    damping = elastance @ np.diag([0, 2 * math.pi * 2e-3 / elastance[1, 1]])
    poles = np.linalg.eigvals(
        np.block([[np.zeros((2, 2)), np.eye(2)], [-1e6 * elastance @ inverse_inductance, -damping]])
    )
    slow, fast = np.sort(-2 * poles.real)[::2]
    close(found["q"].t1["purcell"], 1 / slow)
    close(found["r"].t1["purcell"], 1 / fast)


def test_the_json_has_each_gate_charge_and_only_the_levels_asked_for():
    data = solved(squid(0.1), gate_charges=[0.25, 0.0]).to_dict()
    assert len(data["transitions"]) == 2
    assert data["coherence"]["q"]["tphi"]["charge"]["value"] > 0
    assert data["coherence"]["q"]["t2"].keys() >= {"value", "error"}
    assert [each["tphi"]["charge"] is None for each in data["coherences"]] == [False, True]


def test_a_degenerate_ground_state_has_no_coherence():
    spectrum = solved(fluxonium(60, 0.2, 0.5, 0.5))
    assert not spectrum.coherence
    assert "not resolved from zero" in spectrum.notes[0]
    assert not spectrum.ok


@pytest.mark.parametrize(("EJ", "swamped"), [(12, True), (6, False)])
def test_a_splitting_that_the_flux_noise_swamps_is_doubtful(EJ, swamped):
    """The noise tilts the wells by 4π² E_L·4.4 A = 50 kHz. They are split by 1.5 kHz, or by far more."""
    circuit = lftorch.Circuit().add_junction(0, 1, EJ=EJ, EC=0.3, flux=0.5, name="q").add_inductor(0, 1, EL=0.3)
    spectrum = lftorch.spectrum(lftorch.Job(circuit.hamiltonian(), noise={}), threads=1)
    assert (spectrum.transitions[0].frequency.value < 5e-5) == swamped
    assert ["flux_second_order" in warning for warning in spectrum.warnings] == [True] * swamped
