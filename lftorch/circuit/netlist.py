"""Branches and capacitance matrices, flattened into numbered nodes and the elements between them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lftorch.circuit.branches import (
    MOST_NODES,
    NO_CAPACITANCE,
    Branch,
    Capacitor,
    Inductor,
    Junction,
    JunctionArray,
    Mutual,
    island_capacitances,
)
from lftorch.circuit.capacitance import CapacitanceMatrix
from lftorch.circuit.elements import MATRIX
from lftorch.circuit.grounding import ground_doubts
from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import listing, sentence, suggest, table_doubts
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD, INDUCTIVE_ENERGY_OF_ONE_NANOHENRY
from lftorch.errors import InputError

GROUND = 0
MOST_TERMS = 10_000


class Element(NamedTuple):
    """An inductor or a junction, whose phase is φ_end − φ_start + 2π·flux."""

    branch: str
    start: int
    end: int
    energies: tuple[float, ...]
    """E_L, or the E_J of each harmonic, in GHz."""
    flux: float


class Netlist:
    """A circuit with its arrays spelt out.

    Args:
        branches: in the user's order.
        matrices: each with the names of its conductors that are ground.

    Attributes:
        nodes: their names; the first is ground, whether or not anything touches it.
        capacitance: (nodes, nodes) Maxwell matrix in fF, with a row for ground, so that every row sums to zero.
        capacitors: each with the name of its branch, its two nodes and its value in fF.
        arrays: the names of the branches that are arrays.
        couplings: k = M/√(L₁L₂) by pairs of positions in ``inductors``.
        notes: what was assumed.
    """

    def __init__(
        self,
        branches: Sequence[Branch],
        matrices: Sequence[tuple[CapacitanceMatrix, tuple[str, ...]]] = (),
    ) -> None:
        self.nodes = ["0"]
        self.inductors: list[Element] = []
        self.junctions: list[Element] = []
        self.couplings: dict[tuple[int, int], float] = {}
        self.notes = [note for matrix, _ in matrices for note in matrix.notes]
        self._numbers = {"0": GROUND} | {name: GROUND for _, grounds in matrices for name in grounds}
        self.capacitors: list[tuple[str, int, int, float]] = []
        self.arrays: set[str] = set()
        self._terms = 0

        for name, branch in zip(branch_names(branches), branches, strict=True):
            self.notes += table_doubts(name, branch)
            if isinstance(branch, Capacitor | Inductor | Junction | JunctionArray):
                self._add(name, branch)
        for branch in branches:
            if isinstance(branch, Mutual):
                self._couple(branch)
        self._check_conductors(branches, [name for matrix, _ in matrices for name in matrix.names])
        placed = [([self._node(name) for name in matrix.names], matrix) for matrix, _ in matrices]
        self.capacitance = self._maxwell(placed)
        links = [
            pair for branch in branches if not isinstance(branch, Capacitor) and (pair := getattr(branch, "nodes", ()))
        ]
        for (numbers, matrix), (_, declared) in zip(placed, matrices, strict=True):
            grounded = np.equal(numbers, GROUND)
            self.notes += ground_doubts(matrix, grounded, declared, links)

    def _node(self, name: str) -> int:
        if name.lower() == "ground":
            return GROUND
        if name not in self._numbers:
            if len(self.nodes) > MOST_NODES:
                raise InputError(f"the circuit has more than the limit of {MOST_NODES} nodes besides ground.")
            self._numbers[name] = len(self.nodes)
            self.nodes.append(name)
        return self._numbers[name]

    def _add(self, name: str, branch: Capacitor | Inductor | Junction | JunctionArray) -> None:
        start, end = map(self._node, branch.nodes)
        if start == end:
            raise InputError(f"{name} must join two different nodes, but {' and '.join(branch.nodes)} are both ground.")
        if isinstance(branch, JunctionArray):
            self._add_array(name, branch, start, end)
        elif isinstance(branch, Inductor):
            self._keep(self.inductors, Element(name, start, end, (branch.energy(),), branch.flux))
        else:
            capacitance = CHARGING_ENERGY_OF_ONE_FEMTOFARAD / branch.EC if branch.EC else branch.C or 0.0
            if capacitance > NO_CAPACITANCE:
                self.capacitors.append((name, start, end, capacitance))
            elif capacitance or branch.EC == 0:
                given = f"C = {branch.C:g} fF" if branch.EC is None else f"EC = {branch.EC:g} GHz"
                self.notes.append(f"{name} has {given}, which is taken to mean no capacitance of its own.")
        if isinstance(branch, Junction):
            if any(branch.harmonics()):
                self._keep(self.junctions, Element(name, start, end, branch.harmonics(), branch.flux))
            else:
                self.notes.append(f"{name} has EJ = 0, so only its capacitance is kept.")

    def _add_array(self, name: str, array: JunctionArray, start: int, end: int) -> None:
        self.arrays.add(name)
        islands = [self._node(f"{name}.{number}") for number in range(1, array.junctions)]
        if start in islands or end in islands:
            raise InputError(f"{name} must not end on one of its own islands, but joins {' and '.join(array.nodes)}.")
        for (left, right), energy, capacitance in zip(pairwise([start, *islands, end]), *array.elements(), strict=True):
            self._keep(self.junctions, Element(name, left, right, (float(energy),), array.flux * (right == end)))
            self.capacitors.append((name, left, right, capacitance))
        for island, capacitance in zip(islands, island_capacitances(array.Cg, array.junctions), strict=True):
            self.capacitors.append((name, island, GROUND, capacitance))

    def _keep(self, elements: list[Element], element: Element) -> None:
        self._terms += len(element.energies)
        if self._terms > MOST_TERMS:
            raise InputError(f"the circuit has more than the limit of {MOST_TERMS} inductors, junctions and harmonics.")
        elements.append(element)

    def _couple(self, mutual: Mutual) -> None:
        positions = {inductor.branch: number for number, inductor in enumerate(self.inductors)}
        subject = f"the mutual inductance of {' and '.join(mutual.inductors)}"
        for name in mutual.inductors:
            if name not in positions:
                hint = suggest(name, positions, "inductors")
                raise InputError(sentence(f'{subject} must name inductors, but none is called "{name}". {hint}'))
        first, second = sorted(positions[name] for name in mutual.inductors)
        if (first, second) in self.couplings:
            raise InputError(f"{subject} is given twice.")
        energies = self.inductors[first].energies[0] * self.inductors[second].energies[0]
        largest = INDUCTIVE_ENERGY_OF_ONE_NANOHENRY / math.sqrt(energies)
        coupling = mutual.M / largest if mutual.M else mutual.k or 0.0
        if abs(coupling) >= 1:
            raise InputError(
                f"{subject} must be less than √(L₁L₂) = {largest:.4g} nH, but is {coupling * largest:.4g} nH "
                f"(k = {coupling:.3g}), so currents could store negative energy."
            )
        self.couplings[first, second] = coupling

    def _check_conductors(self, branches: Sequence[Branch], conductors: list[str]) -> None:
        """Catch misspelt conductors, which would otherwise be new nodes that miss the matrix's capacitance."""
        if not conductors:
            return
        known = set(conductors)
        uses = Counter(node for branch in branches for node in getattr(branch, "nodes", ()))
        others = [node for node in uses if node not in known and self._node(node) != GROUND]
        ends = Counter(node for element in self.junctions for node in (element.start, element.end))
        for node in others:
            if uses[node] == 1 and ends[self._node(node)] < 2:
                raise InputError(
                    f'node "{node}" is unknown: it is not in the capacitance matrix, and only one branch reaches it. '
                    + sentence(suggest(node, conductors, "conductors"))
                )
        if others:
            self.notes.append(f"These nodes are not in the capacitance matrix: {listing(others)}.")

    def _maxwell(self, placed: list[tuple[list[int], CapacitanceMatrix]]) -> Array:
        between = np.zeros((len(self.nodes), len(self.nodes)))
        for numbers, matrix in placed:
            np.add.at(between, np.ix_(numbers, numbers), -np.triu(matrix.maxwell, 1))
            # What a row lacks of summing to zero goes to infinity, unless that is only rounding.
            rest = matrix.maxwell.sum(axis=1)
            if np.abs(rest).sum() > 1e-9 * np.trace(matrix.maxwell):
                np.add.at(between[GROUND], numbers, rest)
        pairs = [(start, end) for start, end in np.argwhere(between).tolist() if start != end] if placed else []
        of_matrices = [(MATRIX, start, end, between[start, end]) for start, end in pairs]
        for _, start, end, capacitance in self.capacitors:
            between[start, end] += capacitance
        self.capacitors += of_matrices
        between = between + between.T
        np.fill_diagonal(between, 0)
        return np.asarray(np.diag(between.sum(axis=1)) - between)


def numbered(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Tell equal names apart, as in ``JJ(a,0)`` and ``JJ(a,0)#2``."""
    used, counts = set(taken), Counter[str]()
    distinct = []
    for plain in names:
        name = plain
        while name in used:
            counts[plain] += 1
            name = f"{plain}#{counts[plain] + 1}"
        used.add(name)
        distinct.append(name)
    return distinct


def branch_names(branches: Sequence[Branch]) -> list[str]:
    """Return the given names, and for the other branches their type and nodes."""
    given = Counter(branch.name for branch in branches if branch.name)
    if repeated := [name for name, count in given.items() if count > 1]:
        raise InputError(f"branches must have different names, but {listing(repeated)} occurs twice.")
    plain = (f"{branch.type}({','.join(getattr(branch, 'nodes', ()))})" for branch in branches if not branch.name)
    defaults = iter(numbered(plain, given))
    return [branch.name or next(defaults) for branch in branches]
