"""The sweep as a vectorised Numba kernel, which is the default on a CPU."""
