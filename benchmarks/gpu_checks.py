"""What ``benchmarks.gpu`` runs: each job to one precision on the CPU and on the device, with independent seeds."""

import math
from contextlib import nullcontext
from functools import cache
from typing import NamedTuple

import pytest
import torch

import lftorch
from lftorch.sampling.compiled.sweep import compile_kernel
from lftorch.sampling.kernels import WITHOUT_WARP, compile_fused, cpu_as_gpu, fuses, lacks_warp
from validation import devices

LARGEST_Z = 4.5
# A run that reaches this limit, in seconds, before its precision is too noisy to show anything, and fails.
TIME_LIMIT = 600
# The last fits draw their errors anew, which may then be a little above those that stopped the run.
LEEWAY = 1.5
# Two exact results may differ by rounding, whatever their bounds.
ROUNDING = 1e-9


class Case(NamedTuple):
    method: str
    percent: float
    job: lftorch.Job


CASES = {
    "exact": lambda: Case("exact", 1e-4, lftorch.Job(devices.three_junctions().hamiltonian, levels=3)),
    "core": lambda: Case("core", 0.002, lftorch.Job(devices.short(), levels=3)),
    "paths_doublet": lambda: Case(
        "paths", 1.0, lftorch.Job(devices.study_1(), gate_charges=[0, 0.2], dt=0.008, beta=0.8)
    ),
    "paths_levels": lambda: Case(
        "paths", 1.0, lftorch.Job(devices.lumped_fluxonium().hamiltonian, levels=2, gate_charges=0, dt=0.012)
    ),
}


@cache
def solved(name, device, standing_in, seed):
    case = CASES[name]()
    with cpu_as_gpu() if standing_in else nullcontext():
        limits = {"precision": f"{case.percent}%", "time": TIME_LIMIT}
        return lftorch.spectrum(case.job, method=case.method, device=device, seed=seed, **limits)


@pytest.fixture(scope="module")
def sides(device, seed):
    """Return how to solve on each side, with everything compiled and loaded so that no time counts it."""
    standing_in, target = torch.device(device).type == "cpu", torch.device(device)
    lftorch.spectrum(lftorch.Job(devices.short()), method="core", sweeps=500, seed=0, device=device)
    compile_kernel()
    with cpu_as_gpu() if standing_in else nullcontext():
        if fuses(target):
            compile_fused(target)
        if lacks_warp(target):
            print(WITHOUT_WARP)
    return {"cpu": ("cpu", False, 2 * seed), "device": (device, standing_in, 2 * seed + 1)}


@pytest.mark.parametrize("side", ["cpu", "device"])
@pytest.mark.parametrize("name", CASES)
def test_time(name, side, sides, benchmark):
    benchmark.group = name
    result = benchmark.pedantic(solved, (name, *sides[side]))
    frequencies = [each.frequency for each in result.transitions]
    benchmark.extra_info.update(
        device=sides[side][0],
        standing_in=sides[side][1],
        frequencies=[each.value for each in frequencies],
        errors=[each.error for each in frequencies],
        sampling_seconds=result.sampling_seconds,
    )


@pytest.mark.parametrize("name", CASES)
def test_agreement(name, sides):
    on_cpu, on_device = (solved(name, *side) for side in sides.values())
    print(f"\n{name}, in GHz")
    scores, relative_errors = [], []
    for one, other in zip(on_cpu.transitions, on_device.transitions, strict=True):
        first, second = one.frequency, other.frequency
        scores.append((second.value - first.value) / math.hypot(first.error, second.error, ROUNDING * first.value))
        relative_errors += [first.error / first.value, second.error / second.value]
        print(f"  f0{one.level} at n_g = {one.gate_charge}: CPU {first}, device {second}, z = {scores[-1]:+.1f}")
    assert scores, f"{name}: no level was found"
    assert all(abs(z) < LARGEST_Z for z in scores), f"{name}: the results disagree, with |z| above {LARGEST_Z}"
    allowed = LEEWAY * CASES[name]().percent / 100
    assert all(0 <= error <= allowed for error in relative_errors), f"{name}: too noisy to compare"
    assert on_device.ok or not on_cpu.ok, f"{name}: only the device's result is doubtful: {on_device.warnings}"
