"""Capacitively coupled transmons, fluxonia and resonators: as a job, and solved from the parts of ``reference``."""

from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

import lftorch
import reference


class Part(NamedTuple):
    name: str
    C: float
    EJ: float = 0.0
    EL: float = 0.0
    flux: float = 0.0
    gate: float = 0.0


def job_of(parts, links, **settings):
    circuit = lftorch.Circuit()
    for part in parts:
        circuit.add_capacitor(0, part.name, C=part.C)
        if part.EJ:
            circuit.add_junction(0, part.name, EJ=part.EJ, flux=part.flux, name=part.name)
        if part.EL:
            circuit.add_inductor(0, part.name, EL=part.EL, name=f"L{part.name}" if part.EJ else part.name)
    for (first, second), size in links.items():
        circuit.add_capacitor(first, second, C=size)
    gates = {part.name: part.gate for part in parts if part.gate}
    return lftorch.Job(circuit.hamiltonian(), gate_charges=[gates or 0.0], matrix_elements=False, **settings)


def reference_circuit(parts, links, capacitance=None):
    if capacitance is None:
        names, capacitance = [part.name for part in parts], np.diag([float(part.C) for part in parts])
        for pair, size in links.items():
            row = np.subtract(*(np.equal(names, name).astype(float) for name in pair))
            capacitance += size * np.outer(row, row)
    rows = list(zip(parts, np.eye(len(parts)), strict=True))
    junctions = [(part.EJ, row, 2 * np.pi * part.flux) for part, row in rows if part.EJ]
    return reference.Circuit(capacitance, junctions, [(part.EL, row, 0.0) for part, row in rows if part.EL])


@cache
def _alone(part, charging, states):
    unit = reference.Circuit([[1.0]], [(1.0, [1], 0.0)]).charging_energy[0, 0]
    circuit = reference_circuit([part], {}, [[unit / charging]])
    solved = reference.diagonalize(circuit, gate_charges=part.gate, levels=states - 1)
    return solved.energies - solved.energies[0], solved.charge_elements()[0]


class Dressed:
    """The levels in the products of the parts' own states, of up to ``quanta`` in all."""

    def __init__(self, parts, links, quanta):
        self.names = [part.name for part in parts]
        charging = reference_circuit(parts, links).charging_energy
        alone = [_alone(part, charging[k, k], quanta + 1) for k, part in enumerate(parts)]
        self.basis = np.array([each for each in product(range(quanta + 1), repeat=len(parts)) if sum(each) <= quanta])
        columns = self.basis.T
        same = [np.equal.outer(column, column) for column in columns]
        charges = [own[np.ix_(column, column)] for (_, own), column in zip(alone, columns, strict=True)]
        matrix = np.diag(sum(own[column] for (own, _), column in zip(alone, columns, strict=True))).astype(complex)
        for i, j in combinations(range(len(parts)), 2):
            others = np.all([each for k, each in enumerate(same) if k not in (i, j)], axis=0)
            matrix += 8 * charging[i, j] * charges[i] * charges[j] * others
        energies, vectors = np.linalg.eigh(matrix)
        self.energies, self.weights = energies - energies[0], np.abs(vectors) ** 2

    def label(self, level):
        """Return the likeliest product, and its weight."""
        quanta = self.basis[self.weights[:, level].argmax()].tolist()
        return dict(zip(self.names, quanta, strict=True)), self.weights[:, level].max()

    def level(self, *excited):
        """Return the level that has most of a product, and that weight."""
        shares = self.weights[(self.basis == [excited.count(name) for name in self.names]).all(axis=1)][0]
        return shares.argmax(), shares.max()

    def energy(self, *excited):
        return self.energies[self.level(*excited)[0]]

    def shift(self, first, second):
        """With a mode named twice, its anharmonicity."""
        return self.energy(first, second) - self.energy(first) - self.energy(second)
