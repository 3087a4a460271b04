"""Without a GPU, meta tensors show that a cycle keeps to its device and never asks the host for a value."""

import weakref

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from lftorch import Job
from lftorch.core.batch import BathBatch, BathTheory
from lftorch.core.design import bath_design
from lftorch.core.split import split_of
from lftorch.errors import InputError
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.sketch import sketch
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Recipe
from lftorch.paths.ensemble.operators import choose_basis
from lftorch.paths.ensemble.sizing import bytes_per_chain, fitting
from lftorch.sampling.fast import Moves
from validation import devices

CIRCUITS = {
    "array": devices.three_junctions().hamiltonian,
    "inductor": devices.junction_and_inductor().hamiltonian,
    "transmon": devices.from_matrices(70.0, [(15.0, [1], 0.0)]).hamiltonian,
}


class Watch(TorchDispatchMode):
    """Collects the devices of all operands, and the peak size of the tensors made."""

    def __init__(self):
        super().__init__()
        self.devices, self.sizes, self.peak = set(), weakref.WeakKeyDictionary(), 0

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        result = operation(*arguments, **(keywords or {}))
        operands = [each for each in tree_leaves((arguments, keywords)) if isinstance(each, torch.Tensor)]
        self.devices |= {each.device.type for each in operands if each.ndim}
        if not (operation.is_view or operation._schema.is_mutable):
            storages = [each.untyped_storage() for each in tree_leaves(result) if isinstance(each, torch.Tensor)]
            self.sizes.update((storage, storage.nbytes()) for storage in storages)
            self.peak = max(self.peak, sum(self.sizes.values()))
        return result


@pytest.fixture
def meta_generator(monkeypatch):
    """The meta device has no generator of its own. PyTorch's lazy imports need the real class, so they come first."""
    with Watch():
        torch.ones(1, device="meta").sin()
    generator = torch.Generator
    monkeypatch.setattr(torch, "Generator", lambda device: generator("cpu"))


def setting(name, sampler, device):
    hamiltonian = CIRCUITS[name]
    theory = Theory.of(Action(hamiltonian, Lattice(0.02, 16), device=device))
    offsets, basis = np.full((1, hamiltonian.variables), 0.2), choose_basis(hamiltonian, sketch(hamiltonian), 2)
    return theory, Recipe(sampler, Moves(1, 2, compiled=False), offsets, basis, True)


@pytest.mark.parametrize("name", CIRCUITS)
def test_the_memory_of_a_chain_is_bounded_but_not_wastefully(name):
    theory, recipe = setting(name, "fast", "cpu")
    peaks = []
    for chains in (1000, 2000):
        batch = Batch(theory, recipe, np.random.SeedSequence(0), 1, chains)
        batch.cycle()  # sets the tables aside
        with Watch() as watch:
            batch.cycle()
        peaks.append(watch.peak / 1000)
    assert 0.25 < (peaks[1] - peaks[0]) / bytes_per_chain(theory, recipe) < 1


def test_the_chains_are_fitted_to_the_free_memory():
    theory, recipe = setting("array", "fast", "cpu")
    size = 16 * bytes_per_chain(theory, recipe)
    assert [fitting(theory, recipe, 16, times * size, most=100) for times in (1, 40, 1000)] == [1, 20, 100]
    with pytest.raises(InputError, match="the fewest chains need"):
        fitting(theory, recipe, 16, size // 2, most=100)


@pytest.mark.parametrize(("name", "sampler"), [("array", "fast"), ("array", "paper"), ("transmon", "fast")])
def test_cycles_run_on_tensors_that_hold_no_values(name, sampler, meta_generator):
    batch = Batch(*setting(name, sampler, "meta"), np.random.SeedSequence(0), 4, 2)
    with Watch() as watch:
        batch.cycle()
    assert watch.devices == {"meta"}
    assert batch.sums.cycles == batch.matrices.cycles == 1


def test_a_cycle_of_the_bath_runs_on_them_too(meta_generator):
    split = split_of(devices.short())
    design = bath_design(Job(split.circuit), split, 0)
    batch = BathBatch(BathTheory(split, design, design.lattices[-1], "meta"), np.random.SeedSequence(0), 4, 2)
    with Watch() as watch:
        batch.cycle()
    assert watch.devices == {"meta"}
    assert batch.cycles == 1
