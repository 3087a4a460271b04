"""The search for the best solution and its rivals, from many starts."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.device.fitting.cores import Cores
from lftorch.device.fitting.descent import FitSolution, cost, influence, judged, robust_descent, settled
from lftorch.device.fitting.diagnostics import is_convincing
from lftorch.device.fitting.lines import Data, Match
from lftorch.device.fitting.reduced import reduced_basis
from lftorch.device.fitting.starts import Scan, scattered
from lftorch.device.gradients.operators import StateBasis
from lftorch.errors import InputError

# Each wave: the reach of its guesses in u, and how many of them it follows. The next comes only if none convinces.
_WAVES = ((0.42, 8), (0.42, 10), (0.9, 14))
# The guesses that are scanned for each one followed, for each free value of the circuit up to the second number.
_SCANNED, _MOST_VALUES = 4, 5
_SEARCHED_SETTINGS = 64
# A basis for the search, and one round a solution: its circuits, its tolerance in GHz, and its largest size.
_WIDE, _NARROW = (16, 2e-3, 90), (11, 2e-6, 160)
# In u: the reach of the narrow basis, and the distance within which two descents have met.
_NARROW_REACH, _MET = 0.08, 0.02
# They have also met within so many errors of the better one, as along a valley that the points leave open.
_ERRORS = 2.0
# A rival whose cost is higher by this stays behind whatever the full method adds.
_HOPELESS = 30.0
# So many solutions are polished, if their noise is within this factor of the best one's.
_POLISHED, _CONTENDING, _MOST_BASES = 3, 2.0, 6


def solutions(cores: Cores, data: Data, starts: int | None, report: Callable[[int, int], None]) -> list[FitSolution]:
    """Return the best solution, then its rivals. ``report`` is told how many starts are done, and of how many."""
    unknowns, few = cores.unknowns, data.thinned(_SEARCHED_SETTINGS)
    guess, found = unknowns.inside(np.zeros(len(unknowns))), _Found()
    done, drawn, last_reach = 0, 1, None
    for reach, count in _WAVES if starts is None else ((_WAVES[0][0], starts),):
        if reach != last_reach:
            scan, last_reach = Scan(cores, few, reach), reach
            basis = _basis(cores, data.levels, guess, reach, scan.nodes, _WIDE)
        scanned = _SCANNED * count * min(unknowns.of_circuit, _MOST_VALUES) * (count > 2)
        ranked = sorted(
            (scan(basis, u) for u in scattered(unknowns, guess, reach, drawn, scanned)), key=lambda each: each[0]
        )
        own = [] if done else list({u.tobytes(): u for u in (guess, scan(basis, guess)[1])}.values())
        chosen = (own + [u for _, u in ranked])[:count]
        for number, u in enumerate(chosen):
            report(done + number, done + len(chosen))
            with suppress(InputError):  # it led to values that no circuit has
                found.add(judged(robust_descent(Match(cores, basis, few, u), found.knows)))
        done, drawn = done + len(chosen), drawn + scanned
        if found.convincing():
            break
    if not found.ranked():
        raise InputError("the first guess leads to no circuit that can be solved. Give a better one, or fit.bounds.")
    best, *others = found.ranked()[:_POLISHED]
    rivals = [each for each in others if np.median(each.spreads) < _CONTENDING * np.median(best.spreads)]
    distinct = _Found()
    for each in (best, *rivals):
        distinct.add(polished(cores, data, each.match.u))
    return [each for each in distinct.ranked() if cost(each) < cost(distinct.ranked()[0]) + _HOPELESS]


def polished(cores: Cores, data: Data, u: Array) -> FitSolution:
    """Return the solution near u, in a basis that is built round it."""
    unknowns = cores.unknowns
    for _ in range(_MOST_BASES):
        u = unknowns.calibrated(u, *unknowns.bounded(*unknowns.values(u)[-2:], periodic=cores.periodic))
        span = np.linspace(data.settings.min(), data.settings.max(), 20 * _NARROW[0])
        fluxes = cores.folded(unknowns.fluxes(u, np.append(span, data.settings)))[0]
        basis = _basis(cores, data.levels, u, _NARROW_REACH, fluxes, _NARROW)
        solution = settled(robust_descent(Match(cores, basis, data, u)))
        moved, u = np.abs(solution.match.u - u).max(), solution.match.u
        if moved < 2 * _NARROW_REACH:
            break
    return solution


def _basis(
    cores: Cores, levels: int, centre: Array, reach: float, fluxes: Array, kind: tuple[int, float, int]
) -> StateBasis:
    count, tolerance, largest = kind
    places = np.linspace(fluxes.min(), fluxes.max(), count)
    models = [cores(centre).at(places[count // 2])]
    for u, flux in zip(scattered(cores.unknowns, centre, reach, 1, count), places, strict=True):
        with suppress(InputError):
            models.append(cores(u).at(flux))
    return reduced_basis(models, levels + 2, tolerance, max(largest, 6 * levels))


class _Found:
    """The different ends of the descents, and how often each was reached."""

    def __init__(self) -> None:
        self._solutions: list[FitSolution] = []
        self._counts: list[int] = []

    def knows(self, match: Match) -> bool:
        """Return whether a descent has come to a solution that is known, and can only repeat it."""
        place = self._place(solution := judged(match))
        return place is not None and cost(solution) >= cost(self._solutions[place])

    def add(self, solution: FitSolution) -> None:
        place = self._place(solution)
        if place is None:
            self._solutions.append(solution)
            self._counts.append(1)
        else:
            self._solutions[place] = min(self._solutions[place], solution, key=cost)
            self._counts[place] += 1

    def ranked(self) -> list[FitSolution]:
        return sorted(self._solutions, key=cost)

    def convincing(self) -> bool:
        """Return whether the best was reached twice, and shows no sign of being wrong."""
        costs = list(map(cost, self._solutions))
        best = int(np.argmin(costs)) if costs else None
        return best is not None and self._counts[best] > 1 and is_convincing(self._solutions[best])

    def _place(self, solution: FitSolution) -> int | None:
        match = solution.match
        cores, settings = match.cores, match.data.settings
        size, fluxes = cores.unknowns.of_circuit, cores.unknowns.fluxes(match.u, settings)
        for place, other in enumerate(each.match.u for each in self._solutions):
            apart = fluxes - cores.unknowns.fluxes(other, settings)
            apart -= apart[0].round() * cores.periodic
            near = np.abs(apart).max() <= _MET / 4 * min(np.ptp(fluxes), 1)
            if near:
                spreads = np.sqrt(influence(min(self._solutions[place], solution, key=cost))[1].diagonal())
                if (np.abs(match.u - other) < np.maximum(_MET, _ERRORS * spreads))[:size].all():
                    return place
        return None
