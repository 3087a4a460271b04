from numpy.testing import assert_allclose

import lftorch
from reference import dmrg
from validation.random_arrays import random_arrays, solved_arrays


def test_the_stored_devices_are_those_of_the_seed():
    assert [solved.device for solved in solved_arrays()] == random_arrays()


def test_the_engine_and_the_reference_build_the_same_capacitances():
    for device in random_arrays():
        assert_allclose(lftorch.fluxonium(**device.arguments).charging, device.circuit().charging_energy, atol=1e-9)


def test_the_stored_levels_of_a_short_array_are_reproduced():
    device, transitions, _ = solved_arrays()[1]
    found = dmrg(device.circuit(), gate_charges=device.gate_charges, tolerance=1e-7)
    assert_allclose(found.transitions, transitions, atol=3e-6, rtol=0)
