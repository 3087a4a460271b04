"""The recipes of CONTRIBUTING.md work as they are written."""

import re
import runpy
import sys
import tomllib
from importlib import import_module, invalidate_caches
from pathlib import Path

import numpy as np
import pytest
import torch

import lftorch
import reference
from lftorch.device.noise_channels import RELAXATION
from lftorch.errors import InputError
from lftorch.paths.ensemble.averages import average
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Recipe
from lftorch.paths.ensemble.measurements import MEASUREMENTS
from lftorch.results.coherence_tables import budget_tables
from lftorch.sampling.compiled.sweep import CompiledSweep
from lftorch.sampling.fast import FastSampler
from lftorch.sampling.moves import MOVES, Moves
from tests.sampling import test_moves as checks
from tests.sampling.test_devices import meta_generator, setting  # noqa: F401
from tests.tensor_watch import Watch
from validation import devices

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Return a function that writes a section's file and adds its line. It returns the entry, and any further code."""
    lists, modules = [(each, list(each)) for each in (MOVES, MEASUREMENTS, RELAXATION)], []
    for entries, _ in lists:  # a reader may have followed the guide already
        entries[:] = [entry for entry in entries if f'"{entry}"' not in GUIDE]

    def followed(heading, fault=("", "")):
        section = GUIDE.split(f"## Add a {heading}\n")[1].split("\n## ")[0]
        code, line, *rest = re.findall(r"```(?:python|text)\n(.*?)```", section, re.DOTALL)
        new = Path(re.search(r"write `(\S+)`", section)[1])
        name, place = re.search(r"Add this line to `(\w+)` in `(\S+)\.py`", section).groups()
        assert fault[0] in code
        (tmp_path / new.name).write_text(code.replace(*fault), encoding="utf-8")
        package = import_module(".".join(new.parent.parts))
        monkeypatch.setattr(package, "__path__", [str(tmp_path), *package.__path__])
        invalidate_caches()
        entries, (entry,) = getattr(import_module(place.replace("/", ".")), name), eval(f"[{line}]")
        modules.append(f"{package.__name__}.{new.stem}")
        sys.modules.pop(modules[-1], None)
        entries.append(entry)
        return entry, *rest

    yield followed
    for entries, before in lists:
        entries[:] = before
    for module in modules:
        sys.modules.pop(module, None)


def test_the_map_is_the_order_of_imports():
    layers = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]["layers"]
    assert re.findall(r"^\| `(\w+)` \|", GUIDE, re.MULTILINE) == layers[::-1]


def test_the_move_is_picked_up_by_the_transfer_matrix_test_and_passes(follow, seed):
    (entry,) = follow("move")
    (mark,) = runpy.run_path(checks.__file__)["test_a_listed_move"].pytestmark
    assert entry in mark.args[1]
    checks.test_a_listed_move(entry, seed)


@pytest.mark.parametrize(
    "fault", [(" + by_link[:, 1::2]", ""), ("accept(-(", "accept(-0.9 * (")], ids=["a link left out", "a tenth less"]
)
def test_a_wrong_acceptance_is_caught(fault, follow, seed):
    (entry,) = follow("move", fault)
    assert np.abs(checks.scores_of_listed(entry, "lumped", seed)[0]).max() > 10


def test_the_move_runs_beside_the_compiled_sweep_whose_control_variates_keep_no_mean(follow, seed):
    follow("move")
    sampler, controls = FastSampler(checks.theory_of("mixed"), Moves(sweeps=4)), []
    assert [type(sweep) for sweep in sampler.sweeps] == [CompiledSweep]
    local, accepted = sampler.schedule[-1].move, []

    def counted(stream, paths):
        paths, count = local(stream, paths)
        accepted.append(count)
        return paths, count

    def step(stream, paths):
        paths, samples, _ = sampler.cycle(stream, paths)
        controls.append(samples.control_variates.sum(dim=1).double())
        return paths, samples

    sampler.schedule[-1] = sampler.schedule[-1]._replace(move=counted)
    assert np.abs(checks.z_scores("mixed", step, seed, chains=256, cycles=40, cap=0.03)).max() < 4.5
    assert len(accepted) == len(controls)
    assert 0.3 < torch.stack(accepted).double().mean() / (checks.LATTICE.slices // 2) < 0.8
    sums = torch.stack(controls).sum(dim=0)[:, [0, 4]]  # the steps from no slip to one, which are frequent
    assert (sums.sum(dim=0).abs() < 4.5 * sums.square().sum(dim=0).sqrt()).all()


@pytest.mark.usefixtures("meta_generator")
def test_the_move_and_the_measurement_run_on_a_device_that_holds_no_values(follow):
    follow("move")
    follow("measurement")
    batch = Batch(*setting("array", "fast", "meta"), np.random.SeedSequence(0), 4, 2)
    batch.cycle()  # sets the tables aside
    with Watch() as watch:
        batch.cycle()
    assert watch.devices == {"meta"}
    assert type(batch.sampler.schedule[-1].move).__name__ == "LocalMetropolis"
    assert batch.measurements[-1].name == "square_currents"


def test_the_measurement_agrees_with_the_transfer_matrix_at_each_gate_charge(follow, seed):
    """The current of a lone junction is its interpolating operator, sin θ."""
    follow("measurement")
    recipe = Recipe("fast", Moves(), np.array([[0.3]]), thermalization=24)
    batch = Batch(checks.theory_of("one"), recipe, np.random.SeedSequence(seed), 128, 8)
    while not batch.thermalized:
        batch.warm()
    batch.advance(100)
    matrix = reference.TransferMatrix(devices.one_junction().circuit, checks.LATTICE.dt, checks.LATTICE.slices)
    exact = [matrix.correlator(charge)[0] for charge in (0.0, 0.3)]
    for place, value in enumerate(exact):
        found = average(batch.state().measured, "square_currents", place)
        assert abs(found.mean - value) < 4.5 * found.error < abs(exact[1] - exact[0]) / 2


@pytest.mark.parametrize("threads", [1, 2], ids=["the same chains", "further chains"])
def test_a_folder_may_gain_and_lose_the_measurement(threads, follow, tmp_path):
    job = lftorch.Job(devices.one_junction().hamiltonian, dt=0.016, beta=0.448, topological_moves=False)

    def sampled(more, threads):
        lftorch.sample(job, sweeps=more, seed=0, threads=threads, out=tmp_path / "folder")
        return lftorch.open_ensemble(tmp_path / "folder")

    (first,) = sampled(2000, 1).lattices
    with pytest.raises(InputError, match='no average "square_currents"'):
        average(first, "square_currents")
    entry, reading = follow("measurement")
    ensemble = sampled(2 * first.samples, threads)
    (second,), names = ensemble.lattices, {"ensemble": ensemble}
    exec(reading, names)
    assert 0 < second.sums["square_currents_sign"][..., 0].sum() == second.samples - first.samples
    assert 0 < names["currents"].error < 0.1 * names["currents"].mean < 0.1

    MEASUREMENTS.remove(entry)
    (third,) = sampled(2 * second.samples, threads).lattices
    assert third.samples > second.samples
    assert average(third, "square_currents", 1).mean == pytest.approx(names["currents"].mean)


def test_two_measurements_may_not_share_a_name(monkeypatch):
    monkeypatch.setattr("lftorch.paths.ensemble.measurements.MEASUREMENTS", [*MEASUREMENTS, MEASUREMENTS[0]])
    batch = Batch(checks.theory_of("one"), Recipe("fast", Moves(), np.zeros((1, 1))), np.random.SeedSequence(0), 2, 1)
    with pytest.raises(ValueError, match='two measurements give "by_total"'):
        batch.cycle()


def transmon_spectrum():
    circuit = lftorch.Circuit().add_junction(0, "pad", EJ=15, EC=0.25, name="q")
    return lftorch.spectrum(lftorch.Job(circuit.hamiltonian(), noise={}))


def test_the_noise_channel_counts_in_the_totals_and_shows_in_tables_and_json(follow):
    before = transmon_spectrum().coherence["q"]
    follow("noise channel")
    spectrum = transmon_spectrum()
    after = spectrum.coherence["q"]
    rate = 1 / after.t1["drive_line"].value
    assert rate == pytest.approx(0.002**2 / before.t1["charge_impedance"].value)
    assert 1 / after.t1["total"].value - 1 / before.t1["total"].value == pytest.approx(rate)
    assert 1 / after.t2.value - 1 / before.t2.value == pytest.approx(rate / 2)
    assert spectrum.to_dict()["coherence"]["q"]["t1"]["drive_line"]["value"] == pytest.approx(1 / rate)
    assert ("T1", "drive_line") in [row[:2] for row in budget_tables(spectrum)["Coherence of q"]]


def test_a_channel_without_a_rate_is_reported_as_missing(follow):
    follow("noise channel", fault=("_COUPLING = 0.002", "_COUPLING = np.nan"))
    assert "The totals of q lack drive_line: it gives no rate for this transition." in transmon_spectrum().warnings
