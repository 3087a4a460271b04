"""Whether HMC is in equilibrium, for either method."""

from collections.abc import Iterator

from lftorch.lattice.geometry import Lattice
from lftorch.results.digits import beside
from lftorch.results.estimate import Estimate

# Half of what tuning aims at. Below it the integrator could not be refined enough.
_LOWEST_ACCEPTANCE = 0.4
# ⟨exp(−ΔH)⟩ may miss 1 by so many errors, since its tail is long, and in any case by the second number.
_MOST_ERRORS, _TOLERANCE = 5, 0.01


def on(lattice: Lattice) -> str:
    """Return the words that start a warning about one lattice."""
    return f"At Δt = {1e3 * lattice.dt:.3g} ps"


def check_equilibrium(lattice: Lattice, boltzmann: Estimate, acceptance: float) -> Iterator[str]:
    """Judge ⟨exp(−ΔH)⟩ and the acceptance."""
    if (
        not abs(boltzmann.value - 1) <= max(_MOST_ERRORS * boltzmann.error, _TOLERANCE)
        or acceptance < _LOWEST_ACCEPTANCE
    ):
        yield (
            f"{on(lattice)} HMC is not in equilibrium: ⟨exp(−ΔH)⟩ = {boltzmann} must be 1, and the acceptance of "
            f"{beside(acceptance, _LOWEST_ACCEPTANCE)} at least {_LOWEST_ACCEPTANCE}. Sample longer, or use a finer "
            "lattice.dt."
        )
