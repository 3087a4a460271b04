"""From a netlist to its Hamiltonian.

The variables are the branch phases of a spanning forest. The phase of a tree that does not reach ground is *free*: it
has no potential, and its conserved charge is eliminated by a Schur complement of the capacitance matrix. The phase of a
group of nodes that no capacitor ties to the rest is *frozen*: it follows the inductors, by another Schur complement.
Which modes these are is read from the graph, so that no threshold on an eigenvalue decides it.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from lftorch.circuit.branches import NO_CAPACITANCE
from lftorch.circuit.capacitance import leading
from lftorch.circuit.elements import Capacitors, Elements, Inductors, Junctions
from lftorch.circuit.forest import Forest, Indices, by_strength, ends, first_nodes, joining
from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.netlist import GROUND, Netlist
from lftorch.circuit.schema import listing
from lftorch.circuit.topology import Loop, Topology, Variable
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD
from lftorch.errors import Doubt, InputError

# Beyond this ratio of two energies or capacitances, the smaller is lost to rounding in a matrix that holds both.
_WIDEST_RANGE = 1e12
# The last quantization is kept for the next circuit of a sweep, unless it has more nodes than this.
_MOST_REMEMBERED_NODES = 400

_remembered: list[tuple[Hashable, "Quantization"]] = []


def quantize(netlist: Netlist, closures: Sequence[int] = ()) -> Hamiltonian:
    """Return the Hamiltonian of a netlist, or raise an ``InputError`` that names the nodes that make it unphysical.

    This is the way from the elements' Lagrangian to H in arXiv:2512.05851, eqs. 1, 2, 3 and 4.

    Args:
        closures: the ``elements.closures`` of a nearby circuit, whose variables this one is to have.
    """
    return quantization_of(netlist, closures).hamiltonians(netlist, fluxes_of(netlist)[None])[0]


def fluxes_of(netlist: Netlist) -> Array:
    """Return those of the inductors and then the junctions."""
    return np.array([element.flux for element in netlist.inductors + netlist.junctions], dtype=float)


def quantization_of(netlist: Netlist, closures: Sequence[int] = ()) -> "Quantization":
    """Return the part of the work that serves any fluxes and Josephson energies."""
    try:
        if not netlist.inductors and not netlist.junctions:
            raise InputError("the circuit must have a junction or an inductor, but has none.")
        _check_range(netlist)
        if len(netlist.nodes) > _MOST_REMEMBERED_NODES:
            return Quantization(netlist, closures)
        key = _all_that_counts(netlist, closures)
        found = next((known for own, known in _remembered if own == key), None) or Quantization(netlist, closures)
        _remembered[:] = [(key, found)]
        return found
    except InputError as fault:
        causes = [note for note in netlist.notes if isinstance(note, Doubt)]
        raise InputError("\n".join([str(fault), *causes])) from None


class Quantization:
    """A netlist's variables, and all of its Hamiltonian but the energies and the phases of the cosines."""

    def __init__(self, netlist: Netlist, closures: Sequence[int]) -> None:
        self._forest = Forest(netlist, closures)
        self._inductors = _independent_inductors(netlist)
        self._base = _without_fluxes(netlist, self._forest, *self._inductors)

    def hamiltonians(self, netlist: Netlist, given: Array) -> list[Hamiltonian]:
        """Return the netlist's Hamiltonian at each row of fluxes, (points, elements).

        The variables are counted from the inductors' point of rest.
        """
        forest, count, elements = self._forest, len(netlist.inductors), self._base.elements
        assert elements is not None
        fluxes = forest.fluxes(given)
        turns = fluxes[:, count:]
        if fluxes[:, :count].any():
            turns = turns + [forest.rows[count:] @ _rest_phases(forest, each, *self._inductors) for each in fluxes]
        phases = 2 * math.pi * elements.junctions.orders * (turns - turns.round())[:, elements.junctions.owners]
        energies, loops = np.array(_josephson_energies(netlist), dtype=float), fluxes[:, elements.closures].tolist()
        return [self._base.with_junctions(energies, *each) for each in zip(phases, loops, strict=True)]


def _all_that_counts(netlist: Netlist, closures: Sequence[int]) -> Hashable:
    """Return all that a ``Quantization`` takes from a netlist."""
    return (
        tuple(netlist.nodes),
        tuple(netlist.capacitors),
        netlist.capacitance.tobytes(),
        tuple(each[:-1] for each in netlist.inductors),
        tuple((*each[:3], *map(bool, each.energies)) for each in netlist.junctions),
        tuple(by_strength(netlist, closures)),
        tuple(netlist.couplings.items()),
        frozenset(netlist.arrays),
        tuple(netlist.notes),
    )


def _josephson_energies(netlist: Netlist) -> list[float]:
    return [energy for junction in netlist.junctions for energy in junction.energies if energy]


def _without_fluxes(netlist: Netlist, forest: Forest, energies: Array, mixing: Array) -> Hamiltonian:
    size, count = len(netlist.nodes), len(netlist.inductors)
    capacitors = np.argwhere(np.triu(netlist.capacitance, 1))
    clusters = first_nodes(size, capacitors)
    # In a part of the circuit that nothing ties to ground, the first node stands in for it.
    references = first_nodes(size, np.concatenate([capacitors, ends(forest.elements)]))
    _check_junctions(netlist, clusters, references)

    kept, frozen = _frozen_modes(forest, clusters)
    if not kept:
        raise InputError(
            f"the circuit has no mode that oscillates: nodes {listing(netlist.nodes[1:])} lack capacitors."
        )
    motion = _without_free_modes(netlist, forest.paths[:, kept], forest.roots, references)
    charging = _charging(netlist, motion)

    shifts = np.equal.outer(clusters, frozen).astype(float)
    starts, stops = np.array(ends(netlist.inductors), dtype=int).reshape(-1, 2).T
    coils = _relaxed(forest.rows[:count, kept], shifts[stops] - shifts[starts], energies, mixing)
    inductors = [(energy, row, 0.0) for energy, row in zip(energies, mixing @ coils, strict=True) if _moves(row)]

    islands = first_nodes(size, ends(netlist.inductors))
    charged = [node for node in range(size) if islands[node] != references[node] or references[node] == GROUND != node]
    # A plain number charges every island once, and each tree's root takes the opposite charge.
    common = forest.paths[np.unique(islands)][:, kept].sum(axis=0)
    junctions = _junctions(netlist)
    rows = junctions.orders[:, None] * forest.rows[count:, kept][junctions.owners]
    return Hamiltonian(
        charging,
        junctions=[(energy, row, 0.0) for energy, row in zip(_josephson_energies(netlist), rows, strict=True)],
        inductors=inductors,
        ports=_ports(netlist, forest.rows[count:, kept], coils),
        gates={netlist.nodes[node]: motion[node] for node in charged},
        common_gate=common,
        topology=_topology(netlist, forest, kept, [np.flatnonzero(clusters == cluster) for cluster in frozen]),
        elements=Elements(
            junctions,
            Inductors(
                tuple(inductor.branch for inductor in netlist.inductors),
                np.array([inductor.energies[0] for inductor in netlist.inductors]),
                coils,
                (mixing.T * energies) @ mixing @ coils,
            ),
            _capacitors(netlist),
            motion,
            islands=np.setdiff1d(islands, references),
            closures=np.setdiff1d(np.arange(len(forest.elements)), forest.tree),
        ),
        notes=netlist.notes,
    )


def _check_range(netlist: Netlist) -> None:
    sizes = [(max(map(abs, element.energies)), element.branch) for element in netlist.inductors + netlist.junctions]
    (low, weakest), (high, strongest) = min(sizes), max(sizes)
    if high > _WIDEST_RANGE * low:
        raise InputError(
            f"energies must lie within a factor of {_WIDEST_RANGE:g}, but {weakest} has {low:g} GHz and "
            f"{strongest} has {high:g} GHz."
        )


def _check_junctions(netlist: Netlist, clusters: Indices, references: Indices) -> None:
    for junction in netlist.junctions:
        sides = clusters[[junction.start, junction.end]]
        if sides[0] != sides[1]:
            loose = np.flatnonzero(np.isin(clusters, sides) & (clusters != references))
            raise InputError(
                f"{junction.branch} has a mode with no capacitance: no path of capacitors joins its nodes "
                f"{netlist.nodes[junction.start]} and {netlist.nodes[junction.end]}. Give it a C, or add a capacitor "
                f"at {listing(netlist.nodes[node] for node in loose)}."
            )


def _frozen_modes(forest: Forest, clusters: Indices) -> tuple[list[int], list[int]]:
    """Return the variables that remain, and the clusters whose phases replace the others."""
    links = clusters[np.array(ends(forest.elements[number] for number in forest.tree))]
    kept = [variable for variable, joins in enumerate(joining(links.tolist())) if not joins]
    firsts, frozen = first_nodes(len(clusters), links)[clusters], []
    for group in (set(clusters[firsts == first].tolist()) for first in set(firsts.tolist())):
        # The cluster that stays put is ground's, or else the largest.
        fixed = GROUND if GROUND in group else max(sorted(group), key=lambda cluster: np.sum(clusters == cluster))
        frozen += [int(cluster) for cluster in group - {fixed}]
    return kept, sorted(frozen)


def _without_free_modes(netlist: Netlist, paths: Array, roots: Indices, references: Indices) -> Array:
    """Return ∂φ/∂θ, (nodes, variables), when each floating tree moves so as to keep its charge.

    By reciprocity, its rows are also the n_g that a gate charge on each node induces.
    """
    floating = np.setdiff1d(roots, references)
    if not floating.size:
        return paths
    members = np.equal.outer(roots, floating).astype(float)
    pull = members.T @ netlist.capacitance
    values, modes = np.linalg.eigh(pull @ members)
    if values[0] <= abs(values[-1]) * 1e-15:
        raise InputError(
            f"the floating nodes {leading(netlist.nodes, members @ modes[:, 0])} must have a positive capacitance to "
            f"the rest, not negligible beside the others, but it is {values[0]:.3g} fF."
        )
    return np.asarray(paths - members @ (modes / values) @ (modes.T @ pull @ paths))


def _charging(netlist: Netlist, motion: Array) -> Array:
    values, modes = np.linalg.eigh(motion.T @ netlist.capacitance @ motion)
    least = max(NO_CAPACITANCE, values[-1] / _WIDEST_RANGE)
    if values[0] < least:
        raise InputError(
            f"the mode of nodes {leading(netlist.nodes, motion @ modes[:, 0])} must have a capacitance of at least "
            f"{least:.1g} fF, but has {values[0]:.3g} fF."
        )
    return np.asarray(CHARGING_ENERGY_OF_ONE_FEMTOFARAD * (modes / values) @ modes.T)


def _independent_inductors(netlist: Netlist) -> tuple[Array, Array]:
    """Return E and an orthogonal V with ½ δᵀ L⁻¹ δ = ½ Σ E (V δ)². An inductor with no mutual keeps its own row."""
    energies = np.array([inductor.energies[0] for inductor in netlist.inductors])
    mixing = np.eye(len(energies))
    if not netlist.couplings:
        return energies, mixing
    inductance = np.diag(1 / energies)
    for (first, second), coupling in netlist.couplings.items():
        inductance[first, second] = inductance[second, first] = coupling / math.sqrt(energies[first] * energies[second])
    groups = first_nodes(len(energies), list(netlist.couplings))
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        block = np.ix_(members, members)
        values, modes = np.linalg.eigh(inductance[block])
        if values[0] <= values[-1] / _WIDEST_RANGE:
            names = [netlist.inductors[member].branch for member in members]
            raise InputError(
                f"the inductance matrix must be positive, but the mutual inductances of {leading(names, modes[:, 0])} "
                "make it indefinite."
            )
        energies[members], mixing[block] = 1 / values, modes.T
    return energies, mixing


def _relaxed(phases: Array, directions: Array, energies: Array, mixing: Array) -> Array:
    """Move each column of inductor phases along the ``directions`` to where the inductors' energy is least."""
    if not directions.size:
        return phases
    weights = np.sqrt(energies)[:, None] * mixing
    relaxed = (
        phases - directions @ np.linalg.lstsq(weights @ directions, weights @ phases, rcond=np.finfo(float).eps)[0]
    )
    return np.where(np.abs(relaxed) < 1e-14, 0.0, relaxed)


def _moves(row: Array) -> bool:
    return bool(np.abs(row).max() > 1e-13)


def _rest_phases(forest: Forest, fluxes: Array, energies: Array, mixing: Array) -> Array:
    """Return θ/2π where the inductors' energy is least. It is not zero if flux threads a loop of inductors alone."""
    count, rest = len(energies), np.zeros(len(forest.tree))
    extended = np.array(forest.tree) < count
    if fluxes[:count].any():
        phases = _relaxed(fluxes[:count, None], forest.rows[:count, extended], energies, mixing)
        rest[extended] = phases[np.array(forest.tree)[extended], 0]
    return rest


def _junctions(netlist: Netlist) -> Junctions:
    # Reversed, because an array that ends on ground lists its last junction's capacitor before that island's C_g.
    own = {(name, start, end): value for name, start, end, value in reversed(netlist.capacitors)}
    terms = [
        (number, order)
        for number, junction in enumerate(netlist.junctions)
        for order, energy in enumerate(junction.energies, start=1)
        if energy
    ]
    return Junctions(
        tuple(junction.branch for junction in netlist.junctions),
        np.array([junction.branch in netlist.arrays for junction in netlist.junctions], dtype=bool),
        np.array([own.get((junction.branch, junction.start, junction.end), 0.0) for junction in netlist.junctions]),
        *np.array(terms, dtype=np.intp).reshape(-1, 2).T,
    )


def _capacitors(netlist: Netlist) -> Capacitors:
    names, starts, stops, values = zip(*(each for each in netlist.capacitors if each[-1]), strict=True)
    return Capacitors(names, np.array([starts, stops], dtype=np.intp).T, np.array(values))


def _ports(netlist: Netlist, junction_rows: Array, inductor_rows: Array) -> dict[str, Array]:
    elements, rows = (netlist.junctions, junction_rows) if netlist.junctions else (netlist.inductors, inductor_rows)
    ports: dict[str, Array] = {}
    for element, row in zip(elements, rows, strict=True):
        ports[element.branch] = ports.get(element.branch, 0.0) + row
    return {name: row for name, row in ports.items() if _moves(row)}


def _topology(netlist: Netlist, forest: Forest, kept: list[int], frozen: list[Indices]) -> Topology:
    nodes, branches = netlist.nodes, [forest.elements[number] for number in forest.tree]
    loops = [
        Loop(
            forest.elements[closure].branch,
            tuple(dict.fromkeys(branches[variable].branch for variable in np.flatnonzero(forest.rows[closure]))),
            0.0,
        )
        for closure in sorted(set(range(len(forest.elements))) - set(forest.tree))
    ]
    free = [np.flatnonzero(forest.roots == root) for root in np.unique(forest.roots) if root != GROUND]
    return Topology(
        variables=tuple(Variable(branches[v].branch, nodes[branches[v].start], nodes[branches[v].end]) for v in kept),
        loops=tuple(loops),
        free=tuple(tuple(nodes[node] for node in group) for group in free),
        frozen=tuple(tuple(nodes[node] for node in group) for group in frozen),
    )
