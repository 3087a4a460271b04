"""Reasons not to trust a result of the core method. Each names the quantity, its limit and the remedy."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lftorch.core.array_quanta import MIXED
from lftorch.core.effective import Effective
from lftorch.core.ensemble import BLOCKS, BathSamples
from lftorch.core.exact.goal import GrowthLimit
from lftorch.core.mean_field import softening
from lftorch.core.point import SolvedPoint
from lftorch.core.resonances import needs_slips, room_for_modes
from lftorch.job import Job
from lftorch.results.estimate import Estimate
from lftorch.results.result import Transition
from lftorch.sampling.health import check_equilibrium, on

# Fewer give errors that cannot be trusted, since the rare large excursions of a junction have not been seen.
FEWEST_PATHS = 64
# Of a level, on states with quanta in the array. Beyond it second order in their coupling is not enough.
LARGEST_ADMIXTURE = 0.02
# ⟨1 − cos⟩/2 of the core's phase on an array junction.
_LARGEST_SOFTENING = 0.15
# The largest error of a level, as a part of it and, for a narrow splitting, in GHz besides.
_NOISIEST, _LEAST_NOISE = 0.02, 0.005


def check_samples(samples: BathSamples) -> Iterator[str]:
    """Judge the chains of one lattice."""
    if samples.samples < FEWEST_PATHS:
        yield (
            f"{on(samples.lattice)} the run is too short: {samples.samples} paths, where {FEWEST_PATHS} are needed. "
            "Sample longer (--time)."
        )
    boltzmann = samples.mean("boltzmann")
    estimate = Estimate(float(boltzmann.mean), float(boltzmann.error))
    yield from check_equilibrium(samples.lattice, estimate, float(samples.mean("accepted").mean), BLOCKS)


def check_levels(point: SolvedPoint, states: NDArray[np.intp], job: Job) -> Iterator[str]:
    """Judge the method's assumptions for the low ``states`` that are the ground state and the levels reported."""
    by_pole, soft, levels = point.late_shifts.by_pole[:, states], softening(point.core)[states], len(states) - 1
    admixtures, nearest = by_pole.sum(axis=0), point.prepared.gaussian.frequencies[by_pole.argmax(axis=0)]
    remedy = "Ask for fewer levels, or solve the circuit with reference.dmrg."
    if needs_slips(job) and room_for_modes(point.prepared.split):
        remedy = "Give one gate charge and measure.charge_disorder = 0, so that array modes can join the core."
    for level in np.flatnonzero(admixtures > LARGEST_ADMIXTURE):
        yield (
            f"Level {level} lies on or near the array's excitations at {nearest[level]:.3g} GHz, which make up "
            f"{admixtures[level]:.1%} of it, above {LARGEST_ADMIXTURE:.0%}. Its error may be too small. {remedy}"
        )
    for level in np.flatnonzero(soft > _LARGEST_SOFTENING)[:1]:
        yield (
            f"Level {level} bends the array's junctions so far that their frequency falls by {soft[level]:.0%}, "
            f"above {_LARGEST_SOFTENING:.0%}. Ask for fewer levels, or use --method exact."
        )
    split = point.prepared.split
    in_inductors = (
        split.stiffness[split.junctions :] @ split.branch_modes[split.junctions :] ** 2 / split.frequencies**2
    )
    below = split.frequencies < point.core.energies[states[-1]]
    for frequency in split.frequencies[(in_inductors > 0.5) & below][:1]:
        yield (
            f"A mode of the inductors at {frequency:.3g} GHz lies below level {levels}. It is in the bath, so the "
            "levels are numbered without it. Ask for fewer levels, or use --method exact."
        )
    if point.core.states.limit is GrowthLimit.TIME:
        yield "The mean-field core did not converge in the time allowed. Allow more (--time), or ask for fewer levels."
    elif point.core.states.limit:
        yield "The mean-field core did not converge within the memory allowed. Ask for fewer levels."


def mixed_with_modes(effective: Effective, levels: int) -> Iterator[str]:
    """Yield notes on the levels with much of an array mode in the core, and on those passed over for having more."""
    if not effective.split.moved:
        return
    states = effective.counted[: levels + 1]
    for level in np.flatnonzero((quanta := effective.level_quanta[states]) > MIXED):
        yield f"Level {level} is mixed with an array mode, which makes up {quanta[level]:.0%} of it."
    energies = np.linalg.eigvalsh(effective.terms["static"])
    if (passed := np.setdiff1d(np.arange(states[-1]), states)).size:
        spelled = ", ".join(str(effective.terms.estimate(energies[:, each] - energies[:, 0])) for each in passed)
        yield f"The levels are numbered without those that are mostly array quanta, at {spelled} GHz."


def check_finite(transitions: Sequence[Transition]) -> Iterator[str]:
    """Say so if the noise has swamped a level."""
    for row in transitions:
        if not row.frequency.error < _NOISIEST * abs(row.frequency.value) + _LEAST_NOISE:
            yield (
                f"f0{row.level} = {row.frequency} GHz has an error above {_NOISIEST:.0%}, where the correction by the "
                "bath is no longer small. Sample longer (--time), or ask for fewer levels."
            )
            return
