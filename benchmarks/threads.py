"""How the sampling rate of Study 1 at Δt = 5 ps grows from one thread to several.

The two are timed in alternating bursts, so that a machine whose speed drifts affects both alike.

Usage: python -m benchmarks.threads [THREADS]
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.chains import path_chains
from lftorch.paths.ensemble.design import Recipe
from lftorch.sampling.fast import Moves
from lftorch.sampling.machine import serial_libraries
from validation.devices import study_1

BURSTS, CYCLES = 40, 10


def main(threads):
    theory = Theory.of(Action(study_1(), Lattice(0.005, 160)))
    recipe = Recipe("fast", Moves(80), np.zeros((1, 40)), thermalization=12)
    with serial_libraries(), ThreadPoolExecutor(threads) as pool:
        runs = [path_chains(theory, recipe, np.random.SeedSequence(0), pool, count) for count in (1, threads)]
        for chains in runs:
            chains.thermalize()
        seconds = np.zeros((2, 2))
        for _ in range(BURSTS):
            for spent, chains in zip(seconds, runs, strict=True):
                start = np.array([time.perf_counter(), time.process_time()])
                chains.advance(CYCLES)
                spent += [time.perf_counter(), time.process_time()] - start
    one, many = (each.cycles * each.samples_per_cycle / wall for each, wall in zip(runs, seconds[:, 0], strict=True))
    print(f"{one:.0f} sweeps/s on one thread and {many:.0f} on {threads}: {many / one:.2f} times as many.")
    print(f"The threads kept {seconds[1, 1] / seconds[1, 0]:.2f} cores busy.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2)
