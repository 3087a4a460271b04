"""Starting paths, spread over wells and winding sectors so that a sampler which cannot leave them is found out."""

import numpy as np
import torch

from lftorch.lattice.approximate_spectrum import resting_field
from lftorch.lattice.geometry import TWO_PI, Paths
from lftorch.lattice.memo import last_remembered
from lftorch.lattice.theory import Theory
from lftorch.sampling.hmc import PreconditionedHMC
from lftorch.sampling.random import Stream

_resting_field = last_remembered(resting_field)


def dispersed_paths(
    stream: Stream, theory: Theory, groups: int, per_group: int, hmc: PreconditionedHMC | None = None
) -> Paths:
    """Return harmonic fluctuations for ``groups · per_group`` chains.

    The chains of a group start alike. Groups take the wells of each soft mode at random, and every other group holds
    one phase slip, if the circuit has any.
    """
    action, velocities = theory.action, theory.slip_velocities
    hamiltonian = action.hamiltonian
    junctions, rest = hamiltonian.junctions, _resting_field(hamiltonian)
    centres = np.tile(rest, (groups, 1))
    for mode in theory.soft_modes:
        row = junctions.rows[mode.closure]
        # One of the two wells of the weak junction that flank the resting point.
        turns = (row @ rest + junctions.phases[mode.closure]) / TWO_PI
        wells = np.floor(turns) + stream.host.integers(2, size=groups)
        centres += np.outer(TWO_PI * (wells - turns) / (row @ mode.direction), mode.direction)
    slips = np.zeros((groups, *velocities.shape))
    if theory.slipping.any():
        for group in range(1, groups, 2):
            variable = stream.host.choice(np.flatnonzero(theory.slipping))
            slips[group, variable] = stream.host.choice([-1, 1]) * velocities[variable]

    field = (hmc or PreconditionedHMC(action, theory.harmonic)).draw_fluctuation(stream, groups * per_group)
    field = field + action.tensor(centres.repeat(per_group, axis=0))[..., None]
    paths = Paths(field.contiguous(), torch.zeros_like(field[..., 0]))
    return paths.with_links_added(action.tensor(slips.repeat(per_group, axis=0)))
