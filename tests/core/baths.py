"""A sampled bath for the tests of the core method, without the driver."""

import numpy as np

from lftorch.core.batch import BathBatch, BathTheory
from lftorch.core.design import bath_design
from lftorch.core.ensemble import BLOCKS, BathEnsemble, joined
from lftorch.core.split import split_of
from validation import devices

LARGEST_Z = 4.5


def sampled(job, paths, seed, change=lambda design: design):
    """Return the ensemble of at least so many paths on each lattice, for a design that a test may spoil."""
    split = split_of(job.hamiltonian)
    design, lattices = change(bath_design(job, split, seed)), []
    for place, lattice in enumerate(design.lattices):
        theory = BathTheory(split, design, lattice, "cpu")
        batch = BathBatch(
            theory, np.random.SeedSequence([seed, place]), BLOCKS, min(theory.chains_per_group(BLOCKS), 16)
        )
        while not batch.thermalized:
            batch.warm()
        batch.advance(-(-paths // batch.samples_per_cycle))
        lattices.append(joined([batch.state().measured]))
    return BathEnsemble(job, split, design, tuple(lattices), 0.0, 0.0)


def agrees(estimate, exact, cap):
    return abs(estimate.value - exact) < LARGEST_Z * estimate.error and estimate.error <= cap


def disagrees(estimate, exact):
    """Twice the limit, so that a fault is caught at any seed."""
    return abs(estimate.value - exact) > 2 * LARGEST_Z * estimate.error


def two_junctions_and_an_inductor(flux, EJ=(24.0, 21.0)):
    """The inductor takes most of the loop's phase, as the rest of a long array would, but it can be diagonalized."""
    capacitance = np.diag([15.0, 17.0, 1.5]) + 20.0 + 0.5 * np.outer([1, 1, 0], [1, 1, 0])
    junctions = [(EJ[0], [1, 0, 0], 0.0), (EJ[1], [0, 1, 0], 0.0), (4.0, [1, 1, 1], -2 * np.pi * flux)]
    return devices.from_matrices(capacitance, junctions, [(1.2, [0, 0, 1], 0.0)])
