"""The dephasing rate of an ensemble: the spreads of its lattices, extrapolated and judged."""

import math

import numpy as np

from lftorch.paths.analysis.dephasing import charge_spread
from lftorch.paths.analysis.diagnostics import SIGN_SIGNIFICANCE, check_limit
from lftorch.paths.analysis.thermal import Symmetry, symmetry_of
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.results.digits import beside
from lftorch.results.estimate import Estimate
from lftorch.results.result import Dephasing
from lftorch.sampling.health import on
from lftorch.statistics.continuum import extrapolate

# With fewer changes of winding the errors of σ are far from Gaussian, and prove no bound.
_FEWEST_SLIPS = 200
_REMEDY = "Sample longer (--time), or use `lftorch spectrum`, which needs no slip to happen."


def dephasing_of(ensemble: Ensemble, draws: int) -> tuple[Dephasing, list[str]]:
    """Return the distribution of f01 over gate charges that are uniform and independent, and any warnings.

    Its rate is Γ = √2·π·σ (arXiv:2512.05851, eq. 30).
    """
    hamiltonian, approximation = ensemble.job.hamiltonian, ensemble.approximation
    offsets = np.random.default_rng([ensemble.seed, 1]).random((draws, hamiltonian.variables)) * hamiltonian.compact
    constant = symmetry_of(hamiltonian, offsets[0]) is Symmetry.NONE
    spacings = [each.lattice.dt for each in ensemble.lattices]
    spreads = [
        charge_spread(each, offsets, constant=constant, gap=approximation.gap, seed=ensemble.seed)
        for each in ensemble.lattices
    ]
    slips = min(round(each.blocks("winding_changes").sum()) for each in ensemble.lattices)
    resolved = all(spread.resolved for spread in spreads)
    if not resolved and slips < _FEWEST_SLIPS:
        nothing = Estimate(math.nan, math.nan)
        ((mean, _),) = extrapolate(spacings, approximation.fastest, [[each.mean for each in spreads]])
        seen = f"the windings changed only {slips} times on one lattice, and {_FEWEST_SLIPS} are needed"
        if not any(each.sectors.windings.any() for each in ensemble.lattices):
            seen = "no phase slip was seen"
        return Dephasing(draws, mean, nothing, nothing, np.full(draws, mean.value)), [
            f"The spread σ was not measured: {seen}, so it is too small to resolve. {_REMEDY}"
        ]
    warnings = []
    for each, spread in zip(ensemble.lattices, spreads, strict=True):
        if spread.weakest_sign < SIGN_SIGNIFICANCE:
            weakest = beside(spread.weakest_sign, SIGN_SIGNIFICANCE)
            warnings.append(
                f"{on(each.lattice)} the average sign of a random gate charge is only {weakest} errors "
                f"above zero, and {SIGN_SIGNIFICANCE} are needed. Shorten lattice.beta, or sample longer."
            )

    finest, limits = spreads[0], []
    for name, draw_error in zip(("mean", "sigma"), finest.draw_errors, strict=True):
        ((limit, quality),) = extrapolate(spacings, approximation.fastest, [[getattr(each, name) for each in spreads]])
        warnings += check_limit(f"the {name} of f01 over gate charges", quality, fits=2)
        limits.append(Estimate.from_parts(limit.value, math.hypot(limit.statistical, draw_error), limit.systematic))
    mean, sigma = limits
    if not resolved:
        value = max(sigma.value, 0)
        bound = max(each.sigma.value + 2 * each.sigma.error for each in spreads)  # σ² plus at least four of its errors
        sigma = Estimate(value, max(sigma.error, value, bound - value))
        warnings.append(
            f"The spread σ is too small to resolve: it is only known to be below {value + sigma.error:.2g} GHz. "
            + _REMEDY
        )
    deviations = finest.frequencies - finest.frequencies.mean()
    frequencies = mean.value + deviations * sigma.value / (deviations.std() or 1)
    return Dephasing(draws, mean, sigma, sigma.scaled(math.sqrt(2) * math.pi), frequencies), warnings
