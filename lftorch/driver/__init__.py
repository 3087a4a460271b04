"""The loop of a run: schedule, ranks, signals and parameter sweeps."""
