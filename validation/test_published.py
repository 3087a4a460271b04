"""Long arrays against tensor networks. The commands of the three studies compare many more."""

import pytest

import lftorch
from validation import devices, published

full = pytest.mark.full


@pytest.mark.parametrize(
    ("limit", "cap"), [({"sweeps": 300_000}, 3e-3), pytest.param({"sweeps": 1_500_000}, 1e-3, marks=full)]
)
def test_study_1_at_five_picoseconds(limit, cap, solve, compare):
    result = solve(devices.study_1(), dt="5 ps", beta=0.8, **limit)
    exact, error = published.STUDY_1_AT_5_PS, published.STUDY_1_AT_5_PS_ERROR
    compare("Study 1, 5 ps: f01", exact, result.transitions[0].frequency, cap=cap, exact_error=error)


def test_charge_dispersion_of_forty_junctions(solve, compare):
    result = solve(devices.study_1(0.12), gate_charges=[0.0, 0.5], sweeps=120_000)
    for transition, exact in zip(result.transitions, published.TENSOR_NETWORK[0.12][::10], strict=True):
        case = f"40 junctions, z = 0.12, n_g = {transition.gate_charge}: f01"
        compare(case, exact, transition.frequency, cap=6e-3, exact_error=published.TENSOR_NETWORK_ERROR)


@full
@pytest.mark.parametrize("z", [0.10, 0.12])
def test_the_tensor_network_curve(z, sample, compare):
    result = lftorch.analyze(sample(devices.study_1(z), gate_charges=published.GATE_CHARGES, time=45))
    error = published.TENSOR_NETWORK_ERROR
    for place, (transition, exact) in enumerate(zip(result.transitions, published.TENSOR_NETWORK[z], strict=True)):
        frequency, cap = transition.frequency, 3e-3 if transition.gate_charge <= 0.35 else 1e-2
        assert abs(frequency.value - exact) < 4.5 * (frequency.error**2 + error**2) ** 0.5
        assert frequency.error < cap
        # Neighbouring gate charges share their noise, so only three go on record.
        if place % 5 == 0:
            case = f"40 junctions, z = {z}, n_g = {transition.gate_charge}: f01"
            compare(case, exact, frequency, cap=cap, exact_error=error)
    print(result)
    assert result.ok, result.warnings
