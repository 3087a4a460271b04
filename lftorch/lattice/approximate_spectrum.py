"""An approximate spectrum without sampling. It guides the choice of lattice and operators, and is never reported."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.spanning import spanning_tree
from lftorch.lattice.action import mass_matrix
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.lattice.harmonic import Harmonic, harmonic_approximation, stiffness_matrix
from lftorch.lattice.soft_mode import SoftMode, find_soft_modes

_GRID_POINTS, _SOFT_LEVELS = 600, 12
# Paths do not tunnel to a level that overlaps the ground state less than this.
SEALED = 1e-5
# The dressing is found on a lattice near the continuum: Δt is this part of the shortest period, and there are so many
# slices for each ratio of the fastest frequency to the slowest, which makes β two of the longest periods.
_FINE_STEP, _SLICES_A_RATIO, _FEWEST_SLICES, _MOST_SLICES = 0.05, 40, 64, 4096
# A tree junction that turns this fast with the soft mode fluctuates along it, as the closure junction does.
_ALONG_RATE = 0.9
# The widths that are tried for the step, over the states' spread: from nearly a sign to nearly linear.
_STEP_WIDTHS = np.geomspace(0.1, 4, 30)


class SoftModeLevels(NamedTuple):
    """The one-dimensional problem along a soft mode, which knows of wells and kinks but not of phase slips."""

    closure: int
    transitions: Array
    overlaps: Array
    """∫ min(ψ₀², ψ_k²) for each transition. It is tiny for a level in another well."""
    step: tuple[float, float]
    """The centre c and width s for which tanh((O − c)/s) is most like ψ₁/ψ₀, with O the interpolating operator."""


class Targets(NamedTuple):
    """What is known of operators that each aim at one level, in ascending order.

    Attributes:
        energies: (states,) of the excited states, in GHz above the lowest.
        magnifications: (states, operators) each operator's mean square in each of them. An operator is large where the
            ground state is faint, and so magnifies the thermal weight of a level that lies there.
        impurities: (operators,) the part of each one's C(0) that may belong to higher levels.
        kurtoses: (operators,) each one's ⟨O⁴⟩/⟨O²⟩² in the ground state, which sets its noise.
    """

    energies: Array
    magnifications: Array
    impurities: Array
    kurtoses: Array

    def heat(self, beta: float) -> Array:
        """Return the part of each operator's C(0) that comes from thermally excited states."""
        return np.asarray(np.exp(-TWO_PI * beta * self.energies) @ self.magnifications)


@dataclass(frozen=True)
class ApproximateSpectrum:
    """Frequencies in GHz.

    Attributes:
        fastest: the highest frequency that a lattice has to resolve.
        modes: the dressed normal modes, ascending.
        mode_rows: (modes, variables) their coordinates, scaled to unit zero-point variance.
        soft_modes: the levels along each soft mode, lowest first.
        targets: set by a plan whose correlator matrix begins with an operator for each level.
    """

    fastest: float
    modes: Array
    mode_rows: Array
    soft_modes: tuple[SoftModeLevels, ...]
    targets: Targets | None = None

    @property
    def transitions(self) -> Array:
        """All the single excitations, ascending. A soft mode's plasmon appears twice."""
        return np.sort(np.concatenate([self.modes, *(soft_mode.transitions for soft_mode in self.soft_modes)]))

    @property
    def gap(self) -> float:
        """The second transition, or twice the lowest normal mode if that is less."""
        return float(np.sort([*self.transitions[:2], 2 * self.modes[0]])[1])


def approximate_spectrum(hamiltonian: Hamiltonian) -> ApproximateSpectrum:
    """Return the normal modes and the levels along each soft mode."""
    unit = Lattice(1 / TWO_PI, 1)
    bare = stiffness_matrix(hamiltonian, unit, np.abs(hamiltonian.junctions.energies))
    plasma = np.sqrt(np.abs(scipy.linalg.eigh(bare, mass_matrix(hamiltonian, unit), eigvals_only=True)))
    # A junction weaker than its charging energy has levels 4·E_C apart, above its plasma frequency.
    rows = np.vstack([hamiltonian.junctions.rows, np.eye(hamiltonian.variables)[hamiltonian.compact]])
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1)
    fastest = max(plasma[-1], 4 * ((rows @ hamiltonian.charging) * rows).sum(axis=1).max(initial=0))

    slices = np.clip(_SLICES_A_RATIO * fastest / max(plasma[0], 1e-9), _FEWEST_SLICES, _MOST_SLICES)
    lattice = Lattice(_FINE_STEP / fastest, int(slices))
    harmonic = harmonic_approximation(hamiltonian, lattice)
    rates = np.sqrt(harmonic.eigenvalues)
    mode_rows = np.sqrt(2 * rates)[:, None] * (harmonic.modes.T @ mass_matrix(hamiltonian, lattice))
    modes = find_soft_modes(hamiltonian, lattice, harmonic)
    rest = resting_field(hamiltonian)
    soft_modes = [_soft_mode_levels(hamiltonian, lattice, harmonic, mode, rest) for mode in modes]
    soft_modes.sort(key=lambda soft_mode: soft_mode.transitions[0])
    return ApproximateSpectrum(float(fastest), rates / lattice.step, mode_rows, tuple(soft_modes))


def oscillator_states(frequencies: Array, count: int) -> list[tuple[float, tuple[int, ...]]]:
    """Return the lowest excited states of independent oscillators, as energies and the modes of their quanta."""
    queue = [(float(frequency), (mode,)) for mode, frequency in enumerate(frequencies[:count])]
    found: list[tuple[float, tuple[int, ...]]] = []
    waiting: list[tuple[float, tuple[int, ...]]] = list(queue)
    while len(found) < count:
        energy, state = heapq.heappop(waiting)
        found.append((energy, state))
        for frequency, mode in queue[state[-1] :]:
            heapq.heappush(waiting, (energy + frequency, state + mode))
    return found


def resting_field(hamiltonian: Hamiltonian) -> Array:
    """Return the θ, (variables,), at which the inductors and the junctions that close no loop are relaxed."""
    _, tree, _ = spanning_tree(hamiltonian)
    junctions, inductors = hamiltonian.junctions, hamiltonian.inductors
    weights = np.sqrt(inductors.energies)
    rows = np.vstack([weights[:, None] * inductors.rows, junctions.rows[tree]])
    phases = np.concatenate([weights * inductors.phases, (junctions.phases + math.pi * (junctions.energies < 0))[tree]])
    return np.asarray(scipy.linalg.lstsq(rows, -phases, cond=1e-12, lapack_driver="gelsy")[0], dtype=float)


def _soft_mode_levels(
    hamiltonian: Hamiltonian, lattice: Lattice, harmonic: Harmonic, mode: SoftMode, rest: Array
) -> SoftModeLevels:
    junctions, inductors = hamiltonian.junctions, hamiltonian.inductors
    positions, spacing = np.linspace(-0.5, 0.5, _GRID_POINTS, retstep=True)
    width = mode.points * mode.spacing
    field = rest[:, None] + mode.direction[:, None] * width * positions
    # The tree junctions fluctuate across the soft mode, which dresses them. The others fluctuate mostly along it.
    dressed = np.sign(junctions.energies) * harmonic.junction_stiffness / lattice.step
    energies = np.where(mode.tree_junctions & (mode.tree_rate < _ALONG_RATE), dressed, junctions.energies)
    potential = -energies @ np.cos(junctions.rows @ field + junctions.phases[:, None])
    potential += 0.5 * inductors.energies @ (inductors.rows @ field + inductors.phases[:, None]) ** 2
    hopping = 1 / (2 * mode.mass * lattice.step * (width * spacing) ** 2)
    levels, states = scipy.linalg.eigh_tridiagonal(
        potential, np.full(_GRID_POINTS - 1, -hopping), select="i", select_range=(0, _SOFT_LEVELS)
    )
    overlaps = np.minimum(states[:, :1] ** 2, states[:, 1:] ** 2).sum(axis=0)
    interpolator = junctions.rows[mode.closure] @ np.where(hamiltonian.compact[:, None], np.sin(field), field)
    return SoftModeLevels(
        mode.closure, np.maximum(levels[1:] - levels[0], 1e-9), overlaps, _step(interpolator, *states.T[:2])
    )


def _step(interpolator: Array, ground: Array, excited: Array) -> tuple[float, float]:
    """Centre the step on the excited state's node, and choose the width that leaves least of the other states."""
    centre = interpolator[np.abs(np.cumsum(ground * excited)).argmax()]
    widths = np.sqrt((ground**2 + excited**2) @ (interpolator - centre) ** 2 / 2) * _STEP_WIDTHS + 1e-9
    steps = np.tanh((interpolator - centre) / widths[:, None])
    steps -= (steps @ ground**2)[:, None]
    shares = (steps @ (ground * excited)) ** 2 / (steps**2 @ ground**2 + 1e-300)
    return float(centre), float(widths[shares.argmax()])
