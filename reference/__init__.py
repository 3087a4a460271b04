"""Exact and analytic solvers for superconducting circuits, independent of the Monte Carlo engine.

Energies are E/h in GHz, times in ns, capacitances in fF, fluxes in flux quanta and charges in Cooper pairs.
"""

from ._array import array_fluxonium
from ._circuit import Circuit
from ._diagonalize import Spectrum, diagonalize
from ._harmonic import harmonic_correlator, harmonic_frequencies
from ._transfer import TransferMatrix

__all__ = [
    "Circuit",
    "Spectrum",
    "TransferMatrix",
    "array_fluxonium",
    "diagonalize",
    "harmonic_correlator",
    "harmonic_frequencies",
]
