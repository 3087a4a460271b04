"""Without a GPU, meta tensors show that a cycle keeps to its device and never asks the host for a value."""

import numpy as np
import pytest
import torch

from lftorch.ensemble.chains import Chains
from lftorch.ensemble.design import Recipe
from lftorch.ensemble.operators import choose_basis
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.sketch import sketch
from lftorch.lattice.theory import Theory
from lftorch.sampling.fast import Moves
from validation import devices


@pytest.mark.parametrize("sampler", ["fast", "paper"])
def test_cycles_run_on_tensors_that_hold_no_values(sampler, monkeypatch):
    generator = torch.Generator
    monkeypatch.setattr(torch, "Generator", lambda device: generator("cpu"))  # the meta device has none of its own
    hamiltonian = devices.three_junctions().hamiltonian
    theory = Theory.of(Action(hamiltonian, Lattice(0.02, 16), device="meta"))
    recipe = Recipe(sampler, Moves(), np.full((1, 3), 0.2), choose_basis(hamiltonian, sketch(hamiltonian), 2), True)
    (batch,) = Chains(theory, recipe, np.random.SeedSequence(0), pool=None, threads=1).batches
    batch.paths = batch.sampler.cycle(batch.stream, batch.paths, warming=True).paths
    batch.cycle()
    assert batch.paths.field.is_meta
    assert batch.sums.cycles == batch.matrices.cycles == 1
