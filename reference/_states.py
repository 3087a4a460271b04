"""The lowest states of an operator on a grid that grows until they settle, and their thermal averages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ._checks import Complexes, Floats
from ._circuit import Circuit, stiffness
from ._eigen import RESIDUAL, block_size, lowest_eigenpairs, spectral_lines
from ._grid import Grid, initial_grid
from ._operators import Operator

MEMORY_GB = 4.0
_BOLTZMANN_FLOOR = 1e-8
_RIM_WEIGHT = 1e-5
_SETTLED_GHZ = 1e-6
_REFINEMENTS = 40


@dataclass(frozen=True)
class States:
    """Energies in GHz, (count,), and eigenvectors, (count, size), of `operator`."""

    operator: Operator
    energies: Floats
    vectors: Complexes

    def log_partition(self, beta: float) -> float:
        """Return ln Z, with Z = Σ exp(−2πβE)."""
        return float(special.logsumexp(-2 * np.pi * beta * self.energies))

    def populations(self, beta: float) -> Floats:
        return np.asarray(special.softmax(-2 * np.pi * beta * self.energies))

    def mean(self, beta: float) -> float:
        """Return ⟨O⟩."""
        return float(self.populations(beta) @ np.abs(self.vectors) ** 2 @ self.operator.grid.interpolator())

    def correlator(self, times: Floats, beta: float) -> Floats:
        """Return ⟨O(t) O(0)⟩ = Σ_mn |O_mn|² exp(−2π[(β − t) E_m + t E_n]) / Z.

        A term is left out only if neither m nor n is among these states. It is then below the Boltzmann floor.
        """
        early, late = 2 * np.pi * times, 2 * np.pi * (beta - times)
        gaps = self.energies - self.energies[0]
        applied = self.vectors * self.operator.grid.interpolator()
        elements = applied @ self.vectors.conj().T
        forward, backward = np.exp(-np.outer(early, gaps)), np.exp(-np.outer(late, gaps))
        total = np.sum(forward @ np.abs(elements) ** 2 * backward, axis=1)
        for m, remainder in enumerate(applied - elements @ self.vectors):
            lines, weights = spectral_lines(self.operator, remainder, np.append(early, late), self.energies[0])
            total += backward[:, m] * (np.exp(-np.outer(early, lines)) @ weights)
            total += forward[:, m] * (np.exp(-np.outer(late, lines)) @ weights)
        return np.asarray(total * self.populations(beta)[0])


def settled_states(
    circuit: Circuit,
    build: Callable[[Grid], Operator],
    *,
    count: int = 2,
    beta: float | None = None,
    memory_gb: float = MEMORY_GB,
) -> States:
    """Return the lowest `count` states or, given β in ns, all that are populated.

    The grid grows wherever the states reach its rim, and then everywhere, until the energies no longer move.
    """
    grid = initial_grid(circuit)
    previous: States | None = None
    for _ in range(_REFINEMENTS):
        _require_memory(grid, count, memory_gb)
        operator = build(grid)
        guess = previous.operator.grid.refine(previous.vectors, grid) if previous else None
        if beta is None:
            states = _lowest_states(operator, count, guess)
            weights = np.ones(len(states.energies))
        else:
            states = thermal_states(operator, beta, count, guess, memory_gb=memory_gb)
            weights, count = states.populations(beta), len(states.energies) + 1
        roomier = _make_room(circuit, states, weights)
        if roomier == grid:
            if previous and _largest_shift(previous, states, weights) < _SETTLED_GHZ:
                return states
            roomier = Grid(tuple(axis.finer().wider() for axis in grid.axes))
        grid, previous = roomier, states
    raise RuntimeError(f"The levels did not settle on grids of up to {grid.shape} points.")


def thermal_states(
    operator: Operator,
    beta: float,
    count: int,
    guess: Complexes | None = None,
    *,
    residual: float = RESIDUAL,
    memory_gb: float = MEMORY_GB,
) -> States:
    """Return every state whose Boltzmann factor is above the floor, trying `count` of them first."""
    while True:
        count = min(count, operator.grid.size)
        _require_memory(operator.grid, count, memory_gb)
        eigenvalues, guess = lowest_eigenpairs(operator, count, guess, residual)
        energies = operator.energies(eigenvalues)
        populated = 2 * np.pi * beta * (energies - energies[0]) < -np.log(_BOLTZMANN_FLOOR)
        if not populated.all() or count == operator.grid.size:
            return States(operator, energies[populated], guess[populated])
        count *= 2


def _lowest_states(operator: Operator, count: int, guess: Complexes | None) -> States:
    eigenvalues, vectors = lowest_eigenpairs(operator, min(count, operator.grid.size), guess)
    energies = operator.energies(eigenvalues)
    if energies[-1] - energies[0] > operator.span:
        raise ValueError(
            f"At this dt, levels over {operator.span:.3g} GHz above the ground state are lost in rounding. "
            f"Ask for fewer than {count - 1} levels, or take a smaller dt."
        )
    return States(operator, energies, vectors)


def _largest_shift(before: States, after: States, weights: Floats) -> float:
    shared = min(len(before.energies), len(after.energies))
    return float(np.max(weights[:shared] * np.abs(after.energies[:shared] - before.energies[:shared])))


def _make_room(circuit: Circuit, states: States, weights: Floats) -> Grid:
    """Return the grid of `states`, enlarged along each axis that cramps them."""
    grid = states.operator.grid
    on_phase_rim = grid.rim_weights(weights @ np.abs(states.vectors) ** 2)
    on_charge_rim = grid.rim_weights(weights @ np.abs(grid.to_charges(states.vectors)) ** 2)
    # A deep well beyond the grid leaves no trace on the rim, so the grid must span the classically allowed phases.
    headroom = max(0.0, states.energies[-1] + sum(abs(junction.energy) for junction in circuit.junctions))
    allowed = np.sqrt(2 * headroom * np.diag(np.linalg.pinv(stiffness(circuit.inductors, circuit.variables))).clip(0))
    axes = []
    for x, axis in enumerate(grid.axes):
        if on_charge_rim[x] > _RIM_WEIGHT:
            axis = axis.finer()
        if on_phase_rim[x] > _RIM_WEIGHT or allowed[x] > axis.half_width:
            axis = axis.wider()
        axes.append(axis)
    return Grid(tuple(axes))


def _require_memory(grid: Grid, count: int, memory_gb: float) -> None:
    # The solver holds about eight copies of its block of complex vectors, and the operator a few tables of coordinates.
    needed = grid.size * (8 * 16 * block_size(grid.size, count) + 4 * 8 * len(grid.axes)) / 10**9
    if needed > memory_gb:
        raise MemoryError(
            f"Finding {count} states of {len(grid.axes)} variables takes a basis of {grid.size:,} points and about "
            f"{needed:.3g} GB, but the limit is {memory_gb:g} GB."
        )
