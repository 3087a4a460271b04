"""What the full method adds to the levels that carry a fit, measured at its solution and held while that stays near."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.core.exact.model import Model
from lftorch.core.exact.solve import lowest_states
from lftorch.device.fitting.descent import FitSolution, settled
from lftorch.device.fitting.errors import Errors
from lftorch.device.fitting.levels import ReducedLevels
from lftorch.device.fitting.lines import Data, Match
from lftorch.errors import InputError

# The fluxes at which the full method is asked, at most; and at which an exact basis is checked first.
_MOST_NODES, _FIRST_NODES = 64, 6
# An exact basis has converged if it errs by less than this part of the noise, and the method aims at the second.
_CONVERGED, _AIM = 0.01, 0.05
STEEPNESS = 3.0
"""Without slips, a correction changes by at most so many times its size when a value changes by a factor of e."""

# It is held if it can have changed by less than this part of the model's error or of the error of the points' mean.
_VALID, _MOST_ROUNDS = 0.5, 4
# In errors: how far the values jitter from one ensemble to the next.
_WITHIN = 2.0
# Of a frequency: the largest correction that is expected.
_LARGEST = 0.01
# What a fit cannot absorb of the corrections: to a level, in GHz, and as a part of an array mode.
_LEVEL_ERROR, _MODE_ERROR = 2e-3, 3e-3


class Answer(NamedTuple):
    """(circuits, 1 + levels + array modes) ``terms`` with their ``errors``, and the method's ``warnings``."""

    terms: Array
    errors: Array
    warnings: tuple[str, ...]


class FullSolver(Protocol):
    """Solves circuits at gate charges, to about a ``precision`` in GHz. Its ``steepness`` is that of the last ones."""

    sampled: bool
    steepness: float

    def __call__(self, circuits: Sequence[tuple[Hamiltonian, Array]], levels: int, precision: float) -> Answer: ...


class Exact:
    """The exact method."""

    sampled, steepness = False, STEEPNESS

    def __call__(self, circuits: Sequence[tuple[Hamiltonian, Array]], levels: int, precision: float) -> Answer:
        tolerance = min(max(precision * _CONVERGED, 1e-9), 1e-6)
        solved = [lowest_states(Model.of(*each), levels + 1, tolerance=tolerance).arrays for each in circuits]
        energies, errors = (np.array([getattr(each, name) for each in solved]) for name in ("energies", "errors"))
        errors = np.maximum(errors, errors[:, :1]) * (np.arange(levels + 1) > 0)
        return Answer(energies - energies[:, :1], errors, ())


def provisional(data: Data, array_modes: Array) -> Data:
    """Return the points with the errors that the mean field has before it is corrected."""
    errors = np.tile(np.r_[0, np.full(data.levels, _LEVEL_ERROR), _MODE_ERROR * array_modes], (len(data.errors), 1))
    return data._replace(errors=errors)


def corrected(solution: FitSolution, method: FullSolver) -> tuple[FitSolution, tuple[str, ...]]:
    """Return the solution of the full model, and that method's warnings there."""
    for attempt in range(_MOST_ROUNDS):
        match, reached = solution.match, _highest(solution)
        try:
            corrections, errors, warnings = _measured(solution, method)
        except InputError as fault:
            return solution, (f"The values are rough, and their errors too small. At them, {fault}",)
        data = match.data._replace(corrections=corrections, errors=errors)
        solution = settled(Match(match.cores, match.basis, data, match.u))

        unknowns, u = match.cores.unknowns, solution.match.u
        moved = np.abs(u - match.u)[: unknowns.of_circuit].max(initial=0)
        turned = np.abs(unknowns.fluxes(u, data.settings) - unknowns.fluxes(match.u, data.settings)).max()
        drift = method.steepness * moved * np.abs(corrections) + 2 * np.pi * turned * np.ptp(corrections, axis=0)
        drifted = Match(match.cores, match.basis, data._replace(errors=drift), u).model_errors
        allowed = _VALID * np.maximum(solution.match.model_errors, solution.noise / np.sqrt(len(drifted)))
        # Nor can another ensemble do better if the move is within the errors.
        within = attempt and (np.abs(u - match.u) < _WITHIN * Errors(solution).spreads).all()
        if _highest(solution) <= reached and (within or (drifted <= allowed)[solution.kept].all()):
            break
    else:
        if _highest(solution) > reached or (drifted > solution.spreads)[solution.kept].any():
            warnings += (
                "The fit still moves when the model is solved again at its values. Start from them (--write).",
            )
    if drift.any():
        solution = settled(Match(match.cores, match.basis, data._replace(errors=np.hypot(errors, drift)), u))
    return solution, warnings


def _highest(solution: FitSolution) -> int:
    """Return the highest level that a point lies on, or may come to once that level is corrected."""
    match, data = solution.match, solution.match.data
    ends = data.upper[match.nearest[solution.kept | (np.abs(match.residuals) < _LARGEST * data.frequencies)]]
    return int(ends[ends <= data.levels].max(initial=1))


def _measured(solution: FitSolution, method: FullSolver) -> tuple[Array, Array, tuple[str, ...]]:
    """Return the corrections and their errors, (points, columns). Beyond a few fluxes they are interpolated."""
    match, levels = solution.match, _highest(solution)
    cores, unknowns, noise = match.cores, match.cores.unknowns, float(np.median(solution.noise))
    fluxes = cores.folded(unknowns.fluxes(match.u, match.data.settings))[0].round(10)
    distinct, warnings = np.unique(fluxes), tuple[str, ...]()
    for count in (_MOST_NODES,) if method.sampled else (_FIRST_NODES, _MOST_NODES):
        nodes = np.unique(distinct[np.linspace(0, len(distinct) - 1, count).round().astype(int)])
        circuits = [unknowns.family(unknowns.of_family(match.u, flux)) for flux in nodes]
        answer = method(circuits, levels, _AIM * noise)
        own = ReducedLevels(cores, match.basis, match.data.levels, match.u, nodes, states=False).terms
        columns = np.r_[: levels + 1, match.data.levels + 1 : own.shape[1]][: answer.terms.shape[1]]
        corrections, errors, warnings = np.zeros_like(own), np.zeros_like(own), answer.warnings
        corrections[:, columns] = answer.terms[:, : len(columns)] - own[:, columns]
        errors[:, columns] = answer.errors[:, : len(columns)]
        if not method.sampled and (worst := (np.abs(corrections) + errors).max(axis=0)).max() < _CONVERGED * noise:
            return np.zeros_like(match.terms), np.tile(worst, (len(fluxes), 1)), warnings

    # Between nodes, a correction errs by about half of what a node's neighbours miss of it.
    missed = np.zeros_like(corrections)
    if len(nodes) > 2:
        shares = ((nodes[1:-1] - nodes[:-2]) / (nodes[2:] - nodes[:-2]))[:, None]
        inner = np.abs(corrections[1:-1] - (1 - shares) * corrections[:-2] - shares * corrections[2:]) / 2
        missed = np.pad(inner, ((1, 1), (0, 0)), mode="edge")
    corrections, errors, missed = (
        np.array([np.interp(fluxes, nodes, column) for column in each.T]).T for each in (corrections, errors, missed)
    )
    return corrections, np.hypot(errors, missed * ~np.isin(fluxes, nodes)[:, None]), warnings
