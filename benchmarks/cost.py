"""The cost of precision, error² × core-seconds, for f01 of Study 1 at Δt = 5 ps.

Usage: python -m benchmarks.cost [--time 180] [--threads 2] [--sampler fast] [--device cpu] [--seed 1]
"""

import argparse
import json

import lftorch
from validation.devices import study_1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", default="180")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--sampler", default="fast")
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    result = lftorch.solve(lftorch.Job(study_1(), dt="5 ps", beta="0.8 ns"), **vars(options))
    frequency, (lattice,) = result.transitions[0].frequency, result.lattices
    figures = {
        "f01_MHz": str(frequency.scaled(1e3)),
        "cost_MHz2_s": round((1e3 * frequency.error) ** 2 * result.sampling_seconds * options.threads, 1),
        "sweeps_per_second": round(lattice.samples / result.sampling_seconds),
        "winding_changes_per_second": round(lattice.mixing.winding_changes / result.sampling_seconds, 2),
        "warnings": result.warnings,
    }
    print(json.dumps(figures, ensure_ascii=False))


if __name__ == "__main__":
    main()
