"""The spanning forest whose branch phases are a circuit's variables."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.netlist import Element, Netlist

Indices = NDArray[np.intp]


class Forest:
    """A forest that takes inductors first and then junctions, each from strong to weak.

    Attributes:
        elements: the inductors, then the junctions.
        tree: the positions in ``elements`` of those taken, ascending. Variable v is the phase of ``tree[v]``.
        roots: (nodes,) the first node of each node's tree.
        paths: (nodes, variables) 0 or ±1, so that φ = φ[roots] + paths @ (θ − 2π·flux of the tree's branches).
        rows: (elements, variables) and
        fluxes: (elements,), so that the elements' phases are rows @ θ + 2π·fluxes. The tree's own fluxes are zero.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.elements = netlist.inductors + netlist.junctions
        order = sorted(
            range(len(self.elements)),
            key=lambda number: (number >= len(netlist.inductors), -max(map(abs, self.elements[number].energies))),
        )
        joined = DisjointSet(range(len(netlist.nodes)))
        self.tree = sorted(n for n in order if joined.merge(self.elements[n].start, self.elements[n].end))
        branches = [self.elements[number] for number in self.tree]
        self.roots = first_nodes(len(netlist.nodes), ends(branches))
        self.paths = _paths(branches, self.roots)
        starts, stops = np.array(ends(self.elements)).T
        self.rows: Array = self.paths[stops] - self.paths[starts]
        given = np.array([element.flux for element in self.elements])
        self.fluxes: Array = given - self.rows @ given[self.tree]


def ends(elements: Iterable[Element]) -> list[tuple[int, int]]:
    """Return the nodes of each element."""
    return [(element.start, element.end) for element in elements]


def first_nodes(nodes: int, links: Sequence[tuple[int, int]] | Indices) -> Indices:
    """Return, for each node, the lowest one that the links connect it to."""
    starts, stops = np.array(links, dtype=np.intp).reshape(-1, 2).T
    graph = coo_array((np.ones(len(starts)), (starts, stops)), shape=(nodes, nodes))
    labels = connected_components(graph, directed=False)[1]
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def _paths(branches: list[Element], roots: Indices) -> Array:
    neighbours = defaultdict(list)
    for variable, branch in enumerate(branches):
        neighbours[branch.start].append((branch.end, variable, 1))
        neighbours[branch.end].append((branch.start, variable, -1))
    paths = np.zeros((len(roots), len(branches)))
    waiting = deque(np.unique(roots).tolist())
    while waiting:
        node = waiting.popleft()
        for neighbour, variable, sign in neighbours[node]:
            if not paths[node, variable]:
                paths[neighbour] = paths[node]
                paths[neighbour, variable] = sign
                waiting.append(neighbour)
    return paths
