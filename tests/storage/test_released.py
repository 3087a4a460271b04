"""Ensembles that releases have stored open whole, answer questions and can be continued. Never regenerate these files.

Format 1 has two folders: a short array with the interpolating operator alone, and a transmon with a matrix of
correlators. Format 2 has the same flux sweep of a short array by the core method and by the exact one.
"""

import copy
import dataclasses
import io
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import lftorch
import reference
from lftorch.readers.run_file import varied
from lftorch.storage.container import packed, verified
from lftorch.storage.contents import contents_of
from lftorch.storage.request import read_request
from validation import devices

RELEASED = Path(__file__).with_name("released")


def extracted(version, target):
    with tarfile.open(RELEASED / f"format-{version}.tar.xz") as archive:
        archive.extractall(target, filter="data")
    return target


@pytest.fixture(params=["probe", "matrix"])
def folder(request, tmp_path):
    return extracted(1, tmp_path) / request.param


def items(data):
    found = {}

    def note(name, member):
        found.update({f"{name}@{key}": value for key, value in member.attrs.items()})
        if isinstance(member, h5py.Dataset):
            found[name] = member[()]

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(note)
    return found


@pytest.mark.parametrize(("version", "name"), [(1, "probe"), (1, "matrix"), (2, "bath")])
def test_nothing_that_was_stored_is_lost(version, name, tmp_path):
    (save,) = (extracted(version, tmp_path) / name).glob("rank*.h5")
    stored, kept = items(save.read_bytes()), items(packed(contents_of(verified(save)), version))
    assert len(stored) > 60
    assert [name for name, value in stored.items() if not np.array_equal(value, kept.get(name))] == []


def test_format_2_gives_the_exact_levels_and_goes_on(tmp_path):
    bath, exact = extracted(2, tmp_path) / "bath", lftorch.analyze_sweep(tmp_path / "exact")
    stored, paths = lftorch.analyze_sweep(bath), lftorch.open_ensemble(bath).lattices[0].samples
    jobs = dict(zip(stored.values, (point.job.job() for point in read_request(bath).points), strict=True))
    longer = lftorch.spectrum(jobs.get, stored.values, method="core", sweeps=2 * paths, threads=1, out=bath)
    assert longer.results[0].lattices[0].samples == 2 * paths
    assert len({save.name.split(".")[0] for save in bath.glob("rank*.h5")}) == 1  # the same chains went on
    assert (stored.key, stored.values, list(exact.methods)) == ("fluxonium.flux", (0.3, 0.5), ["exact"])
    for result in (stored, longer):
        for point, truth in zip(result.results, exact.results, strict=True):
            found, wanted = (each.transitions[0].frequency for each in (point, truth))
            assert abs(found.value - wanted.value) < 4.5 * found.error < 0.03


def test_it_gives_the_exact_level_and_goes_on(folder):
    """It guards against tables that are read wrongly, and is sure to see only a level that is off by half or more."""
    stored = lftorch.open_ensemble(folder)
    job, key = stored.job, {"probe": "fluxonium.small.EJ", "matrix": "circuit.branches[0].EJ"}[folder.name]
    assert varied(job, {key: 6.5}).hamiltonian.junctions.energies[-1] == 6.5
    matrix = reference.TransferMatrix(devices.exact_circuit(job.hamiltonian), job.dt[0], round(job.beta / job.dt[0]))
    exact = matrix.transitions(1, job.hamiltonian.offsets(job.gate_charges[0]))[0]
    longer = lftorch.sample(stored.job, sweeps=5 * stored.lattices[0].samples, threads=1, out=folder)
    assert longer.lattices[0].cycles == 5 * stored.lattices[0].cycles
    for ensemble, cap in ((stored, 0.15), (longer, 0.07)):
        frequency = lftorch.analyze(ensemble).transitions[0].frequency
        assert abs(frequency.value - exact) < 4.5 * frequency.error
        assert frequency.error < cap * exact


def test_released_attributes_keep_their_names(tmp_path):
    ensemble = lftorch.open_ensemble(extracted(1, tmp_path) / "probe")
    assert ensemble.sketch is ensemble.approximation
    assert dataclasses.replace(ensemble, sketch=(other := copy.copy(ensemble.sketch))).approximation is other
    circuit = lftorch.load(Path(__file__).parents[2] / "examples/fluxonium.toml").hamiltonian
    assert [loop.closer for loop in circuit.topology.loops] == ["small"]
    assert circuit.elements.closers is circuit.elements.closures
