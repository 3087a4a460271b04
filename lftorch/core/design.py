"""All that is decided before a bath is sampled, and that every replica of its ensemble shares."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from lftorch.core.branches import Unsuitable
from lftorch.core.form_factors import FormFactors, form_factors_of
from lftorch.core.slips import families_of, plasma_frequency, rough_rate
from lftorch.core.split import Split
from lftorch.errors import InputError
from lftorch.job import MOST_SLICES, Job
from lftorch.lattice.geometry import Lattice

# In periods of the fastest mode.
SPACINGS = (0.05, 0.08, 0.11)
# In periods of the slowest mode: the longest window, and what β holds besides it, so that the bath is in its ground
# state at both of the window's ends.
_WINDOW, _MARGIN = 1.2, 1.0
# Each half of a slip's window, in periods of its junction, over which its profile comes within 0.4 % of its end. The
# window is longer if slow modes have to die away in it.
_SLIP_REACH = 1.0
# It gives the slips' weights the least variance, a third of that without any at z = 0.14.
_SMEARING = 0.5
# Σ|V_x| over the plasma frequency. Beyond it, three slips overlap too often to be left out.
LARGEST_SLIP_RATE = 0.04
_LARGEST_FIELD = 2_000_000


class BathDesign(NamedTuple):
    """The outcome of planning.

    Attributes:
        lattices: finest first.
        form_factors: they are stored because their signs depend on the machine.
        window: the longest time over which the core is propagated, in ns.
        slip_window: the same with a slip in its middle.
        seed: that of the first run, which also fixes the random numbers of the analysis.
        moved: the split's array modes in the core.
        smearing: how long a phase is averaged to date a slip, in the slip's time constants. The slips' sums depend
            on it.
    """

    lattices: tuple[Lattice, ...]
    form_factors: FormFactors
    window: float
    slip_window: float
    seed: int
    moved: tuple[int, ...] = ()
    smearing: float = 0.0

    def links(self, lattice: Lattice) -> int:
        """Return the length of a window."""
        return 4 * max(round(self.window / lattice.dt / 4), 1)

    def reach(self, lattice: Lattice) -> int:
        """Return the links on either side of a slip's middle one."""
        return max(round((self.slip_window / lattice.dt - 1) / 2), 1)


def bath_design(job: Job, split: Split, seed: int) -> BathDesign:
    """Return the lattices for a job's bath: those that it names, or else automatic ones.

    Raises:
        Unsuitable: if the bath has no junction, slips are too frequent, or the modes too far apart for one lattice.
    """
    if not split.junctions:
        raise Unsuitable("its bath would have no junction")
    slowest, fastest = split.frequencies[[0, -1]]
    plasma = min((plasma_frequency(split, family) for family in families_of(split)), default=fastest)
    if (rate := rough_rate(split)) > LARGEST_SLIP_RATE * plasma:
        raise Unsuitable(
            f"its phase slips add up to about {rate:.2g} GHz, above {LARGEST_SLIP_RATE:.0%} of the plasma frequency, "
            "so they overlap"
        )
    window = _WINDOW / slowest
    slip_window = max(2 * _SLIP_REACH / plasma, window)
    shortest = slip_window + _MARGIN / slowest
    if job.beta and job.beta < shortest:
        raise InputError(f"lattice.beta must be at least {shortest:.3g} ns for this bath, but is {job.beta:g} ns.")
    if job.dt and job.dt[-1] > 2 * SPACINGS[-1] / fastest:
        raise InputError(
            f"lattice.dt must be at most {2 * SPACINGS[-1] / fastest:.3g} ns for this bath, but is {job.dt[-1]:g} ns."
        )
    lattices = []
    for dt in job.dt or [float(f"{spacing:.3g}") for spacing in np.array(SPACINGS) / fastest]:
        slices = round(job.beta / dt) if job.beta else 2 * scipy.fft.next_fast_len(math.ceil(shortest / dt / 2), True)
        if slices > MOST_SLICES or slices * len(split.frequencies) > _LARGEST_FIELD:
            raise Unsuitable(
                f"its modes from {slowest:.3g} to {fastest:.3g} GHz need {slices} slices, and the limits are "
                f"{MOST_SLICES} slices and {_LARGEST_FIELD} numbers in all"
            )
        lattices.append(Lattice(dt, slices))
    return BathDesign(tuple(lattices), form_factors_of(split), window, slip_window, seed, split.moved, _SMEARING)
