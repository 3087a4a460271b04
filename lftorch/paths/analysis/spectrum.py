"""The transitions and matrix elements on one lattice, from the interpolating operator or the correlator matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.paths.analysis.average import NO_FREQUENCY, Correlator, fit_frequencies
from lftorch.paths.analysis.levels import Levels, find_levels
from lftorch.paths.analysis.nearby import device_weights, effective_samples, shifted
from lftorch.paths.analysis.reweight import correlator_and_sign, setting_of
from lftorch.paths.analysis.thermal import Symmetry, symmetry_of
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.results.estimate import Estimate
from lftorch.statistics.resample import BOOTSTRAP_DRAWS

# The usual draws leave an error uncertain by 7 %. After this many cycles the time for more is of no account.
_LONG_RUN, _SHARED_DRAWS = 512, 3000


class Question(NamedTuple):
    """What to ask of every lattice.

    Attributes:
        charge_shifts: (settings, levels) about how far the gate charges move the transitions, in GHz. Tabulated
            operators are made without them.
    """

    sampled: Hamiltonian
    offsets: Sequence[Array]
    levels: int
    approximation: ApproximateSpectrum
    seed: int
    nearby: Hamiltonian | None = None
    draws: int = BOOTSTRAP_DRAWS
    charge_shifts: Array | None = None


class LatticeLevels(NamedTuple):
    """One entry for each setting of the gate charges."""

    levels: list[Levels]
    signs: list[Estimate]
    reweighted_samples: float | None


def matrix_setting(ensemble: LatticeEnsemble, offsets: Array) -> int | None:
    """Return the place of these gate charges in ``ensemble.matrices``, if they have one."""
    setting = setting_of(ensemble, offsets)
    return setting - 1 if setting and ensemble.matrices else None


def lattice_spectrum(
    ensemble: LatticeEnsemble, question: Question, *, interpolator_only: bool = False
) -> LatticeLevels:
    """Use the correlator matrix wherever it was measured, and elsewhere the interpolating operator for f01 alone."""
    device = question.nearby or question.sampled
    weights = None if question.nearby is None else device_weights(ensemble, question.sampled, question.nearby)
    found: dict[int, Levels] = {}
    correlators, signs, shifts = {}, [], question.charge_shifts
    if shifts is None:
        shifts = np.zeros((len(question.offsets), question.levels))
    for place, offsets in enumerate(question.offsets):
        values, sign = correlator_and_sign(ensemble, offsets)
        signs.append(Estimate(float(sign.mean), float(sign.error)))
        symmetry = symmetry_of(device, offsets)
        setting = None if interpolator_only or question.nearby else matrix_setting(ensemble, offsets)
        if sign.mean <= 3 * sign.error:  # a ratio to noise is not worth a fit
            found[place] = Levels([NO_FREQUENCY] * question.levels, {})
        elif setting is not None:
            found[place] = find_levels(
                ensemble,
                setting,
                question.levels,
                odd=symmetry is not Symmetry.NONE,
                approximation=question.approximation,
                seed=question.seed,
                draws=question.draws,
                charge_shifts=shifts[place],
            )
        else:
            values = values if weights is None else shifted(ensemble, values, offsets, weights)
            correlators[place] = Correlator(values, symmetry, question.approximation.gap)
    draws = question.draws
    if ensemble.cycles >= _LONG_RUN:
        draws = max(draws, _SHARED_DRAWS // max(len(correlators), 2))
    fits = fit_frequencies(Bins.covering(ensemble.lattice), list(correlators.values()), question.seed, draws)
    found |= {place: Levels([fit], {}) for place, fit in zip(correlators, fits, strict=True)}
    samples = None if weights is None else effective_samples(weights)
    return LatticeLevels([found[place] for place in range(len(signs))], signs, samples)
