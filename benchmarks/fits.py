"""CPU and wall time of gradients and fits: python -m benchmarks.fits [THREADS]. All points are made up."""

import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

import lftorch
from validation.made_up import array_points, fluxonium_draw, typical_file

KEYS = [
    "small.EJ",
    "small.C",
    "small.Cg",
    "flux",
    *(f"array.{key}" for key in ("EJ", "C", "Cg", "z", "plasma", "EJ[7]")),
]


def loaded(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "guess.toml").write_text(text)
        return lftorch.load(path)


@contextmanager
def timed(name):
    cpu, wall = time.process_time(), time.perf_counter()
    yield
    print(f"{name}: {time.process_time() - cpu:.2f} s of CPU, {time.perf_counter() - wall:.2f} s\n", flush=True)


def main(threads):
    options = {"seed": 1, "threads": threads}
    # These load what the others need.
    lftorch.spectrum(replace(loaded(typical_file({"array.EJ": 61})), gradients=["flux"]), **options)
    lftorch.fit(loaded(fluxonium_draw(1).run_file), fluxonium_draw(1).columns)

    job = replace(loaded(typical_file({})), levels=3)
    for name, keys in (("three levels of the array", []), ("the same with ten gradients", KEYS)):
        with timed(name):
            lftorch.spectrum(replace(job, gradients=keys), **options)
    draw = fluxonium_draw(0, stray_share=0.1)
    with timed("lumped fluxonium, unlabelled, 10 % stray"):
        print(lftorch.fit(loaded(draw.run_file), draw.unlabelled()))

    sweep = lftorch.spectrum(job, np.linspace(0.02, 0.5, 20), key="flux", precision="0.1 MHz", seed=5, threads=threads)
    junctions, array = (
        {"array.EJ": 72, "small.EJ": 3.1, "small.C": 21},
        {"array.EJ": 66, "array.C": 28, "array.Cg": 0.05},
    )
    for guess, modes in ((junctions, 0), (array, 0), (array, 2)):
        with timed(f"{', '.join(guess)} with {modes} array modes"):
            points = array_points(sweep, 1e-3, seed=1, array_modes=modes)
            print(lftorch.fit(loaded(typical_file(guess)), points, free=list(guess), **options))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
