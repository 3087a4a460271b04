"""CPU time and memory of the exact method on one thread: python -m benchmarks.exact [CASE ...]."""

import math
import resource
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import lftorch
from lftorch.core.exact import exact_size, exact_spectra, exact_spectrum
from validation.exact_circuits import ARRAY, CURRENT_MIRROR, SCQUBITS, circuit, tunable_coupler

FLUXES = np.linspace(0, 0.5, 101)


def job(hamiltonian, levels, **settings):
    return lftorch.Job(hamiltonian, levels=levels, matrix_elements=False, **settings)


def example(name):
    return lftorch.load(Path(__file__).parents[1] / "examples" / f"{name}.toml").hamiltonian


def fluxonium(flux):
    return lftorch.Hamiltonian([[1.0]], junctions=[(4, [1], 2 * math.pi * flux)], inductors=[(0.5, [1], 0)])


def transmon_chain(count):
    transmons = [f"JJ,0,{node},{13 + 0.8 * (node % 3) + 0.1 * node},75fF" for node in range(1, count + 1)]
    return circuit(" ".join(transmons + [f"C,{node},{node + 1},1fF" for node in range(1, count)]))


CASES = {
    "fluxonium, 101 fluxes": lambda: [job(fluxonium(flux), 5) for flux in FLUXES],
    "tunable coupler, 101 fluxes": lambda: [job(tunable_coupler(flux), 9) for flux in FLUXES],
    "five modes": lambda: [job(tunable_coupler(0.2, resonators=True), 20)],
    "flux qubit": lambda: [job(example("flux_qubit"), 4)],
    "soft 0-π": lambda: [job(example("zero_pi"), 4)],
    "current mirror": lambda: [job(CURRENT_MIRROR[0], 5)],
    "transmon ring": lambda: [job(example("transmon_ring"), 4)],
    **{name: lambda each=each: [job(each, 4)] for name, each in SCQUBITS.items()},
    **{f"{n} junctions": lambda n=n: [job(lftorch.fluxonium(n, **ARRAY), 3)] for n in (2, 3, 4, 5)},
    **{f"{n} transmons": lambda n=n: [job(transmon_chain(n), n)] for n in (6, 7)},
    "σ, 3 junctions": lambda: [job(lftorch.fluxonium(3, **ARRAY), 1, charge_disorder=1024)],
}


def main(names):
    threadpool_limits(1)
    exact_spectrum(job(tunable_coupler(0), 1))
    print("| case | variables | levels | CPU s | predicted s | largest error, Hz | peak MB so far |")
    for name in names or CASES:
        jobs = CASES[name]()
        start = time.process_time()
        spectra = exact_spectra(jobs)
        seconds, first = time.process_time() - start, jobs[0]
        predicted = len(jobs) * exact_size(first.hamiltonian, first.levels).seconds
        error = max(row.frequency.error for each in spectra for row in each.transitions)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        cells = (
            name,
            first.hamiltonian.variables,
            first.levels,
            f"{seconds:.3g}",
            f"{predicted:.2g}",
            f"{1e9 * error:.3g}",
        )
        print(
            "|",
            " | ".join(map(str, cells)),
            f"| {peak:.0f} |",
            spectra[0].dephasing.sigma if first.charge_disorder else "",
            *spectra[0].warnings,
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
