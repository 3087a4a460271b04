"""Measurements, and the ensembles that accumulate them."""
