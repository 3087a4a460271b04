import numpy as np
import pytest
from numpy.testing import assert_allclose

from reference import Circuit, Superinductance, UniformArray, array_fluxonium, diagonalize

# The devices of Study 2 in arXiv:2512.05851, as z: (N, E_J^a, C^a).
STUDY_2 = {
    0.101: (85, 21.25, 18.11),
    0.11: (78, 19.51, 16.63),
    0.12: (72, 17.89, 15.24),
    0.13: (66, 16.51, 14.07),
    0.135: (64, 15.90, 13.55),
}
DEVICES = [UniformArray(*array, small_EJ=3.22, small_C=13.7376) for array in STUDY_2.values()]


# The paper's formulas on those devices, evaluated separately from this package, in MHz.
@pytest.mark.parametrize(
    ("quantity", "model", "expected"),
    [
        (UniformArray.frequency_spread, "asymptotic", [1.544, 3.974, 9.600, 19.96, 27.73]),
        (UniformArray.frequency_spread, "modified", [1.859, 4.761, 11.41, 23.61, 32.63]),
        (UniformArray.phase_slip_rate, "asymptotic", [0.2558, 0.6874, 1.727, 3.754, 5.290]),
        (UniformArray.phase_slip_rate, "mathieu", [0.2372, 0.6326, 1.576, 3.395, 4.764]),
        (UniformArray.phase_slip_rate, "modified", [0.3026, 0.8078, 2.010, 4.342, 6.086]),
    ],
)
def test_study_2_formulas(quantity, model, expected):
    assert_allclose([1000 * quantity(device, model) for device in DEVICES], expected, rtol=1e-3)


def test_study_2_impedances_and_plasma_frequency():
    assert_allclose([device.impedance for device in DEVICES], list(STUDY_2), rtol=1e-3)
    assert_allclose([device.plasma_frequency for device in DEVICES], 13.4843, rtol=1e-3)


def test_mathieu_rate_is_half_the_band_width():
    junction = Circuit([[13.55]], [(15.9, [1], 0)])
    bottom, top = (diagonalize(junction, gate_charges=charge).energies[0] for charge in (0, 0.5))
    assert DEVICES[-1].phase_slip_rate("mathieu") == pytest.approx((top - bottom) / 2, rel=1e-6)


def test_single_junction_rate_is_the_splitting_of_its_hamiltonian():
    circuit = Circuit([[13.55]], [(15.9, [1], 0)], [(15.9 / 63, [1], -np.pi)])
    splitting = diagonalize(circuit, levels=1).transitions[0]
    assert DEVICES[-1].phase_slip_rate("single_junction") == pytest.approx(splitting, rel=1e-5)


def test_dephasing_rate_is_the_papers_formula():
    device = UniformArray(85, 21.25, 18.11, 3.22, 13.7376, flux=0.45)
    structure = Superinductance(3.22, 1.41, 0.25, flux=0.45).structure_factor()
    expected = np.pi * np.sqrt(85) * device.phase_slip_rate() * abs(structure)
    assert device.dephasing_rate() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("Cg", "small_Cg"), [(0, 0), (0.01, 0), (0, 3), (0.02, 1)])
def test_dressed_charging_energy_is_that_of_the_uniform_mode_of_a_long_array(Cg, small_Cg):
    circuit = array_fluxonium([20] * 400, [180] * 400, 3, 5, Cg=Cg, small_Cg=small_Cg)
    expected = Circuit([[circuit.capacitance.mean()]]).charging_energy[0, 0]
    found = UniformArray(400, 20, 180, 3, 5).dressed_EC(Cg=Cg, small_Cg=small_Cg)
    assert found == pytest.approx(expected, rel=1e-3)


def test_dressed_inductive_energy_explains_the_softening_of_a_short_array():
    # A large shunt keeps the uniform mode small, so that only the array mode dresses it.
    exact = diagonalize(array_fluxonium([60] * 2, [20] * 2, 0, 20000), levels=1).transitions[0]
    device = UniformArray(2, 60, 20, 0, 20000)
    bare, dressed = np.sqrt(8 * device.dressed_EC() * np.array([30, device.dressed_EL()]))
    assert abs(dressed - exact) < 0.1 * abs(bare - exact)


@pytest.mark.parametrize("parameters", [(3.22, 1.41, 0.25, 0.5), (8.9, 2.5, 0.5, 0.33), (200, 0.5, 0.4, 0.1)])
def test_superinductance_agrees_with_the_fourier_basis(parameters):
    model = Superinductance(*parameters)
    spectrum = diagonalize(model.circuit(), levels=4)
    assert_allclose(model.transitions(4), spectrum.transitions, atol=1e-6, rtol=0)
    assert_allclose(np.abs(model.phase_elements(4)), np.abs(spectrum.phase_elements()[0]), atol=1e-5)
    assert_allclose(np.diag(model.phase_elements(4)), np.diag(spectrum.phase_elements()[0]), atol=1e-5)
    assert_allclose(np.abs(model.charge_elements(4)), np.abs(spectrum.charge_elements()[0]), atol=1e-5)


def test_structure_factor_of_an_oscillator():
    # ⟨k|D(α)|k⟩ = exp(−α²/2) L_k(α²), where a shift of 2π has α² = 2π² √(E_L / 8E_C).
    squared = 2 * np.pi**2 * np.sqrt(0.2 / (8 * 3))
    assert Superinductance(0, 3, 0.2).structure_factor() == pytest.approx(-squared * np.exp(-squared / 2))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Superinductance(3, 1, 0), "EL must be positive"),
        (lambda: Superinductance(3, 1, 1).transitions(0), "levels must be an integer"),
        (lambda: UniformArray(1, 20, 18, 3, 13), "junctions must be an integer of at least 2"),
        (lambda: DEVICES[0].frequency_spread("exact"), "model must be one of"),
        (lambda: DEVICES[0].dressed_EC(Cg=-1), "Cg must not be negative"),
        (lambda: UniformArray(50, 1, 1, 3, 13).dressed_EL(), "first order in z"),
        (lambda: UniformArray(50, 100, 60, 3, 13).phase_slip_rate("mathieu"), "lost in rounding"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_model_beyond_the_oscillator_basis_points_to_diagonalize():
    with pytest.raises(RuntimeError, match="Use diagonalize"):
        Superinductance(500, 0.1, 0.01).transitions(1)
