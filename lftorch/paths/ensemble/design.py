"""All that is decided before sampling, and that every part of an ensemble shares."""

from typing import NamedTuple

from lftorch.circuit.hamiltonian import Array
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.sketch import Sketch
from lftorch.paths.ensemble.operators import Basis
from lftorch.sampling.fast import Moves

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
    probe_step: tuple[float, float] | None = None
    """c and s, if tanh((O − c)/s) is measured in place of the probe O. It reaches fewer of the higher levels."""
    wide: bool = False
    """Whether a small circuit gets more chains, which spreads Python's overhead but takes longer to thermalize."""


class Design(NamedTuple):
    """The outcome of planning."""

    sketch: Sketch
    lattices: tuple[Lattice, ...]
    probe_weights: Array
    recipe: Recipe
    seed: int
    """That of the first run, which also fixes the random numbers of the analysis."""
