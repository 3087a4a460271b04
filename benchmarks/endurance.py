"""Memory and storage of a long stored run of Study 2, minute by minute.

Usage: python -m benchmarks.endurance [--minutes 10] [--threads 2]
"""

import argparse
import resource
import tempfile
import threading
from pathlib import Path

import lftorch
from validation.devices import study_2


def report(label, folder):
    stored = sum(path.stat().st_size for path in Path(folder).glob("*.h5") if path.exists())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{label}: peak memory {peak / 1024:.0f} MB, {stored / 1e6:.0f} MB stored", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=int, default=10)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for minute in range(1, options.minutes):
            timer = threading.Timer(60 * minute, report, (f"minute {minute}", folder))
            timer.daemon = True
            timer.start()
        job = lftorch.Job(study_2(0.135), charge_disorder=1024)
        ensemble = lftorch.sample(job, time=60 * options.minutes, threads=options.threads, seed=1, out=folder)
        report("at the end", folder)
        print(lftorch.analyze(ensemble))
        report("after the analysis", folder)


if __name__ == "__main__":
    main()
