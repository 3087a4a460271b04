"""Storing, continuing and damaging ensembles, through the Python interface."""

import errno
import os
import shutil
import signal

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lftorch
import reference
from lftorch.driver import production
from lftorch.paths.ensemble.batch import Batch
from lftorch.storage import container, contents
from lftorch.storage.folder import Folder
from tests.storage.compare import numbers
from validation import devices


def saves(folder):
    return sorted(folder.glob("rank*.h5"))


@pytest.fixture(scope="module")
def original(job, tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    return folder, lftorch.sample(job, sweeps=20_000, seed=1, threads=2, out=folder)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "copy")


def test_a_stored_ensemble_opens_as_it_was(original):
    folder, ensemble = original
    opened = lftorch.open_ensemble(folder)
    assert numbers(opened) == numbers(ensemble)
    assert lftorch.analyze(opened).transitions == lftorch.analyze(ensemble).transitions
    assert str(lftorch.explain(opened.job)) == str(lftorch.explain(ensemble.job))
    assert opened.sampling_seconds > 0
    with h5py.File(saves(folder)[-1]) as file:
        assert file.attrs["format"] == 1
        assert file["versions"].attrs["numpy"] == np.__version__
        assert file["part"].attrs["seed"] == 1


@pytest.mark.parametrize(
    ("device", "settings", "sampler", "sweeps"),
    [
        (devices.three_junctions(), {"gate_charges": 0.2, "levels": 2, "dt": [0.012, 0.016]}, "fast", 6000),
        (devices.from_matrices(70.0, [(15.0, [1], 0.0)]), {}, "fast", 8000),
        (devices.Device(devices.study_1(), None), {"dt": 0.01, "beta": 0.4}, "fast", 100_000),
        (devices.two_junctions(), {"dt": 0.016, "beta": 0.448}, "paper", 2500),
    ],
    ids=["matrices", "pilot run", "thinned tables", "paper"],
)
def test_an_interrupted_run_equals_an_uninterrupted_one(device, settings, sampler, sweeps, tmp_path, monkeypatch):
    monkeypatch.setattr("lftorch.paths.ensemble.batch._TABLE_BYTES", 2**15)
    monkeypatch.setattr("lftorch.driver.schedule._LONGEST_ROUND", 0)
    monkeypatch.setattr("lftorch.paths.plan._PAPER_THERMALIZATION", 1)
    job = lftorch.Job(device.hamiltonian, **settings)
    options = {"sweeps": sweeps, "seed": 3, "threads": 1 + (sampler == "fast"), "sampler": sampler}
    whole = lftorch.sample(job, **options)

    rounds, stops = production.Run._rounds, []
    for number, due in (
        (signal.SIGINT, lambda run: True),
        (signal.SIGINT, lambda run: run.lattices[0].cycles == 2),  # before other lattices have begun
        (signal.SIGTERM, lambda run: run.lattices[-1].cycles > whole.lattices[-1].cycles * 2 // 3),
    ):

        def interrupted(run, number=number, due=due):
            for _ in rounds(run):
                if due(run):
                    os.kill(os.getpid(), number)
                yield

        with monkeypatch.context() as patch:
            patch.setattr(production.Run, "_rounds", interrupted)
            with pytest.raises(lftorch.Interrupted) as stop:
                lftorch.sample(job, out=tmp_path, **options)
        assert stop.value.signal == number
        stops.append(stop.value.ensemble)
    assert stops[0] is None  # still thermalizing
    assert numbers(lftorch.open_ensemble(tmp_path)) == numbers(stops[-1]) != numbers(whole)
    assert numbers(lftorch.sample(job, out=tmp_path, **options)) == numbers(whole)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_other_threads_and_seeds_add_independent_parts_that_agree_with_the_exact_level(job, folder):
    """Errors are capped at 2.2 %, so tables that are joined wrongly are caught once they move f01 by 16 %."""
    lftorch.sample(job, sweeps=150_000, threads=1, out=folder)
    ensemble = lftorch.sample(job, sweeps=400_000, threads=3, seed=2, out=folder)
    assert {path.name.split(".")[0] for path in saves(folder)} == {
        "rank0-cpu1-seed1",
        "rank0-cpu2-seed1",
        "rank0-cpu3-seed2",
    }
    assert 400_000 <= ensemble.lattices[0].samples < 410_000
    assert numbers(ensemble) == numbers(lftorch.open_ensemble(folder))
    exact = reference.TransferMatrix(devices.two_junctions(flux=0.5).circuit, 0.016, 28)
    charges = [0.2, 0.3, (0.1, 0.3)]  # from the tallies, the total windings and the sector table
    result = lftorch.analyze(ensemble, gate_charges=charges)
    assert result.ok, result.warnings
    for charge, frequency in zip(charges, (each.frequency for each in result.transitions), strict=True):
        assert abs(frequency.value - exact.transitions(1, charge)[0]) < 4.5 * frequency.error < 0.1 * frequency.value
    same = lftorch.analyze(ensemble, nearby=job.hamiltonian).transitions[0].frequency
    assert same.value == pytest.approx(result.transitions[0].frequency.value, abs=same.error)


def test_a_time_limit_adds_to_what_is_stored(job, original, folder):
    longer = lftorch.sample(job, time=0.5, threads=2, out=folder)
    assert longer.lattices[0].samples > original[1].lattices[0].samples
    assert longer.sampling_seconds > original[1].sampling_seconds
    assert len(saves(folder)) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hamiltonian": devices.two_junctions(flux=0.45).hamiltonian}, "the phase of junction 2 was"),
        ({"hamiltonian": devices.three_junctions().hamiltonian}, "the number of variables was 2 and is 3"),
        ({"beta": 0.512}, "lattice.beta was 0.448 and is 0.512"),
        ({"levels": 2}, "measure.levels was 1 and is 2"),
        ({"sampler": "paper"}, 'the sampler was "fast" and is "paper"'),
    ],
)
def test_another_job_is_refused_by_what_changed(change, message, job, folder):
    settings = {"hamiltonian": job.hamiltonian, "gate_charges": [0.2], "dt": "16 ps", "beta": "448 ps"} | change
    before, sampler = {path: path.read_bytes() for path in folder.iterdir()}, settings.pop("sampler", "fast")
    with pytest.raises(lftorch.InputError, match=message):
        lftorch.sample(lftorch.Job(**settings), sweeps=1, sampler=sampler, out=folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_second_writer_is_refused_but_a_reader_is_not(job, folder):
    with Folder(folder).locked(0):
        with pytest.raises(lftorch.InputError, match="another run is writing"):
            lftorch.sample(job, sweeps=1, out=folder)
        assert lftorch.open_ensemble(folder).lattices[0].samples >= 20_000


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[place % len(data)] ^= 1
    path.write_bytes(data)


@given(place=st.integers(0, 600) | st.integers(0, 10**6))
def test_any_flipped_byte_is_noticed(original, tmp_path_factory, place):
    path = shutil.copy(original[0] / "plan.h5", tmp_path_factory.getbasetemp() / "flipped.h5")
    flip(path, place)
    with pytest.raises(container.Damage):
        container.verified(path)


@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: flip(path, 5000), "checksum"),
        (lambda path: os.truncate(path, 4000), "truncated to 4000"),
        (lambda path: os.truncate(path, 0), "empty"),
    ],
)
def test_one_damaged_file_is_named_and_loses_nothing(which, damage, cause, original, folder):
    path = sorted(folder.glob("*.h5"))[which]
    damage(path)
    opened = lftorch.open_ensemble(folder)
    (warning,) = opened.warnings
    assert path.name in warning
    assert cause in warning
    assert numbers(opened) == numbers(original[1])


def test_a_run_continues_past_a_damaged_save_and_keeps_it_for_inspection(job, folder):
    damaged = saves(folder)[-1]
    flip(damaged, 5000)
    continued = lftorch.sample(job, sweeps=30_000, threads=2, out=folder)
    assert numbers(continued) == numbers(lftorch.sample(job, sweeps=30_000, seed=1, threads=2))
    assert damaged.name in lftorch.analyze(continued).warnings[0]
    damaged.unlink()
    assert not lftorch.open_ensemble(folder).warnings


def test_a_folder_with_nothing_intact_says_why(folder, tmp_path):
    for path in saves(folder):
        os.truncate(path, 4000)
    with pytest.raises(lftorch.InputError, match=r"no intact samples.*truncated"):
        lftorch.open_ensemble(folder)
    for path, cause in ((tmp_path, "holds no ensemble"), (tmp_path / "x", "not exist"), (folder / "plan.h5", "a file")):
        with pytest.raises(lftorch.InputError, match=cause):
            lftorch.open_ensemble(path)


def test_a_later_format_is_refused_and_left_alone(job, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(contents.FORMATS, "paths", container.FORMAT + 1)
        lftorch.sample(job, sweeps=1, out=tmp_path)
    with pytest.raises(lftorch.InputError, match="upgrade lftorch"):
        lftorch.sample(job, sweeps=1, out=tmp_path)


def test_a_full_disk_keeps_the_last_save_and_hands_over_the_samples_in_memory(job, original, folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    advance = Batch.advance
    monkeypatch.setattr(Batch, "advance", lambda *both: (monkeypatch.setattr(os, "fsync", full), advance(*both)))
    with pytest.raises(lftorch.StorageError, match="No space left") as failure:
        lftorch.sample(job, sweeps=40_000, threads=2, out=folder)
    assert failure.value.ensemble.lattices[0].samples >= 40_000
    assert numbers(lftorch.open_ensemble(folder)) == numbers(original[1])
    assert not list(folder.glob("*.partial"))
