"""Circuits that trip other solvers, against transitions diagonalized separately, in GHz.

The last five take their values from the tests and the manual of scqubits (Koch and Groszkowski).
"""

import pytest

from lftorch.circuit.builder import Circuit
from lftorch.circuit.capacitance import CapacitanceMatrix
from lftorch.circuit.netlist import Netlist
from lftorch.circuit.quantization import quantize
from lftorch.readers.scqubits import parse_scqubits

CASES = {
    "transmon": ("JJ,0,1,20,0.2", {}, [5.44903, 10.67896]),
    "gate charge": ("JJ,0,1,10,51fF", {"gate_charge": 0.3}, [5.09954, 9.73331]),
    "free rotor": ("JJ,0,1,12,0.4 JJ,0,1,12,0.4", {"fluxes": [0.5]}, [0.8, 0.8, 3.2]),
    "junction loop": ("JJ,1,0,12,.01 JJ,1,0,12,.01 C,0,1,0.2", {}, [0.96287, 1.92081]),
    "no capacitance of its own": ("JJ,0,1,10,0 C,0,1,0.2", {}, [3.78838, 7.34692]),
    "next wells": ("JJ,0,1,100,1 JJ,0,1,100,1 L,0,1,0.4", {}, [7.87934, 7.87934, 27.80433]),
    "floating island": ("JJ,0,1,4,1 L,0,1,0.55 C,1,2,5 JJ,2,3,5,1.5 L,2,3,0.5", {}, [4.96931, 6.29328]),
    "harmonics": ("JJ3,0,1,21nA,2nA,0.2nA,0.2", {}, [4.49442, 8.52054]),
    "snail": ("JJ,0,1,90,0.2 JJ,1,2,90,0.2 JJ,2,3,90,0.2 JJ,3,0,15,0.2 C,3,0,0.3", {}, [5.91387, 11.78621]),
    "heavy fluxonium": ("JJ,1,2,10,1e15 L,1,2,0.1 C,1,2,0.2", {}, [1.95217, 1.95217, 3.81076]),
    "two oscillators": ("JJ,0,1,1,15 C,1,2,2 L,2,0,0.4 C,2,0,0.2 C,2,3,0.5 L,3,0,0.5", {}, [0.64863, 1.29725, 1.73158]),
    "no junction": ("L,0,1,1 C,0,2,2 L,0,3,4.56 C,2,3,40 C,2,1,40 C,4,1,10 L,4,2,10", {}, [8.6227, 17.2454]),
}


@pytest.mark.parametrize(("branches", "options", "expected"), CASES.values(), ids=CASES)
def test_transitions(transitions, branches, options, expected):
    text = "\n".join(f"- [{branch}]" for branch in branches.split())
    hamiltonian = quantize(Netlist(parse_scqubits(text, fluxes=options.get("fluxes"))[0]))
    found = transitions(hamiltonian, len(expected), options.get("gate_charge", 0.0))
    assert found == pytest.approx(expected, abs=5e-5)


def test_transmon_with_a_floating_coupling_pad(transitions):
    """The capacitances are those of the 5.5 GHz transmon in the Qiskit Metal tutorials."""
    maxwell = [[91.64039, -31.54393, -19.10637], [-31.54393, 81.23109, -2.31648], [-19.10637, -2.31648, 58.7452]]
    circuit = Circuit().add_capacitance(CapacitanceMatrix(["bottom", "top", "coupler"], maxwell))
    circuit.add_junction("bottom", "top", LJ="12 nH", C="2 fF")
    assert transitions(circuit.hamiltonian()) == pytest.approx([5.59892, 10.81851], abs=5e-5)
