"""Checks a GPU's results against the CPU's, times both, and saves the times: python -m benchmarks.gpu.

The exit status is 0 if they agree, 1 if they do not, and 2 if there is no such GPU.
"""

import argparse
import sys
from pathlib import Path

import pytest

from benchmarks.hardware import file_name, hardware_name
from lftorch.errors import InputError
from lftorch.sampling.machine import checked_device

CHECKS = Path(__file__).with_name("gpu_checks.py")


def parser():
    options = argparse.ArgumentParser(prog="python -m benchmarks.gpu", description=__doc__)
    options.add_argument("--device", default="cuda", help="cuda, cuda:N, or cpu to run a GPU's kernels on the CPU")
    options.add_argument("--only", choices=["exact", "core", "paths"], help="check one method alone")
    options.add_argument("--seed", type=int, default=1)
    options.add_argument("--storage", default=".benchmarks", help="the folder of the saved times")
    return options


def main(arguments=None):
    given = parser().parse_args(arguments)
    try:
        on_cpu = checked_device(given.device).type == "cpu"
    except InputError as error:
        print(f"Nothing was checked or timed: {error}", file=sys.stderr)
        print("To try this command without a GPU, let the CPU stand in with --device cpu.", file=sys.stderr)
        return 2
    name = hardware_name(given.device) + " standing in for a GPU" * on_cpu
    print(f"Checking {name} against the CPU.", flush=True)
    status = pytest.main(
        [
            *(str(CHECKS), "-q", "-s", "--tb=line", "-p", "no:cacheprovider", "-k", given.only or ""),
            *(f"--device={given.device}", f"--seed={given.seed}", "--benchmark-columns=min", "--benchmark-sort=name"),
            *(f"--benchmark-storage={given.storage}", f"--benchmark-save={file_name(name)}"),
            "--benchmark-time-unit=s",
        ]
    )
    print(f"{name} {'FAILED the checks above' if status else 'agrees with the CPU'}.")
    return int(bool(status))


if __name__ == "__main__":
    sys.exit(main())
