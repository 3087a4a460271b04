"""A frequency from a correlator: a scan of fit ranges and state counts, averaged with Akaike weights.

The weight of a fit is exp(−½(χ² + 2k + 2d)), for k parameters and d points left out (arXiv:2512.05851, eq. A12,
where the ½ is missing), times prior odds in favour of more states. The statistical error is the weighted mean of the
fits' bootstrap variances; the systematic error is the weighted spread of their values.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.stats

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import TWO_PI
from lftorch.paths.analysis.fit import Tasks, minimize, scan
from lftorch.paths.analysis.thermal import Symmetry, ThermalModel, models_for
from lftorch.paths.ensemble.bins import Bins
from lftorch.results.estimate import Estimate
from lftorch.statistics.resample import BOOTSTRAP_DRAWS, Noisy, bootstrap_counts, quantile_error

# A square must be this many errors above zero for its root to count as resolved.
RESOLUTION = 4.0
# To see none of so many expected events is as unlikely as to be four errors off.
_UNSEEN_EVENTS = 10.0
# Only the heaviest fits are bootstrapped, which takes most of the time. The weight is relative to the best fit's.
_MOST_FITS, _LEAST_WEIGHT = 8, 0.02
# A larger model pays this much χ² for an f01 below the second number times the plain fit's, less the third over β. Such
# a term is mostly noise.
_FAINT_PENALTY, _FAINT_BELOW, _FAINT_MARGIN = 10.0, 0.7, 0.1
# ln of the prior odds for each further state. Higher states always exist, and a fit that leaves one out can absorb it
# into f01 at no cost in χ². With even odds, the errors of synthetic data with a constant covered only half the cases.
_LOG_ODDS = 4.0
# In decay times of f01, and of the next level. A range that starts later has too little of that term left to fit it.
_LATEST_START, _LATEST_FOR_FURTHER = 1.8, 3


class Correlator(NamedTuple):
    """A correlator to fit."""

    values: Noisy
    symmetry: Symmetry
    gap: float
    """The typical distance from its lowest level to the next, in GHz."""
    unknowns: Array | None = None
    """(terms, bins) contributions outside the models, each at the size that it might have, in units of C(0)."""


class Frequency(NamedTuple):
    """The averaged fit."""

    estimate: Estimate
    resolved: bool
    square: Estimate
    """f², whose error stays Gaussian near zero."""
    quality: float
    """The p-value of the best fit."""


NO_FREQUENCY = Frequency(Estimate(math.nan, math.nan), False, Estimate(math.nan, math.nan), 1.0)


class _Prepared(NamedTuple):
    data: Array
    resampled: Array
    whiteners: Array
    """(bins, bins, bins) for the range that starts at each bin."""
    blocks: int
    gap: float


class _Candidate(NamedTuple):
    owner: int
    model: ThermalModel
    first: int
    parameters: Array
    chi_square: float
    freedom: float
    origin: float
    excess: float

    @property
    def score(self) -> float:
        return self.chi_square + 2 * self.freedom + 2 * self.first - 2 * _LOG_ODDS * len(self.model.heights)


def fit_frequencies(
    bins: Bins, correlators: Sequence[Correlator], seed: int, draws: int = BOOTSTRAP_DRAWS
) -> list[Frequency]:
    """Return the frequency of the slowest term of each correlator."""
    random = np.random.default_rng(seed)
    prepared = [_prepare(bins, correlator, seed, draws, random) for correlator in correlators]
    candidates: list[list[_Candidate]] = [[] for _ in correlators]
    for candidate in _fit_all(bins, correlators, prepared, None):
        candidates[candidate.owner].append(candidate)
    excesses = [_excess(listed, source) for listed, source in zip(candidates, prepared, strict=True)]
    for candidate in _fit_all(bins, correlators, prepared, excesses):
        candidates[candidate.owner].append(candidate)
    weights = [_weights(bins, listed) for listed in candidates]
    kept = [candidates[owner][number] for owner, chosen in enumerate(weights) for number in chosen]
    errors = iter(_bootstrap(bins, kept, prepared, random))
    return [
        _average(bins, [listed[number] for number in chosen], list(chosen.values()), [next(errors) for _ in chosen])
        for listed, chosen in zip(candidates, weights, strict=True)
    ]


def root_of(square: Estimate) -> tuple[Estimate, bool]:
    """Return √square, and whether it is resolved. If it is not, its error reaches to zero."""
    value = math.sqrt(max(square.value, 0))
    resolved = square.value > RESOLUTION * square.error
    scale = 1 / (2 * value) if resolved else math.sqrt(value**2 + square.error) / (square.error or 1)
    return Estimate(value, scale * square.error, scale * square.systematic), resolved


def upper_bound(square: Estimate, beta: float, samples: float) -> Estimate:
    """Return the root of a square that is not resolved, with an error that reaches to the bound that data prove.

    A doublet shows in the share (πβf)²/2 of paths that hold a pair of kinks. The fit's error knows nothing of events so
    rare that the independent ``samples`` may hold none.
    """
    value, unseen = math.sqrt(max(square.value, 0)), 2 * _UNSEEN_EVENTS / (max(samples, 1) * (math.pi * beta) ** 2)
    error = max(math.sqrt(value**2 + RESOLUTION * square.error + unseen) - value, value)
    return Estimate(value, error, error * square.systematic / (square.error or 1))


def _prepare(bins: Bins, correlator: Correlator, seed: int, draws: int, random: np.random.Generator) -> _Prepared:
    values, size = correlator.values, len(bins.starts)
    scale = abs(values.mean[0]) or 1.0
    covariance = values.covariance(bins.times) / scale**2
    resampled = values.resampled(bootstrap_counts(len(values.fluctuations), seed, draws)) / scale
    if correlator.unknowns is not None:
        covariance = covariance + correlator.unknowns.T @ correlator.unknowns
        resampled += random.normal(size=(draws, len(correlator.unknowns))) @ correlator.unknowns
    # With the times reversed, one Cholesky factor whitens every range that ends at β/2.
    factor = np.linalg.cholesky(
        covariance[::-1, ::-1] + 1e-13 * np.diag(np.diag(covariance)[::-1]) + 1e-30 * np.eye(size)
    )
    whitener = scipy.linalg.solve_triangular(factor, np.eye(size), lower=True)[::-1, ::-1]
    ranges = np.arange(size)[:, None] <= np.arange(size)
    return _Prepared(
        values.mean / scale, resampled, ranges[:, :, None] * whitener, len(values.fluctuations), correlator.gap
    )


def _excess(fits: list[_Candidate], source: _Prepared) -> float:
    """Return what the best fit with a single term leaves of C(0), plus its noise."""
    best = min(fits, key=lambda fit: fit.score if math.isfinite(fit.score) else math.inf, default=None)
    noise = float((source.resampled[:, 0] - source.resampled[:, 2]).std())
    return 1.0 if best is None else abs(source.data[0] - best.origin) + noise


def _fit_all(
    bins: Bins, correlators: Sequence[Correlator], prepared: list[_Prepared], excesses: list[float] | None
) -> list[_Candidate]:
    """Fit every range with the models that have further levels, or without ``excesses`` those that have none."""
    by_model = defaultdict(list)
    for owner, correlator in enumerate(correlators):
        single, *larger = models_for(correlator.symmetry)
        for model in larger if excesses else [single]:
            spare = len(bins.starts) - len(model.pairs[: 1 + len(model.heights)]) - model.constant - len(model.heights)
            for first in range(0 if model.heights else 1, spare - 2):
                # A model with further levels has nothing to go on where they have died away.
                latest = _LATEST_FOR_FURTHER / (TWO_PI * correlator.gap) if model.heights else bins.lattice.beta / 3
                if first <= 1 or bins.starts[first] * bins.lattice.dt <= latest:
                    by_model[model].append((owner, first))
    candidates = []
    for model, places in by_model.items():
        tasks = Tasks(
            data=np.array([prepared[owner].data for owner, _ in places]),
            whitener=np.array([prepared[owner].whiteners[first] for owner, first in places]),
            gap=np.array([prepared[owner].gap for owner, _ in places]),
            excess=np.array([excesses[owner] + 1e-9 if excesses else 1.0 for owner, _ in places]),
            prior_shifts=np.zeros(len(model.pairs) + model.constant + len(model.heights)),
        )
        fit = minimize(bins, model, tasks, scan(bins, model, tasks))
        for (owner, first), parameters, chi_square, *rest in zip(places, *fit, tasks.excess, strict=True):
            # The inverse of a covariance estimated from few blocks is too large on average.
            blocks, points = prepared[owner].blocks, len(bins.starts) - first
            chi_square *= max(blocks - points - 2, blocks / 4) / blocks
            candidates.append(_Candidate(owner, model, first, parameters, chi_square, *rest))
    return candidates


def _weights(bins: Bins, candidates: list[_Candidate]) -> dict[int, float]:
    """Return the weights of the fits that matter, by their place in the list, heaviest first.

    They are arXiv:2512.05851, eq. A12, with the changes that the module's docstring names.
    """
    scores = np.array([fit.score for fit in candidates])
    if not np.isfinite(scores).any():
        return {}
    # A larger model can always spend its level 1 on a faint slow term in the noise. The data must insist on that.
    frequencies = np.sqrt(np.maximum([fit.parameters[0] for fit in candidates], 0))
    single = np.array([not fit.model.heights for fit in candidates])
    plain = frequencies[np.where(single & np.isfinite(scores), scores, np.inf).argmin()]
    scores += _FAINT_PENALTY * (~single & (frequencies < _FAINT_BELOW * plain - _FAINT_MARGIN / bins.lattice.beta))
    # Where the lowest term has decayed into the noise, any frequency fits.
    firsts = np.array([fit.first for fit in candidates])
    scores[(firsts > 1) & (bins.lattice.step * plain * bins.starts[firsts] > _LATEST_START)] = np.inf
    weights = np.nan_to_num(np.exp(-(scores - np.nanmin(scores)) / 2))
    chosen = [int(number) for number in np.argsort(-weights)[:_MOST_FITS] if weights[number] >= _LEAST_WEIGHT]
    return {number: weights[number] / weights[chosen].sum() for number in chosen}


def _bootstrap(bins: Bins, fits: list[_Candidate], prepared: list[_Prepared], random: np.random.Generator) -> Array:
    """Return the statistical error of each fit's f01²."""
    errors = np.empty(len(fits))
    for model in dict.fromkeys(fit.model for fit in fits):
        numbers = [number for number, fit in enumerate(fits) if fit.model == model]
        for chunk in np.array_split(numbers, -(-len(numbers) // 32)):
            chosen = [(fits[number], prepared[fits[number].owner]) for number in chunk]
            data = np.array([source.resampled for _, source in chosen])
            tasks = Tasks(
                data=data,
                whitener=np.array([source.whiteners[fit.first] for fit, source in chosen])[:, None],
                gap=np.array([source.gap for _, source in chosen])[:, None],
                excess=np.array([fit.excess for fit, _ in chosen])[:, None],
                prior_shifts=random.normal(
                    size=(data.shape[1], len(model.pairs) + model.constant + len(model.heights))
                ),
            )
            start = np.array([fit.parameters for fit, _ in chosen])[:, None].repeat(data.shape[1], axis=1)
            squares = minimize(bins, model, tasks, start).parameters[..., 0]
            # Weights tuned to the noise of the same blocks make a fit look steadier than it is.
            blocks = np.array([source.blocks for _, source in chosen])
            spare = np.array([len(bins.starts) - fit.first - fit.freedom for fit, _ in chosen])
            errors[chunk] = quantile_error(squares) * blocks / np.maximum(blocks - spare, blocks / 4)
    return errors


def _average(bins: Bins, fits: list[_Candidate], weights: list[float], errors: list[float]) -> Frequency:
    """Return the weighted mean of the fits' f01², and its variance (arXiv:2512.05851, eqs. A10 and A11)."""
    if not fits:
        return NO_FREQUENCY
    squares = np.array([fit.parameters[0] for fit in fits])
    mean = squares @ weights
    square = Estimate.from_parts(
        mean, math.sqrt(np.square(errors) @ weights), math.sqrt((squares - mean) ** 2 @ weights)
    )
    spare = max(len(bins.starts) - fits[0].first - fits[0].freedom + len(fits[0].model.heights), 1)
    return Frequency(*root_of(square), square, float(scipy.stats.chi2.sf(fits[0].chi_square, spare)))
