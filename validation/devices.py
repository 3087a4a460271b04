"""Small circuits, each built twice from its elements: once by the engine and once by the reference package."""

import math
from typing import NamedTuple

import numpy as np
from scipy.constants import e, h

import lftorch
import reference


class Device(NamedTuple):
    hamiltonian: lftorch.Hamiltonian
    circuit: reference.Circuit


def array(EJ, C, small_EJ, small_C, *, Cg=0.0, small_Cg=0.0, flux=0.5, grounded=False):
    """An array fluxonium."""
    junctions, small = {"EJ": EJ, "C": C, "Cg": Cg}, {"EJ": small_EJ, "C": small_C, "Cg": small_Cg}
    return Device(
        lftorch.fluxonium(len(EJ), array=junctions, small=small, flux=flux, grounded=grounded),
        reference.array_fluxonium(EJ, C, small_EJ, small_C, Cg=Cg, small_Cg=small_Cg, flux=flux, grounded=grounded),
    )


def from_matrices(capacitance, junctions=(), inductors=()):
    """Any circuit, from its capacitance matrix in fF and its (energy, row, phase) terms."""
    charging = e**2 / (2 * h) * 1e6 * np.linalg.inv(np.atleast_2d(capacitance))
    return Device(
        lftorch.Hamiltonian(charging, junctions=junctions, inductors=inductors),
        reference.Circuit(np.atleast_2d(capacitance), junctions, inductors),
    )


def exact_circuit(hamiltonian):
    """The reference package's form of a circuit that the engine has quantized."""
    capacitance = e**2 / (2 * h) * 1e6 * np.linalg.inv(hamiltonian.charging)
    terms = (list(zip(*branches, strict=True)) for branches in (hamiltonian.junctions, hamiltonian.inductors))
    return reference.Circuit((capacitance + capacitance.T) / 2, *terms)


def one_junction():
    """A charge-sensitive transmon."""
    return from_matrices(12.0, [(6.0, [1], 0.0)])


def lumped_fluxonium(flux=0.43):
    return from_matrices(12.0, [(5.0, [1], -2 * math.pi * flux)], [(0.7, [1], 0.0)])


def two_junctions(flux=0.43):
    return array([9.0, 11.0], [9.0, 8.0], 6.0, 7.0, Cg=1.0, small_Cg=0.5, flux=flux, grounded=True)


def three_junctions(flux=0.43, grounded=False):
    """Unequal junctions with frequent phase slips."""
    return array([8.0, 9.0, 11.0], [9.0, 8.0, 10.0], 7.0, 6.0, Cg=0.8, small_Cg=1.2, flux=flux, grounded=grounded)


def three_junction_qubit(flux, grounded=False):
    """Unequal junctions, with a lowest level that lies well below the array modes at any flux."""
    return array([14.0, 16.0, 18.0], [9.0, 8.0, 10.0], 9.0, 14.0, Cg=1.5, small_Cg=2.0, flux=flux, grounded=grounded)


def junction_and_inductor(flux=0.43):
    """A loop of a weak junction, a strong one and an inductor: one compact and one extended variable."""
    capacitance = np.diag([9.0, 3.0]) + 8.0
    return from_matrices(capacitance, [(8.0, [1, 0], 0.0), (5.0, [1, 1], -2 * math.pi * flux)], [(1.0, [0, 1], 0.0)])


def study_1(z=0.14):
    """The 40-junction fluxonium of the paper's Study 1, too large for the reference package.

    Its parameters are arXiv:2512.05851, eq. 23.
    """
    return lftorch.fluxonium(40, array={"z": z, "plasma": 12.5}, small={"EJ": 8.9, "C": 7.5})


# N, C^a in fF and E_J^a in GHz by reduced impedance, and the small junction that all five share. From the table
# "Fluxonium parameters used in Study 2" of arXiv:2512.05851.
STUDY_2_ARRAYS = {
    0.101: (85, 18.11, 21.25),
    0.11: (78, 16.63, 19.51),
    0.12: (72, 15.24, 17.89),
    0.13: (66, 14.07, 16.51),
    0.135: (64, 13.55, 15.90),
}
STUDY_2_SMALL = {"EJ": 3.22, "C": 13.7376}

# Study 3 gives the first of them C_g^a = C_g^b = n·0.139 fF, for n = 0 to 7 (appendix "Lattice calculation details").
STUDY_3_IMPEDANCE = 0.101
STUDY_3_CAPACITANCES = [round(0.139 * n, 3) for n in range(8)]


def study_2(z, Cg=0.0):
    """A device of the paper's Study 2, or with ground capacitance of its Study 3."""
    junctions, C, EJ = STUDY_2_ARRAYS[z]
    return lftorch.fluxonium(junctions, array={"EJ": EJ, "C": C, "Cg": Cg}, small=STUDY_2_SMALL | {"Cg": Cg})


def study_2_model(z):
    """The same device, for the analytic models."""
    junctions, C, EJ = STUDY_2_ARRAYS[z]
    return reference.UniformArray(junctions, EJ, C, STUDY_2_SMALL["EJ"], STUDY_2_SMALL["C"])


def typical(flux=0.5, junctions=100):
    """An ordinary fluxonium, with 100 junctions of low impedance and some capacitance to ground."""
    array, small = {"EJ": 60.0, "C": 32.0, "Cg": 0.04}, {"EJ": 4.0, "C": 17.0, "Cg": 2.0}
    return lftorch.fluxonium(junctions, array=array, small=small, flux=flux)


def short():
    """The same weak junction with a short array, which is coupled to it much more strongly."""
    return lftorch.fluxonium(24, array={"EJ": 24.0, "C": 40.0, "Cg": 0.2}, small={"EJ": 4.0, "C": 17.0, "Cg": 2.0})


SPECTRA = {"typical": typical, "typical at 0.3": lambda: typical(0.3), "short": short}


def _grounded_fluxonium(circuit, name, junctions, array, small):
    circuit.add_array(0, name, junctions=junctions, **dict(zip(("EJ", "C", "Cg"), array, strict=True)))
    return circuit.add_junction(0, name, EJ=small[0], C=small[1], flux=0.5, name=name)


def _resonator(circuit, name, EL, qubit, link):
    circuit.add_inductor(0, name, EL=EL, name=name).add_capacitor(0, name, C=340.0)
    return circuit.add_capacitor(qubit, name, C=link) if link else circuit


def pair():
    """Two fluxonia of 12 junctions."""
    circuit = _grounded_fluxonium(lftorch.Circuit(), "a", 12, (20.0, 50.0, 0.1), (5.0, 12.0))
    _grounded_fluxonium(circuit, "b", 12, (17.0, 55.0, 0.1), (4.6, 11.0))
    return circuit.add_capacitor("a", "b", C=1.0).hamiltonian()


def readout():
    """A fluxonium of 32 junctions and its resonator."""
    circuit = _grounded_fluxonium(lftorch.Circuit(), "q", 32, (34.0, 25.0, 0.04), (4.0, 14.0))
    return _resonator(circuit, "r", 105.0, "q", 3.0).hamiltonian()


def crowded_readout():
    """One of 16 junctions, whose resonator lies 140 MHz below the array modes."""
    circuit = _grounded_fluxonium(lftorch.Circuit(), "q", 16, (18.0, 50.0, 0.1), (4.0, 14.0))
    return _resonator(circuit, "r", 100.0, "q", 3.0).hamiltonian()


def two_readouts(coupled=True):
    """Two fluxonia of 100 junctions with a resonator each, with or without the capacitors between them all."""
    circuit = _grounded_fluxonium(lftorch.Circuit(), "a", 100, (60.0, 32.0, 0.04), (4.0, 17.0))
    _grounded_fluxonium(circuit, "b", 100, (70.0, 34.0, 0.04), (3.7, 16.0))
    _resonator(_resonator(circuit, "ra", 105.0, "a", 2.0 * coupled), "rb", 115.0, "b", 2.0 * coupled)
    return (circuit.add_capacitor("a", "b", C=0.5) if coupled else circuit).hamiltonian()
