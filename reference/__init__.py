"""Exact and analytic solvers for superconducting circuits, independent of the Monte Carlo engine.

Energies are E/h in GHz, times in ns, capacitances in fF, fluxes in flux quanta and charges in Cooper pairs.
"""

from ._array import array_fluxonium
from ._circuit import Circuit
from ._diagonalize import Spectrum, diagonalize
from ._dmrg import DMRGSpectrum, dmrg
from ._harmonic import harmonic_correlator, harmonic_frequencies
from ._superinductance import Superinductance
from ._transfer import TransferMatrix
from ._uniform import UniformArray

__all__ = [
    "Circuit",
    "DMRGSpectrum",
    "Spectrum",
    "Superinductance",
    "TransferMatrix",
    "UniformArray",
    "array_fluxonium",
    "diagonalize",
    "dmrg",
    "harmonic_correlator",
    "harmonic_frequencies",
]
