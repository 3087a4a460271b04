"""All that is decided before sampling, and that every replica of an ensemble shares."""

from typing import NamedTuple

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.lattice.geometry import Lattice
from lftorch.paths.ensemble.operators import Basis
from lftorch.sampling.moves import Moves

LARGEST_FIELD = 2_000_000
"""The most numbers in the path of one chain."""


class Recipe(NamedTuple):
    """What to run and to measure, on any lattice."""

    sampler: str
    moves: Moves
    offsets: Array
    """(settings, variables) the gate charges."""
    basis: Basis | None = None
    """The operators of the correlator matrix, if one is wanted."""
    elements: bool = False
    thermalization: int = 0
    """In cycles."""
    interpolator_step: tuple[float, float] | None = None
    """c and s, if tanh((O − c)/s) replaces the interpolating operator O. It reaches fewer of the higher levels."""
    wide: bool = False
    """Whether a small circuit gets more chains, which spreads Python's overhead but takes longer to thermalize."""


class Design(NamedTuple):
    """The outcome of planning."""

    approximation: ApproximateSpectrum
    lattices: tuple[Lattice, ...]
    interpolator_weights: Array
    recipe: Recipe
    seed: int
    """That of the first run, which also fixes the random numbers of the analysis."""
