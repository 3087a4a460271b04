"""Folders on a file system that has no flock."""

import errno
import shutil
import time

import pytest

import lftorch
from lftorch.storage.folder import Folder

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def _no_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.fixture
def _impatient(monkeypatch):
    monkeypatch.setattr("lftorch.storage.lock._BEAT_SECONDS", 0.01)
    monkeypatch.setattr("lftorch.storage.lock._SILENCE_SECONDS", 0.05)


pytestmark = pytest.mark.usefixtures("_no_flock", "_impatient")


def test_the_folder_of_a_killed_run_can_be_continued(tmp_path):
    """A copy made during a run is what a kill leaves. Its writer's process, this one, is even still alive."""
    with Folder(tmp_path / "running").locked(0):
        shutil.copytree(tmp_path / "running", tmp_path / "killed")
    with Folder(tmp_path / "killed").locked(0):
        pass
    assert not list(tmp_path.glob("*/*.alive"))


def test_a_second_writer_is_refused_while_the_first_lives(tmp_path, monkeypatch):
    monkeypatch.setattr("lftorch.storage.lock._SILENCE_SECONDS", 60)
    with Folder(tmp_path).locked(0):
        with pytest.raises(lftorch.InputError, match="another run is writing"), Folder(tmp_path).locked(0):
            pass
        assert (tmp_path / "rank0.alive").exists()
        with Folder(tmp_path).locked(1):
            pass
    monkeypatch.setattr(time, "sleep", None)  # after an orderly end, nothing is waited for
    with Folder(tmp_path).locked(0):
        pass
