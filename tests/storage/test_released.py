"""Ensembles that releases have stored open whole, answer questions and can be continued. Never regenerate these files.

Each archive holds two folders: a short array with the probe alone, and a transmon with a matrix of correlators.
"""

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
from validation import devices

ARCHIVES = sorted(Path(__file__).with_name("released").glob("*.tar.xz"))


@pytest.fixture(params=[(archive, name) for archive in ARCHIVES for name in ("probe", "matrix")], ids=lambda p: p[1])
def folder(request, tmp_path):
    with tarfile.open(request.param[0]) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / request.param[1]


def items(data):
    found = {}

    def note(name, member):
        found.update({f"{name}@{key}": value for key, value in member.attrs.items()})
        if isinstance(member, h5py.Dataset):
            found[name] = member[()]

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(note)
    return found


def test_there_is_an_archive():
    assert ARCHIVES


def test_nothing_that_was_stored_is_lost(folder):
    (save,) = folder.glob("rank*.h5")
    stored, kept = items(save.read_bytes()), items(packed(contents_of(verified(save)), 1))
    assert len(stored) > 60
    assert [name for name, value in stored.items() if not np.array_equal(value, kept.get(name))] == []


def test_it_gives_the_exact_level_and_goes_on(folder):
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
