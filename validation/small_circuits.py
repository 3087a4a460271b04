"""Circuits that trip other solvers, with their transitions in GHz from separate diagonalizations.

Branches are in the notation of scqubits (Koch and Groszkowski), from whose tests and manual the five cases from
"junction harmonics" on take their values. The capacitances of the last are those of the 5.5 GHz transmon in the Qiskit
Metal tutorials.
"""

from typing import NamedTuple

import lftorch
from lftorch.circuit.netlist import Netlist
from lftorch.circuit.quantization import quantize
from lftorch.readers.scqubits import parse_scqubits


class Case(NamedTuple):
    hamiltonian: lftorch.Hamiltonian
    transitions: list[float]
    gate_charge: float = 0.0
    hidden: int = 0
    """How many of the transitions lead to wells that paths cannot tunnel into."""


def _circuit(branches, fluxes=None):
    text = "\n".join(f"- [{branch}]" for branch in branches.split())
    return quantize(Netlist(parse_scqubits(text, fluxes=fluxes)[0]))


def _transmon_with_a_floating_pad():
    maxwell = [[91.64039, -31.54393, -19.10637], [-31.54393, 81.23109, -2.31648], [-19.10637, -2.31648, 58.7452]]
    circuit = lftorch.Circuit().add_capacitance(lftorch.CapacitanceMatrix(["bottom", "top", "coupler"], maxwell))
    return circuit.add_junction("bottom", "top", LJ="12 nH", C="2 fF").hamiltonian()


CASES = {
    "transmon": Case(_circuit("JJ,0,1,20,0.2"), [5.44903, 10.67896]),
    "transmon at n_g = 0.3": Case(_circuit("JJ,0,1,10,51fF"), [5.09954, 9.73331], gate_charge=0.3),
    "free rotor": Case(_circuit("JJ,0,1,12,0.4 JJ,0,1,12,0.4", fluxes=[0.5]), [0.8, 0.8, 3.2]),
    "junction loop": Case(_circuit("JJ,1,0,12,.01 JJ,1,0,12,.01 C,0,1,0.2"), [0.96287, 1.92081]),
    "junction without capacitance": Case(_circuit("JJ,0,1,10,0 C,0,1,0.2"), [3.78838, 7.34692]),
    "next wells": Case(_circuit("JJ,0,1,100,1 JJ,0,1,100,1 L,0,1,0.4"), [7.87934, 7.87934, 27.80433], hidden=2),
    "floating island": Case(_circuit("JJ,0,1,4,1 L,0,1,0.55 C,1,2,5 JJ,2,3,5,1.5 L,2,3,0.5"), [4.96931, 6.29328]),
    "junction harmonics": Case(_circuit("JJ3,0,1,21nA,2nA,0.2nA,0.2"), [4.49442, 8.52054]),
    "SNAIL": Case(_circuit("JJ,0,1,90,0.2 JJ,1,2,90,0.2 JJ,2,3,90,0.2 JJ,3,0,15,0.2 C,3,0,0.3"), [5.91387, 11.78621]),
    "heavy fluxonium": Case(_circuit("JJ,1,2,10,1e15 L,1,2,0.1 C,1,2,0.2"), [1.95217, 1.95217, 3.81076], hidden=2),
    "qubit and two oscillators": Case(
        _circuit("JJ,0,1,1,15 C,1,2,2 L,2,0,0.4 C,2,0,0.2 C,2,3,0.5 L,3,0,0.5"), [0.64863, 1.29725, 1.73158]
    ),
    "no junction": Case(_circuit("L,0,1,1 C,0,2,2 L,0,3,4.56 C,2,3,40 C,2,1,40 C,4,1,10 L,4,2,10"), [8.6227, 17.2454]),
    "Q3D transmon": Case(_transmon_with_a_floating_pad(), [5.59892, 10.81851]),
}
