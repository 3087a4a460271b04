"""Whether HMC is in equilibrium, for either method."""

import math
from collections.abc import Iterator

import scipy.special

from lftorch.lattice.geometry import Lattice
from lftorch.results.digits import beside
from lftorch.results.estimate import Estimate

# Half of what tuning aims at. Below it the integrator could not be refined enough.
_LOWEST_ACCEPTANCE = 0.4
# ⟨exp(−ΔH)⟩ may miss 1 by so many errors, since its tail is long, and in any case by the second number.
_MOST_ERRORS, _TOLERANCE = 5, 0.01
# An error from few blocks can be too small by chance. Sound chains may be accused no more often than this.
_FALSE_ALARM = 1e-5


def on(lattice: Lattice) -> str:
    """Return the words that start a warning about one lattice."""
    return f"At Δt = {1e3 * lattice.dt:.3g} ps"


def check_equilibrium(
    lattice: Lattice, boltzmann: Estimate, acceptance: float, blocks: float = math.inf
) -> Iterator[str]:
    """Judge ⟨exp(−ΔH)⟩, whose error is from the scatter of so many ``blocks``, and the acceptance."""
    errors = max(_MOST_ERRORS, -scipy.special.stdtrit(blocks - 1, _FALSE_ALARM / 2))
    if not abs(boltzmann.value - 1) <= max(errors * boltzmann.error, _TOLERANCE) or acceptance < _LOWEST_ACCEPTANCE:
        yield (
            f"{on(lattice)} HMC is not in equilibrium: ⟨exp(−ΔH)⟩ = {boltzmann} must be 1, and the acceptance of "
            f"{beside(acceptance, _LOWEST_ACCEPTANCE)} at least {_LOWEST_ACCEPTANCE}. Sample longer, or use a finer "
            "lattice.dt."
        )
