"""Slopes of the transitions with respect to the values of a circuit, by the Hellmann–Feynman theorem."""
