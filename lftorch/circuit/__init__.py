"""Circuits, their units, and the Hamiltonian that they reduce to."""
