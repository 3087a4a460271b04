"""The split of a circuit into its core and its bath, θ = χ + V r with r = Aθ, found from the Hamiltonian alone.

Variables are those of the circuit's ``Tree``. M = E_C⁻¹/8 is the mass, and Euclidean time is in units of 2π ns, so that
frequencies are in GHz.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.core.branches import ROUNDING, Parallels, Tree, Unsuitable, selected, tree_of
from lftorch.core.skeleton import fewer_cosines
from lftorch.lattice.sparse import product

# The core ends at a wall where an array junction would have this phase. Beyond it lie the wells that slips reach.
WALL = 0.8 * np.pi
# Of an array junction's phase; it is π times the impedance z. Beyond it the junction does not stay in one well.
_LARGEST_VARIANCE = 0.62
# The dressing need not converge further: it only chooses the point about which the sampled correction is taken.
_DRESSING_TOLERANCE, _MOST_ITERATIONS = 1e-4, 40
# Of a loop's phase, on any one junction. Above it the junction is no part of an array.
_LARGEST_SHARE = 0.6
# A basis of a few hundred states is too small for more.
_MOST_COORDINATES = 5
# E_J over the stiffness of the rest of its loop. A loop without flux has a second well from 4.6 on.
_SINGLE_WELL = 2.5
# The part of a resonator's capacitance that must lie across a loop's inductor for that to count as shared.
_SHARED = 0.2
# The part of the core's mass that a mode carries at low frequencies, over the rest.
STRONG_DRAG = 0.05
# In radians. An array junction's offset is 0 or π if it is this close, which allows for rounding in a flux.
_EVEN_PHASE = 1e-6


@dataclass(frozen=True, eq=False)
class Split:
    """A circuit as a core r and a bath χ.

    The bath is the circuit without the potential of the core, and with the core's charge at zero. Its branches are
    its junctions followed by its inductors.

    Attributes:
        circuit: the Hamiltonian that was split.
        core_rows: A, (core, variables).
        response: V, (variables, core): where the variables rest if r is held, with A V = 1.
        mass: M, (variables, variables).
        bath: its Hamiltonian, in independent variables.
        branch_rows: (branches, variables) the phases across the bath's branches.
        stiffness: (branches,) each E_J times ⟨cos χ⟩ of the self-consistent harmonic approximation, then each E_L.
        frequencies: (modes,) ascending, in that approximation.
        modes: (bath variables, modes), of unit mass.
        embedding: (variables, bath variables) gives χ.
        moved: the array modes that are the core's last coordinates, by their numbers in the bath that has them all.
        dragging: if there is no array, how many of the last coordinates are modes that were moved for their drag.
    """

    circuit: Hamiltonian
    tree: Tree
    core_rows: Array
    response: Array
    mass: Array
    bath: Hamiltonian
    branch_rows: Array
    stiffness: Array
    frequencies: Array
    modes: Array
    embedding: Array
    moved: tuple[int, ...] = ()
    dragging: int = 0

    @property
    def junctions(self) -> int:
        """The number of the bath's junctions."""
        return len(self.bath.junctions.energies)

    @cached_property
    def shares(self) -> Array:
        """(branches, core) the phase across each of the bath's branches for a unit of r."""
        return _rounded(self.branch_rows @ self.response)

    @cached_property
    def branch_modes(self) -> Array:
        """(branches, modes) the same for a unit of each mode."""
        return product(self.branch_rows, product(self.embedding, self.modes))

    @cached_property
    def variances(self) -> Array:
        """(junctions,) ⟨χ²⟩ in the continuum."""
        return np.asarray(self.branch_modes[: self.junctions] ** 2 @ (0.5 / self.frequencies))

    @cached_property
    def core_mass(self) -> Array:
        """μ = Vᵀ M V, (core, core)."""
        return np.asarray(self.response.T @ self.mass @ self.response)

    @cached_property
    def drag(self) -> Array:
        """μ⁻¹ Vᵀ M, (core, variables): how far a free core recoils when χ moves."""
        return np.asarray(np.linalg.solve(self.core_mass, self.response.T @ self.mass))

    @cached_property
    def recoils(self) -> Array:
        """(core, modes) the drag of each mode, along directions of unit mass."""
        return np.asarray(np.linalg.cholesky(self.core_mass).T @ self.drag @ self.embedding @ self.modes)

    @cached_property
    def bath_mass(self) -> Array:
        """M − M V μ⁻¹ Vᵀ M, (variables, variables): the mass of χ when the core is free to recoil."""
        return np.asarray(self.mass - self.drag.T @ self.core_mass @ self.drag)

    @cached_property
    def from_branches(self) -> Array:
        """(variables, branches) picks out the branch across which each variable of χ is the phase, if there is one."""
        own = ((self.branch_rows == 1) & (np.abs(self.branch_rows).sum(axis=1, keepdims=True) == 1)).T
        return np.asarray(own * (own.cumsum(axis=1) == 1), dtype=float)

    @cached_property
    def array_variables(self) -> NDArray[np.intp]:
        """The numbers of the variables that are the phases across the bath's junctions, which may slip."""
        return np.flatnonzero(self.tree.compact & self.from_branches.any(axis=1))

    @property
    def has_array(self) -> bool:
        """Whether there are any."""
        return bool(len(self.array_variables))

    @cached_property
    def own_branches(self) -> NDArray[np.intp]:
        """(variables,) the numbers of the branches that ``from_branches`` picks."""
        return np.asarray(self.from_branches.argmax(axis=1))

    @cached_property
    def core_compact(self) -> NDArray[np.bool_]:
        """(core,) true for a coordinate that is the phase of one junction, which no inductor or array holds."""
        lone = (self.core_rows != 0).sum(axis=1) == 1
        return np.asarray(lone & (np.abs(self.core_rows) @ self.tree.compact == 1) & ~self.shares.any(axis=0))

    @cached_property
    def dressed(self) -> tuple[Branches, Branches]:
        """The bath's junctions and inductors as the core feels them on average, in r."""
        count, springs = self.junctions, Branches(self.stiffness, self.shares, np.zeros(len(self.stiffness)))
        junctions, inductors = (selected(springs, (np.arange(len(self.stiffness)) < count) == own) for own in (1, 0))
        return fewer_cosines(junctions, self.reach) if self.moved else junctions, inductors

    @cached_property
    def reach(self) -> Array:
        """(core,) where each coordinate ends at a wall."""
        shares = np.abs(self.from_branches[self.tree.compact] @ self.shares).max(axis=0, initial=0)
        return np.asarray(np.divide(WALL, shares, out=np.full(len(shares), np.inf), where=shares > 0))

    def core_offsets(self, offsets: Array) -> Array:
        """Return the gate charges of the core's coordinates, from those of the circuit's variables."""
        return np.asarray(offsets @ self.tree.inverse @ self.response * self.core_compact)

    def core_branches(self, circuit: Hamiltonian) -> tuple[Branches, Branches] | None:
        """Return the junctions and inductors that depend on r alone, in r; or None if a circuit has another bath."""
        ours, own = self.circuit, self._own_wiring
        if circuit.charging.shape != ours.charging.shape or not _close(circuit.charging, ours.charging):
            return None
        # The points of a sweep differ only in energies and phases.
        alike = all(map(np.array_equal, _rows_of(circuit), _rows_of(ours)))
        wiring = own if alike else self._wiring(circuit)
        if not (alike or all(map(_close, wiring.bath_rows, own.bath_rows))):
            return None
        core = []
        for kind, (energies, _, phases) in enumerate((wiring.parallels.merged(circuit.junctions), circuit.inductors)):
            inside, rows = wiring.inside[kind], wiring.core_rows[kind]
            if not all(map(_close, (energies[~inside], phases[~inside]), self._bath_values[kind])):
                return None
            core.append(
                Branches(energies[inside], _rounded(rows @ self.response), phases[inside] - rows @ self.tree.phases)
            )
        return core[0], core[1]

    def _wiring(self, circuit: Hamiltonian) -> "_Wiring":
        parallels = Parallels.of(circuit.junctions.rows)
        kinds, spanning = (parallels.rows, circuit.inductors.rows), self.core_rows @ self.tree.rows
        inside = [_spanned(spanning, rows) for rows in kinds]
        core_rows = [_rounded(rows[own] @ self.tree.inverse) for rows, own in zip(kinds, inside, strict=True)]
        return _Wiring(parallels, inside, core_rows, [rows[~own] for rows, own in zip(kinds, inside, strict=True)])

    @cached_property
    def _own_wiring(self) -> "_Wiring":
        return self._wiring(self.circuit)

    @cached_property
    def _bath_values(self) -> list[tuple[Array, Array]]:
        """The energies and the phases of the bath's junctions, and of its inductors."""
        kinds = self._own_wiring.parallels.merged(self.circuit.junctions), self.circuit.inductors
        return [
            (each.energies[~own], each.phases[~own]) for each, own in zip(kinds, self._own_wiring.inside, strict=True)
        ]


class _Wiring(NamedTuple):
    """What a circuit's rows alone decide. Each list has an entry for the merged junctions and one for the inductors.

    Attributes:
        inside: true for those of the core.
        core_rows: theirs, in the tree's variables.
        bath_rows: those of the others.
    """

    parallels: Parallels
    inside: list[NDArray[np.bool_]]
    core_rows: list[Array]
    bath_rows: list[Array]


def _rows_of(circuit: Hamiltonian) -> tuple[Array, Array]:
    return circuit.junctions.rows, circuit.inductors.rows


def split_of(circuit: Hamiltonian, moved: Sequence[int] = ()) -> Split:
    """Return the split whose core is the weak junction of each loop, every variable outside the loops, and the array
    modes with the numbers ``moved``.

    Raises:
        Unsuitable: if the circuit has none, or the rest is no bath.
    """
    tree, junctions, inductors = tree_of(circuit)
    core_rows = _core_rows(tree, junctions, inductors, np.linalg.inv(circuit.charging).astype(float))
    split = _split(circuit, tree, junctions, inductors, core_rows)
    if split.has_array:
        modes = list(moved)
    else:  # the bath has few modes, and the lowest of them are cheaper in the core if they drag it much
        room = min(_MOST_COORDINATES - len(core_rows), len(split.frequencies) - 1)
        modes = list(range(np.cumprod((split.recoils[:, :room] ** 2).sum(axis=0) > STRONG_DRAG).sum()))
    if not modes:
        return split
    # A mode's coordinate is its phase across the branch on which it is largest.
    amplitudes = (split.embedding @ split.modes[:, modes] * np.abs(split.branch_modes[:, modes]).max(axis=0)).T
    rows = np.vstack([core_rows, amplitudes @ split.bath_mass])
    return replace(_split(circuit, tree, junctions, inductors, rows, tuple(moved)), dragging=len(modes) - len(moved))


def _split(
    circuit: Hamiltonian,
    tree: Tree,
    junctions: Branches,
    inductors: Branches,
    core_rows: Array,
    moved: tuple[int, ...] = (),
) -> Split:
    junctions, inductors = (selected(each, ~_spanned(core_rows, each.rows)) for each in (junctions, inductors))
    if np.abs(np.sin(junctions.phases)).max(initial=0) > _EVEN_PHASE:
        raise Unsuitable("the potential of its array junctions is not even")
    energies = junctions.energies * np.cos(junctions.phases)
    branch_rows = np.vstack([junctions.rows, inductors.rows])
    charging = product(tree.rows, product(tree.rows, circuit.charging).T).T

    # One variable for each core coordinate follows from the others, through Aχ = 0.
    order = scipy.linalg.qr(core_rows, mode="r", pivoting=True)[1]
    dependent, free = order[: len(core_rows)], np.sort(order[len(core_rows) :])
    embedding = np.eye(circuit.variables)[:, free]
    embedding[dependent] = -np.linalg.solve(core_rows[:, dependent], core_rows[:, free])
    bath_rows = product(branch_rows, embedding)

    dressing, first = np.ones(len(energies)), np.abs(junctions.rows).max(axis=1, initial=0) < 2  # no harmonic
    for _ in range(_MOST_ITERATIONS):
        stiffness = np.concatenate([energies * dressing, inductors.energies])
        response, bath_charging, frequencies, modes = _harmonic(
            charging, core_rows, branch_rows, stiffness, embedding, free
        )
        variances = product(bath_rows[: len(energies)], modes) ** 2 @ (0.5 / frequencies)
        if (widest := variances[first].max(initial=0)) > _LARGEST_VARIANCE:
            raise Unsuitable(
                f"the phase of an array junction has a variance of {widest:.2g}, above {_LARGEST_VARIANCE}, so it "
                "slips too often"
            )
        previous, dressing = dressing, np.exp(-variances / 2)
        if np.abs(dressing - previous).max(initial=0) < _DRESSING_TOLERANCE:
            break

    in_array = first & (np.abs(junctions.rows) @ ~tree.compact == 0)
    shares = junctions.rows[in_array] @ response[:, : len(core_rows) - len(moved)]
    if (share := np.abs(shares).max(initial=0)) > _LARGEST_SHARE:
        raise Unsuitable(f"one junction takes {share:.0%} of a loop's phase, above {_LARGEST_SHARE:.0%}")
    bath = Hamiltonian.unchecked(
        bath_charging,
        Branches(energies, bath_rows[: len(energies)], np.zeros(len(energies))),
        Branches(inductors.energies, bath_rows[len(energies) :], np.zeros(len(inductors.energies))),
    )
    mass = np.linalg.inv(charging) / 8
    return Split(
        circuit, tree, core_rows, response, mass, bath, branch_rows, stiffness, frequencies, modes, embedding, moved
    )


def _core_rows(tree: Tree, junctions: Branches, inductors: Branches, mass: Array) -> Array:
    """Return A: the phases across the junctions that close loops, and the circuit's variables that lie in no such loop.

    A harmonic of a tree junction closes none. A coupler that has one well and no flux may stay in the bath.
    """
    touched = junctions.rows != 0
    closes = (touched.sum(axis=1) > 1) | touched[:, ~tree.compact].any(axis=1)
    closing = selected(junctions, closes)
    # A mutual inductance mixes the tree's inductors, so those outside are sought among the circuit's own variables.
    untouched = np.abs(closing.rows @ tree.rows).max(axis=0, initial=0) < ROUNDING
    lone = np.eye(len(tree.rows))[tree.compact & ~touched[closes].any(axis=0)]
    coils = np.flatnonzero(untouched & tree.rows[~tree.compact].any(axis=0))
    # A resonator that shares an inductor with a loop swings across both, as its capacitor does.
    shared = mass[coils] / mass[coils, coils][:, None] * (tree.rows[~tree.compact].any(axis=0) & ~untouched)
    outside = np.vstack([tree.inverse[coils] + (shared * (np.abs(shared) > _SHARED)) @ tree.inverse, lone])
    if not closes.any():
        raise Unsuitable("it has no loop that a weak junction closes")
    if (coordinates := len(outside) + np.linalg.matrix_rank(closing.rows)) > _MOST_COORDINATES - 2:
        rest = Branches(*(np.concatenate(pair) for pair in zip(selected(junctions, ~closes), inductors, strict=True)))
        compliance = (closing.rows * np.linalg.solve((rest.rows.T * rest.energies) @ rest.rows, closing.rows.T).T).sum(
            axis=1
        )
        coupler = (closing.energies * compliance < _SINGLE_WELL) & (np.cos(closing.phases) > 1 - ROUNDING)
        coupler &= ~touched[closes][:, tree.compact].any(axis=1)
        closing = selected(closing, ~coupler | coupler.all())
        coordinates = len(outside) + np.linalg.matrix_rank(closing.rows)
    if coordinates > _MOST_COORDINATES:
        raise Unsuitable(f"its core would have {coordinates} coordinates, and the limit is {_MOST_COORDINATES}")
    if coordinates == len(tree.rows):
        raise Unsuitable("it has no array, and so no bath")
    rows: list[Array] = []
    for row in [*sorted(closing.rows, key=lambda row: np.abs(row).max()), *_rounded(outside)]:
        if not rows or not _spanned(np.array(rows), row[None])[0]:
            rows.append(row)
    return np.array(rows)


def _harmonic(
    charging: Array, core_rows: Array, branch_rows: Array, stiffness: Array, embedding: Array, free: NDArray[np.intp]
) -> tuple[Array, Array, Array, Array]:
    """Return V, and the bath's E_C, frequencies and modes, when its branches are springs."""
    springs = product(branch_rows.T * stiffness, branch_rows)
    bath_springs = product(embedding.T, product(embedding.T, springs).T).T
    lift = np.linalg.pinv(core_rows)
    try:
        response = lift - embedding @ scipy.linalg.solve(bath_springs, embedding.T @ (springs @ lift), assume_a="pos")
    except np.linalg.LinAlgError:
        raise Unsuitable("its array has no stable well") from None
    # The bath's variables are the free components of χ = (1 − V A) θ.
    half = charging[free] - response[free] @ (core_rows @ charging)
    bath_charging = half[:, free] - (half @ core_rows.T) @ response[free].T
    root = np.linalg.cholesky(8 * bath_charging)
    squares, axes = np.linalg.eigh(root.T @ bath_springs @ root)
    return response, bath_charging, np.sqrt(squares), root @ axes


def _spanned(core_rows: Array, rows: Array) -> NDArray[np.bool_]:
    """Return which of the rows are combinations of the core's."""
    residuals = rows - (rows @ np.linalg.pinv(core_rows)) @ core_rows
    return np.asarray(np.abs(residuals).max(axis=1, initial=0) < 1e3 * ROUNDING)


def _rounded(rows: Array) -> Array:
    return np.where(np.abs(rows - rows.round()) < ROUNDING, rows.round(), rows)


def _close(first: Array, second: Array) -> bool:
    if np.array_equal(first, second):
        return True
    scale = np.abs(second).max(initial=1.0)
    return first.shape == second.shape and bool(np.abs(first - second).max(initial=0) <= ROUNDING * scale)
