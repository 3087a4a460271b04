"""Wall time, peak memory and precision of ``lftorch.spectrum``, as Markdown tables.

Each job runs in a fresh process, on two threads and with a fixed seed. Its time leaves out the import of lftorch, but
holds the 2 s in which the core method loads PyTorch. Its memory is the peak of the whole process.
Values are in MHz, and z is against DMRG.

Usage: python -m benchmarks.spectrum [PART ...] [--time SECONDS]
"""

import argparse
import math
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lftorch
from validation import devices, published

MHZ = 1e3
FLUXES = np.linspace(0, 0.5, 101).tolist()
SINGLE_PLACES, SINGLE_SECONDS = (0, 25, 60, 90, 100), 3
COSTS = ["wall time (s)", "peak memory (MB)", "warnings"]


class Measured(NamedTuple):
    """One call. ``frequencies`` holds the transitions of each point."""

    method: str
    frequencies: list
    sigma: "lftorch.Estimate | None"
    costs: list
    shifts: dict
    array_modes: list


def low_impedance():
    return lftorch.fluxonium(100, array={"z": 0.07, "plasma": 14.0}, small={"EJ": 3.2, "C": 13.7})


def long_array(junctions):
    return lftorch.fluxonium(junctions, array={"EJ": 100.0, "C": 40.0, "Cg": 0.02}, small={"EJ": 4.0, "C": 10.0})


def _measure(circuit, values, settings, options):
    spectrum = lftorch.spectrum

    def job(*value):
        return lftorch.Job(circuit(*value), **settings)

    start = time.perf_counter()
    result = spectrum(job if values else job(), values, threads=2, **options)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    spectra = result.results if values else [result]
    frequencies = [[row.frequency for row in each.transitions] for each in spectra]
    costs = [f"{seconds:.3g}", f"{peak:.0f}", " ".join(result.warnings[:1]) or "none"]
    first = spectra[0]
    shifts, modes = {each.modes: each.shift for each in first.couplings}, [each.frequency for each in first.array_modes]
    return Measured(first.method, frequencies, first.dephasing and first.dephasing.sigma, costs, shifts, modes)


def measure(circuit, settings, values=None, *, seed=1, **options):
    """Solve ``circuit()``, or ``circuit(value)`` at each value, in a fresh process. ``settings`` are the job's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, circuit, values, settings, options | {"seed": seed}).result()


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*columns):
    print()
    row(*columns)
    row(*["---"] * len(columns))


def shown(estimates):
    return ", ".join(str(each.scaled(MHZ)) for each in estimates)


def scores(estimates, references, errors):
    triples = zip(estimates, references, errors, strict=True)
    return ", ".join(f"{(each.value - exact) / math.hypot(each.error, error):+.1f}" for each, exact, error in triples)


def against_dmrg(name, estimates):
    exact, error = published.SPECTRA[name]
    return scores(estimates, exact[: len(estimates)], [error] * len(estimates))


def levels(seconds=30):
    head("device", "f01, f02, f03", "z", *COSTS)
    circuits = devices.SPECTRA | {"typical at 0.3": partial(devices.typical, 0.3)}  # a lambda cannot be sent
    for seed, (name, circuit) in enumerate(circuits.items()):
        run = measure(circuit, {"levels": 3}, time=seconds, seed=seed)
        row(name, shown(run.frequencies[0]), against_dmrg(name, run.frequencies[0]), *run.costs)


def sweep(seconds=30):
    run = measure(devices.typical, {"levels": 3}, FLUXES, key="flux", time=seconds)
    largest = MHZ * np.max([[each.error for each in point] for point in run.frequencies], axis=0)
    head("fluxes", "largest errors of f01, f02, f03", *COSTS)
    row(len(run.frequencies), ", ".join(f"{error:.2g}" for error in largest), *run.costs)
    head("flux", "sweep", "single run", "z between them", "z of the sweep", "warnings")
    for place in SINGLE_PLACES:
        flux, swept, limit = round(FLUXES[place], 3), run.frequencies[place], min(seconds, SINGLE_SECONDS)
        single = measure(partial(devices.typical, flux), {"levels": 3}, time=limit, seed=100 + place)
        (alone,), name = single.frequencies, {0.3: "typical at 0.3", 0.5: "typical"}.get(flux)
        between = scores(swept, [each.value for each in alone], [each.error for each in alone])
        row(flux, shown(swept), shown(alone), between, against_dmrg(name, swept) if name else "", single.costs[-1])


def disorder(seconds=20):
    head("device", "σ", "relative error", "z", *COSTS)
    circuits = {z: partial(devices.study_2, z) for z in devices.STUDY_2_ARRAYS} | {0.07: low_impedance}
    for seed, (z, circuit) in enumerate(circuits.items()):
        run = measure(circuit, {"charge_disorder": 1024}, time=seconds, seed=seed)
        sigma, exact = run.sigma, published.DMRG_SPREAD.get(z)
        score = scores([sigma], [exact], [0.002 * exact]) if exact else ""  # DMRG's σ has three or four digits
        name = f"{circuit().variables} junctions, z = {z}"
        row(name, shown([sigma]), f"{100 * sigma.error / sigma.value:.2g} %", score, *run.costs)


def size(seconds=120):
    head("junctions", "f01", *COSTS)
    for junctions in (100, 300, 1000):
        run = measure(partial(long_array, junctions), {}, precision="1 MHz", time=seconds)
        row(junctions, shown(run.frequencies[0]), *run.costs)


def defaults(seconds=None):
    head("device", "method", "f01", "z", *COSTS)
    for name, circuit in (("typical", devices.typical), ("lumped fluxonium", lumped_fluxonium)):
        run = measure(circuit, {}, time=seconds)
        score = against_dmrg(name, run.frequencies[0]) if name in published.SPECTRA else ""
        row(name, run.method, shown(run.frequencies[0]), score, *run.costs)


def couplings(seconds=None):
    head("device", "limit (s)", "levels", "array modes", "shifts", *COSTS)
    for circuit, levels, limit in (
        (devices.pair, 3, 55),
        (devices.readout, 5, 20),
        (devices.crowded_readout, 4, 20),
        (three_fluxonia, 3, 60),
        (devices.two_readouts, 4, 60),
    ):
        run = measure(circuit, {"levels": levels, "couplings": True}, time=seconds or limit)
        shifts = "; ".join(f"{a}, {b}: {each and each.scaled(MHZ)}" for (a, b), each in run.shifts.items())
        row(
            circuit.__name__,
            seconds or limit,
            shown(run.frequencies[0]),
            shown(run.array_modes[:2]),
            shifts,
            *run.costs,
        )


def three_fluxonia():
    return lftorch.load(Path(__file__).parents[1] / "examples/three_fluxonia.toml").hamiltonian


def lumped_fluxonium():
    return lftorch.Hamiltonian([[1.0]], junctions=[(4.0, [1], math.pi)], inductors=[(0.5, [1], 0.0)])


PARTS = {part.__name__: part for part in (levels, sweep, disorder, size, defaults, couplings)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument("--time", type=float, metavar="SECONDS", help="the limit of each job, in place of its part's")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {min(unknown)}. Choose from {', '.join(PARTS)}.")
    if arguments.time is not None and not 0 < arguments.time < math.inf:
        parser.error("--time must be a positive number of seconds.")
    for name in arguments.parts or PARTS:
        print(f"\n## {name}")
        PARTS[name](*([arguments.time] if arguments.time else []))


if __name__ == "__main__":
    main()
