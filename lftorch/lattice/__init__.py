"""The Euclidean lattice: geometry, action and harmonic approximation."""
