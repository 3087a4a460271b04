"""Exact and analytic solvers for superconducting circuits, independent of the Monte Carlo engine.

Energies are E/h in GHz, times in ns, capacitances in fF, fluxes in flux quanta and charges in Cooper pairs.
"""

from ._array import array_fluxonium
from ._circuit import Circuit
from ._diagonalize import Spectrum, diagonalize
from ._harmonic import harmonic_correlator, harmonic_frequencies
from ._superinductance import Superinductance
from ._transfer import TransferMatrix
from ._uniform import UniformArray

__all__ = [
    "Circuit",
    "Spectrum",
    "Superinductance",
    "TransferMatrix",
    "UniformArray",
    "array_fluxonium",
    "diagonalize",
    "harmonic_correlator",
    "harmonic_frequencies",
]
