"""Warp's kernels on a CPU: against Numba's on a long array, with a GPU's lanes, and compiled for CUDA.

``test_moves`` holds them to transfer matrices.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

import lftorch
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice, Paths
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.interpolator import Binning, power_spectrum
from lftorch.paths.ensemble.measurements import Observed
from lftorch.paths.ensemble.monitor import Monitor
from lftorch.sampling.compiled.sweep import CompiledSweep
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.hop import Hop
from lftorch.sampling.instanton import Instanton
from lftorch.sampling.kernels import cpu_as_gpu
from lftorch.sampling.moves import Moves
from lftorch.sampling.random import Stream
from lftorch.sampling.slips import plan_slips
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.tuning import thermalize

wp = pytest.importorskip("warp")

from lftorch.paths.ensemble.fused_monitor import FusedMonitor  # noqa: E402
from lftorch.sampling.fused.metropolis import FusedHop, FusedInstanton  # noqa: E402
from lftorch.sampling.fused.modules import compile_for_cuda  # noqa: E402
from lftorch.sampling.fused.sweep import FusedSweep  # noqa: E402


@pytest.fixture(scope="module")
def theory():
    """Twenty unequal junctions that slip often, with ground capacitance, off half flux."""
    array = {"EJ": np.random.default_rng(0).uniform(8, 12, size=20), "C": 11, "Cg": 0.3}
    hamiltonian = lftorch.fluxonium(20, array=array, small={"EJ": 6, "C": 8}, flux=0.45)
    return Theory.of(Action(hamiltonian, Lattice(0.014, 36)))


@pytest.fixture(scope="module")
def paths(theory, seed):
    stream = Stream(seed)
    return thermalize(stream, FastSampler(theory, Moves(sweeps=8)), dispersed_paths(stream, theory, 512, 1), 24)


def first(paths, chains):
    return Paths(*(each[:chains] for each in paths))


def sweep_of(kind, theory):
    (mode,) = theory.soft_modes
    return kind(theory.action, mode, plan_slips(theory.action.hamiltonian, mode, theory.slip_velocities, 36))


def assert_alike(summaries, caps):
    """Compare two lists of columns, each with one value for every chain."""
    one, other = (torch.stack([column.double() for column in columns], dim=1) for columns in summaries)
    errors = (one - other).std(dim=0) / len(one) ** 0.5
    assert (errors < torch.tensor(caps)).all(), errors
    assert ((one - other).mean(dim=0).abs() < 4.5 * errors).all()


def test_both_kernels_do_the_same_to_an_ensemble_at_the_same_rate(theory, paths, seed):
    summaries = []
    for kind in (CompiledSweep, FusedSweep):
        after, (interpolator, windings, control_variates) = sweep_of(kind, theory)(
            Stream(seed), paths, sweeps=40, draws=2
        )
        changes, sizes, control = (
            windings.diff(dim=1).abs().sum(dim=(1, 2)),
            windings.abs().sum(dim=(1, 2)),
            control_variates[:, 0],
        )
        assert (control.sum(dim=0).abs() <= 4.5 * control.square().sum(dim=0).sqrt()).all()
        assert np.corrcoef(control[:, :4].sum(dim=1), sizes)[0, 1] > 0.2
        torch.testing.assert_close(interpolator[:, -1, -1], theory.action.interpolator(after.field), atol=1e-3, rtol=0)
        assert torch.equal(windings[:, -1], after.windings)
        columns = [
            interpolator.mean(dim=(1, 2, 3)),
            interpolator.square().mean(dim=(1, 2, 3)),
            sizes / 40,
            theory.action(after),
        ]
        summaries.append([*columns, changes / 40, control.square().sum(dim=1) / 40])
    assert_alike(summaries, [0.06, 0.05, 0.05, 0.9, 0.02, 0.05])


def test_both_forms_of_the_metropolis_moves_are_accepted_equally_often(theory, paths, seed):
    stream, action, instanton = Stream(seed), theory.action, Instanton(theory)
    hop = Hop(action, theory.soft_modes[0].direction / 8)
    summaries = []
    for slip, hopping in ((instanton, hop), (FusedInstanton(instanton), FusedHop(hop))):
        tries = [(slip(stream, paths), hopping(stream, paths)) for _ in range(8)]
        columns = [[slipped[1], action(slipped[0]), hopped[1], action(hopped[0])] for slipped, hopped in tries]
        summaries.append([sum(column) / 8 for column in zip(*columns, strict=True)])
        assert min(summaries[-1][0].mean(), summaries[-1][2].mean()) > 0.01
    assert_alike(summaries, [0.012, 0.07, 0.01, 0.02])


def test_a_path_outside_the_window_is_left_as_it_is(theory):
    (mode,) = theory.soft_modes
    field = torch.zeros(2, 20, 36)
    field[1] = theory.action.tensor(1.2 * mode.grid[-1] * mode.direction)[:, None]
    after, samples = sweep_of(FusedSweep, theory)(Stream(0), Paths(field, torch.zeros(2, 20)), sweeps=3, draws=2)
    assert not torch.allclose(after.field[0], field[0], atol=0.01)
    assert torch.equal(after.field[1], field[1])
    torch.testing.assert_close(samples.interpolator[1], theory.action.interpolator(field)[1].expand(3, 2, 36))


def test_the_random_stream_is_seeded_and_restored(theory, paths):
    sweep, stream, alike = sweep_of(FusedSweep, theory), Stream(5), Paths(*(each[[0] * 4] for each in paths))

    def swept(stream):
        return sweep(stream, alike, sweeps=2, draws=2)[1].interpolator

    once, state, twice = swept(stream), stream.state(), swept(stream)
    restored = Stream(6)
    assert not torch.equal(swept(restored), once)
    restored.restore(state)
    assert torch.equal(swept(Stream(5)), once)
    assert torch.equal(swept(restored), twice)
    # Each launch, chain, sweep and draw has numbers of its own.
    assert len(torch.cat([once, twice]).flatten(0, 2).unique(dim=0)) == 2 * 4 * 2 * 2


def test_threads_may_sweep_side_by_side(theory, paths):
    sweeps = [sweep_of(FusedSweep, theory) for _ in range(2)]

    def swept(sweep):
        stream = Stream(0)
        return torch.cat([sweep(stream, first(paths, 8), sweeps=5, draws=1)[1].interpolator for _ in range(20)])

    alone = swept(sweeps[0])
    with ThreadPoolExecutor(2) as pool:
        assert all(torch.equal(each, alone) for each in pool.map(swept, sweeps))


def monitored_cycle(theory, paths):
    """Return a cycle with every move in it, and its sums by both monitors."""
    with cpu_as_gpu():
        sampler = FastSampler(theory, Moves(sweeps=6, draws=2))
    cycle = sampler.cycle(Stream(0), paths, warming=True)
    power = power_spectrum(cycle.samples.interpolator)
    chains, observed = len(paths.field), Observed(paths, cycle, power, Binning(theory.action)(power))
    return cycle, *(each(observed) for each in (Monitor(theory, chains), FusedMonitor(theory, chains, chains)))


def test_both_monitors_give_the_same_sums(theory, paths):
    _, plain, fused = monitored_cycle(theory, first(paths, 128))
    assert all(sums.any() for sums in plain.values())
    torch.testing.assert_close(fused, plain, rtol=1e-5, atol=1e-5)


def test_the_lanes_of_a_gpu_do_what_one_lane_does(theory, paths, monkeypatch):
    """On a CPU each of 32 lanes runs on to its next barrier in turn, so a missing one changes the result.

    Their sums are rounded differently, which may change a decision in a rare chain.
    """
    alone, *_ = monitored_cycle(theory, first(paths, 24))
    monkeypatch.setattr(wp.config, "enable_cpu_blocks", True)
    shared, plain, fused = monitored_cycle(theory, first(paths, 24))
    assert alone.samples.windings.diff(dim=1).any()
    pairs = zip((*alone.paths, *alone.samples), (*shared.paths, *shared.samples), strict=True)
    differences = torch.cat([(one - other).flatten(1) for one, other in pairs], dim=1).abs().amax(dim=1)
    assert (differences < 1e-3).sum() >= 22
    torch.testing.assert_close(fused, plain, rtol=1e-5, atol=1e-5)


def test_the_kernels_compile_for_cuda(tmp_path):
    wp.init()
    if 80 not in wp.get_cuda_supported_archs():
        pytest.skip("this build of Warp has no CUDA compiler")
    binaries = b"".join(path.read_bytes() for path in compile_for_cuda(80, tmp_path))
    assert binaries.startswith(b"\x7fELF")
    assert all(name in binaries for name in (b"sweep_chains", b"insert_instantons", b"hop_chains", b"sum_topology"))
