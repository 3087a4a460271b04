"""The density-matrix renormalization group (DMRG), for circuits of many variables."""

from .solve import DMRGSpectrum, dmrg

__all__ = ["DMRGSpectrum", "dmrg"]
