"""A cycle of the bath: what it launches, what it keeps, and that its shortcuts leave the averages as they are."""

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_map

import lftorch
from lftorch.core.batch import BathBatch, BathTheory
from lftorch.core.bath import Phasors
from lftorch.core.controls import controlled
from lftorch.core.design import bath_design
from lftorch.core.ensemble import BLOCKS, joined
from lftorch.core.slip_meter import SlipMeter, filters_of
from lftorch.core.slips import families_of
from lftorch.core.split import split_of
from lftorch.core.tallies import Sums, WindowRecord
from lftorch.lattice import substructures
from lftorch.lattice.geometry import Paths
from lftorch.sampling.splitting import LobattoSteps, even_steps
from tests.core.baths import LARGEST_Z, two_junctions_and_an_inductor
from tests.kernel_count import KernelCount
from validation import devices


def long_array():
    areas = 1 + 0.05 * np.random.default_rng(0).normal(size=170)
    array = {"EJ": list(30 * areas), "C": list(18 * areas), "Cg": 0.05}
    return lftorch.fluxonium(170, array=array, small={"EJ": 3.2, "C": 14.0})


def unequal_arrays():
    """The longer one's junctions have a second harmonic."""
    circuit = lftorch.Circuit().add_array(0, "a", junctions=7, EJ=20.0, C=20.0, Cg=0.3)
    circuit.add_array(0, "b", junctions=10, EJ=22.0, C=18.0, Cg=0.1).add_capacitor("a", "b", C=1.0)
    circuit.add_junction(0, "a", EJ=5.0, C=12.0, flux=0.5).add_junction(0, "b", EJ=4.6, C=11.0, flux=0.5)
    plain = circuit.hamiltonian()
    junctions = list(zip(*plain.junctions, strict=True))
    harmonics = [(-0.4, 2 * row, 2 * phase) for energy, row, phase in junctions if energy == 22.0]
    return lftorch.Hamiltonian(plain.charging, junctions=junctions + harmonics)


CIRCUITS = {
    "study 1": devices.study_1,
    "an inductor": lambda: two_junctions_and_an_inductor(0.5).hamiltonian,
    "unequal arrays": unequal_arrays,
    "a long array": long_array,
    "two long arrays": devices.two_readouts,
}


def theory_of(hamiltonian, **lattice):
    split = split_of(hamiltonian)
    design = bath_design(lftorch.Job(hamiltonian, **lattice), split, 0)
    return BathTheory(split, design, design.lattices[-1], "cpu")


def thermalized(theory, seed, per_group=1):
    batch = BathBatch(theory, np.random.SeedSequence(seed), BLOCKS, per_group)
    while not batch.thermalized:
        batch.warm()
    return batch


class Trace(TorchDispatchMode):
    """Notes each operation with its numbers, and with the shapes of its tensors."""

    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        def described(each):
            if isinstance(each, torch.Tensor):
                return each.shape, each.stride(), each.storage_offset(), each.dtype
            return None if isinstance(each, torch.Generator) else each

        self.calls.append((operation, tree_map(described, (arguments, keywords))))
        return operation(*arguments, **(keywords or {}))


def kept(batch):
    """Return the addresses of all that one cycle hands to the next."""
    records = [each for record in batch.records for each in (*record._room, record._places)]
    return [each.data_ptr() for each in (*batch.configuration, batch.sums._table, batch.slip_sums._table, *records)]


@pytest.mark.parametrize("name", CIRCUITS)
def test_every_cycle_is_the_same_few_kernels_on_the_same_memory(name):
    theory = theory_of(CIRCUITS[name]())
    theory.slip_interval, batch = 1, BathBatch(theory, np.random.SeedSequence(0), 2, 1)
    for record in batch.records:
        record.capacity = 10  # they fill up on the way
    batch.sampler.refine()
    batch.cycle()
    with KernelCount() as count:
        batch.cycle()
    print(f"{name}: {count.total} launches")
    assert count.total <= 300, count
    assert not count.waits, count
    addresses, traces = kept(batch), []
    for _ in range(4):
        with Trace() as trace:
            batch.cycle()
        traces.append(trace.calls)
    assert all(calls == traces[0] for calls in traces)
    assert kept(batch) == addresses


def test_sums_hold_each_groups_products_with_the_controls_and_go_on_from_stored_ones():
    random = torch.Generator().manual_seed(0)
    plain, wide, controls = (torch.randn(2, 6, *shape, generator=random) for shape in [(), (4, 5), (3,)])
    first, resumed = Sums(2, controlled=("wide",)), Sums(2, controlled=("wide",))
    first.add({"plain": plain[0], "wide0": wide[0]}, controls[0])
    resumed.stored = first.totals()
    resumed.add({"plain": plain[1], "wide0": wide[1]}, controls[1])
    by_chain = {"plain": plain, "wide0": wide, "wide0_by_controls": controls[..., None] * wide.flatten(2)[:, :, None]}
    assert resumed.totals().keys() == by_chain.keys()
    for name, each in by_chain.items():
        assert resumed.totals()[name] == pytest.approx(each.unflatten(1, (2, 3)).sum(dim=(0, 2)).numpy(), abs=1e-5)


def test_a_record_keeps_its_first_windows_and_goes_on_from_stored_ones():
    signals, groups = torch.arange(4 * 3 * 2.0).view(4, 3, 2, 1, 1), torch.tensor([0, 0, 1])
    record, resumed = WindowRecord(14, groups), WindowRecord(14, groups)
    record.add(signals[0])
    resumed.stored = record.windows()
    for each in (record, resumed):
        for cycle in signals[1:]:
            each.add(cycle)
        assert each.windows().signals.ravel().tolist() == signals.transpose(1, 2).ravel()[:14].tolist()
        assert each.windows().groups.tolist() == (5 * groups.tolist())[:14]
        assert (each.windows().weights == 1).all()


def test_a_state_from_other_modes_goes_on_from_its_field(seed):
    theory = theory_of(devices.short())
    state = thermalized(theory, seed).state()
    for position in (None, state.position[::-1]):
        batch = BathBatch(theory, np.random.SeedSequence(0), BLOCKS, 1)
        batch.restore(state._replace(position=position))
        assert batch.paths.field.numpy() == pytest.approx(state.field, abs=1e-5)


@pytest.mark.parametrize("steps", [2, 3, 4])
def test_lobatto_steps_are_reversible_and_give_the_change_of_the_action(steps, seed):
    batch = thermalized(theory_of(devices.study_1()), seed, 4)
    hmc, start = batch.theory.hmc, batch.configuration
    velocity, lengths = hmc.draw_velocity(batch.stream, 64), hmc.draw_lengths(batch.stream, 64)
    splitting = LobattoSteps(steps, hmc.action)(lengths)
    end, turned, change = hmc.evolve(start, velocity, splitting)
    torch.testing.assert_close(hmc.evolve(end, -turned, splitting)[0].phases, start.phases, atol=1e-4, rtol=0)
    before, after = (hmc.action(Paths(hmc.field_of(each.position), batch.paths.windings)) for each in (start, end))
    kinetic = (hmc.velocity_weight * (turned**2 - velocity**2)).sum(dim=(0, 2, 3))
    torch.testing.assert_close(change, after - before + kinetic, atol=2e-3, rtol=0)
    if steps > 2:
        assert change.abs().mean() < 0.7 * hmc.evolve(start, velocity, even_steps(steps, lengths))[2].abs().mean()


def test_families_are_weighed_together_as_they_are_alone(seed):
    theory = theory_of(unequal_arrays())
    together, bath, batch = theory.slips, theory.bath, thermalized(theory, seed)
    phasors = Phasors.of(batch.configuration.phases, bath.split.junctions)
    assert sorted(together.sizes) == [7, 10]
    weights = together.weights(phasors)
    for number, (family, size) in enumerate(zip(families_of(bath.split), together.sizes, strict=True)):
        alone = SlipMeter(bath, theory.action, theory.signals, [filters_of(bath, family, together.reach, 0.5)])
        own = alone.weights(phasors)
        torch.testing.assert_close(weights[:, number, :, :size], own[:, 0], rtol=1e-3, atol=1e-6 * float(own.max()))
        assert not weights[:, number, :, size:].any()
        # With all weight on one slip, that is the one drawn.
        single = torch.zeros_like(weights)
        single[:, :, 1, 3, 2] = 1
        drawn = together.draw(batch.stream, phasors.phases, single)[2][:, number]
        expected = alone.draw(batch.stream, phasors.phases, single[:, :1, :, :size])[2][:, 0]
        torch.testing.assert_close(drawn, expected, rtol=1e-4, atol=1e-4)


def test_a_bath_of_inductors_alone_is_refused():
    inductors = [(energy, row, 0.0) for energy, row in zip([3.0, 3.5, 4.0], np.eye(3), strict=True)]
    device = devices.from_matrices(np.diag([2.0, 3.0, 2.5]) + 20, [(4.0, [1, 1, 1], -3.0)], inductors)
    with pytest.raises(lftorch.InputError, match="its bath would have no junction"):
        lftorch.spectrum(lftorch.Job(device.hamiltonian), method="core")


def z_scores(first, second):
    return np.abs(first.mean - second.mean) / np.hypot(first.error, second.error)


def test_synthesized_modes_give_the_averages_of_the_true_ones(seed, monkeypatch):
    def measured(seed):
        batch = thermalized(theory_of(long_array(), dt=0.008), seed)
        batch.advance(12)
        samples = joined([batch.state().measured])
        odd = np.argmax(batch.theory.bath.form_factors.parities < 0)
        sums = {name: controlled(samples.sums, name, "paths") for name in samples.sums}
        sums["dressing_change"], sums["slip_weights0"] = (sums[n].mean(1) for n in ("dressing_change", "slip_weights0"))
        sums["signal_spectrum"] = sums["signal_spectrum"][:, odd, odd, :8, 0].mean(axis=1)
        sums = {name: values for name, values in sums.items() if "_by_" not in name}
        return batch.theory.hmc.to_branches.tiles, samples._replace(sums=sums)

    tiles, synthesized = measured(seed)
    monkeypatch.setattr(substructures, "FEWEST_TILED", 1000)
    no_tiles, true = measured(seed + 1)
    assert tiles
    assert not no_tiles
    for name in ("dressing_change", "slip_weights0", "signal_spectrum"):
        assert z_scores(synthesized.mean(name), true.mean(name)) < LARGEST_Z + 1, name
    assert synthesized.mean("dressing_change").error < 2e-5
    assert all(
        synthesized.mean(n).error < 0.01 * synthesized.mean(n).mean for n in ("slip_weights0", "signal_spectrum")
    )
    controls = synthesized.mean("controls")
    assert (np.abs(controls.mean) < (LARGEST_Z + 1) * controls.error).all()


def test_the_controls_have_mean_zero_and_quieten_the_slips(seed):
    batch = thermalized(theory_of(devices.study_1(), dt=0.005), seed, 2)
    batch.advance(60)
    sums = batch.state().measured.sums
    assert (np.abs(sums["controls"].mean(axis=0)) < (LARGEST_Z + 1) * sums["controls"].std(axis=0, ddof=1) / 4).all()
    # Each path counts as a group here, which shows the variance closely.
    paths = []
    for _ in range(16):
        batch.sums, batch.slip_sums = (Sums(32, each.controlled) for each in (batch.sums, batch.slip_sums))
        batch.cycle()
        paths.append(batch.state().measured.sums)
    sums = {name: np.concatenate([each[name] for each in paths]) for name in sums}
    assert controlled(sums, "slip_weights0", "paths").sum(axis=1).var() < 0.8 * sums["slip_weights0"].sum(axis=1).var()


@pytest.mark.parametrize("stored_without", [0, 2])
def test_regression_on_skewed_controls_has_no_bias_and_honest_errors(stored_without):
    random, scores, means = np.random.default_rng(0), [], []
    for _ in range(600):
        controls = torch.tensor(random.exponential(size=(64, 3)) - 1)
        values = 5 + 2 * controls[:, :1] + 0.5 * controls[:, :1] ** 2 + torch.tensor(random.normal(size=(64, 1)))
        table = Sums(BLOCKS, controlled=("y", "controls"))
        table.add({"y": values, "controls": controls}, controls)
        sums = table.totals()
        older = random.exponential(size=(BLOCKS, stored_without)) - 1
        sums["y"] = sums["y"] + (5 + 2 * older + 0.5 * older**2).sum(axis=1, keepdims=True)
        sums["paths"] = np.full(BLOCKS, 4.0 + stored_without)
        groups = controlled(sums, "y", "paths")[:, 0] / sums["paths"]
        means.append(groups.mean())
        scores.append(groups.var(ddof=1) / BLOCKS)
    assert abs(np.mean(means) - 5.5) < LARGEST_Z * np.std(means) / np.sqrt(len(means))
    assert np.std(means) == pytest.approx(np.sqrt(np.mean(scores)), rel=0.2)
    assert np.std(means) < (0.8 if stored_without else 0.6) * 3.4 / np.sqrt(64 + BLOCKS * stored_without)
