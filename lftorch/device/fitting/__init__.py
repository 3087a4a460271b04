"""Fits of a circuit's values to measured frequencies."""
