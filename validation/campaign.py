"""Random circuits through `run` and `spectrum`, against diagonalization or DMRG.

    python -m validation.campaign run --seed 0 --count 150 --shard 0/2 --out run.jsonl
    python -m validation.campaign spectrum --seed 0 --count 150 --out spectrum.jsonl
    python -m validation.campaign summary run.jsonl spectrum.jsonl

Each circuit appends one line of JSON. Those that the file already holds are skipped, so a campaign can be continued.
"""

import argparse
import json
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

import lftorch
from lftorch.sampling.machine import serial_libraries
from validation.campaign_circuits import FAMILIES, random_circuit, right_values

RUN_SECONDS = 12.0
Record = dict[str, Any]


class Summary(NamedTuple):
    """The z-scores are those of the transitions of the circuits that pass.

    Attributes:
        mean_square: of the sampled ones. The error of an exact result is a bound, far above its deviation.
    """

    circuits: int
    passed: int
    largest_z: float
    sampled: int
    mean_square: float
    false_bounds: int

    def __str__(self) -> str:
        return (
            f"{self.passed:3} of {self.circuits:3} pass ({self.passed / self.circuits:4.0%}), largest |z| "
            f"{self.largest_z:.2f}, mean z² {self.mean_square:.2f} over {self.sampled} sampled transitions, "
            f"{self.false_bounds} false bounds"
        )


def record_of(
    job: lftorch.Job, right: Sequence[float], errors: Sequence[float], command: str, **options: Any
) -> Record:
    """Solve a job by ``run`` or by ``spectrum``, and return the result beside the right values and their errors."""
    record = {"command": command, "right": list(right), "right_errors": list(errors)}
    try:
        result = (lftorch.solve if command == "run" else lftorch.spectrum)(job, **options)
    except lftorch.InputError as refusal:
        return record | {"method": None, "ok": False, "warnings": [str(refusal)], "transitions": []}
    transitions = [
        [each.frequency.value, each.frequency.error, bool(each.resolved)]
        if math.isfinite(each.frequency.value)
        else None
        for each in result.transitions
    ]
    if command == "spectrum" and result.array_modes and all(transitions):
        transitions = _among_all_states(transitions, [each.frequency for each in result.array_modes], right, errors)
    return record | {
        "method": "paths" if command == "run" else result.method,
        "ok": result.ok,
        "warnings": list(result.warnings),
        "transitions": transitions,
        "seconds": round(result.total_seconds, 1),
    }


def _among_all_states(
    transitions: list[list[Any]], modes: Sequence[lftorch.Estimate], right: Sequence[float], errors: Sequence[float]
) -> list[list[Any]]:
    """Return the core method's answer for each right value, which counts every state.

    That method leaves states with a quantum in the bath out of its levels, and lists the array modes apart. So each
    right value is paired with a level, a mode, or a mode above level 1. Levels above the last are not compared.
    """
    first, own = transitions[0][:2]
    states = transitions + [[each.value, each.error, True] for each in modes]
    states += [[first + each.value, math.hypot(own, each.error), True] for each in modes]
    values, widths = np.array([state[:2] for state in states]).T
    variances = np.add.outer(np.square(errors), widths**2)
    # −2 ln L, so that a wide error is no reason to be chosen.
    chosen = scipy.optimize.linear_sum_assignment(
        np.subtract.outer(right, values) ** 2 / variances + np.log(variances)
    )[1]
    return [states[place] for place in chosen]


def trial(
    command: str, seed: int, number: int, *, time: float | None = None, threads: int = 1, cache: Path | None = None
) -> Record:
    """Return the record of one circuit. Without a ``time``, ``spectrum`` has its defaults and ``run`` 12 s."""
    circuit = random_circuit(seed, number)
    with serial_libraries():
        right = right_values(circuit, cache)
    time = time or (RUN_SECONDS if command == "run" else None)
    own_seed = zlib.crc32(f"{seed} {number}".encode())
    record = record_of(circuit.job(), *right, command, time=time, threads=threads, seed=own_seed)
    return {"seed": seed, "number": number, "family": circuit.family, "values": circuit.values} | record


def z_scores(record: Record) -> list[float]:
    """Return the deviation of each transition in errors; infinite for one that has no value."""
    return [
        (found[0] - right) / math.hypot(found[1], error) if found else math.inf
        for found, right, error in zip(record["transitions"], record["right"], record["right_errors"], strict=False)
    ]


def false_bounds(record: Record) -> int:
    """Return how many transitions are given as upper bounds that lie below the right value."""
    rows = zip(record["transitions"], record["right"], record["right_errors"], strict=False)
    return sum(not found[2] and found[0] + found[1] < right - error for found, right, error in rows if found)


def summary_of(records: Sequence[Record]) -> Summary:
    """Return the figures by which a campaign is judged."""
    passed = [record for record in records if record["ok"]]
    sampled = [z for record in passed if record["method"] != "exact" for z in z_scores(record)]
    return Summary(
        circuits=len(records),
        passed=len(passed),
        largest_z=max((abs(z) for record in passed for z in z_scores(record)), default=0.0),
        sampled=len(sampled),
        mean_square=float(np.mean(np.square(sampled))) if sampled else math.nan,
        false_bounds=sum(map(false_bounds, records)),
    )


def read(files: Iterable[Path]) -> list[Record]:
    """Return the records of those files that exist."""
    lines = (line for file in files if file.exists() for line in file.read_text(encoding="utf-8").splitlines())
    return list(map(json.loads, lines))


def append(file: Path, record: Record) -> None:
    """Store a record, and print it in a line."""
    with file.open("a", encoding="utf-8") as stream:
        stream.write(json.dumps(record) + "\n")
    scores = " ".join(f"{z:+.1f}" for z in z_scores(record))
    print(
        f"{record['number']:4} {record['family']:23} {'passes' if record['ok'] else 'doubtful':8}  z: {scores}",
        flush=True,
    )


def print_summary(records: Sequence[Record]) -> None:
    """Print the figures of each command and seed, and of its families."""
    campaigns = defaultdict(list)
    for record in records:
        campaigns[record["command"], record["seed"]].append(record)
    for (command, seed), members in sorted(campaigns.items()):
        print(f"{f'{command}, seed {seed}':26}{summary_of(members)}")
        for family in sorted({record["family"] for record in members}):
            print(f"  {family:24}{summary_of([record for record in members if record['family'] == family])}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a campaign, or summarize some."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("summary").add_argument("files", nargs="+", type=Path)
    for name in ("run", "spectrum"):
        command = commands.add_parser(name)
        command.add_argument("--out", type=Path, required=True, help="the file of JSON lines to append to")
        command.add_argument("--seed", type=int, default=0, help="of the circuits, and of their sampling")
        command.add_argument("--first", type=int, default=0, help="the number of the first circuit")
        command.add_argument("--count", type=int, default=150)
        command.add_argument("--shard", default="0/1", help="I/N takes part I of N, each with all the families")
        command.add_argument("--threads", type=int, default=1)
        command.add_argument("--time", type=float, help="in seconds; by default 12 for run, and none for spectrum")
        command.add_argument("--cache", type=Path, help="a folder in which to keep the right values")
    options = parser.parse_args(arguments)
    if options.command == "summary":
        print_summary(read(options.files))
        return
    shard, shards = map(int, options.shard.split("/"))
    done = {(each["command"], each["seed"], each["number"]) for each in read([options.out])}
    for number in range(options.first, options.first + options.count):
        if number // len(FAMILIES) % shards == shard and (options.command, options.seed, number) not in done:
            limits = {"time": options.time, "threads": options.threads, "cache": options.cache}
            append(options.out, trial(options.command, options.seed, number, **limits))
    if records := read([options.out]):
        print_summary(records)


if __name__ == "__main__":
    main()
