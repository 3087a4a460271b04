"""The reference DMRG on one thread: python -m benchmarks.dmrg [speed | errors]."""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import reference
from validation import devices
from validation.random_arrays import LEVELS, SEED, TOLERANCE_GHZ, random_arrays

CASES = {
    "short": (devices.short, 3),
    "typical": (devices.typical, 3),
    "typical at flux 0.3": (lambda: devices.typical(0.3), 3),
    "pair": (devices.pair, 3),
    "readout": (devices.readout, 5),
    "crowded_readout": (devices.crowded_readout, 6),
    "study_1": (devices.study_1, 1),
}
LOOSE_GHZ = 1e-4
ARRAYS = 12


def speed():
    """Print the cost of the default tolerance."""
    print("| circuit | variables | levels | bond dimension | largest error, kHz | CPU s |")
    for name, (build, levels) in CASES.items():
        circuit, start = devices.exact_circuit(build()), time.process_time()
        found = reference.dmrg(circuit, levels=levels)
        error, seconds = 1e6 * found.errors.max(), time.process_time() - start
        print(f"| {name} | {circuit.variables} | {levels} | {found.bond_dimension} | {error:.1f} | {seconds:.1f} |")


def errors():
    """Score a loose tolerance against a tight one, on other arrays than those on which the error estimate was set."""
    scores = []
    for device in random_arrays(SEED + 1)[:ARRAYS]:
        loose, tight = (
            reference.dmrg(device.circuit(), gate_charges=device.gate_charges, levels=LEVELS, tolerance=tolerance)
            for tolerance in (LOOSE_GHZ, TOLERANCE_GHZ)
        )
        scores += list((loose.transitions - tight.transitions) / np.hypot(loose.errors, tight.errors))
    spread, largest = np.sqrt(np.mean(np.square(scores))), np.abs(scores).max()
    print(f"{len(scores)} z-scores, with the root mean square {spread:.2f} and none beyond {largest:.1f}")


if __name__ == "__main__":
    parts = {"speed": speed, "errors": errors}
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
