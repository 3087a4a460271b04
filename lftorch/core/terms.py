"""The core's effective Hamiltonian on one lattice, as matrices between the low mean-field states."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch

from lftorch.circuit.hamiltonian import Array
from lftorch.core.bath import Bath
from lftorch.core.design import BathDesign
from lftorch.core.ensemble import BathSamples, Windows
from lftorch.core.gaussian import GaussianBath
from lftorch.core.importance import drawn, importances
from lftorch.core.levels import CorrelatorLevels, first_order_hamiltonian, hermitian, levels_of
from lftorch.core.mean_field import MeanField
from lftorch.core.moments import Moments, moments_of
from lftorch.core.propagator import Propagator
from lftorch.core.second_order import SecondOrder, WindowMoments, observed, stationary
from lftorch.core.slip_matrix import SlipWindows, mean_slip, slip_propagators
from lftorch.core.slips import SlipFamily
from lftorch.statistics.variations import Values, spread

# The longest window, in periods of the highest state kept. Its signal is then e⁻¹⁰ of the ground state's.
_LONGEST = 1.6
# The states whose mixing with the low ones is worked out, over the number of those.
_MOST_OMITTED = 4


class LatticeData:
    """What the analysis takes from one lattice, whatever the core is."""

    def __init__(self, bath: Bath, design: BathDesign, samples: BathSamples, gaussian: GaussianBath) -> None:
        self.bath, self.samples, self.links = bath, samples, design.links(bath.lattice)
        self.dressing_changes = samples.mean("dressing_change").variants
        moments = moments_of(bath, self.dressing_changes, samples.mean("signal_spectrum").variants)
        model = gaussian.moments(bath)
        self.whole, self.model = (stationary(each, bath.form_factors, self.links) for each in (moments, model))
        self.anharmonic = Moments(moments.means, moments.products - model.products)
        self._chances = importances(samples.windows, bath.form_factors)
        self._drawn: dict[int, tuple[Windows, WindowMoments]] = {}

    def windows(self, count: int) -> tuple[Windows, WindowMoments]:
        """Return about so many windows, and their moments."""
        if (known := self._drawn.get(count)) is None:
            windows = drawn(self.samples.windows, self._chances, count)
            known = windows, observed(windows, self.bath.form_factors, self.links)
            self._drawn = dict([*self._drawn.items(), (count, known)][-3:])
        return known

    @cached_property
    def slips(self) -> list[SlipWindows]:
        """For each family."""
        samples, found = self.samples, []
        for number, (record, cost) in enumerate(zip(samples.slips, samples.slip_costs, strict=True)):
            weights = samples.mean(f"slip_weights{number}", "slip_paths").variants
            total = weights.sum(axis=1).clip(1e-300)
            signals = samples.mean(f"drawn_signals{number}", f"drawn_weights{number}").variants
            log_rate = np.log(total / self.bath.lattice.step) - cost
            found.append(SlipWindows(log_rate, weights / total[:, None], signals, record))
        return found


class Static(NamedTuple):
    """H₀, the effective Hamiltonian without slips, from one pair of windows.

    Attributes:
        hamiltonian: (variants, low, low), with its first entry at zero.
        second, remainder: (low,) the parts of each level that are of second order in the signals, and beyond it.
        noise: (low,) the part of its error that more windows would remove.
    """

    hamiltonian: Values
    levels: CorrelatorLevels
    second: Array
    remainder: Array
    noise: Array


def window_unit(core: MeanField, data: LatticeData) -> int:
    """Return a quarter of the longest window in links, which is cut if a state would sink into the noise."""
    longest = _LONGEST / max(core.energies[core.low - 1], 1e-9) / data.bath.lattice.dt
    return int(np.clip(round(longest / 4), 1, data.links // 4))


class LatticeTerms:
    """For one core on one lattice."""

    def __init__(self, core: MeanField, data: LatticeData) -> None:
        self.core, self.data, self.step, self.unit = core, data, data.bath.lattice.step, window_unit(core, data)
        self.lengths = [self.unit, 2 * self.unit, 4 * self.unit]
        self.propagator = Propagator(core, self.step)
        self.second_order = SecondOrder(core, self.step, 4 * self.unit)
        self.free = self.second_order.free(self.lengths)
        self.expanded = self.free + self._second_order(data.whole)
        self.model = self._second_order(data.model)[0]

    def times(self, pair: int) -> tuple[float, float]:
        """Return the lengths of the early (0) or the late (1) pair of windows."""
        return self.step * self.lengths[pair], self.step * self.lengths[pair + 1]

    @cached_property
    def _quick_propagator(self) -> Propagator:
        return Propagator(self.core, self.step, single=True)

    def remainder(self, count: int, *, single: bool = False) -> Values:
        """Return what ``count`` windows add to the second order of K, (variants, lengths, low, low)."""
        if not count:
            return np.zeros_like(self.expanded)
        propagator = self._quick_propagator if single else self.propagator
        full = self._mean(count, lambda signals: propagator(signals, self.lengths))
        return np.asarray(full - self.free - self._second_order(self.data.windows(count)[1]))

    def noise(self, remainder: Values, pair: int) -> Array:
        """Return the error that a remainder gives each level, (low,)."""
        return spread(self._transitions(remainder, pair))

    def static(self, remainder: Values, pair: int, true_model: Values) -> Static:
        """Return H₀ from a pair of windows, given the Gaussian model's true second order.

        Raises:
            numpy.linalg.LinAlgError: if a state has sunk into the noise.
        """
        energies, times, both = self.core.energies[: self.core.low], self.times(pair), slice(pair, pair + 2)
        levels = levels_of((self.expanded + remainder)[:, both], times)
        correction = true_model - first_order_hamiltonian(energies, self.model[both], times)
        # Windows cannot tell an entry between distant levels from a change of basis, and it moves them too little.
        close = np.exp(-((np.subtract.outer(energies, energies) * times[1]) ** 2))
        hamiltonian = levels.hamiltonian + close * correction
        second = self._transitions(self.expanded[:1] - self.free, pair)[0]
        beyond = levels.energies[0] - levels.energies[0, 0] - energies - second
        at_zero = hamiltonian - hamiltonian[:, :1, :1] * np.eye(len(energies))
        return Static(at_zero, levels, second, beyond, self.noise(remainder, pair))

    def second_order_hamiltonian(self, true_model: Values) -> Values:
        """Return the diagonal of H₀ less the mean field's, (low, low), to second order in the signals."""
        energies, times = self.core.energies[: self.core.low], self.times(0)
        changes = (self.expanded[0] - self.free - self.model)[:2]
        shifts = (true_model + first_order_hamiltonian(energies, changes, times)).diagonal().real
        return np.diag(shifts - shifts[0])

    def omitted(self) -> Array:
        """Return what the states above the low ones would add to each transition, (pairs of windows, low).

        The bath mixes them with the low states, and windows that leave them out of their ends have to outlast them.
        This is second-order perturbation theory of the generalised eigenvalues, with K to second order in the signals.
        """
        core, low, slowest = self.core, self.core.low, self.data.bath.split.frequencies[0]
        wider = min(int(np.searchsorted(core.energies, core.energies[low - 1] + slowest)), _MOST_OMITTED * low)
        links, whole = self.lengths[-1], self.data.whole
        order = SecondOrder(replace(core, low=max(wider, low)), self.step, links)
        mixing = hermitian(
            order(WindowMoments(whole.means[:1, :links], whole.products[:1, :, :links, :links]), self.lengths)[0]
        )[:, low:, :low]
        own, gaps = core.energies[:low], core.energies[low : max(wider, low), None] - core.energies[:low]
        shifts = []
        for pair in (0, 1):
            early, late = self.times(pair)
            change = np.abs(mixing[pair + 1] * np.exp(own * late) - mixing[pair] * np.exp(own * early)) ** 2
            terms = change / (np.exp(-gaps * late) - np.exp(-gaps * early) - 1e-30) / (late - early)
            shifts.append((terms * (gaps < slowest)).sum(axis=0))
        return np.asarray(shifts - np.array(shifts)[:, :1])

    def slips(
        self, levels: CorrelatorLevels, number: int, family: SlipFamily, features: Array, count: int, trim: int = 0
    ) -> Values:
        """Return the coefficients of the features in V_x over the junction's rate, (variants, features, low, low).

        ``trim`` links are left off each end of the windows.
        """
        slips = self.data.slips[number]
        propagators = slip_propagators(self.propagator, family, features, slips, count, trim)
        return -levels.framed(levels.amputated(propagators, self.step * (slips.signals.shape[-1] - 2 * trim)))

    def mean_slip(self, number: int, family: SlipFamily) -> Values:
        """Return the same of the mean signals alone, (low, low)."""
        signals = self.data.slips[number].signals[:1]
        growth = np.exp(self.core.energies[: self.core.low] * self.step * signals.shape[-1] / 2)
        return np.asarray(-mean_slip(self.propagator, family, signals)[0] * np.outer(growth, growth))

    def phases(self, levels: CorrelatorLevels, count: int, *, single: bool = False) -> Values:
        """Return the matrices of the core's coordinates, (variants, core, low, low), from three-point functions."""
        core, propagator = self.core, self._quick_propagator if single else self.propagator
        operators = [core.matrix(core.states.phase, row) for row in np.eye(len(self.data.bath.split.core_mass))]
        stacked = torch.stack([propagator.identity, *operators])
        full = self._mean(count, lambda signals: propagator.three_point(signals, self.lengths[1], stacked))
        between = levels.amputated(full, 0.0)
        # The two-point function of the same windows shares much of the noise.
        norms = np.sqrt(np.abs(between[:, :1].diagonal(0, 2, 3)))
        return levels.framed(hermitian(between[:, 1:]) / (norms[..., None] * norms[..., None, :]))

    def _transitions(self, changes: Values, pair: int) -> Array:
        """Return how (variants, lengths, low, low) small changes of K move the levels above the lowest."""
        hamiltonian = first_order_hamiltonian(
            self.core.energies[: self.core.low], changes[:, pair : pair + 2], self.times(pair)
        )
        shifts = hamiltonian.diagonal(0, 1, 2).real
        return np.asarray(shifts - shifts[:, :1])

    def _mean(self, count: int, measure: Callable[[Values], Values]) -> Values:
        """Average over some windows and those of −χ, which are as likely and cancel the noise of first order."""
        windows = self.data.windows(count)[0]
        signals = windows.signals[..., : self.lengths[-1]]
        both = measure(np.concatenate([signals, signals * self.core.form_factors.parities[:, None]]))
        both = both.astype(np.result_type(both, float)).reshape(2, -1, *both.shape[1:])
        return windows.mean(both.mean(axis=0)).variants

    def _second_order(self, moments: WindowMoments) -> Values:
        links = 4 * self.unit
        cut = WindowMoments(moments.means[:, :links], moments.products[:, :, :links, :links])
        return self.second_order(cut, self.lengths)
