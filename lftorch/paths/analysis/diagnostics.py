"""Reasons not to trust a result. Each names the quantity, its limit and the remedy."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lftorch.job import Job
from lftorch.lattice.geometry import TURN, Lattice
from lftorch.lattice.sketch import Sketch
from lftorch.paths.analysis.average import RESOLUTION, Frequency
from lftorch.results.estimate import Estimate
from lftorch.results.result import Mixing
from lftorch.sampling.health import check_equilibrium, on

_FEWEST_TRAJECTORIES, _FEWEST_SAMPLES = 16, 1000
_LARGEST_R_HAT = 1.1
_CHANGES_PER_WOUND_CHAIN = 5
SIGN_SIGNIFICANCE = 10
# Of all the fits of a correct run together, one may be this improbable.
_LOWEST_QUALITY = 5e-4
_COARSEST = 0.17
_WARMEST = 0.02
# A level whose density overlaps the ground state's less than this lies in another well.
_HIDDEN = 1e-2


def well_mixed(mixing: Mixing) -> bool:
    """Return whether the checks that only more sampling can mend have passed."""
    return mixing.r_hat <= _LARGEST_R_HAT and mixing.effective_samples >= _FEWEST_SAMPLES


def check_mixing(job: Job, sampler: str, lattice: Lattice, mixing: Mixing) -> Iterator[str]:
    """Judge the chains."""
    short = mixing.trajectories < _FEWEST_TRAJECTORIES or mixing.effective_samples < _FEWEST_SAMPLES
    if not job.topological_moves:
        remedy = "Turn the topological moves on (sampling.topological_moves = true)."
    elif sampler == "paper":
        remedy = "Use the fast sampler, or sample much longer."
    else:
        remedy = "Sample longer (--time)."
    if mixing.wound_chains >= 0.5 and mixing.winding_changes < _CHANGES_PER_WOUND_CHAIN * mixing.wound_chains:
        yield (
            f"{on(lattice)} the topology is frozen: {mixing.wound_chains:.0f} chains hold a phase slip, but windings "
            f"changed only {mixing.winding_changes} times, and {_CHANGES_PER_WOUND_CHAIN} for each are needed. {remedy}"
        )
    if short:
        yield (
            f"{on(lattice)} the run is too short: {mixing.trajectories} trajectories a chain and an effective sample "
            f"size of {mixing.effective_samples:.0f} (τ = {mixing.tau:.3g} sweeps), where {_FEWEST_TRAJECTORIES} and "
            f"{_FEWEST_SAMPLES} are needed. {remedy}"
        )
    if mixing.r_hat > _LARGEST_R_HAT and mixing.trajectories >= _FEWEST_TRAJECTORIES:
        yield (
            f"{on(lattice)} chains started in different wells and sectors disagree: R̂ = {mixing.r_hat:.3g} is above "
            f"{_LARGEST_R_HAT}. {remedy}"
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
    if math.isnan(frequency.estimate.value):
        yield f"{on(lattice)} {name} was not found: no operator showed it above the noise. Sample longer (--time)."
    elif frequency.quality < _LOWEST_QUALITY / fits:
        yield (
            f"{on(lattice)} the best fit of {name} has p = {frequency.quality:.1g}, below "
            f"{_LOWEST_QUALITY / fits:.1g}. Other levels may not have died away: use a longer lattice.beta."
        )


def unresolved(name: str, bound: Estimate, beta: float) -> str:
    """Return the warning for a frequency whose square is compatible with zero."""
    slow = math.pi * beta * bound.value < 1
    return (
        f"{name} is {'too small to resolve' if slow else 'not resolved'} at β = {beta:.3g} ns: its square is less than "
        f"{RESOLUTION:g} errors above zero, so it is only known to be below {bound.value + bound.error:.2g} GHz. "
        + ("Use a longer lattice.beta, or sample longer." if slow else "Sample longer (--time).")
    )


def check_limit(name: str, quality: float, fits: int) -> Iterator[str]:
    """Judge one extrapolation."""
    if quality < _LOWEST_QUALITY / fits:
        yield (
            f"The continuum fit of {name} has p = {quality:.1g}, below {_LOWEST_QUALITY / fits:.1g}: the results do "
            "not follow Δt². Use finer spacings in lattice.dt."
        )


def check_lattices(job: Job, sketch: Sketch, lattices: Sequence[Lattice], lowest: float) -> Iterator[str]:
    """Judge the spacings and the period, given the lowest transition found."""
    coarsest, beta = lattices[-1].dt, min(lattice.beta for lattice in lattices)
    if len(lattices) > 1 and sketch.fastest * coarsest > _COARSEST * 1.001:
        yield (
            f"Δt = {1e3 * coarsest:.3g} ps is too coarse to extrapolate from, with a mode at {sketch.fastest:.3g} GHz. "
            f"Keep lattice.dt below {1e3 * _COARSEST / sketch.fastest:.3g} ps."
        )
    # Thermal transitions between excited levels can pass for those from the ground state.
    level, frequency = (1, lowest) if job.levels > 1 else (2, max(sketch.gap, lowest))
    weight = math.exp(-TURN * beta * frequency)
    if weight > _WARMEST:
        yield (
            f"At β = {beta:.3g} ns level {level} has the thermal weight {weight:.2g}, above {_WARMEST}, so a "
            "transition between excited levels may be taken for one from the ground state. Use a lattice.beta above "
            f"{4.5 / (TURN * max(frequency, 1e-9)):.3g} ns."
        )


def check_other_wells(sketch: Sketch, found: Sequence[float]) -> Iterator[str]:
    """Say so if a level in another well, which correlators may not reach, lies below those found."""
    measured = np.array(found)
    # The lowest level of all is wanted even if what was found lies lower still, as a thermally filled well does.
    highest = max(measured.max(), 1.3 * sketch.transitions[0])
    for line in sketch.lines:
        for energy, overlap in zip(line.transitions, line.overlaps, strict=True):
            alike = int((np.abs(line.transitions - energy) < 0.1 * energy).sum())
            seen = int((np.abs(measured - energy) < 0.25 * energy).sum())
            if overlap < _HIDDEN and energy < 0.8 * highest and seen < alike:
                yield (
                    f"A level near {energy:.3g} GHz lies in another well and was not measured: its overlap with the "
                    f"ground state is {overlap:.1g}, below {_HIDDEN}. Higher transitions are numbered without it. "
                    "For a small circuit, the reference package diagonalizes it."
                )
                return
