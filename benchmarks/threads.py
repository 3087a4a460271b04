"""How the sampling rate of Study 1 at Δt = 5 ps grows from one thread to several, for both sampling methods.

The two are timed in alternating bursts, so that a machine whose speed drifts affects both alike.

Usage: python -m benchmarks.threads [THREADS]
"""

import sys
import time

import numpy as np
import torch

from lftorch import Job
from lftorch.core.design import bath_design
from lftorch.core.split import split_of
from lftorch.driver.bath_judge import BathJudge
from lftorch.driver.core_method import CoreMethod
from lftorch.driver.pool import serial_pool
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.chains import path_chains
from lftorch.paths.ensemble.design import Recipe
from lftorch.sampling.machine import serial_libraries
from lftorch.sampling.moves import Moves
from validation.devices import study_1

BURSTS, CYCLES, DT = 25, 12, 0.005


def core_method(pool, threads):
    job = Job(study_1(), dt=DT)
    method = CoreMethod(BathJudge([job]), split_of(job.hamiltonian), leading=True)
    design = bath_design(job, method.split, 0)
    return method.chains(design, 0, np.random.SeedSequence(0), torch.device("cpu"), pool, threads, None)


def path_method(pool, threads):
    theory = Theory.of(Action(study_1(), Lattice(DT, 160)))
    recipe = Recipe("fast", Moves(80), np.zeros((1, 40)), thermalization=12)
    return path_chains(theory, recipe, np.random.SeedSequence(0), pool, threads)


def main(threads):
    print(f"| method | samples a second on one thread | on {threads} | ratio | cores kept busy |\n" + "|---" * 5 + "|")
    for name, make in (("core", core_method), ("paths", path_method)):
        with serial_libraries(), serial_pool(threads) as pool:
            runs, seconds = [make(pool, count) for count in (1, threads)], np.zeros((2, 2))
            for chains in runs:
                chains.thermalize()
                chains.advance(2)
            for _ in range(BURSTS):
                for spent, chains in zip(seconds, runs, strict=True):
                    start = np.array([time.perf_counter(), time.process_time()])
                    chains.advance(CYCLES)
                    spent += [time.perf_counter(), time.process_time()] - start
        one, many = BURSTS * CYCLES * np.array([each.samples_per_cycle for each in runs]) / seconds[:, 0]
        print(
            f"| {name} | {one:.0f} | {many:.0f} | {many / one:.2f} | {seconds[1, 1] / seconds[1, 0]:.2f} |", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2)
