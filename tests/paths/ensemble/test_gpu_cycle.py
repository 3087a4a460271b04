"""The cycle that a GPU runs, with the CPU standing in: its launches, its memory, its results and its restarts."""

import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch.lattice.action import Action
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.chains import theory_of
from lftorch.paths.ensemble.matrix import MatrixMeter
from lftorch.paths.ensemble.sizing import bytes_per_chain
from lftorch.paths.plan import first_plan
from lftorch.sampling import kernels
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.kernels import cpu_as_gpu
from lftorch.sampling.moves import MOVES, Moves
from lftorch.sampling.sweep import PlainSweep
from tests.kernel_count import KernelCount
from tests.tensor_watch import Watch
from tests.unordered import Unordered
from validation import devices

pytest.importorskip("warp")

# Each listed move that has no kernel of its own may add 60.
MOST_KERNELS = 300 + 60 * sum(not entry.startswith("topological:") for entry in MOVES)
EVERYTHING = {"gate_charges": [0.0, 0.2], "matrix_elements": True}
JOBS = {
    "a doublet": lambda: lftorch.Job(devices.study_1(), gate_charges=[0.0, 0.1, 0.2]),
    "levels of an array": lambda: lftorch.Job(devices.short(), levels=3, **EVERYTHING),
    "general operators": lambda: lftorch.Job(devices.three_junctions().hamiltonian, levels=3, **EVERYTHING),
    "a control variate": lambda: lftorch.Job(
        devices.from_matrices(70.0, [(15.0, [1], 0.0)]).hamiltonian, levels=3, **EVERYTHING
    ),
    "products of modes": lambda: lftorch.Job(
        lftorch.load("examples/transmon_ring.toml").hamiltonian, levels=12, **EVERYTHING
    ),
    "five soft modes": lambda: lftorch.load("examples/three_fluxonia.toml"),
}


@pytest.fixture(scope="module", params=JOBS)
def setting(request):
    job = JOBS[request.param]()
    design = first_plan(job, approximate_spectrum(job.hamiltonian)).design("fast", 0)
    return theory_of(job, design, -1, torch.device("cpu")), design.recipe


def gpu_batch(setting, per_group=1):
    with cpu_as_gpu():
        return Batch(*setting, np.random.SeedSequence(0), 2, per_group)


def test_a_cycle_launches_few_kernels_and_never_waits(setting, request):
    """Each of these cycles also records its paths, and merges and thins the table of sectors."""
    batch = gpu_batch(setting)
    batch.sectors.most_rows = 1
    batch.advance(1)  # sets the tables aside
    counts = [KernelCount() for _ in range(12)]
    for count in counts:
        with count:
            batch.advance(1)
        assert count.launches["sum_topology"] == count.launches["searchsorted"] == 1
        assert count.total <= MOST_KERNELS, count
        assert not count.waits
    print(f" {request.node.callspec.id}: at most {max(count.total for count in counts)} launches")


def test_a_cycle_does_not_depend_on_the_order_of_a_gpus_threads(setting):
    states = []
    for seed in range(2):
        batch = gpu_batch(setting)
        batch.sectors.most_rows = 1
        with Unordered(seed):
            batch.advance(2)
        states.append(batch.state().measured)
    np.testing.assert_equal(*((each.sums, each.matrices, each.sectors, each.records) for each in states))


def test_all_separations_at_once_give_the_same_matrices(setting):
    (theory, recipe), batch = setting, gpu_batch(setting, per_group=3)
    if not recipe.basis:
        pytest.skip("it measures no matrix")
    in_turn = MatrixMeter(theory, recipe.basis, recipe.offsets, 2, elements=recipe.elements)
    assert batch.matrix.at_once
    assert not in_turn.at_once
    for name, sums in in_turn.sums(batch.paths).items():
        torch.testing.assert_close(batch.matrix.sums(batch.paths)[name], sums, rtol=0, atol=1e-5 * sums.abs().max())


def test_the_memory_of_a_chain_is_bounded_but_not_wastefully(setting):
    peaks = []
    for per_group in (2, 6):
        batch = gpu_batch(setting, per_group)
        batch.cycle()
        for sweep in batch.sampler.sweeps:
            sweep.work = None  # so that it counts
        with Watch() as watch:
            batch.cycle()
        peaks.append(watch.peak)
    with cpu_as_gpu():
        assert 0.15 < (peaks[1] - peaks[0]) / 8 / bytes_per_chain(*setting) < 1


def test_a_restored_batch_goes_on_as_the_first_does(setting):
    first, second = gpu_batch(setting), gpu_batch(setting)
    first.sectors.most_rows = second.sectors.most_rows = 5
    first.advance(3)
    second.restore(first.state())
    states = []
    for batch in (first, second):
        batch.advance(3)
        states.append(batch.state().measured)
    np.testing.assert_equal(*((each.sums, each.matrices, each.sectors, each.records, each.path) for each in states))


@pytest.mark.full
def test_a_run_that_is_continued_agrees_with_a_whole_one_and_with_the_transfer_matrix(tmp_path, seed):
    device, charges = devices.two_junctions(flux=0.5), [0.0, 0.2]
    job = lftorch.Job(device.hamiltonian, gate_charges=charges, dt=0.016, beta=28 * 0.016)
    with cpu_as_gpu():
        whole = lftorch.sample(job, sweeps=40_000, seed=seed, threads=1)
        lftorch.sample(job, sweeps=15_000, seed=seed, threads=1, out=tmp_path)
        continued = lftorch.sample(job, sweeps=40_000, seed=seed, threads=1, out=tmp_path)
    np.testing.assert_equal(continued.lattices[0].sums, whole.lattices[0].sums)
    np.testing.assert_equal(continued.lattices[0].sectors, whole.lattices[0].sectors)
    matrix = reference.TransferMatrix(device.circuit, 0.016, 28)
    for charge, found in zip(charges, lftorch.analyze(whole).transitions, strict=True):
        (exact,) = matrix.transitions(1, charge)
        assert abs(found.frequency.value - exact) < 4.5 * found.frequency.error < 0.25 * exact


def test_without_warp_a_note_says_how_to_install_it_and_the_plain_sweep_serves(monkeypatch):
    monkeypatch.setattr(kernels, "find_spec", lambda name: None)
    job = lftorch.Job(devices.lumped_fluxonium().hamiltonian, dt=0.02, beta=0.32, topological_moves=False)
    with cpu_as_gpu(), pytest.warns(lftorch.InputWarning, match="pip install .warp-lang"):
        assert lftorch.sample(job, sweeps=100, seed=0, threads=1).lattices[0].samples >= 100
    with cpu_as_gpu():
        sampler = FastSampler(Theory.of(Action(job.hamiltonian, Lattice(0.02, 16))), Moves())
    assert [type(sweep) for sweep in sampler.sweeps] == [PlainSweep]


@pytest.mark.parametrize("driver", [True, False])
def test_warp_serves_a_gpu_if_it_can_use_the_driver(driver, monkeypatch):
    monkeypatch.setattr("warp.is_cuda_available", lambda: driver)
    assert kernels.fuses(torch.device("cuda")) == driver != kernels.lacks_warp(torch.device("cuda"))
    assert not kernels.fuses(torch.device("cpu"))
