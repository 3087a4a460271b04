"""First guesses worth following: circuits round the user's own, each with the period and offset that suit it best."""

import math
from collections.abc import Iterator

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.device.fitting.cores import Cores
from lftorch.device.fitting.levels import ReducedLevels
from lftorch.device.fitting.lines import Data
from lftorch.device.fitting.unknowns import Unknowns
from lftorch.device.gradients.operators import StateBasis
from lftorch.errors import InputError
from lftorch.readers.fit_table import OFFSET, PERIOD

# Each circuit is solved at so many fluxes, and interpolated to the second number.
_NODES, _GRID = 15, 200
# Offsets per period, and the most periods that are tried.
_OFFSETS, _MOST_PERIODS = 32, 65
# Points that span less of a period than this are also tried closely round the guess and the sweet spots.
_NARROW = 0.4
# The part of a frequency within which a guess counts as near it.
_NEAR = 0.05
# A flux or a gate charge is guessed this part as widely as a logarithm.
_PERIODIC_REACH = 0.6


def scattered(unknowns: Unknowns, centre: Array, reach: float, first: int, count: int) -> list[Array]:
    """Return u with the circuit's values spread evenly within ``reach``, by Roberts' additive recurrence."""
    size, root = unknowns.of_circuit, 2.0
    for _ in range(30):
        root = (1 + root) ** (1 / (size + 1))
    shares = np.zeros((count, len(unknowns))) + 0.5
    shares[:, :size] = (0.5 + np.outer(np.arange(first, first + count), root ** -np.arange(1.0, size + 1))) % 1
    reaches = reach * np.where(unknowns.periodic, _PERIODIC_REACH, 1) * (np.arange(len(unknowns)) < size)
    low, high = np.maximum(centre - reaches, unknowns.low), np.minimum(centre + reaches, unknowns.high)
    return [unknowns.inside(each) for each in low + shares * (high - low)]


class Scan:
    """The periods and offsets that are tried, within ``reach`` in the logarithm of the period.

    Attributes:
        nodes: the fluxes at which a circuit is solved.
    """

    def __init__(self, cores: Cores, data: Data, reach: float) -> None:
        self._cores, self._data = cores, data
        self._pairs = np.array(list(_calibrations(cores, data.settings, reach)))
        fluxes = cores.folded((data.settings - self._pairs[:, 1:]) / self._pairs[:, :1])[0]
        self._grid = np.unique(np.quantile(fluxes, np.linspace(0, 1, _GRID)))
        self._bins = np.searchsorted((self._grid[1:] + self._grid[:-1]) / 2, fluxes)
        # Half of the nodes are where most fluxes are, and the others leave no wide gap.
        even = np.linspace(fluxes.min(), fluxes.max(), _GRID)
        self.nodes = np.unique(np.quantile(np.append(self._grid, even), np.linspace(0, 1, _NODES * (2 - cores.even))))

    def __call__(self, basis: StateBasis, u: Array) -> tuple[float, Array]:
        """Return how badly a circuit fits at its best calibration, and u with that."""
        data, cores = self._data, self._cores
        try:
            terms = ReducedLevels(cores, basis, data.levels, u, self.nodes, states=False).terms
        except InputError:
            return math.inf, u
        lines = data.lines(np.array([np.interp(self._grid, self.nodes, each) for each in terms.T]).T)
        misses = np.where(data.allowed[:, None], np.abs(data.frequencies[:, None, None] - lines), np.inf).min(axis=2)
        # A spectrum that is dense is near any point.
        rivals = data.allowed.astype(float) @ (lines < (1 + _NEAR) * data.frequencies.max()).T
        costs = np.log1p((misses / (_NEAR * np.median(data.frequencies))) ** 2) + np.log(rivals.clip(min=1))
        totals = costs[np.arange(len(costs)), self._bins].sum(axis=1)
        period, offset = self._pairs[totals.argmin()]
        return float(totals.min()), cores.unknowns.calibrated(u, period, offset)


def _calibrations(cores: Cores, settings: Array, reach: float) -> Iterator[tuple[float, float]]:
    """Yield periods and offsets within their bounds, close enough that no point's flux is missed by much."""
    unknowns, guess = cores.unknowns, np.zeros(len(cores.unknowns))
    period, offset = unknowns.values(guess)[-2:]
    span, middle = float(np.ptp(settings) / abs(period)), (settings.min() + settings.max()) / 2
    count = min(2 * math.ceil(reach * max(span, 0.5) * _OFFSETS / 2) + 1, _MOST_PERIODS)
    for own in period * np.exp(np.linspace(-reach, reach, count)) if unknowns.is_free(PERIOD) else [period]:
        offsets = [offset]
        if unknowns.is_free(OFFSET):
            guessed = (middle - offset) / own
            centres = guessed + (np.arange(_OFFSETS) / _OFFSETS - 0.5)
            if span < _NARROW:
                spots = [guessed, round(guessed), round(guessed - 0.5) + 0.5]
                centres = np.append(centres, np.add.outer(spots, span * np.linspace(-0.7, 0.7, _OFFSETS // 2 + 1)))
            offsets = (middle - own * centres).tolist()
        yield from (unknowns.bounded(own, each, periodic=cores.periodic) for each in offsets)
