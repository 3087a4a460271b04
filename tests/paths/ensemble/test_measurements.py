import math

import numpy as np
import pytest
import torch

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.paths.analysis.reweight import sector_sums
from lftorch.paths.ensemble.bins import Bins
from lftorch.paths.ensemble.interpolator import power_spectrum
from lftorch.paths.ensemble.monitor import count_kinks
from lftorch.paths.ensemble.sectors import SectorTable
from lftorch.sampling.random import Stream
from lftorch.statistics.blocks import Blocks
from tests.unordered import Unordered
from validation import devices


@pytest.mark.parametrize("slices", [16, 33, 160])
def test_the_binned_correlator_equals_the_direct_sum(slices):
    interpolator = torch.randn(3, slices, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    bins = Bins.covering(Lattice(0.005, slices))
    direct = np.array([(interpolator * interpolator.roll(lag, dims=-1)).mean() for lag in range(slices // 2 + 1)])
    assert bins.widths.sum() == len(direct)
    expected = np.add.reduceat(direct, bins.starts) / bins.widths
    assert power_spectrum(interpolator).numpy() @ bins.from_power() == pytest.approx(expected, abs=1e-12)


def test_blocks_keep_every_cycle_in_order_within_a_fixed_size():
    blocks = Blocks(4)
    for cycle in range(11):
        blocks.add({"cycle": torch.tensor([cycle, 1.0])})
    assert blocks.span == 4
    assert blocks.snapshot()["cycle"].tolist() == [[0 + 1 + 2 + 3, 4 + 5 + 6 + 7, 8 + 9 + 10], [4, 4, 3]]


@pytest.mark.parametrize("restored_at", [0, 3, 9, 40, 65])
def test_ample_blocks_multiply_before_they_merge_again(restored_at):
    blocks, shapes = Blocks(4, ample_span=3), {}
    for cycle in range(70):
        if cycle == restored_at:
            snapshot, blocks = blocks.snapshot(), Blocks(4, ample_span=3)
            blocks.restore(snapshot, cycle, torch.device("cpu"))
        blocks.add({"cycle": torch.tensor([cycle])})
        shapes[cycle + 1] = blocks.span, blocks.snapshot()["cycle"].shape[1]
    assert [shapes[cycles] for cycles in (4, 8, 9, 64, 65)] == [(1, 4), (2, 4), (4, 3), (4, 16), (8, 9)]
    assert blocks.snapshot()["cycle"][0].tolist() == np.add.reduceat(range(70), range(0, 70, 8)).tolist()


@pytest.mark.parametrize(
    ("wells", "kinks"),
    [
        ([0, 0, 0.4, 0.6, 0.4, 0, 0], 0),  # up to the barrier and back
        ([0, 0.5, 1, 1, 0.5, 0, 0], 2),
        ([0.5, 1, 1, 1, 1, 1.2, 1.5], 1),  # one kink, across the end of the period
        ([0, 0.5, 1, 1.5, 2, 2, 2], 2),
    ],
)
def test_kinks_are_passages_from_the_bottom_of_one_well_to_another(wells, kinks):
    assert count_kinks(2 * math.pi * torch.tensor(wells)) == kinks


@pytest.mark.parametrize("on_a_gpu", [False, True])
@pytest.mark.parametrize(("rows", "tolerance"), [(10**6, 1e-5), (30_000, 1e-5), (3000, 0.02)])
def test_sectors_give_any_gate_charges_even_after_thinning(rows, tolerance, on_a_gpu, seed):
    random, stream = np.random.default_rng(seed), Stream(seed)
    windings = random.poisson(0.02, size=(60_000, 40)) - random.poisson(0.02, size=(60_000, 40))
    terms = np.column_stack([np.ones(60_000), 1 + np.abs(windings).sum(axis=1) / 4])
    table = SectorTable(Action(devices.study_1(), Lattice(0.005, 16)), bins=1, most_bytes=56 * rows)
    table.keeps_empty_rows = on_a_gpu
    for part in np.array_split(np.arange(60_000), 20):
        table.add(torch.tensor(part % 2), torch.tensor(windings[part]).float(), torch.tensor(terms[part]).float())
        if table.full:
            table.merge(stream)
    assert len(table.snapshot().blocks) <= 1.5 * rows
    offsets = np.vstack([np.zeros(40), random.random((3, 40))])
    exact = np.cos(2 * np.pi * offsets @ windings.T) @ terms / 60_000
    assert sector_sums(table.snapshot(), offsets).sum(axis=0) / 60_000 == pytest.approx(exact, abs=4 * tolerance)


def merged_in_any_order(windings, terms, seed):
    table = SectorTable(Action(devices.three_junctions().hamiltonian, Lattice(0.02, 16)), bins=1, most_bytes=10**5)
    table.add(torch.zeros(len(terms), dtype=torch.int64), windings, terms)
    with Unordered(seed):
        table.merge(Stream(0))
    return table.snapshot()


def test_opposite_windings_are_never_mixed_into_one_that_did_not_occur():
    windings = torch.tensor([[1.0, -1, 2], [-1, 1, -2]]).repeat(20, 1)
    for seed in range(8):
        sectors = merged_in_any_order(windings, torch.ones(40, 2), seed)
        assert sectors.windings.tolist() in ([[1, -1, 2]], [[-1, 1, -2]])
        assert sectors.sums.tolist() == [[40, 40]]


def test_the_sums_of_a_sector_do_not_depend_on_the_order_of_a_gpus_threads():
    terms = torch.tensor([[1.0, 1e20], [1, 1], [1, -1e20]]).repeat(20, 1)
    assert len({merged_in_any_order(torch.ones(60, 3), terms, seed).sums.tobytes() for seed in range(8)}) == 1
