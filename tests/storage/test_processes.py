"""Real processes: signals, kills and torchrun, all on this machine."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import lftorch
from lftorch.storage.folder import Folder
from tests.arrays import ARRAY, FLUXES
from tests.storage.compare import numbers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds a rank's process through /proc")

ROOT = Path(__file__).parents[2]
RUN_FILE = """
[fluxonium]
junctions = 40
array = { z = 0.14, plasma = "12.5 GHz" }
small = { EJ = "8.9 GHz", C = "7.5 fF" }
[lattice]
dt = "10 ps"
beta = "0.8 ns"
"""
TORCHRUN = ["-m", "torch.distributed.run", "--standalone", "--local-addr", "127.0.0.1", "--nproc-per-node"]


@pytest.fixture
def file(tmp_path):
    (tmp_path / "qubit.toml").write_text(RUN_FILE)
    return tmp_path / "qubit.toml"


@contextmanager
def started(file, *options, ranks=0, module=("lftorch.run",)):
    launcher = [*TORCHRUN, str(ranks)] if ranks else []
    command = [sys.executable, *launcher, "-m", *module, file, "--out", file.parent / "out", "--json", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--seed", "1", "--threads", "1"], cwd=ROOT, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def await_samples(process, folder, ranks=1):
    while len({path.name.split("-")[0] for path in folder.glob("rank*.h5")}) < ranks:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)


def samples(folder):
    return {replica.name: replica.lattices[0].samples for replica in Folder(folder).replicas()}


def test_sigterm_saves_and_prints_the_result_so_far(file):
    folder = file.parent / "out"
    with started(file, "--time", "10m") as process:
        await_samples(process, folder)
        with pytest.raises(lftorch.InputError, match="another run is writing"):
            lftorch.sample(lftorch.load(file), sweeps=1, out=folder)
        process.send_signal(signal.SIGTERM)
        output, errors = process.communicate()
    assert process.returncode == 128 + signal.SIGTERM, errors
    assert json.loads(output)["lattices"][0]["samples"] == lftorch.open_ensemble(folder).lattices[0].samples


def test_ranks_have_their_own_streams_and_outlive_the_death_of_one(file):
    folder = file.parent / "out"
    with started(file, "--time", "10m", ranks=2) as launcher:
        await_samples(launcher, folder, ranks=2)
        children = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
        os.kill(int(children[-1]), signal.SIGKILL)
        launcher.communicate()
    first, second = (replica.lattices[0].measurements[0].records.terms[:16] for replica in Folder(folder).replicas())
    assert (first[:, 1:] != second[:, 1:]).all()

    before = samples(folder)
    goal = sum(before.values()) + 150_000
    with started(file, "--sweeps", str(goal), ranks=3) as launcher:
        output, errors = launcher.communicate()
    after = samples(folder)
    assert len(after) == 3, errors
    assert all(after[name] >= count + 50_000 for name, count in before.items())
    assert goal <= json.loads(output)["lattices"][0]["samples"] == sum(after.values()) < goal + 10_000
    assert lftorch.sample(lftorch.load(file), sweeps=goal + 20_000, threads=1, out=folder).lattices[0].samples > goal


def test_ranks_share_the_bath_of_a_sweep_and_stop_when_it_is_precise(file):
    file.write_text(ARRAY + FLUXES.format("flux"))
    with started(file, "--precision", "0.5 MHz", ranks=2, module=("lftorch.cli", "spectrum")) as launcher:
        output, errors = launcher.communicate()
    assert launcher.returncode == 0, errors
    replicas, points = samples(file.parent / "out"), json.loads(output)["points"]
    assert [name[:5] for name, count in replicas.items() if count] == ["rank0", "rank1"]
    assert [point["lattices"][0]["samples"] for point in points] == [sum(replicas.values())] * 3


@pytest.mark.full
def test_twenty_kills_lose_little_and_change_nothing(file, seed):
    folder, dice, stored, losses = file.parent / "out", random.Random(seed), 0.0, []
    for _ in range(20):
        with started(file, "--sweeps", str(10**12)) as process:
            time.sleep(lifetime := dice.uniform(2, 42))
            process.kill()
        seconds = sum(replica.seconds for replica in Folder(folder).replicas())
        losses.append(lifetime - (seconds - stored))  # with the time to start Python
        stored = seconds
    print(f"The kills lost {min(losses):.1f} to {max(losses):.1f} s, and {stored:.0f} s were kept.")
    assert max(losses) <= 30
    killed = lftorch.open_ensemble(folder)
    assert not killed.warnings
    assert numbers(killed) == numbers(lftorch.sample(killed.job, sweeps=killed.lattices[0].samples, seed=1, threads=1))
