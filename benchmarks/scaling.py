"""How the time of a trajectory and the memory of its chains grow with the junctions, for both sampling methods.

The array has the junctions of Study 2 at z = 0.101, with a spread of 5 % in area and 2 % in plasma frequency. Every
size runs sixteen chains of 160 slices of 5 ps on one thread, with the steps that thermalization chooses for it.
Times are CPU times for one chain, and the least of some repeats. Memory is the peak of all the tensors that the chains
and one of their cycles hold, without the constants of the set-up. Exponents are fitted to all rows.

Usage: python -m benchmarks.scaling [--Cg 0.139] [--slices]
"""

import argparse
import time
import weakref

import numpy as np
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import lftorch
from lftorch.core.batch import BathBatch, BathTheory
from lftorch.core.design import BathDesign
from lftorch.core.form_factors import form_factors_of
from lftorch.core.split import split_of
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.theory import Theory
from lftorch.paths.ensemble.batch import Batch
from lftorch.paths.ensemble.design import Recipe
from lftorch.sampling.hmc import PreconditionedHMC
from lftorch.sampling.machine import serial_libraries
from lftorch.sampling.moves import Moves

CHAINS, SWEEPS, REPEATS, DT = 16, 40, 7, 0.005
BY_JUNCTIONS = [(100, 160), (215, 160), (465, 160), (1000, 160)]
BY_SLICES = [(100, 80), (100, 160), (100, 360), (100, 800)]
# In ns, as for this array without ground capacitance.
WINDOW, SLIP_WINDOW = 0.1, 0.16


class Memory(TorchDispatchMode):
    """Follows the bytes of the tensors that are made within it."""

    def __init__(self):
        super().__init__()
        self.sizes, self.peak = weakref.WeakKeyDictionary(), 0

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        result = operation(*arguments, **(keywords or {}))
        if not (operation.is_view or operation._schema.is_mutable):
            storages = [each.untyped_storage() for each in tree_leaves(result) if isinstance(each, torch.Tensor)]
            self.sizes.update((storage, storage.nbytes()) for storage in storages)
            self.peak = max(self.peak, sum(self.sizes.values()))
        return result


def fluxonium(junctions, Cg):
    areas, densities = 1 + np.array([[0.05], [0.04]]) * np.random.default_rng(0).normal(size=(2, junctions))
    array = {"EJ": list(21.25 * areas * densities), "C": list(18.11 * areas), "Cg": Cg}
    return lftorch.fluxonium(junctions, array=array, small={"EJ": 3.22, "C": 13.7376, "Cg": Cg})


def microseconds(step):
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        step()
        times.append(time.process_time() - start)
    return 1e6 * min(times) / CHAINS


def thermalized(make):
    """Return a batch, and the megabytes that it takes."""
    with Memory() as memory:
        batch = make()
        batch.advance(1)
    batch = make()
    while not batch.thermalized:
        batch.warm()
    return batch, memory.peak / 2**20


def path_method(circuit, lattice):
    start, theory = time.process_time(), Theory.of(Action(circuit, lattice))
    recipe = Recipe("fast", Moves(SWEEPS), np.zeros((1, circuit.variables)), thermalization=9)
    hmc, setup = PreconditionedHMC(theory.action, theory.harmonic), time.process_time() - start
    batch, memory = thermalized(lambda: Batch(theory, recipe, np.random.SeedSequence(0), CHAINS, 1, hmc))
    steps, stream, paths = batch.sampler.steps, batch.stream, batch.paths
    trajectory = microseconds(lambda: hmc(stream, paths, steps=steps, length=1.45))
    return trajectory, microseconds(batch.cycle), memory, steps, setup


def core_method(circuit, lattice):
    start, split = time.process_time(), split_of(circuit)
    design = BathDesign((lattice,), form_factors_of(split), WINDOW, SLIP_WINDOW, seed=0, smearing=0.5)
    theory, setup = BathTheory(split, design, lattice, "cpu"), time.process_time() - start
    batch, memory = thermalized(lambda: BathBatch(theory, np.random.SeedSequence(0), CHAINS, 1))
    trajectory = microseconds(lambda: batch.sampler.move(batch.stream, batch.configuration))
    return trajectory, microseconds(batch.cycle), memory, batch.sampler.steps, setup


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--Cg", type=float, default=0.139, help="from each node to ground, in fF")
    parser.add_argument("--slices", action="store_true", help="vary the slices, and not the junctions")
    options = parser.parse_args()
    sizes = BY_SLICES if options.slices else BY_JUNCTIONS
    print("| method | junctions | slices | trajectory, µs | whole cycle, µs | memory, MB | steps | set-up, s |")
    print("|---" * 8 + "|")
    with serial_libraries():
        for name, measure in (("core", core_method), ("paths", path_method)):
            rows = []
            for junctions, slices in sizes:
                rows.append(measure(fluxonium(junctions, options.Cg), Lattice(DT, slices)))
                cells = "{:.0f} | {:.0f} | {:.0f} | {} | {:.2f}".format(*rows[-1])
                print(f"| {name} | {junctions} | {slices} | {cells} |", flush=True)
            slopes = np.polyfit(np.log(np.prod(sizes, axis=1)), np.log(rows), 1)[0]
            print("| **exponent** | | | {:.2f} | {:.2f} | {:.2f} | {:.2f} | {:.2f} |".format(*slopes), flush=True)


if __name__ == "__main__":
    main()
