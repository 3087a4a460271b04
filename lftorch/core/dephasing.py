"""The distribution of f01 over gate charges that are uniform and independent, from the effective Hamiltonian."""

import math
from dataclasses import replace

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.effective import Effective
from lftorch.core.exact import Model, lowest_states
from lftorch.results.estimate import Estimate
from lftorch.results.result import Dephasing

# Draws for the mean and σ themselves, whatever number is reported, and for how each source of error moves them.
_DRAWS, _DRAWS_FOR_ERRORS, _CHUNK = 8192, 256, 1024


def dephasing_of(effective: Effective, model: Model, draws: int, seed: int) -> Dephasing:
    """Return the mean and σ of f01, and its value in ``draws`` draws.

    The first order in the slips has a known mean and variance, and is the control variate of both.
    """
    compact, random = effective.split.circuit.compact, np.random.default_rng([seed, 1])
    central = replace(effective, terms=effective.terms.central())
    chunks = math.ceil(max(draws, _DRAWS) / _CHUNK)
    found = [_draw(central, random.random((_CHUNK, len(compact))) * compact) for _ in range(chunks)]
    frequencies, linear = (np.concatenate([each[part] for each in found], axis=1) for part in (0, 1))
    varied = _draw(effective, random.random((_DRAWS_FOR_ERRORS, len(compact))) * compact)

    estimates = []
    for terms, few in zip(_terms(frequencies, linear, found[0][2]), _terms(*varied), strict=True):
        means = few.mean(axis=1)
        estimate = effective.terms.estimate(terms.mean() + means - means[0])
        noise = math.hypot(estimate.statistical, terms.std() / math.sqrt(terms.size))
        estimates.append(Estimate.from_parts(estimate.value, noise, estimate.systematic))
    mean, variance = estimates
    for coordinate in np.flatnonzero(model.compact).tolist():
        own, (centre, first, second) = _dispersion(model, coordinate)
        mean = replace(mean, value=mean.value + centre - own).widened(second)
        variance = replace(variance, value=variance.value + (first**2 + second**2) / 2).widened(second**2)
        turns = 2 * np.pi * random.random(frequencies.shape)
        frequencies = frequencies + centre - own + first * np.cos(turns) + second * np.cos(2 * turns)
    sigma = variance.scaled(0.5 / math.sqrt(variance.value)) if variance.value > 0 else variance
    sigma = replace(sigma, value=2 * sigma.value)
    return Dephasing(draws, mean, sigma, sigma.scaled(math.sqrt(2) * math.pi), frequencies[0, :draws])


def _dispersion(model: Model, coordinate: int) -> tuple[float, Array]:
    """Return the mean field's f01, and its first three Fourier coefficients in one of the core's gate charges."""

    def f01(charge: float) -> float:
        offsets = np.where(np.arange(model.variables) == coordinate, charge, model.offsets)
        return float(lowest_states(model._replace(offsets=offsets), 2).energies.diff())

    charges = np.array([0.0, 0.25, 0.5])
    harmonics = np.cos(2 * np.pi * np.outer(charges, np.arange(3)))
    return f01(model.offsets[coordinate]), np.linalg.solve(harmonics, [f01(charge) for charge in charges]).astype(float)


def _draw(effective: Effective, offsets: Array) -> tuple[Array, Array, Array]:
    """Return f01 and its first order in the slips, (variants, draws), and the true variance of that, (variants,)."""
    frequencies = effective.transitions(offsets)[..., 0]
    states = np.linalg.eigh(effective.terms["static"][0])[1][:, :2]
    linear, variance = np.zeros_like(frequencies), np.zeros(len(frequencies))
    for number in effective.families:
        diagonal = np.einsum("in,vfij,jn->vfn", states.conj(), effective.terms[f"slip{number}"], states)
        amplitudes = effective.rates(number) * ((diagonal[..., 1] - diagonal[..., 0]) @ effective.features[number].T)
        linear += 2 * (amplitudes @ effective.turns(number, offsets).T).real
        variance += 2 * (np.abs(amplitudes) ** 2).sum(axis=1)
    return frequencies, linear, variance


def _terms(frequencies: Array, linear: Array, variance: Array) -> tuple[Array, Array]:
    """Return (variants, draws) terms whose means are the mean and the variance of f01."""

    def controlled(values: Array, control: Array) -> Array:
        centred = control[0] - control[0].mean()
        return np.asarray(values - control * (centred @ (values[0] - values[0].mean())) / (centred @ centred or 1))

    steadied = controlled(frequencies, linear)
    squares = (frequencies - steadied.mean(axis=1, keepdims=True)) ** 2
    return steadied, controlled(squares, linear**2 - variance[:, None])
