"""The core's propagator to second order in the signals, which needs only their means and products.

It is the control variate of the full propagator: the two are taken on the same few windows, and their small difference
is added to the second order of the whole ensemble.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.ensemble import BLOCKS, Windows
from lftorch.core.form_factors import FormFactors
from lftorch.core.mean_field import MeanField
from lftorch.core.moments import Moments
from lftorch.statistics.resample import Noisy
from lftorch.statistics.variations import Values


class WindowMoments(NamedTuple):
    """For each of some variants, ⟨s_b(t)⟩ as (variants, t, b), and ⟨s_b(t) s_a(t − lag)⟩ as (variants, b, t, lag, a).

    Each pair of signals stands once, with the later one first, and two at the same time with half their weight.
    """

    means: Array
    products: Array


def stationary(moments: Moments, form_factors: FormFactors, links: int) -> WindowMoments:
    """Return the moments of the whole ensemble, which are the same anywhere in a window."""
    products = moments.products[:, :links].transpose(0, 2, 1, 3)[:, :, None] * _counted(form_factors, links)
    return WindowMoments(moments.means[:, None] * _used(form_factors, links), products)


def observed(windows: Windows, form_factors: FormFactors, links: int) -> WindowMoments:
    """Return the moments of some windows and their mirror images, with their statistical variants."""
    signals = windows.signals[..., :links].astype(float)
    counts = np.bincount(windows.groups, windows.weights, BLOCKS).astype(float)
    rooted = signals * np.sqrt(windows.weights)[:, None, None]
    flat = [rooted[windows.groups == group].reshape(-1, form_factors.signals * links) for group in range(BLOCKS)]
    squares = np.array([each.T @ each for each in flat]).reshape(
        BLOCKS, form_factors.signals, links, form_factors.signals, links
    )
    earlier = np.subtract.outer(np.arange(links), np.arange(links)).clip(0)
    products = squares.transpose(0, 1, 2, 4, 3)[:, :, np.arange(links)[:, None], earlier]
    alike = np.equal.outer(form_factors.parities, form_factors.parities)[:, None, None]
    means = windows.mean(signals.transpose(0, 2, 1)).variants * _used(form_factors, links) * (form_factors.parities > 0)
    return WindowMoments(means, Noisy.ratio(products, counts).variants * (_counted(form_factors, links) * alike))


class SecondOrder:
    """The linear map from moments to propagators, for one mean-field core on one lattice."""

    def __init__(self, core: MeanField, step: float, links: int) -> None:
        low, drag = core.low, core.form_factors.is_drag
        energies, operators = step * core.energies, core.operators
        # Time runs in links, and a drag acts half-way along its link.
        apart = (np.arange(links)[:, None, None] + np.subtract.outer(drag / 2, drag / 2)).clip(0)
        lags = np.arange(2 * links) / 2
        decays = np.exp(-lags[:, None, None] * (energies[:, None] - energies[:low]))
        backward = operators.conj().transpose(0, 2, 1) * np.where(drag, -1, 1)[:, None, None]
        steps = (2 * apart).round().astype(int)
        pairs = [backward[b] @ (decays[steps[:, b]] * operators) for b in range(len(drag))]
        self.pairs = np.reshape(pairs, (len(drag), links * len(drag), low * low))
        self.singles = operators[:, :low]
        times = np.arange(links) + drag[:, None] / 2
        self.turns = np.exp(times[..., None, None] * np.subtract.outer(energies[:low], energies[:low]))
        self.energies = energies[:low]

    def __call__(self, moments: WindowMoments, lengths: Sequence[int]) -> Values:
        """Return the first and second order of K(n), (variants, lengths, low, low)."""
        variants, signals, links = moments.products.shape[:3]
        terms = (moments.products.reshape(variants, signals, links, -1) @ self.pairs).reshape(
            variants, *self.turns.shape
        )
        terms = terms + moments.means.transpose(0, 2, 1)[..., None, None] * self.singles[:, None]
        sums = (terms * self.turns).sum(axis=1).cumsum(axis=1)[:, np.array(lengths) - 1]
        return np.asarray(sums * np.exp(-np.multiply.outer(lengths, self.energies))[..., None])

    def free(self, lengths: Sequence[int]) -> Array:
        """Return the zeroth order, (lengths, low, low)."""
        return np.asarray(np.exp(-np.multiply.outer(lengths, self.energies))[..., None] * np.eye(len(self.energies)))


def _used(form_factors: FormFactors, links: int) -> NDArray[np.bool_]:
    """Return (t, signals): all but the potential on a window's first slice."""
    return np.asarray((np.arange(links)[:, None] > 0) | form_factors.is_drag)


def _counted(form_factors: FormFactors, links: int) -> Array:
    """Return the weight of each product, (b, t, lag, a)."""
    used, later = _used(form_factors, links), form_factors.is_drag.astype(float)
    earlier = np.subtract.outer(np.arange(links), np.arange(links))
    weights = used.T[:, :, None, None] * (used[earlier.clip(0)] & (earlier >= 0)[..., None]).astype(float)
    weights[:, :, 0] *= (1 + np.subtract.outer(later, later))[:, None] / 2
    return np.asarray(weights)
