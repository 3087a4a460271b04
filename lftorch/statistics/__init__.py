"""Blocks, resampling, autocorrelation and the continuum limit."""
