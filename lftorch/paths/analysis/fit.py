"""Correlated least squares for one thermal model, on a whole batch of correlators, ranges and bootstrap draws at once.

The amplitudes are solved linearly at every step, which leaves f01² and the logarithms of the further levels' heights.
Wide Gaussian priors on the amplitudes and heights keep a fit defined when the data cannot see a level. Every term is
positive, so the further ones together cannot exceed what the lowest leaves of C(0), and their priors say so.
"""

from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.paths.analysis.thermal import ThermalModel, terms
from lftorch.paths.ensemble.bins import Bins

# The prior width of an amplitude, in units of C(0).
_AMPLITUDE_WIDTH = 3.0
# A further level stays this far above level 1, in typical gaps, so that it cannot split the lowest term in two.
_LEAST_HEIGHT = 0.2
# The centre of a further amplitude's prior, in widths: it is known to be positive.
_FURTHER_CENTRE = 0.4
# The relative step of the Jacobian's finite differences.
_NUDGE = 1e-4
# Iteration ends when a step changes χ² by less than this in nearly all tasks.
_SETTLED, _MOST_STEPS = 0.03, 20
# The longest step: in f01² relative to itself, and in the logarithm of a height. The model is far from linear beyond.
_STEP_OF_SQUARE, _STEP_OF_HEIGHT = 0.7, 1.5
# The scan runs from a correlator that is flat over β to one that is gone in a slice: f·β and f·Δt at its ends.
_SLOWEST, _FASTEST, _SCAN_POINTS = 0.03, 0.4, 28


class Tasks(NamedTuple):
    """Fits to make. All arrays broadcast over their leading axes."""

    data: Array
    """(..., bins) in units of C(0)."""
    whitener: Array
    """(..., bins, bins) W with Wᵀ W the inverse covariance on the fit's range, and zero elsewhere."""
    gap: Array
    """(...) the typical distance from level 1 to the next, in GHz."""
    excess: Array
    """(...) the prior width of a further term's part of C(0)."""
    prior_shifts: Array
    """(..., terms + further levels) moves of the priors' centres, in units of their widths."""


class Fit(NamedTuple):
    """The best parameters, (..., 1 + further levels), and χ² with the priors' share."""

    parameters: Array
    chi_square: Array
    freedom: Array
    """How many parameters the data determine."""
    origin: Array
    """The fitted curve at t = 0."""


def scan(bins: Bins, model: ThermalModel, tasks: Tasks) -> Array:
    """Return starting parameters: the best of a grid of frequencies, with the further levels where expected."""
    frequencies = np.geomspace(_SLOWEST / bins.lattice.beta, _FASTEST / bins.lattice.dt, _SCAN_POINTS)
    parameters = np.zeros((len(frequencies), *tasks.gap.shape, 1 + len(model.heights)))
    parameters[..., 0] = np.multiply.outer(frequencies**2, np.ones_like(tasks.gap))
    best = (_residuals(bins, model, tasks, parameters)[0] ** 2).sum(axis=-1).argmin(axis=0)
    return np.take_along_axis(parameters, best[None, ..., None], axis=0).squeeze(axis=0)


def minimize(bins: Bins, model: ThermalModel, tasks: Tasks, start: Array) -> Fit:
    """Take Gauss-Newton steps. Each task shortens its own step after one that fails.

    They minimize the χ² of arXiv:2512.05851, eq. A8, plus that of the priors.
    """
    parameters, size = start, start.shape[-1]
    residuals = _residuals(bins, model, tasks, parameters)[0]
    limits = np.array([_STEP_OF_SQUARE] + [_STEP_OF_HEIGHT] * (size - 1))
    trust = np.ones(residuals.shape[:-1])
    for _ in range(_MOST_STEPS):
        scales = np.ones_like(parameters)
        scales[..., 0] = np.abs(parameters[..., 0]) + (0.3 / bins.lattice.beta) ** 2
        nudged = [_residuals(bins, model, tasks, parameters + _NUDGE * scales * unit)[0] for unit in np.eye(size)]
        jacobian = (np.stack(nudged, axis=-1) - residuals[..., None]) / _NUDGE
        curvature = jacobian.mT @ jacobian + 1e-9 * np.eye(size)
        step = -np.linalg.solve(curvature, jacobian.mT @ residuals[..., None])[..., 0]
        step *= (trust / np.maximum(np.abs(step / limits).max(axis=-1), 1))[..., None]
        trial = parameters + step * scales
        trial_residuals = _residuals(bins, model, tasks, trial)[0]
        gain = (residuals**2).sum(axis=-1) - (trial_residuals**2).sum(axis=-1)
        better = gain >= 0
        parameters = np.where(better[..., None], trial, parameters)
        residuals = np.where(better[..., None], trial_residuals, residuals)
        trust = np.where(better, np.minimum(2 * trust, 1), trust / 4)
        if np.mean(np.abs(gain) > _SETTLED) < 0.02:
            break
    _, freedom, origin = _residuals(bins, model, tasks, parameters)
    return Fit(parameters, (residuals**2).sum(axis=-1), freedom + size, origin)


def _residuals(bins: Bins, model: ThermalModel, tasks: Tasks, parameters: Array) -> tuple[Array, Array, Array]:
    """Return the whitened residuals of data and priors at the best amplitudes, how many the data fix, and C(0)."""
    logs = parameters[..., 1:]
    heights = tasks.gap[..., None] * (_LEAST_HEIGHT + (np.array(model.heights) - _LEAST_HEIGHT) * np.exp(logs))
    shapes = _AMPLITUDE_WIDTH * terms(bins, model, parameters[..., 0], heights)
    further = shapes[..., 1 : len(model.pairs)]
    further /= np.hypot(1, further[..., :1, :] / tasks.excess[..., None, None])
    design = tasks.whitener @ shapes
    target, count = tasks.whitener @ tasks.data[..., None], design.shape[-1]
    centres = tasks.prior_shifts[..., :count, None].copy()
    centres[..., 1 : len(model.pairs), :] += _FURTHER_CENTRE
    normal = design.mT @ design
    # The relative ridge keeps the matrix regular when the data are so precise that the prior's 1 is rounded away.
    inverse = np.linalg.inv(normal * (1 + 1e-14 * np.eye(count)) + np.eye(count))
    amplitudes = inverse @ (design.mT @ target + centres)
    amplitudes += inverse @ (design.mT @ (target - design @ amplitudes) + centres - amplitudes)
    misfit = np.concatenate([target - design @ amplitudes, amplitudes - centres], axis=-2)[..., 0]
    residuals = np.concatenate([misfit, logs - tasks.prior_shifts[..., count:]], axis=-1)
    return residuals, count - np.trace(inverse, axis1=-2, axis2=-1), (shapes[..., :1, :] @ amplitudes)[..., 0, 0]
