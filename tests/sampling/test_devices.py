"""Without a GPU, meta tensors show that a cycle keeps to its device and never asks the host for a value."""

import numpy as np
import pytest
import torch

from lftorch import Job
from lftorch.core.batch import BathBatch, BathTheory
from lftorch.core.design import bath_design
from lftorch.core.split import split_of
from lftorch.errors import InputError
from lftorch.lattice.action import Action
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Recipe
from lftorch.paths.ensemble.operators import choose_basis
from lftorch.paths.ensemble.sizing import bytes_per_chain, chains_per_group
from lftorch.sampling.moves import Moves
from tests.tensor_watch import Watch
from validation import devices

CIRCUITS = {
    "array": devices.three_junctions().hamiltonian,
    "inductor": devices.junction_and_inductor().hamiltonian,
    "transmon": devices.from_matrices(70.0, [(15.0, [1], 0.0)]).hamiltonian,
}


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
    offsets, basis = (
        np.full((1, hamiltonian.variables), 0.2),
        choose_basis(hamiltonian, approximate_spectrum(hamiltonian), 2),
    )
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


def chains_on_a_gpu(monkeypatch, free, total):
    """Return the chains of each of 16 groups, on a device whose memory is given in units of their fewest."""
    theory, recipe = setting("array", "fast", "cpu")
    theory.action.device, recipe = torch.device("cuda"), recipe._replace(basis=None)
    size = 16 * bytes_per_chain(theory, recipe)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda device: (int(free * size), int(total * size)))
    for name in ("memory_reserved", "memory_allocated"):
        monkeypatch.setattr(torch.cuda, name, lambda device: 0)
    return chains_per_group(theory, recipe, 16)


def test_the_number_of_chains_does_not_depend_on_the_memory_that_is_free(monkeypatch):
    assert {chains_on_a_gpu(monkeypatch, free, 100) for free in (30, 60, 99)} == {25}


def test_the_chains_are_fitted_to_the_device_or_refused(monkeypatch):
    assert [chains_on_a_gpu(monkeypatch, total, total) for total in (1, 40, 10**6)] == [1, 10, 2232]
    with pytest.raises(InputError, match="the fewest chains need"):
        chains_on_a_gpu(monkeypatch, 0.5, 0.5)
    with pytest.raises(InputError, match=r"GB free, but its 400 chains need .* Free some memory"):
        chains_on_a_gpu(monkeypatch, 20, 100)


@pytest.mark.parametrize(("name", "sampler"), [("array", "fast"), ("array", "paper"), ("transmon", "fast")])
def test_cycles_run_on_tensors_that_hold_no_values(name, sampler, meta_generator):
    batch = Batch(*setting(name, sampler, "meta"), np.random.SeedSequence(0), 4, 2)
    batch.cycle()  # sets the tables aside
    with Watch() as watch:
        batch.cycle()
        batch.sectors.most_rows = 2
        batch.sectors.merge(batch.stream)
    assert watch.devices == {"meta"}
    assert batch.sums.cycles == batch.matrices.cycles == 2


def test_a_cycle_of_the_bath_runs_on_them_too(meta_generator):
    split = split_of(devices.short())
    design = bath_design(Job(split.circuit), split, 0)
    batch = BathBatch(BathTheory(split, design, design.lattices[-1], "meta"), np.random.SeedSequence(0), 4, 2)
    with Watch() as watch:
        batch.cycle()
    assert watch.devices == {"meta"}
    assert batch.cycles == 1
