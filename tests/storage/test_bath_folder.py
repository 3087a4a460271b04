"""The folders of ``spectrum``: continuing, refusing, and answering."""

import os
import re
import shutil
import signal
from pathlib import Path

import h5py
import pytest

import lftorch
from lftorch import InputError
from lftorch.driver import production
from tests.arrays import ARRAY, BRIEF, FLUXES, LUMPED, array, bath_numbers, frequencies, loaded


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("bath")
    job = loaded(root, ARRAY)
    return job, root / "out", lftorch.spectrum(job, out=root / "out", **BRIEF)


@pytest.fixture
def folder(original, tmp_path):
    return Path(shutil.copytree(original[1], tmp_path / "out"))


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.h5")}


def interrupting(monkeypatch, due):
    rounds = production.Run._rounds

    def interrupted(run):
        for _ in rounds(run):
            if due(run):
                os.kill(os.getpid(), signal.SIGTERM)
            yield

    monkeypatch.setattr(production.Run, "_rounds", interrupted)


def test_an_interrupted_run_equals_an_uninterrupted_one_even_at_another_flux(tmp_path, monkeypatch):
    monkeypatch.setattr("lftorch.driver.schedule._LONGEST_ROUND", 0)
    monkeypatch.setattr("lftorch.core.batch.BathTheory.chains_per_group", lambda *_: 2)
    options, stops = {"sweeps": 320, "seed": 3, "threads": 2}, []
    whole = lftorch.spectrum(array(dt=[0.006, 0.008]), out=tmp_path / "whole", **options)
    for flux, due in ((0.5, lambda run: True), (0.3, lambda run: run.lattices[0].cycles == 6)):
        with monkeypatch.context() as patch:
            interrupting(patch, due)
            with pytest.raises(lftorch.Interrupted) as stop:
                lftorch.spectrum(array(flux=flux, dt=[0.006, 0.008]), out=tmp_path / "parts", **options)
        stops.append(stop.value)
    assert stops[0].result is None  # still thermalizing
    assert (stops[1].signal, stops[1].result.lattices[0].samples) == (signal.SIGTERM, 192)
    resumed = lftorch.spectrum(array(dt=[0.006, 0.008]), out=tmp_path / "parts", **options)
    first, second = (bath_numbers(lftorch.open_ensemble(tmp_path / name)) for name in ("whole", "parts"))
    assert first == second
    assert frequencies(resumed) == frequencies(whole)


def test_a_bath_goes_on_for_other_questions_and_parts(original, folder):
    job, _, first = original
    paths = first.lattices[0].samples
    assert frequencies(lftorch.analyze(folder)) == frequencies(first)
    swept = lftorch.spectrum(job, [3, 5], key="small.EJ", levels=2, sweeps=2 * paths, threads=2, out=folder)
    assert len({path.name.split(".")[0] for path in folder.glob("rank*.h5")}) == 2
    assert swept.results[0].lattices[0].samples == lftorch.open_ensemble(folder).lattices[0].samples >= 2 * paths
    assert frequencies(lftorch.analyze_sweep(folder)) == frequencies(swept)
    assert len(frequencies(swept)) == 4
    with pytest.raises(InputError, match="the sweep varies"):
        lftorch.analyze(folder, changes={"small.LJ": 30})


def test_a_new_question_gets_what_a_run_would(original):
    """Errors are capped at 2 MHz, and a change that is ignored is off by far more than the 14 MHz that is caught."""
    job, folder, _ = original
    changes = {"flux": 0.3, "small.EJ": 5}
    asked = lftorch.analyze(folder, changes=changes, levels=2)
    for found, wanted in zip(
        frequencies(asked), frequencies(lftorch.spectrum(job, changes=changes, levels=2, **BRIEF)), strict=True
    ):
        assert found.value == pytest.approx(wanted.value, abs=4.5 * found.error)
        assert found.error < 0.002
    other = lftorch.analyze(lftorch.open_ensemble(folder), gate_charges=[0.1, 0.2], charge_disorder=32)
    assert ([row.gate_charge for row in other.transitions], other.dephasing.draws) == ([0.1, 0.2], 32)
    with pytest.raises(InputError, match=r'another bath: fluxonium.array.EJ was "50 GHz" and is 51\.'):
        lftorch.analyze(folder, changes={"flux": 0.3, "array.EJ": 51})


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (
            lambda job, out: lftorch.spectrum(job, changes={"flux": 0.1, "small.C": 18}, out=out),
            r'another bath: fluxonium.small.C was "17 fF" and is 18\. Undo',
        ),
        (lambda job, out: lftorch.spectrum(array(dt=0.006), out=out), "lattice.dt was"),
        (lambda job, out: lftorch.spectrum(job, [50, 60], key="array.EJ", out=out), "a single bath"),
        (lambda job, out: lftorch.spectrum(job, method="paths", out=out), "the path method cannot continue"),
        (lambda job, out: lftorch.spectrum(array(1, dt=None), out=out), "the exact method cannot continue"),
        (lambda job, out: lftorch.sample(job, out=out), "work of the core method"),
        (lambda job, out: lftorch.sweep(job, [0.5], key="flux", out=out), "work of the core method"),
    ],
)
def test_what_cannot_continue_a_bath_is_refused_and_changes_nothing(original, folder, attempt, words):
    with pytest.raises(InputError, match=words):
        attempt(original[0], folder)
    assert files(folder) == files(original[1])


def test_the_path_method_shares_its_folders_with_spectrum_but_not_with_the_core_method(tmp_path):
    job = array(2, dt=0.008, beta=0.256)
    first = lftorch.solve(job, out=tmp_path, **BRIEF)
    with pytest.raises(InputError, match=r"work of the path method.*--method paths or lftorch run"):
        lftorch.spectrum(job, method="core", out=tmp_path)
    again = lftorch.spectrum(job, method="paths", out=tmp_path, **BRIEF)
    assert frequencies(again) == frequencies(first)
    assert again.to_dict().keys() == first.to_dict().keys() | {"method", "reason", "array_modes"}
    assert again.to_dict()["lattices"] == first.to_dict()["lattices"]
    assert lftorch.analyze(tmp_path).method == "paths"


def test_a_sweep_of_several_baths_resumes_where_it_stopped(original, tmp_path, monkeypatch):
    options = {"values": [50, 60], "key": "array.EJ", "out": tmp_path, **BRIEF}
    with monkeypatch.context() as patch:
        interrupting(patch, lambda run: run.folder.path.name == "point-001")
        with pytest.raises(lftorch.Interrupted) as stop:
            lftorch.spectrum(original[0], **options)
    assert stop.value.result.values == lftorch.analyze(tmp_path).values == (50,)
    before = files(tmp_path / "point-000")
    result = lftorch.spectrum(original[0], **options)
    assert files(tmp_path / "point-000") == before
    assert result.values == (50, 60)
    assert frequencies(result) == frequencies(lftorch.analyze_sweep(tmp_path))
    with pytest.raises(InputError, match="holds a sweep"):
        lftorch.spectrum(original[0], out=tmp_path)


def test_an_exact_folder_is_solved_again(tmp_path):
    job, out = loaded(tmp_path, LUMPED + FLUXES.format("small.flux")), tmp_path / "out"
    assert frequencies(lftorch.spectrum(job, out=out)) == frequencies(lftorch.analyze(out))
    changes = {"small.EC": 1.2}
    assert frequencies(lftorch.analyze(out, changes=changes)) == frequencies(lftorch.spectrum(job, changes=changes))
    with pytest.raises(InputError, match="needs none"):
        lftorch.open_ensemble(out)
    (out / "spectrum.h5").write_bytes((out / "spectrum.h5").read_bytes()[:-1])
    with pytest.raises(InputError, match=r"spectrum\.h5 is damaged: it is truncated"):
        lftorch.analyze(out)
    lftorch.spectrum(job, [0.1], out=out)
    assert lftorch.analyze(out).values == (0.1,)


def test_the_points_of_a_sweep_store_their_common_arrays_once(original, folder):
    lftorch.spectrum(original[0], [0.4, 0.5], key="flux", out=folder, **BRIEF)
    with h5py.File(folder / "spectrum.h5") as file:
        assert file["points/0/job/charging"] == file["points/1/job/charging"]
        assert file["points/0/job/junctions/phases"] != file["points/1/job/junctions/phases"]


def test_the_manual_names_all_that_is_stored(original):
    names = set()
    for path in (max(original[1].glob("rank*.h5")), original[1] / "spectrum.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format"] == 2
            file.visititems(lambda path, member: names.update(path.split("/"), member.attrs))
    words = set(re.findall(r"\w+", (Path(__file__).parents[2] / "docs/storage.md").read_text(encoding="utf-8")))
    assert {name.rstrip("0123456789") for name in names} - words - {""} == set()
