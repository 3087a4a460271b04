"""How near the core method's two loops come to this machine's limit, which is a large matrix product on one thread.

Only matrix products count as arithmetic, so time in cosines, exponentials and Fourier transforms lowers the share.

Usage: python -m benchmarks.arithmetic
"""

import timeit

import numpy as np
import torch
from torch.utils.flop_counter import FlopCounterMode

import lftorch
from benchmarks.spectrum import head, row
from lftorch.core.basis import converged_point
from lftorch.core.batch import BathBatch, BathTheory
from lftorch.core.design import bath_design
from lftorch.core.ensemble import BLOCKS, BathEnsemble, joined
from lftorch.core.prepared import Prepared
from lftorch.core.propagator import Propagator
from lftorch.core.split import split_of
from lftorch.sampling.machine import serial_libraries
from validation import devices

CYCLES, LARGE = 16, 1024


def speed(work):
    """Return GFlop/s in the best of five runs."""
    with FlopCounterMode(display=False) as counter:
        work()
    return counter.get_total_flops() / min(timeit.repeat(work, number=1, repeat=5)) / 1e9


def loops(hamiltonian):
    """Return a cycle of the bath and a propagation of its windows, on the finest lattice and in single precision."""
    job, split = lftorch.Job(hamiltonian, levels=3), split_of(hamiltonian)
    design = bath_design(job, split, 0)
    design = design._replace(lattices=design.lattices[:1])
    theory = BathTheory(split, design, design.lattices[0], "cpu")
    batch = BathBatch(theory, np.random.SeedSequence(0), BLOCKS, theory.chains_per_group(BLOCKS))
    while not batch.thermalized:
        batch.warm()
    batch.advance(CYCLES)
    ensemble = BathEnsemble(job, split, design, (joined([batch.state().measured]),), 0.0, 0.0)
    (terms,) = converged_point(Prepared(ensemble), job, None, torch.device("cpu")).lattices
    propagator, signals = Propagator(terms.core, terms.step, single=True), ensemble.lattices[0].windows.signals
    return batch.cycle, lambda: propagator(signals, terms.lengths)


def main():
    with serial_libraries():
        matrix = torch.randn(LARGE, LARGE)
        limit = speed(lambda: matrix @ matrix)
        print(f"The limit is {limit:.0f} GFlop/s in single precision.")
        head("GFlop/s", "a cycle of the bath", "propagating the core")
        for device in (devices.typical, devices.readout):
            row(device.__name__, *(f"{each:.0f}, or {each / limit:.0%}" for each in map(speed, loops(device()))))


if __name__ == "__main__":
    main()
