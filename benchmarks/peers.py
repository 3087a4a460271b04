"""lftorch beside the tools that it would replace, in one run: the same devices, one thread, and the same true error.

DMRG gets the loosest tolerance at which it comes within the error of its own converged levels. That choice needs the
answer, and so flatters it. lftorch is given the error as its ``precision``, and its time is the median of five seeds.

Usage: python -m benchmarks.peers [dmrg] [scqubits]
"""

import argparse
import statistics
import time
from functools import cache

import numpy as np
import threadpoolctl
import torch

import lftorch
import reference
from benchmarks.spectrum import FLUXES, MHZ, head, row
from validation import devices

ERROR, LEVELS, SEEDS = 1e-4, 3, range(5)
# In GHz: those that DMRG may choose from, and the one that stands for the truth.
TOLERANCES, CONVERGED = (1e-3, 3e-4, 1e-4, 3e-5), 1e-5
# The places in ``FLUXES`` at which DMRG is timed for a sweep.
TIMED = (0, 60, 100)


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


@cache
def dmrg(device, *arguments):
    """Return the converged levels, and the true error and the seconds of the cheapest run that is good enough."""
    circuit = devices.exact_circuit(device(*arguments))
    truth = reference.dmrg(circuit, levels=LEVELS, tolerance=CONVERGED).transitions
    for tolerance in TOLERANCES:
        found, seconds = timed(lambda: reference.dmrg(circuit, levels=LEVELS, tolerance=tolerance))  # noqa: B023
        if (error := np.abs(found.transitions - truth).max()) <= ERROR:
            break
    return truth, error, seconds


def ours(device, values, places, truths):
    """Return the medians of the seconds, the largest error stated, and the largest true one at the ``places``."""
    runs = []

    def job(*value):
        return lftorch.Job(device(*value), levels=LEVELS)

    for seed in SEEDS:
        options = {"precision": ERROR, "threads": 1, "seed": seed}
        result, seconds = timed(lambda: lftorch.spectrum(job if values else job(), values, **options))  # noqa: B023
        if not result.ok:
            raise RuntimeError(result.warnings[0])
        levels = [[each.frequency for each in point.transitions] for point in (result.results if values else [result])]
        found = np.array([[each.value for each in levels[place]] for place in places])
        runs.append((seconds, max(each.error for point in levels for each in point), np.abs(found - truths).max()))
    return [statistics.median(column) for column in zip(*runs, strict=True)]


def against_dmrg():
    lftorch.spectrum(lftorch.Job(devices.short()), sweeps=1, threads=1)  # loads what the core method needs
    head("three transitions to 0.1 MHz", "DMRG, s", "its true error", "lftorch, s", "its error", "true", "ratio")
    for name, device, arguments, values in (
        ("`typical`: 100 junctions", devices.typical, [(0.5,)], None),
        ("`typical` at 101 fluxes", devices.typical, [(FLUXES[place],) for place in TIMED], FLUXES),
        ("`short`: 24 junctions", devices.short, [()], None),
    ):
        truths, errors, times = zip(*(dmrg(device, *each) for each in arguments), strict=True)
        theirs = statistics.mean(times) * len(values or [0])
        seconds, stated, true = ours(device, values, TIMED if values else [0], truths)
        cells = f"{MHZ * max(errors):.2g}", f"{seconds:.2g}", f"{MHZ * stated:.2g}", f"{MHZ * true:.2g}"
        row(name, f"{theirs:.4g}", *cells, f"{theirs / seconds:.3g}")


def against_scqubits():
    from benchmarks import peers_scqubits

    peers_scqubits.main([])


PEERS = {"dmrg": against_dmrg, "scqubits": against_scqubits}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peers", nargs="*", metavar="PEER", help=f"{', '.join(PEERS)}; both by default")
    names = parser.parse_args().peers
    if unknown := set(names) - set(PEERS):
        parser.error(f"no peer is named {min(unknown)}. Choose from {', '.join(PEERS)}.")
    torch.set_num_threads(1)
    with threadpoolctl.threadpool_limits(1):
        for name in names or PEERS:
            PEERS[name]()


if __name__ == "__main__":
    main()
