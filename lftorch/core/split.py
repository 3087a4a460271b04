"""The split of a circuit into its core and its bath, θ = χ + V r with r = Aθ, found from the Hamiltonian alone.

Variables are those of the circuit's ``Tree``. M = E_C⁻¹/8 is the mass, and Euclidean time is in units of 2π ns, so that
frequencies are in GHz.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.core.branches import ROUNDING, Tree, Unsuitable, merged, selected, tree_of

# Of an array junction's phase; it is π times the impedance z. Beyond it the junction does not stay in one well.
_LARGEST_VARIANCE = 0.62
# The dressing need not converge further: it only chooses the point about which the sampled correction is taken.
_DRESSING_TOLERANCE, _MOST_ITERATIONS = 1e-4, 40
# Of a loop's phase, on any one junction. Above it the junction is no part of an array.
_LARGEST_SHARE = 0.6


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

    @property
    def junctions(self) -> int:
        """The number of the bath's junctions."""
        return len(self.bath.junctions.energies)

    @cached_property
    def shares(self) -> Array:
        """(branches, core) the phase across each of the bath's branches for a unit of r."""
        return self.branch_rows @ self.response

    @cached_property
    def branch_modes(self) -> Array:
        """(branches, modes) the same for a unit of each mode."""
        return self.branch_rows @ (self.embedding @ self.modes)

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
    def bath_mass(self) -> Array:
        """M − M V μ⁻¹ Vᵀ M, (variables, variables): the mass of χ when the core is free to recoil."""
        return np.asarray(self.mass - self.drag.T @ self.core_mass @ self.drag)

    @cached_property
    def from_branches(self) -> Array:
        """(variables, branches) picks out the branch across which each variable of χ is the phase, if there is one."""
        own = ((self.branch_rows == 1) & (np.abs(self.branch_rows).sum(axis=1, keepdims=True) == 1)).T
        return np.asarray(own * (own.cumsum(axis=1) == 1), dtype=float)

    @cached_property
    def own_branches(self) -> NDArray[np.intp]:
        """(variables,) the numbers of those branches."""
        return np.asarray(self.from_branches.argmax(axis=1))

    def core_branches(self, circuit: Hamiltonian) -> tuple[Branches, Branches] | None:
        """Return the junctions and inductors that depend on r alone, in r; or None if a circuit has another bath."""
        ours = self.circuit
        if circuit.charging.shape != ours.charging.shape or not _close(circuit.charging, ours.charging):
            return None
        core = []
        for theirs, own in zip((merged(circuit.junctions), circuit.inductors), self._bath_branches, strict=True):
            inside = _spanned(self.core_rows @ self.tree.rows, theirs.rows)
            if not all(_close(*pair) for pair in zip(selected(theirs, ~inside), own, strict=True)):
                return None
            energies, rows, phases = self.tree.expressed(selected(theirs, inside))
            core.append(Branches(energies, rows @ self.response, phases))
        return core[0], core[1]

    @cached_property
    def _bath_branches(self) -> list[Branches]:
        kinds = merged(self.circuit.junctions), self.circuit.inductors
        return [selected(each, ~_spanned(self.core_rows @ self.tree.rows, each.rows)) for each in kinds]


def split_of(circuit: Hamiltonian) -> Split:
    """Return the split whose core is the weak junction of each loop.

    Raises:
        Unsuitable: if the circuit has none, or the rest is no bath.
    """
    tree, junctions, inductors = tree_of(circuit)
    core_rows = _core_rows(tree, junctions)
    junctions, inductors = (selected(each, ~_spanned(core_rows, each.rows)) for each in (junctions, inductors))
    if np.abs(np.sin(junctions.phases)).max(initial=0) > 1e-6:
        raise Unsuitable("the potential of its array junctions is not even")
    energies = junctions.energies * np.cos(junctions.phases)
    branch_rows = np.vstack([junctions.rows, inductors.rows])
    charging = tree.rows @ circuit.charging @ tree.rows.T

    # One variable for each core coordinate follows from the others, through Aχ = 0.
    order = scipy.linalg.qr(core_rows, mode="r", pivoting=True)[1]
    dependent, free = order[: len(core_rows)], np.sort(order[len(core_rows) :])
    embedding = np.eye(circuit.variables)[:, free]
    embedding[dependent] = -np.linalg.solve(core_rows[:, dependent], core_rows[:, free])
    bath_rows = branch_rows @ embedding

    dressing = np.ones(len(energies))
    for _ in range(_MOST_ITERATIONS):
        stiffness = np.concatenate([energies * dressing, inductors.energies])
        response, bath_charging, frequencies, modes = _harmonic(
            charging, core_rows, branch_rows, stiffness, embedding, free
        )
        variances = (bath_rows[: len(energies)] @ modes) ** 2 @ (0.5 / frequencies)
        first = np.abs(junctions.rows).sum(axis=1) == 1
        if (widest := variances[first].max(initial=0)) > _LARGEST_VARIANCE:
            raise Unsuitable(
                f"the phase of an array junction has a variance of {widest:.2g}, above {_LARGEST_VARIANCE}, so it "
                "slips too often"
            )
        previous, dressing = dressing, np.exp(-variances / 2)
        if np.abs(dressing - previous).max(initial=0) < _DRESSING_TOLERANCE:
            break

    if (share := np.abs(junctions.rows[first] @ response).max(initial=0)) > _LARGEST_SHARE:
        raise Unsuitable(f"one junction takes {share:.0%} of a loop's phase, above {_LARGEST_SHARE:.0%}")
    bath = Hamiltonian.unchecked(
        bath_charging,
        Branches(energies, bath_rows[: len(energies)], np.zeros(len(energies))),
        Branches(inductors.energies, bath_rows[len(energies) :], np.zeros(len(inductors.energies))),
    )
    mass = np.linalg.inv(charging) / 8
    return Split(circuit, tree, core_rows, response, mass, bath, branch_rows, stiffness, frequencies, modes, embedding)


def _core_rows(tree: Tree, junctions: Branches) -> Array:
    """Return A: the phases across the junctions that close loops. A harmonic of a tree junction closes none."""
    touched = junctions.rows != 0
    closing = junctions.rows[(touched.sum(axis=1) > 1) | touched[:, ~tree.compact].any(axis=1)]
    rows: list[Array] = []
    for row in sorted(closing, key=lambda row: np.abs(row).max()):
        if not rows or not _spanned(np.array(rows), row[None])[0]:
            rows.append(row)
        if len(rows) > 1:
            raise Unsuitable("it has several loops, and the core has one coordinate")
    if not rows:
        raise Unsuitable("it has no loop that a weak junction closes")
    if len(tree.rows) == len(rows):
        raise Unsuitable("it has no array, and so no bath")
    if outside := int((rows[0] == 0).sum()):
        raise Unsuitable(f"{outside} of its variables lie outside the loop, and the core has one coordinate")
    return np.array(rows)


def _harmonic(
    charging: Array, core_rows: Array, branch_rows: Array, stiffness: Array, embedding: Array, free: NDArray[np.intp]
) -> tuple[Array, Array, Array, Array]:
    """Return V, and the bath's E_C, frequencies and modes, when its branches are springs."""
    springs = (branch_rows.T * stiffness) @ branch_rows
    bath_springs = embedding.T @ springs @ embedding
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


def _close(first: Array, second: Array) -> bool:
    scale = np.abs(second).max(initial=1.0)
    return first.shape == second.shape and bool(np.abs(first - second).max(initial=0) <= ROUNDING * scale)
