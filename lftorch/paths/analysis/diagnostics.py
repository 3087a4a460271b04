"""Reasons not to trust a result. Each names the quantity, its limit and the remedy."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lftorch.job import MOST_SLICES, Job
from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.paths.analysis.average import RESOLUTION, Frequency
from lftorch.paths.analysis.comparison import HIDDEN, Comparison
from lftorch.paths.ensemble.design import LARGEST_FIELD
from lftorch.results.digits import beside
from lftorch.results.estimate import Estimate
from lftorch.results.result import Mixing
from lftorch.sampling.health import check_equilibrium, on

# With fewer, R̂ and the blocks' covariance are themselves too noisy to rely on.
_FEWEST_TRAJECTORIES, _FEWEST_SAMPLES = 16, 1000
# Above this, the scatter between the chains adds a fifth to the variance within them.
_LARGEST_R_HAT = 1.1
# Slips must come and go several times, or their number is still that of the starting paths.
_CHANGES_PER_WOUND_CHAIN = 5
# In errors. A ratio is Gaussian only while its denominator stands well above zero.
SIGN_SIGNIFICANCE = 10
# Of all the fits of a correct run together, one may be this improbable.
_LOWEST_QUALITY = 5e-4
# In periods of the fastest mode. Here 2π·f_max·Δt passes 1, so a series in its square is no longer safe.
_COARSEST = 0.17
# The largest thermal weight of a level that should be empty, and a 2πβ·f that keeps it below that.
_WARMEST, _COLD_ENOUGH = 0.02, 4.5
# Relative distances: levels this close in the approximate spectrum are a multiplet, and a measured level this close may
# be one of them.
_ALIKE, _SEEN = 0.1, 0.25
# Approximate levels are rough. One counts as passed over only below this part of the highest level found, or of so many
# times the approximate f01.
_CLEARLY_BELOW, _ROOM_FOR_LOWEST = 0.8, 1.3


def well_mixed(mixing: Mixing) -> bool:
    """Return whether the checks that only more sampling can mend have passed."""
    return mixing.r_hat <= _LARGEST_R_HAT and mixing.effective_samples >= _FEWEST_SAMPLES


def check_mixing(job: Job, sampler: str, lattice: Lattice, mixing: Mixing, *, suited: bool = False) -> Iterator[str]:
    """Judge the chains of a circuit to which ``spectrum`` may be ``suited``."""
    short = mixing.trajectories < _FEWEST_TRAJECTORIES or mixing.effective_samples < _FEWEST_SAMPLES
    if not job.topological_moves:
        remedy = "Turn the topological moves on (sampling.topological_moves = true)."
    elif sampler == "paper":
        remedy = "Use the fast sampler, or sample much longer."
    else:
        remedy = "Sample longer (--time), or use `lftorch spectrum`." if suited else "Sample longer (--time)."
    if mixing.wound_chains >= 0.5 and mixing.winding_changes < _CHANGES_PER_WOUND_CHAIN * mixing.wound_chains:
        chains = beside(mixing.wound_chains, mixing.winding_changes / _CHANGES_PER_WOUND_CHAIN)
        yield (
            f"{on(lattice)} the topology is frozen: {chains} chains hold a phase slip, but windings "
            f"changed only {mixing.winding_changes} times, and {_CHANGES_PER_WOUND_CHAIN} for each are needed. {remedy}"
        )
    if short:
        yield (
            f"{on(lattice)} the run is too short: {mixing.trajectories} trajectories a chain and an effective sample "
            f"size of {math.floor(mixing.effective_samples)} (τ = {mixing.tau:.3g} sweeps), where "
            f"{_FEWEST_TRAJECTORIES} and {_FEWEST_SAMPLES} are needed. {remedy}"
        )
    if mixing.r_hat > _LARGEST_R_HAT and mixing.trajectories >= _FEWEST_TRAJECTORIES:
        yield (
            f"{on(lattice)} chains started in different wells and sectors disagree: "
            f"R̂ = {beside(mixing.r_hat, _LARGEST_R_HAT, 3)} "
            f"is above {_LARGEST_R_HAT}. {remedy}"
        )
    yield from check_equilibrium(lattice, mixing.boltzmann, mixing.acceptance)


def check_sign(lattice: Lattice, label: object, sign: Estimate) -> Iterator[str]:
    """Judge the reweighting to one setting of the gate charges."""
    if not sign.value > SIGN_SIGNIFICANCE * sign.error:
        yield (
            f"{on(lattice)} the average sign at gate charge {label} is {sign}, less than {SIGN_SIGNIFICANCE} errors "
            f"above zero. It falls exponentially with β: shorten lattice.beta from {lattice.beta:.3g} ns."
        )


def check_frequency(lattice: Lattice, name: str, frequency: Frequency, fits: int) -> Iterator[str]:
    """Judge one of a run's ``fits`` frequencies."""
    if frequency.quality < _LOWEST_QUALITY / fits:
        yield (
            f"{on(lattice)} the best fit of {name} has {_improbable(frequency.quality, fits)}. Other levels may not "
            "have died away: use a longer lattice.beta."
        )


def _improbable(quality: float, fits: int) -> str:
    limit = _LOWEST_QUALITY / fits
    return (
        f"p = {beside(quality, limit, 1)}, below {beside(limit, quality, 1) if quality > limit / 2 else f'{limit:.1g}'}"
    )


def bounded(name: str, bound: float, beta: float, remedy: str) -> str:
    """Return the warning for a frequency whose square is compatible with zero, and which has an upper bound."""
    state = "too small to resolve" if math.pi * beta * bound < 1 else "not resolved"
    return (
        f"{name} is {state} at β = {beta:.3g} ns: its square is less than {RESOLUTION:g} errors above zero, so it is "
        f"only known to be below {bound:.2g} GHz. {remedy}"
    )


def check_limit(name: str, quality: float, fits: int) -> Iterator[str]:
    """Judge one extrapolation."""
    if quality < _LOWEST_QUALITY / fits:
        yield (
            f"The continuum fit of {name} has {_improbable(quality, fits)}: the results do "
            "not follow Δt². Use finer spacings in lattice.dt."
        )


def check_lattices(job: Job, comparison: Comparison, lowest: float) -> Iterator[str]:
    """Judge the spacings and the period, given the lowest transition."""
    approximation, lattices = comparison.approximation, comparison.lattices
    coarsest, beta = lattices[-1].dt, min(lattice.beta for lattice in lattices)
    if len(lattices) > 1 and approximation.fastest * coarsest > _COARSEST * 1.001:
        limit = 1e3 * _COARSEST / approximation.fastest
        yield (
            f"Δt = {beside(1e3 * coarsest, limit, 3)} ps is too coarse to extrapolate from, with a mode at "
            f"{approximation.fastest:.3g} GHz. Keep lattice.dt below {beside(limit, 1e3 * coarsest, 3)} ps."
        )
    # Thermal transitions between excited levels can pass for those from the ground state.
    level, frequency = (1, lowest) if job.levels > 1 else (2, max(comparison.expected(2).value, lowest))
    weight = math.exp(-TWO_PI * beta * frequency)
    if weight > _WARMEST:
        needed = _COLD_ENOUGH / (TWO_PI * max(frequency, 1e-12))
        if needed < longest_period(job, lattices[0].dt):
            remedy = f"Use a lattice.beta above {needed:.3g} ns."
        else:
            remedy = f"No lattice is long enough to empty a level near {frequency:.2g} GHz: use `lftorch spectrum`."
        yield (
            f"At β = {beta:.3g} ns level {level} has the thermal weight {beside(weight, _WARMEST)}, above {_WARMEST}, "
            f"so a transition between excited levels may be taken for one from the ground state. {remedy}"
        )


def longest_period(job: Job, dt: float) -> float:
    """Return the longest β that is worth advising: that of half the largest lattice that is allowed."""
    return dt * min(MOST_SLICES, LARGEST_FIELD // job.hamiltonian.variables) / 2


def check_other_wells(approximation: ApproximateSpectrum, found: Sequence[float]) -> Iterator[str]:
    """Say so if a level in another well, which correlators may not reach, lies below those found."""
    measured = np.array(found)
    # The lowest level of all is wanted even if what was found lies lower still, as a thermally filled well does.
    highest = max(measured.max(), _ROOM_FOR_LOWEST * approximation.transitions[0])
    for soft_mode in approximation.soft_modes:
        for energy, overlap in zip(soft_mode.transitions, soft_mode.overlaps, strict=True):
            alike = int((np.abs(soft_mode.transitions - energy) < _ALIKE * energy).sum())
            seen = int((np.abs(measured - energy) < _SEEN * energy).sum())
            if overlap < HIDDEN and energy < _CLEARLY_BELOW * highest and seen < alike:
                yield (
                    f"A level near {energy:.3g} GHz lies in another well and was not measured: its overlap with the "
                    f"ground state is {beside(overlap, HIDDEN, 1)}, below {HIDDEN}. Higher transitions are numbered "
                    "without it. Try `lftorch spectrum`."
                )
                return
