"""The samples of Study 1 at 5 ps that two single-threaded ranks store, against those of one process in the same time.

Usage: python -m benchmarks.ranks [SECONDS]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import lftorch

TORCHRUN = ["-m", "torch.distributed.run", "--standalone", "--local-addr", "127.0.0.1", "--nproc-per-node", "2"]
EXAMPLE = Path(__file__).parents[1] / "examples" / "fluxonium.toml"


def samples(launcher, seconds):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "qubit.toml")
        file.write_text(EXAMPLE.read_text() + '\n[lattice]\ndt = "5 ps"\nbeta = "0.8 ns"\n')
        command = [sys.executable, *launcher, "-m", "lftorch.run", file, "--out", folder, "--time", seconds]
        subprocess.run([*command, "--threads", "1"], capture_output=True, check=True)
        return lftorch.open_ensemble(folder).lattices[0].samples


def main(seconds):
    # The single process runs before and after, so that a machine whose speed drifts affects both alike.
    before, both, after = (samples(launcher, seconds) for launcher in ([], TORCHRUN, []))
    ratio = 2 * both / (before + after)
    print(f"One process: {before} and {after} sweeps. Two ranks: {both}, which is {ratio:.2f} times as many.")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "30")
