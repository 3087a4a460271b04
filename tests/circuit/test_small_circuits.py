"""Quantization of circuits that trip other solvers, diagonalized exactly."""

import pytest

from validation.small_circuits import CASES


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_transitions(transitions, case):
    found = transitions(case.hamiltonian, len(case.transitions), case.gate_charge)
    assert found == pytest.approx(case.transitions, abs=5e-5)
