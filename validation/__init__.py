"""Suites that hold the lattice engine to exact solvers and to published values."""
