"""A run saves its work though torchrun's store has died."""

import signal

import pytest
import torch.distributed

import lftorch
from lftorch.driver import process_group
from lftorch.paths.ensemble.batch import Batch


class Store(dict):
    """It notes what the folder held when it was first used after its death."""

    dead, found = False, None

    def __init__(self, folder):
        self.folder = folder

    def use(self):
        if self.dead:
            self.found = self.found or lftorch.open_ensemble(self.folder).lattices[0].cycles
            raise torch.distributed.DistNetworkError("Connection reset by peer")

    def set(self, key, value):
        self.use()
        self[key] = value

    def check(self, keys):
        self.use()
        return keys[0] in self


@pytest.fixture
def store(monkeypatch, tmp_path):
    """That of rank 0 of two. It dies in the sixth cycle, and ``store.then`` happens."""
    board, cycle = Store(tmp_path), Batch.cycle

    def fatal(batch):
        cycle(batch)
        if batch.cycles == 6 and (tmp_path / "plan.h5").exists():  # not in the pilot run
            board.dead = True
            board.then()

    for name, value in {"TORCHELASTIC_RUN_ID": "test", "RANK": "0", "WORLD_SIZE": "2"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(process_group, "_board", lambda: board)
    monkeypatch.setattr(Batch, "cycle", fatal)
    return board


def test_a_signal_saves_before_the_store_is_used(job, store, tmp_path):
    store.then = lambda: signal.raise_signal(signal.SIGTERM)
    with pytest.raises(lftorch.Interrupted) as caught:
        lftorch.sample(job, sweeps=10**9, threads=1, out=tmp_path)
    assert store.found == caught.value.ensemble.lattices[0].cycles >= 6


def test_without_a_signal_the_run_saves_and_ends_with_a_warning(job, store, tmp_path):
    store.then = lambda: None
    ensemble = lftorch.sample(job, sweeps=10**9, threads=1, out=tmp_path)
    assert lftorch.open_ensemble(tmp_path).lattices[0].cycles == ensemble.lattices[0].cycles >= 6
    assert "torchrun" in ensemble.warnings[0]
