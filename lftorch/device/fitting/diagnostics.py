"""The reasons not to trust a solution."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.special

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import listing
from lftorch.core.exact.potential import Potential
from lftorch.device.fitting.descent import FitSolution, chi_squared, cost
from lftorch.device.fitting.errors import Errors
from lftorch.device.fitting.levels import ReducedLevels
from lftorch.device.fitting.lines import Data
from lftorch.results.fit import spell_line

# The share of the points that may be stray, unless they are no more than the second number; and that of one line's.
_MOST_STRAY, _FEW_STRAY, _MOST_OF_A_LINE = 0.2, 2, 0.5
# In standard deviations of the correlation of neighbouring residuals. Noise exceeds it once in 2,000 times.
_STRUCTURE = 3.3
# The chance of so large a χ², below which the model or the σ are wrong.
_UNLIKELY = 1e-3
# A rival fits as well if its cost is within this, and is another solution if a value differs by so many errors.
_AS_GOOD, _APART = 9.0, 3.0
# The scatter as a part of the distance to the next line, above which chance would put points as near to some line.
_CROWDED = 0.05
# The scatter as a part of the frequencies: below which a search may end, and above which it is no noise of a measured
# line, unless it is below the last number in GHz.
_CLOSE, _ROUGH, _NEVER_ROUGH = 0.002, 0.008, 0.025
# Within this in u, a value is on its bound.
_ON_BOUND = 1e-5
_FEWEST_FREEDOM = 3


def line_name(data: Data, line: int) -> str:
    """Return such as "0 → 2"."""
    return spell_line(int(data.lower[line]), int(data.upper[line]), max(int(data.upper[line]) - data.levels, 0))


def is_convincing(solution: FitSolution) -> bool:
    """Return whether a search can end with it. With labels, structure alone may be the model's fault."""
    data = solution.match.data
    labelled = (data.allowed.sum(axis=1) == 1).all()
    explained = data.known and (solution.noise == data.weights).all()
    close = explained or np.median(solution.noise) < _CLOSE * np.median(data.frequencies)
    return bool(close) and not any(
        (*_strays(solution), *_crowding(solution), *(() if labelled else _structure(solution)))
    )


def warnings_of(solution: FitSolution, errors: Errors, lines: Sequence[int]) -> Iterator[str]:
    """Yield all but those on rivals. ``lines`` are the points' in their file."""
    match, unknowns = solution.match, solution.match.cores.unknowns
    for powers in errors.undetermined:
        if len(powers) == 1:
            yield f"{next(iter(powers))} is undetermined: the points hardly depend on it. Fix it, or add others."
        else:
            shares = ", ".join(f"{name} {100 * power / 10:+.1f}%" for name, power in powers.items())
            remedy = "points on array modes" if match.terms.shape[1] > match.data.levels + 1 else "other transitions"
            yield (
                f"A combination of {listing(powers)} is undetermined: the points hardly change under {shares}. "
                f"Fix one of these values, or add {remedy}."
            )
    yield from (*_strays(solution), *_structure(solution), *_crowding(solution))
    if errors.doubtful:
        cases = (
            f"{lines[point]} ({' or '.join(line_name(match.data, each) for each in own)})"
            for point, own in errors.doubtful
        )
        yield (
            f"The assignment is in doubt on line{'s' * (len(errors.doubtful) > 1)} {listing(cases, 4)}, and the other "
            "choice moves a value by more than its error. Label these points with from and to."
        )
    if match.data.known and solution.freedom > 0:
        total = chi_squared(match, solution.kept)
        if scipy.special.chdtrc(solution.freedom, total) < _UNLIKELY:
            yield (
                f"χ² = {total:.4g} is too large for {solution.freedom} degrees of freedom: the model lacks something, "
                "or sigma is too small. The errors are scaled by the scatter."
            )
    rough = max(_ROUGH * float(np.median(match.data.frequencies)), _NEVER_ROUGH)
    if not match.data.known and solution.noise[0] > rough:
        yield (
            f"The scatter of {1e3 * solution.noise[0]:.3g} MHz is above {1e3 * rough:.2g} MHz, as that of a wrong "
            "solution or model is. Try another guess; or if the points are that rough, say so in a column sigma."
        )
    if not match.data.known and solution.freedom < _FEWEST_FREEDOM:
        yield (
            f"The errors rest on the scatter of {solution.freedom} degrees of freedom, and need {_FEWEST_FREEDOM}. Add "
            "points, or a column sigma."
        )
    on_bound = np.minimum(match.u - unknowns.low, unknowns.high - match.u) < np.maximum(_ON_BOUND, errors.spreads / 100)
    for name in np.array(unknowns.names)[on_bound]:
        yield f"{name} lies on its bound, so its error does not hold, and the others lean on it. Widen fit.bounds."


def rival_remarks(best: FitSolution, rivals: Sequence[FitSolution], spreads: Array) -> tuple[list[str], list[str]]:
    """Return the warnings on other solutions that fit as well, and the notes on those that are the same circuit."""
    unknowns, remarks = best.match.cores.unknowns, (list[str](), list[str]())
    for rival in rivals:
        apart = np.abs(rival.match.u - best.match.u) > _APART * spreads
        if apart.any() and cost(rival) < cost(best) + _AS_GOOD:
            values = zip(unknowns.names, unknowns.values(rival.match.u)[unknowns.moving], apart, strict=True)
            other = ", ".join(f"{name} = {value:.5g}" for name, value, differs in values if differs)
            if _mirrored(best, rival, spreads):
                remarks[1].append(f"By symmetry, {other} has the same levels. The values are those nearest the guess.")
            else:
                remarks[0].append(
                    f"A second solution fits as well: {other}. Label points, add some, or set fit.bounds."
                )
    return remarks[0][:1], remarks[1][:1]


def _mirrored(best: FitSolution, rival: FitSolution, spreads: Array) -> bool:
    """Return whether two solutions are one circuit, as with a SQUID's junctions swapped or a gate charge reversed."""
    cores, data, sizes, terms = best.match.cores, best.match.data, [], []
    settings = np.linspace(data.settings.min(), data.settings.max(), 9)
    for own in (best.match, rival.match):
        fluxes = cores.unknowns.fluxes(own.u, settings)
        terms.append(ReducedLevels(cores, own.basis, data.levels, own.u, fluxes, states=False).terms)
        models = [cores(own.u).at(flux) for flux in fluxes]
        potentials = [Potential.of(each) for each in models]
        sizes.append([models[0].charging, potentials[0].stiffness, np.abs([each.weights for each in potentials])])
    tolerance = _APART * spreads[~cores.unknowns.periodic].max(initial=0) + 1e-6
    alike = all(
        one.shape == other.shape and np.abs(one - other).max(initial=0) <= tolerance * np.abs(one).max(initial=0)
        for one, other in zip(*sizes, strict=True)
    )
    return alike and bool(np.abs(terms[0] - terms[1]).max() < np.median(best.spreads))


def _strays(solution: FitSolution) -> Iterator[str]:
    stray, data = ~solution.kept, solution.match.data
    if stray.sum() > max(_MOST_STRAY * len(stray), _FEW_STRAY):
        yield (
            f"{stray.sum()} of the {len(stray)} points are stray, above the limit of {_MOST_STRAY:.0%}: the solution "
            "may be wrong, or the model may lack their lines. Check the guess, the labels, fit.levels and fit.initial."
        )
        return
    labelled = data.allowed & (data.allowed.sum(axis=1, keepdims=True) == 1)
    lost, totals = labelled[stray].sum(axis=0), labelled.sum(axis=0)
    for line in np.flatnonzero((lost > _MOST_OF_A_LINE * totals) & (lost > _FEW_STRAY)).tolist():
        yield (
            f"{lost[line]} of the {totals[line]} points labelled {line_name(data, line)} are stray. Check that "
            "label, and whether the model lacks a mode."
        )


def _structure(solution: FitSolution) -> Iterator[str]:
    """Yield a warning if residuals that are neighbours on a line are alike."""
    match, kept = solution.match, solution.kept
    order = np.lexsort((match.data.settings[kept], match.nearest[kept]))
    pulls, lines = (match.residuals / solution.spreads)[kept][order], match.nearest[kept][order]
    # A point that is given twice is no neighbour of itself.
    pairs = (lines[1:] == lines[:-1]) & (np.diff(match.data.frequencies[kept][order]) != 0)
    products = (pulls[1:] * pulls[:-1])[pairs]
    if products.size and (size := products.sum() / math.sqrt(products.size) / max(np.mean(pulls**2), 1)) > _STRUCTURE:
        yield (
            f"The residuals have structure: neighbours on a line are alike by {size:.1f} standard deviations, above "
            f"{_STRUCTURE}. The model lacks something or the solution is wrong, and the errors are too small."
        )


def _crowding(solution: FitSolution) -> Iterator[str]:
    misses, kept = np.sort(np.abs(solution.match.misses), axis=1), solution.kept
    open_ones = kept & np.isfinite(misses[:, 1:2]).any(axis=1)
    if open_ones.sum() > kept.sum() / 2:
        noise, gap = float(np.median(solution.spreads)), float(np.quantile(misses[open_ones, 1], 0.75))
        if noise > _CROWDED * gap:
            yield (
                f"The assignment is in doubt: the scatter of {1e3 * noise:.3g} MHz is above {_CROWDED:.0%} of the "
                f"{1e3 * gap:.3g} MHz to the next line, so that a wrong solution would fit as well. Label some points."
            )
