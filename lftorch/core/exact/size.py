"""Whether the exact method suits a circuit, judged in milliseconds from two harmonic approximations."""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.exact.coordinates import Coordinates, ground_covariance, stiffest_covariance
from lftorch.core.exact.growth import GUARDS
from lftorch.core.exact.ladders import harmonic_levels
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential

MOST_VARIABLES = 8
"""Beyond this, even oscillators that are barely coupled have too many products."""

QUICK_SECONDS, FEASIBLE_SECONDS = 3.0, 45.0
# Fitted to the times on one core: the seconds for each state and product, and for the cube of a dense matrix's size.
_SECONDS_A_PRODUCT, _SECONDS_A_CUBE, _SECONDS_A_VARIABLE = 2e-6, 1e-9, 0.005
# The weight of the last state that a variable needs for 1 kHz.
_LAST_WEIGHT = 1e-8
# The states beyond its own excitations that a linear variable needs, one with a cosine, and one that shares a cosine.
_LINEAR, _ANHARMONIC, _SHARED = 2, 4, 9
# Energies within this share of each other need about the same time. A time is clear of a limit by this factor.
_NEAR, _CLEAR = 0.2, 2.0
# Of the same fit: the overhead grows as the square of the variables less the first number, and the search space holds
# so many vectors for each state that is followed.
_FREE_VARIABLES, _VECTORS_A_STATE = 0.8, 10
# A cosine disturbs a variable if its phase varies by this much across the variable's zero-point motion.
_FELT_PHASE = 0.03
# In widths: the reach of the inductors' own ground state. Each well within it holds states of its own.
_REACH = 5


class Feasibility(Enum):
    """How long the exact method would take."""

    QUICK = "quick"
    FEASIBLE = "feasible"
    TOO_LARGE = "too large"


class Size(NamedTuple):
    """A judgement, the ``seconds`` of one core that one setting of the gate charges may take, and a clause on why."""

    effort: Feasibility
    seconds: float
    reason: str

    @property
    def quick(self) -> bool:
        """Whether it takes a few seconds at most."""
        return self.effort is Feasibility.QUICK

    @property
    def feasible(self) -> bool:
        """Whether it takes about half a minute at most. What is quick is feasible too."""
        return self.effort is not Feasibility.TOO_LARGE


def exact_size(hamiltonian: Hamiltonian, levels: int) -> Size:
    """Judge the cost of ``levels`` transitions. The time is good to a factor of a few."""
    variables = hamiltonian.variables
    if variables > MOST_VARIABLES:
        reason = f"the circuit has {variables} variables, and the exact method takes at most {MOST_VARIABLES}"
        return Size(Feasibility.TOO_LARGE, math.inf, reason)
    model = Model.of(hamiltonian, np.zeros(variables))
    if variables > 1:
        model = Coordinates.separating(model).transformed(model)
    counts = _state_counts(model, levels + 1)
    products = float(counts.prod())
    seconds = _SECONDS_A_CUBE * float(((2 * counts) ** 3).sum())
    seconds += _SECONDS_A_VARIABLE * (variables - _FREE_VARIABLES) ** 2
    if variables > 1:
        followed = levels + 1 + GUARDS
        seconds += _SECONDS_A_PRODUCT * products * followed + _SECONDS_A_CUBE * (_VECTORS_A_STATE * followed) ** 3
    need = f"the circuit's {variables} variables need" if variables > 1 else "the circuit's one variable needs"
    basis = f"{need} a basis of about {float(f'{products:.1g}'):,.0f} states"
    if seconds <= QUICK_SECONDS:
        return Size(Feasibility.QUICK, seconds, f"{basis}, which is quick to diagonalize")
    reason = f"{basis}, which takes about {float(f'{seconds:.1g}'):,.0f} s for {levels} level{'s' * (levels > 1)}"
    return Size(Feasibility.FEASIBLE if seconds <= FEASIBLE_SECONDS else Feasibility.TOO_LARGE, seconds, reason)


class Sizes:
    """Judges the circuits of a sweep. One that is much like the last one judged takes its size, if that is clear."""

    def __init__(self, judge: Callable[[Hamiltonian, int], Size]) -> None:
        self._judge = judge
        self._last: tuple[Hamiltonian, int, Size] | None = None

    def __call__(self, hamiltonian: Hamiltonian, levels: int) -> Size:
        """Return ``exact_size``."""
        if self._last and self._last[1] == levels and _alike(self._last[0], hamiltonian):
            return self._last[2]
        size = self._judge(hamiltonian, levels)
        clear = all(not limit / _CLEAR < size.seconds < limit * _CLEAR for limit in (QUICK_SECONDS, FEASIBLE_SECONDS))
        self._last = (hamiltonian, levels, size) if clear and math.isfinite(size.seconds) else None
        return size


def _alike(first: Hamiltonian, second: Hamiltonian) -> bool:
    """Return whether two circuits have the same branches, with nearly the same energies and at any fluxes."""
    if first.charging is second.charging and first.junctions.energies is second.junctions.energies:
        return first.inductors is second.inductors and first.junctions.rows is second.junctions.rows
    pairs = [(first.charging, second.charging)]
    for own, other in ((first.junctions, second.junctions), (first.inductors, second.inductors)):
        if own.rows is not other.rows and not np.array_equal(own.rows, other.rows):
            return False
        pairs.append((own.energies, other.energies))
    return all(a is b or a.tobytes() == b.tobytes() or (np.abs(a - b) <= _NEAR * np.abs(a)).all() for a, b in pairs)


def _state_counts(model: Model, count: int) -> Array:
    """Return about how many of its own states each variable needs."""
    potential, extended = Potential.of(model), ~model.compact
    covariance = stiffest_covariance(model.charging, potential)
    phases, charges = np.diag(covariance), np.diag(np.linalg.inv(covariance)) / 4
    # The couplings leave each variable in a thermal state, with so many quanta.
    quanta = np.maximum(np.sqrt(phases * charges) - 0.5, _LAST_WEIGHT**2)
    entangled = math.log(_LAST_WEIGHT) / np.log(quanta / (1 + quanta))
    frequencies = 4 * np.diag(model.charging) / phases
    excited = harmonic_levels(frequencies, count)[-1] / frequencies

    kicks = np.abs(potential.rows)
    felt = kicks * np.sqrt(phases) > _FELT_PHASE
    shared = felt[felt.sum(axis=1) > 1].any(axis=0)
    counts = excited + entangled + np.where(shared, _SHARED, np.where(felt.any(axis=0), _ANHARMONIC, _LINEAR))
    if extended.any():
        block = np.ix_(extended, extended)
        widths = np.sqrt(np.diag(ground_covariance(model.charging[block], potential.stiffness[block])))
        reach = np.maximum(_REACH * widths, np.sqrt(2 * frequencies[extended] / np.diag(potential.stiffness[block])))
        strengths = np.abs(potential.weights) @ kicks**2
        wells = reach * kicks.max(axis=0, initial=0)[extended] / math.pi
        wells *= strengths[extended] > np.diag(potential.stiffness[block]) / 2
        counts[extended] += (counts - excited)[extended] * wells
    return np.asarray(counts)
