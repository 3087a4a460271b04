"""``python -m benchmarks.gpu``, with the CPU standing in for the GPU."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from benchmarks import gpu

# The fused sweep alone leaves out a fifth of each phase slip's own action.
WITH_A_FAULT = """
import sys
from benchmarks import gpu
from lftorch.sampling.fused import sweep

right = sweep.device_tables

def wrong(*arguments):
    tables = right(*arguments)
    tables.slips.self_action.numpy()[:] *= 0.8
    return tables

sweep.device_tables = wrong
sys.exit(gpu.main())
"""


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=Path(__file__).parents[1], capture_output=True, text=True)


def test_without_a_gpu_it_says_so_and_saves_nothing(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    assert gpu.main(["--storage", str(tmp_path)]) == 2
    assert 'Nothing was checked or timed: device "cuda" is not present' in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.full
def test_it_checks_every_method_and_saves_times_that_can_be_compared(tmp_path, seed):
    run = python("-m", "benchmarks.gpu", "--device=cpu", f"--seed={seed}", f"--storage={tmp_path}")
    assert run.returncode == 0, run.stdout + run.stderr
    (saved,) = tmp_path.rglob("*standing-in-for-a-GPU.json")
    assert sum(each["extra_info"]["standing_in"] for each in json.loads(saved.read_text())["benchmarks"]) == 4
    compared = python("-m", "pytest_benchmark", f"--storage={tmp_path}", "compare")
    assert all(f"[{name}-device]" in compared.stdout for name in ("exact", "core", "paths_doublet", "paths_levels"))


@pytest.mark.full
def test_a_fault_in_the_devices_kernel_fails_it(tmp_path, seed):
    run = python("-c", WITH_A_FAULT, "--device=cpu", "--only=paths", f"--seed={seed}", f"--storage={tmp_path}")
    assert run.returncode == 1
    assert "paths_doublet: the results disagree" in run.stdout
