"""The compiled sweep against its plain definition, on long arrays that no transfer matrix can reach."""

import numpy as np
import pytest
import torch
from numba import njit

import lftorch
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice, Paths
from lftorch.lattice.theory import Theory
from lftorch.sampling.compiled.elementary import atan2, cos_sin, exp
from lftorch.sampling.compiled.lanes import WIDTH, load, store
from lftorch.sampling.compiled.sweep import CompiledSweep
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.moves import Moves
from lftorch.sampling.random import Stream
from lftorch.sampling.slips import plan_slips
from lftorch.sampling.soft_coordinate import SoftCoordinate
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.sweep import PlainSweep
from lftorch.sampling.tuning import thermalize


@pytest.fixture(scope="module")
def theory():
    """Twenty unequal junctions that slip often, with ground capacitance, off half flux."""
    energies = np.random.default_rng(0).uniform(8, 12, size=20)
    array = {"EJ": energies, "C": 11, "Cg": 0.3}
    hamiltonian = lftorch.fluxonium(20, array=array, small={"EJ": 6, "C": 8}, flux=0.45)
    return Theory.of(Action(hamiltonian, Lattice(0.014, 36)))


def sweep_of(kind, theory):
    (mode,) = theory.soft_modes
    return kind(theory.action, mode, plan_slips(theory.action.hamiltonian, mode, theory.slip_velocities, 36))


def equilibrium(theory, stream, chains):
    return thermalize(stream, FastSampler(theory, Moves(sweeps=8)), dispersed_paths(stream, theory, chains, 1), 24)


def test_elementary_functions():
    @njit
    def evaluate(x, y, out):
        for start in range(0, len(x), WIDTH):
            cosine, sine = cos_sin(load(x, start))
            store(out[0], start, cosine)
            store(out[1], start, sine)
            store(out[2], start, exp(load(x, start)))
            store(out[3], start, atan2(load(y, start), load(x, start)))

    x, y = np.random.default_rng(0).uniform(-26, 26, size=(2, 4096)).astype(np.float32)
    out = np.empty((4, 4096), dtype=np.float32)
    evaluate(x, y, out)
    x, y = x.astype(float), y.astype(float)
    assert out[[0, 1, 3]] == pytest.approx(np.array([np.cos(x), np.sin(x), np.arctan2(y, x)]), abs=1e-6)
    assert out[2] == pytest.approx(np.exp(x), rel=3e-6, abs=0)


def test_the_kernels_running_tables_equal_the_definitions_after_many_slips(theory, seed):
    stream, sweep = Stream(seed), sweep_of(CompiledSweep, theory)
    paths = equilibrium(theory, stream, 8)
    paths, samples = sweep(stream, Paths(paths.field[:1], paths.windings[:1]), sweeps=300, draws=2)
    assert theory.soft_modes[0].centring_steps > 1
    assert samples.windings.diff(dim=1).abs().sum() > 30
    torch.testing.assert_close(
        samples.interpolator[:, -1, -1], theory.action.interpolator(paths.field), atol=1e-3, rtol=0
    )

    coordinate, kept = SoftCoordinate(theory.action, theory.soft_modes[0]), sweep.work.coordinate
    split = coordinate.split(paths)
    weights = coordinate.weights(split.centred, split.offsets)
    sites = weights.sites[0, :-1]
    expected = (sites - sites.amax(dim=1, keepdim=True)).exp().numpy()
    assert kept.sites[:, : coordinate.mode.points] == pytest.approx(expected, abs=2e-3)
    assert kept.gaps[WIDTH : WIDTH + 36] == pytest.approx(weights.gaps[0].numpy(), abs=2e-3)


def test_both_sweeps_do_the_same_to_an_ensemble(theory, seed):
    """Half of a slip's own action left out gave z = 23, and a tenth z = 3. So a quarter is nearly always caught."""
    stream = Stream(seed)
    paths = equilibrium(theory, stream, 512)
    summaries = []
    for kind in (PlainSweep, CompiledSweep):
        after, (interpolator, windings, _) = sweep_of(kind, theory)(stream, paths, sweeps=16, draws=1)
        assert windings.diff(dim=1).abs().sum() > 500
        columns = [
            interpolator.mean(dim=(1, 2, 3)),
            interpolator.square().mean(dim=(1, 2, 3)),
            windings.square().sum(2).mean(1),
        ]
        summaries.append(torch.stack([*columns, theory.action(after).float()], dim=1))
    difference = summaries[0] - summaries[1]
    errors = difference.std(dim=0) / 512**0.5
    assert (errors < torch.tensor([0.06, 0.05, 0.07, 0.9])).all(), errors
    assert (difference.mean(dim=0).abs() < 4.5 * errors).all()


@pytest.mark.parametrize("kind", [PlainSweep, CompiledSweep])
def test_a_path_outside_the_window_is_left_as_it_is(kind, theory):
    (mode,) = theory.soft_modes
    field = (
        torch.zeros(2, 20, 36)
        + theory.action.tensor(mode.direction)[:, None] * torch.tensor([0.0, 1.0])[:, None, None] * 1.2 * mode.grid[-1]
    )
    after, samples = sweep_of(kind, theory)(Stream(0), Paths(field, torch.zeros(2, 20)), sweeps=3, draws=2)
    assert not torch.allclose(after.field[0], field[0], atol=0.01)
    torch.testing.assert_close(after.field[1], field[1])
    torch.testing.assert_close(samples.interpolator[1], theory.action.interpolator(field)[1].expand(3, 2, 36))
