"""Time to precision of the fast sampler beside the paper's, for f01 of Study 1 at Δt = 5 ps.

The cost is error² × core-seconds, so it is also the time to reach 1 MHz. Errors come from blocks, which count the
autocorrelation only if they outlast it. A sampler that fails the diagnostics therefore gets lower bounds instead. One
is what its blocks show. The other is that phase slips make δ of f01, and n slips give δ to no better than δ/√n.

Usage: python -m benchmarks.cost [--time 180] [--threads 2] [--sampler both] [--device cpu] [--seed 1]
"""

import argparse
import json

import lftorch
from benchmarks.hardware import hardware_name
from validation.devices import study_1
from validation.published import TENSOR_NETWORK

SLIPS_PART_MHZ = 1e3 * (TENSOR_NETWORK[0.14][0] - TENSOR_NETWORK[0.14][-1]) / 2


def measure(**options):
    result = lftorch.solve(lftorch.Job(study_1(), dt="5 ps", beta="0.8 ns"), **options)
    frequency, (lattice,) = result.transitions[0].frequency, result.lattices
    core_seconds, changes = result.sampling_seconds * options["threads"], lattice.mixing.winding_changes
    # Each slip changes a winding twice. Two errors more than were counted keep the bound on the safe side.
    slips = (changes + 2 * changes**0.5 + 4) / 2
    return {
        "sampler": options["sampler"],
        "f01_MHz": str(frequency.scaled(1e3)),
        "cost_MHz2_s": round((1e3 * frequency.error) ** 2 * core_seconds, 1),
        "counting_bound_MHz2_s": round(SLIPS_PART_MHZ**2 / slips * core_seconds, 1),
        "tau_sweeps": round(lattice.mixing.tau, 1),
        "sweeps_per_second": round(lattice.samples / result.sampling_seconds),
        "winding_changes_per_second": round(changes / result.sampling_seconds, 2),
        "warnings": result.warnings,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--time", default="180", help="for each sampler")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--sampler", default="both", choices=["both", "fast", "paper"])
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--seed", type=int, default=1)
    options = vars(parser.parse_args())
    runs = []
    for sampler in ("fast", "paper") if options["sampler"] == "both" else [options["sampler"]]:
        runs.append(measure(**options | {"sampler": sampler}))
        print(json.dumps(runs[-1] | {"hardware": hardware_name(options["device"])}, ensure_ascii=False), flush=True)
    if len(runs) == 2:
        fast, paper = runs
        ratio = max(paper["counting_bound_MHz2_s"], paper["cost_MHz2_s"]) / fast["cost_MHz2_s"]
        print(f"The paper's sampler costs {'at least ' * bool(paper['warnings'])}{ratio:.0f} times as much.")


if __name__ == "__main__":
    main()
