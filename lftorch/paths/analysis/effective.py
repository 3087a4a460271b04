"""Effective frequencies, whose plateau shows by eye what the fits find (arXiv:2512.05851, section IV A)."""

from dataclasses import dataclass

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import Lattice
from lftorch.paths.analysis.reweight import tallied_sums
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.results.record import Record
from lftorch.statistics.resample import Noisy


@dataclass(frozen=True, eq=False)
class EffectiveFrequency(Record):
    """From C(t)/C(t + Δt) at ``times`` t in ns, in GHz; NaN where the ratio has no solution.

    Attributes:
        log: −ln[C(t + Δt)/C(t)] / (2πΔt).
        cosh: the f for which cosh(2πf(t − β/2)) has the same ratio.
    """

    dt: float
    times: Array
    log: Array
    log_error: Array
    cosh: Array
    cosh_error: Array


def effective_frequency(lattice: Lattice, correlator: Noisy) -> EffectiveFrequency:
    """Return both effective frequencies of a correlator given at every separation from 0 to β/2.

    They are arXiv:2512.05851, eqs. 25 and 26.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        drop = Noisy(-np.diff(np.log(correlator.mean)), -np.diff(correlator.fluctuations / correlator.mean))
    remaining = lattice.slices / 2 - np.arange(len(drop.mean))
    # The drop of a cosh grows with its rate, and the rate is at most the drop plus ln 2.
    low, high = np.zeros_like(remaining), np.nan_to_num(drop.mean) + 1
    for _ in range(50):
        rate = (low + high) / 2
        far, near = rate * remaining, rate * (remaining - 1)
        above = np.logaddexp(far, -far) - np.logaddexp(near, -near) > drop.mean
        low, high = np.where(above, low, rate), np.where(above, rate, high)
    rate = np.where(drop.mean > 0, rate, np.nan)
    slope = remaining * np.tanh(rate * remaining) - (remaining - 1) * np.tanh(rate * (remaining - 1))
    values = (drop.mean, drop.error, rate, drop.error / slope)
    return EffectiveFrequency(
        lattice.dt, lattice.dt * np.arange(len(rate), dtype=float), *(each / lattice.step for each in values)
    )


def unbinned_correlator(ensemble: LatticeEnsemble, setting: int) -> Noisy:
    """Return the interpolating operator's correlator at every separation up to β/2, for a sampled setting.

    This is C(t) of arXiv:2512.05851, eq. 24.
    """
    separations = np.arange(ensemble.lattice.slices // 2 + 1)
    sums = tallied_sums(ensemble, setting, Bins(ensemble.lattice, separations, np.ones_like(separations)))
    return Noisy.ratio(sums[:, 1:], sums[:, 0])
