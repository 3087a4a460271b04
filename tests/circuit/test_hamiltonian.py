import subprocess
import sys

import numpy as np
import pytest

from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.errors import InputError

TERMS = {"junctions": [(5, [1, 0.5], 0)], "inductors": [(1, [0, 1], 0)]}


def test_only_compact_variables_feel_gate_charges():
    hamiltonian = Hamiltonian(np.eye(2), **TERMS)
    assert hamiltonian.compact.tolist() == [True, False]
    assert hamiltonian.offsets(0.3).tolist() == [0.3, 0]
    assert hamiltonian.offsets((0.1, 0.2)).tolist() == [0.1, 0]
    assert list(hamiltonian.ports) == ["theta0", "theta1"]


def test_arrays_are_copied_and_frozen():
    charging = np.eye(2)
    hamiltonian = Hamiltonian(charging, **TERMS)
    charging[0, 0] = 7
    assert hamiltonian.charging[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        hamiltonian.junctions.rows[0, 0] = 2


@pytest.mark.parametrize(
    ("charging", "terms", "message"),
    [
        ([[1, 0]], {}, "square"),
        ([[1, 0], [0]], {}, "rows of equal length"),
        ("big", {}, "real numbers"),
        ([[1, 0.5], [0, 1]], TERMS, "symmetric"),
        ([[1, 2], [2, 1]], TERMS, "positive definite"),
        (1, {"junctions": [(1, [1, 1], 0)]}, r"junctions\[0\] must have 1 coefficients"),
        (1, {"junctions": [(1, [1])]}, r"must be \(energy, row, phase\)"),
        (1, {"junctions": [(np.nan, [1], 0)]}, "finite"),
        (1, {"junctions": [(1, [0.5], 0)]}, "whole coefficients"),
        (1, {"inductors": [(-1, [1], 0)]}, "positive energies"),
        (np.eye(2), {"inductors": [(1, [1, 1], 0)]}, "confine"),
        (np.eye(2), {"junctions": [(1, [1, 0], 0)]}, r"variables \[1\] are touched by no"),
    ],
)
def test_refusals(charging, terms, message):
    with pytest.raises(InputError, match=message):
        Hamiltonian(charging, **terms)


def test_checking_a_circuit_does_not_wait_for_torch_or_numba():
    modules = "lftorch.circuit.builder, lftorch.readers.run_file, lftorch.report.explanation"
    code = f"import sys, {modules}; print(sorted({{'torch', 'numba', 'reference'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
