"""Whether time limits hold: each call ends within its limit and a quarter, or is refused early.

Imports and compiling are done first, since no limit counts them. All cases take under five minutes. The status is 1 if
any overran.

Usage: python -m benchmarks.limits [WORD ...] [--threads N]
    Only the cases whose names hold all the words are run, as in: run 300
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lftorch
from lftorch.driver.limit import OVERRUN, TooLittleTime, allowed

EXAMPLES = Path(__file__).parents[1] / "examples"
JUNCTIONS, LIMITS = (1, 10, 100, 300, 1000), (3, 8)
LONGER = (("run", 300, 60), ("run", 1000, 20), ("spectrum", 1000, 20))


class Case(NamedTuple):
    name: str
    limit: float
    call: Callable


def fluxonium(junctions, flux=0.5):
    """Return an array of 100 GHz junctions at half flux; or for one junction, that beside an inductor."""
    if junctions == 1:
        circuit = lftorch.Circuit().add_junction(0, "a", EJ=4, C=10, flux=flux).add_inductor(0, "a", EL=1)
        return lftorch.Job(circuit.hamiltonian())
    array, small = {"EJ": 100, "C": 40, "Cg": 0.02}, {"EJ": 4, "C": 10}
    return lftorch.Job(lftorch.fluxonium(junctions, array=array, small=small, flux=flux))


def single(command, junctions, limit):
    solve = lftorch.solve if command == "run" else lftorch.spectrum
    return Case(f"{command}, {junctions} junctions", limit, lambda **options: solve(fluxonium(junctions), **options))


def swept(command, junctions, points, limit):
    solve = lftorch.sweep if command == "run" else lftorch.spectrum
    call = partial(solve, partial(fluxonium, junctions), np.linspace(0.45, 0.5, points).tolist())
    return Case(f"{command}, sweep of {points} points, {junctions} junctions", limit, call)


def cases():
    for command in ("run", "spectrum"):
        yield from (single(command, junctions, limit) for junctions in JUNCTIONS for limit in LIMITS)
    yield from (single(*each) for each in LONGER)
    yield from (swept("spectrum", 40, 200, 4), swept("spectrum", 40, 50, 10), swept("spectrum", 1, 1000, 2))
    yield from (swept("run", 1, 40, 5), swept("run", 1, 3, 10))
    yield Case("spectrum by paths, 10 junctions", 8, partial(lftorch.spectrum, fluxonium(10), method="paths"))
    yield Case(
        "spectrum, three fluxonia", 45, partial(lftorch.spectrum, lftorch.load(EXAMPLES / "three_fluxonia.toml"))
    )


def outcome(case, threads):
    try:
        result = case.call(time=case.limit, threads=threads, seed=1)
    except TooLittleTime as fault:
        return f"refused: needs {fault.needed:.0f} s"
    return "a result" if result.ok else f"doubtful: {result.warnings[0][:60]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--threads", type=int)
    options, overruns = parser.parse_args(), 0
    lftorch.solve(fluxonium(1), sweeps=1, threads=1)
    lftorch.spectrum(fluxonium(10), sweeps=1, threads=1)
    print("| case | limit, s | allowed, s | elapsed, s | outcome |\n|---|---|---|---|---|")
    for case in cases():
        if set(options.words) <= set(case.name.replace(",", "").split()):
            began = time.perf_counter()
            found = outcome(case, options.threads)
            elapsed, most = time.perf_counter() - began, allowed(case.limit, OVERRUN)
            late = elapsed > most and not found.startswith("refused")
            overruns += late
            print(
                f"| {case.name} | {case.limit} | {most:g} | {elapsed:.1f} | {'OVERRUN, ' * late}{found} |", flush=True
            )
    raise SystemExit(bool(overruns))


if __name__ == "__main__":
    main()
