"""Long arrays against tensor networks."""

import pytest

import lftorch
from validation import devices, published

full = pytest.mark.full


@pytest.mark.parametrize(("limit", "cap"), [({"sweeps": 300_000}, 3e-3), pytest.param({"time": 60}, 1e-3, marks=full)])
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
@pytest.mark.parametrize(("z", "time"), [(0.10, "2m"), (0.12, "2m"), (0.14, "5m")])
def test_the_tensor_network_curve(z, time, sample, compare):
    result = lftorch.analyze(sample(devices.study_1(z), gate_charges=published.GATE_CHARGES, time=time))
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


@full
@pytest.mark.parametrize("Cg", [0.139, 0.695])
def test_ground_capacitance_against_dmrg(Cg, solve, compare):
    values = published.DMRG[0.101, Cg]
    result = solve(devices.study_2(0.101, Cg), gate_charges=list(values), time=60)
    for transition, exact in zip(result.transitions, values.values(), strict=True):
        case = f"85 junctions, C_g = {Cg} fF, n_g = {transition.gate_charge}: f01"
        compare(case, exact, transition.frequency, cap=2.5e-3, exact_error=published.DMRG_ERROR)


@full
@pytest.mark.parametrize("z", published.DMRG_SPREAD)
def test_charge_dephasing_against_dmrg(z, solve, compare):
    result = solve(devices.study_2(z), gate_charges=0.25, charge_disorder=1024, time=90)
    print(f"The analysis took {result.total_seconds - result.sampling_seconds:.0f} s.")
    exact, case = published.DMRG_SPREAD[z], f"Study 2, z = {z}"
    compare(f"{case}: σ", exact, result.dephasing.sigma, cap=0.02 * exact)
    frequency = result.transitions[0].frequency
    compare(
        f"{case}, n_g = 0.25: f01", published.DMRG[z, 0.0][0.25], frequency, cap=3e-3, exact_error=published.DMRG_ERROR
    )
