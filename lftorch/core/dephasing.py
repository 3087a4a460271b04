"""The distribution of a transition over gate charges that are uniform and independent, from the effective H."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from lftorch.circuit.hamiltonian import Array
from lftorch.core.effective import Effective
from lftorch.core.eigenstates import BathEigensystem
from lftorch.core.exact import Model, lowest_states
from lftorch.core.levels import adjoint
from lftorch.core.slip_matrix import features_of
from lftorch.core.slips import families_of
from lftorch.results.estimate import Estimate
from lftorch.results.result import Dephasing
from lftorch.statistics.variations import Values

# Draws for the mean and σ themselves, whatever number is reported, and for how each source of error moves them.
_DRAWS, _DRAWS_FOR_ERRORS, _CHUNK = 8192, 256, 1024
# The same for the σ of further levels, which only enter a time: these leave under 2 % even without the control variate.
_LEVEL_DRAWS, _LEVEL_DRAWS_FOR_ERRORS = 2048, 64

# A transition, and its first order in the slips, (variants, draws); and the true variance of that, (variants,).
_Drawn = tuple[Array, Array, Array]


def dephasing_of(effective: Effective, model: Model, draws: int, seed: int) -> Dephasing:
    """Return the mean and σ of f01, and its value in ``draws`` draws.

    The first order in the slips has a known mean and variance, and is the control variate of both.
    """
    compact, random = effective.split.circuit.compact, np.random.default_rng([seed, 1])
    central = replace(effective, terms=effective.terms.central())
    chunks = math.ceil(max(draws, _DRAWS) / _CHUNK)
    found = [_lowest(central, random.random((_CHUNK, len(compact))) * compact) for _ in range(chunks)]
    frequencies, linear = (np.concatenate([each[part] for each in found], axis=1) for part in (0, 1))
    varied = _lowest(effective, random.random((_DRAWS_FOR_ERRORS, len(compact))) * compact)

    mean, variance = _moments(effective, (frequencies, linear, found[0][2]), varied)
    for coordinate in np.flatnonzero(model.compact).tolist():
        own, (centre, first, second) = _dispersion(model, coordinate)
        mean = replace(mean, value=mean.value + centre - own).widened(second)
        variance = replace(variance, value=variance.value + (first**2 + second**2) / 2).widened(second**2)
        turns = 2 * np.pi * random.random(frequencies.shape)
        frequencies = frequencies + centre - own + first * np.cos(turns) + second * np.cos(2 * turns)
    sigma = _root(variance)
    return Dephasing(draws, mean, sigma, sigma.scaled(math.sqrt(2) * math.pi), frequencies[0, :draws])


def level_spreads(system: BathEigensystem, levels: Sequence[int]) -> dict[int, Estimate]:
    """Return σ of the transitions to some levels, over the gate charges of the bath alone.

    The levels of one coordinate keep their order. Those of several may cross, and are followed by their overlaps.
    """
    split, random = system.split, np.random.default_rng(0)
    families = families_of(split)
    counted = {number: family for number, family in enumerate(families) if f"slip{number}" in system.terms.arrays}
    features, no_quanta = [features_of(split, family) for family in families], np.zeros_like(system.terms["static"][0])
    effective = Effective(split, system.terms, counted, features, no_quanta)  # A core with slips has no array modes.
    static, follow = np.linalg.eigh(system.terms["static"][0])[1], system.model.variables > 1
    own = (_matched(adjoint(system.vectors[0]) @ static) if follow else np.arange(len(static)))[[0, *levels]]

    def drawn(source: Effective, draws: int) -> list[_Drawn]:
        offsets = random.random((draws, split.circuit.variables)) * split.circuit.compact
        matrices = source(offsets)
        energies = np.linalg.eigvalsh(matrices)
        if follow:
            places = np.array([_matched(each) for each in adjoint(static) @ np.linalg.eigh(matrices[0])[1]])
            energies = np.take_along_axis(energies, places[None], axis=2)
        return [
            (np.abs(energies[..., k] - energies[..., own[0]]), *_first_order(source, offsets, static[:, [own[0], k]]))
            for k in own[1:]
        ]

    many = drawn(replace(effective, terms=effective.terms.central()), _LEVEL_DRAWS)
    few = drawn(effective, _LEVEL_DRAWS_FOR_ERRORS)
    return {level: _root(_moments(effective, *both)[1]) for level, *both in zip(levels, many, few, strict=True)}


def _matched(overlaps: Values) -> Values:
    """Return the column that belongs to each row, one to one, so that their weights add up to the most."""
    return np.asarray(linear_sum_assignment(np.abs(overlaps) ** 2, maximize=True)[1])


def _moments(effective: Effective, central: _Drawn, varied: _Drawn) -> list[Estimate]:
    """Return the mean and the variance, from many draws of the central values and a few of all variants."""
    estimates = []
    for terms, few in zip(_terms(*central), _terms(*varied), strict=True):
        means = few.mean(axis=1)
        estimate = effective.terms.estimate(terms.mean() + means - means[0])
        noise = math.hypot(estimate.statistical, terms.std() / math.sqrt(terms.size))
        estimates.append(Estimate.from_parts(estimate.value, noise, estimate.systematic))
    return estimates


def _root(variance: Estimate) -> Estimate:
    """Return σ, whose error is how far it rises with that of the variance. A small σ is not linear in it."""
    if not variance.value > 0:
        return replace(variance, value=0.0).scaled(1 / math.sqrt(variance.error or 1))
    sigma = math.sqrt(variance.value)
    return replace(variance.scaled(1 / (sigma + math.sqrt(variance.value + variance.error))), value=sigma)


def _dispersion(model: Model, coordinate: int) -> tuple[float, Array]:
    """Return the mean field's f01, and its first three Fourier coefficients in one of the core's gate charges."""

    def f01(charge: float) -> float:
        offsets = np.where(np.arange(model.variables) == coordinate, charge, model.offsets)
        return float(lowest_states(model._replace(offsets=offsets), 2).energies.diff())

    charges = np.array([0.0, 0.25, 0.5])
    harmonics = np.cos(2 * np.pi * np.outer(charges, np.arange(3)))
    return f01(model.offsets[coordinate]), np.linalg.solve(harmonics, [f01(charge) for charge in charges]).astype(float)


def _lowest(effective: Effective, offsets: Array) -> _Drawn:
    """Return f01 at (draws, variables) gate charges."""
    states = np.linalg.eigh(effective.terms["static"][0])[1][:, :2]
    return effective.transitions(offsets)[..., 0], *_first_order(effective, offsets, states)


def _first_order(effective: Effective, offsets: Array, states: Values) -> tuple[Array, Array]:
    """Return that of the transition between (low, 2) states in the slips, and its true variance."""
    variants = len(effective.terms["static"])
    linear, variance = np.zeros((variants, len(offsets))), np.zeros(variants)
    for number in effective.families:
        diagonal = np.einsum("in,vfij,jn->vfn", states.conj(), effective.terms[f"slip{number}"], states)
        amplitudes = effective.rates(number) * ((diagonal[..., 1] - diagonal[..., 0]) @ effective.features[number].T)
        linear += 2 * (amplitudes @ effective.turns(number, offsets).T).real
        variance += 2 * (np.abs(amplitudes) ** 2).sum(axis=1)
    return linear, variance


def _terms(frequencies: Array, linear: Array, variance: Array) -> tuple[Array, Array]:
    """Return (variants, draws) terms whose means are the mean and the variance of a transition."""

    def controlled(values: Array, control: Array) -> Array:
        centred = control[0] - control[0].mean()
        return np.asarray(values - control * (centred @ (values[0] - values[0].mean())) / (centred @ centred or 1))

    steadied = controlled(frequencies, linear)
    squares = (frequencies - steadied.mean(axis=1, keepdims=True)) ** 2
    return steadied, controlled(squares, linear**2 - variance[:, None])
