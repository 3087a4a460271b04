"""The spanning forest whose branch phases are a circuit's variables."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.netlist import Element, Netlist

Indices = NDArray[np.intp]


class Forest:
    """A forest that takes inductors first and then junctions, each from strong to weak.

    Args:
        closures: the positions of elements that are taken last, whatever their strength.

    Attributes:
        elements: the inductors, then the junctions.
        tree: the positions in ``elements`` of those taken, ascending. Variable v is the phase of ``tree[v]``.
        roots: (nodes,) the first node of each node's tree.
        paths: (nodes, variables) 0 or ±1, so that φ = φ[roots] + paths @ (θ − 2π·flux of the tree's branches).
        rows: (elements, variables), so that the elements' phases are rows @ θ + 2π·fluxes.
    """

    def __init__(self, netlist: Netlist, closures: Sequence[int] = ()) -> None:
        self.elements = netlist.inductors + netlist.junctions
        order = by_strength(netlist, closures)
        self.tree = sorted(compress(order, joining(ends(self.elements[number] for number in order))))
        branches = [self.elements[number] for number in self.tree]
        self.roots = first_nodes(len(netlist.nodes), ends(branches))
        self.paths = _paths(branches, self.roots)
        starts, stops = np.array(ends(self.elements)).T
        self.rows: Array = self.paths[stops] - self.paths[starts]

    def fluxes(self, given: Array) -> Array:
        """Return the elements' fluxes, (..., elements), with those that were ``given`` to the tree moved off it."""
        return np.asarray(given - given[..., self.tree] @ self.rows.T)


def by_strength(netlist: Netlist, closures: Sequence[int] = ()) -> list[int]:
    """Return the positions of the inductors and junctions, in the order in which a forest takes them."""
    count, last = len(netlist.inductors), set(closures)
    sizes = [max(map(abs, element.energies)) for element in netlist.inductors + netlist.junctions]
    return sorted(range(len(sizes)), key=lambda number: (number in last, number >= count, -sizes[number]))


def joining(links: Iterable[tuple[int, int]]) -> Iterator[bool]:
    """Yield for each link whether it closes no loop with those before it."""
    parents: dict[int, int] = {}

    def root(node: int) -> int:
        while (parent := parents.get(node, node)) != node:
            parents[node] = parents.get(parent, parent)
            node = parent
        return node

    for start, end in links:
        first, second = root(start), root(end)
        parents[second] = first
        yield first != second


def ends(elements: Iterable[Element]) -> list[tuple[int, int]]:
    """Return the nodes of each element."""
    return [(element.start, element.end) for element in elements]


def first_nodes(nodes: int, links: Sequence[tuple[int, int]] | Indices) -> Indices:
    """Return, for each node, the lowest one that the links connect it to."""
    starts, stops = np.array(links, dtype=np.intp).reshape(-1, 2).T
    firsts = np.arange(nodes)
    # SciPy's connected_components takes longer to load than a small circuit takes to solve.
    while (firsts[starts] != firsts[stops]).any():
        left, right = firsts[starts], firsts[stops]
        np.minimum.at(firsts, np.maximum(left, right), np.minimum(left, right))
        while (firsts[firsts] != firsts).any():
            firsts = firsts[firsts]
    return firsts


def clusters_of(joined: NDArray[np.bool_]) -> list[Indices]:
    """Return the groups of nodes that a (nodes, nodes) table of links connects, in the order of their first nodes."""
    firsts = first_nodes(len(joined), np.argwhere(joined))
    return [np.flatnonzero(firsts == first) for first in sorted(set(firsts.tolist()))]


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
