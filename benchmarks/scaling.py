"""How the time of a sweep and of a trajectory, and the memory, grow with the junctions and with the time slices.

The array keeps the junctions of Study 2 at z = 0.101, and Δt = 5 ps. Each size runs sixteen chains on one thread, in a
process of its own. Its memory is how far they raise that process's peak. The exponents are fitted to the field's size.

Usage: python -m benchmarks.scaling [--Cg 0]
"""

import argparse
import multiprocessing
import resource
import time

import numpy as np

import lftorch
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Recipe
from lftorch.sampling.fast import Moves
from lftorch.sampling.machine import serial_libraries

CHAINS, SWEEPS, REPEATS = 16, 40, 9
SERIES = {
    "junctions": [(40, 160), (85, 160), (180, 160), (400, 160)],
    "slices": [(85, 80), (85, 160), (85, 360), (85, 800)],
}


def thermalized(junctions, slices, Cg):
    array, small = {"EJ": 21.25, "C": 18.11, "Cg": Cg}, {"EJ": 3.22, "C": 13.7376, "Cg": Cg}
    theory = Theory.of(Action(lftorch.fluxonium(junctions, array=array, small=small), Lattice(0.005, slices)))
    recipe = Recipe("fast", Moves(SWEEPS), np.zeros((1, junctions)), thermalization=9)
    batch = Batch(theory, recipe, np.random.SeedSequence(0), CHAINS, 1)
    while not batch.thermalized:
        batch.warm()
    batch.advance(2)
    return batch


def microseconds(step):
    """Return the least time for one chain, which is the least disturbed by the rest of the machine."""
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        step()
        times.append(time.perf_counter() - start)
    return 1e6 * min(times) / CHAINS


def measure(junctions, slices, Cg):
    with serial_libraries():
        thermalized(3, 16, Cg)  # loads the kernel and the libraries' own buffers
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        batch = thermalized(junctions, slices, Cg)
        sampler, stream, paths = batch.sampler, batch.stream, batch.paths
        sweep = microseconds(lambda: sampler.sweeps[0](stream, paths, sweeps=SWEEPS, draws=1)) / SWEEPS
        trajectory = microseconds(lambda: sampler.hmc(stream, paths, steps=sampler.steps, length=1.45))
        return sweep, trajectory, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024, sampler.steps


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--Cg", type=float, default=0.0, help="from each node to ground, in fF")
    Cg = parser.parse_args().Cg
    print(
        "| junctions | slices | sweep, µs | trajectory, µs | memory, MB | leapfrog steps |\n|---|---|---|---|---|---|"
    )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, sizes in SERIES.items():
            rows = [pool.apply(measure, (*size, Cg)) for size in sizes]
            for size, row in zip(sizes, rows, strict=True):
                print("| {} | {} | {:.0f} | {:.0f} | {:.0f} | {} |".format(*size, *row))
            slopes = np.polyfit(np.log(np.prod(sizes, axis=1)), np.log(np.maximum(rows, 1)), 1)[0]
            print("| **exponent in {}** | | {:.2f} | {:.2f} | {:.2f} | |".format(name, *slopes), flush=True)


if __name__ == "__main__":
    main()
