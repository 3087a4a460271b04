"""Sampling a job: the plan, the chains and the schedule, joined."""

import time as clock
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import torch

from lftorch.analysis.analyze import analyze
from lftorch.analysis.result import Result
from lftorch.circuit.units import show
from lftorch.ensemble.chains import Chains, Recipe
from lftorch.ensemble.ensemble import Ensemble, LatticeEnsemble
from lftorch.ensemble.operators import choose_basis
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.lattice.action import Action
from lftorch.lattice.sketch import sketch
from lftorch.lattice.theory import Theory
from lftorch.machine import checked_device, serial_libraries
from lftorch.options import Options
from lftorch.plan import Plan, first_plan, piloted
from lftorch.report.progress import progress_bar
from lftorch.sampling.compiled.sweep import compile_kernel
from lftorch.sampling.fast import Moves
from lftorch.schedule import Schedule

_PILOT_CYCLES, _PILOT_SWEEPS = 24, 16
# The pilot run stops when it has used this share of the time.
_PILOT_SHARE = 0.2
# The paper's trajectories are short, so its chains take this many times as many cycles to forget their start.
_PAPER_THERMALIZATION = 5


def sample(
    job: Job,
    *,
    time: float | str | None = None,
    precision: float | str | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "cpu",
    sampler: str = "fast",
    progress: bool = False,
) -> Ensemble:
    """Sample the paths of a job's circuit, until the first of the limits given, or for 60 s if there is none.

    Args:
        time: wall time for all lattices together, as "90s", "10m" or "2h", or in seconds.
        precision: the total error that every transition must reach, as "1 MHz" or "0.5%", or in GHz.
        sweeps: how many to measure on each lattice, over all chains. With the same seed and threads, a run that is
            limited by this alone is reproducible.
        seed: a random one by default; the result reports it.
        threads: all cores by default. A GPU is driven by one.
        device: "cpu", "cuda" or "cuda:N".
        sampler: "fast", or "paper" for that of arXiv:2512.05851.
        progress: whether to draw a progress bar on standard error.
    """
    called = clock.perf_counter()
    if not isinstance(job, Job):
        raise InputError(f"job must be a Job, from lftorch.load or lftorch.Job, but is {show(job)}.")
    options = Options.checked(
        time=time, precision=precision, sweeps=sweeps, seed=seed, threads=threads, sampler=sampler
    )
    target = checked_device(device)
    if target.type != "cpu":
        options = replace(options, threads=1)
    with serial_libraries(), ThreadPoolExecutor(options.threads) as pool, progress_bar(progress) as bar:
        plan = first_plan(job, sketch(job.hamiltonian))
        plan.lattice(plan.spacings[0])  # refuses a lattice that is too large before any work is done
        if target.type == "cpu" and plan.sketch.lines:
            bar.stage("Compiling")
            compile_kernel()
        run = _Run(options, target, pool)
        bar.stage("Pilot run")
        if job.topological_moves:
            plan = piloted(plan, run.pilot, options)
        bar.stage("Thermalizing")
        lattices = [run.chains(plan, dt, options.sampler, plan.sweeps) for dt in plan.spacings]
        bar.stage("Sampling")
        schedule = Schedule(lattices, options, run.began, bar.update)

        def snapshot() -> Ensemble:
            seconds = schedule.elapsed
            parts = tuple(chains.snapshot() for chains in lattices)
            total = clock.perf_counter() - called
            return Ensemble(job, plan.sketch, parts, options.seed, sampler, seconds, total, tuple(schedule.warnings))

        schedule.run(lambda: analyze(snapshot(), charge_disorder=0))
        return snapshot()


def solve(
    job: Job,
    *,
    time: float | str | None = None,
    precision: float | str | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "cpu",
    sampler: str = "fast",
    progress: bool = False,
) -> Result:
    """Return ``analyze(sample(job, ...))``: what ``lftorch run`` prints."""
    ensemble = sample(
        job,
        time=time,
        precision=precision,
        sweeps=sweeps,
        seed=seed,
        threads=threads,
        device=device,
        sampler=sampler,
        progress=progress,
    )
    with serial_libraries():
        return analyze(ensemble)


class _Run:
    """Makes thermalized chains, each with its own random streams."""

    def __init__(self, options: Options, device: torch.device, pool: Executor) -> None:
        self.options, self.device, self.pool = options, device, pool
        self.seeds, self.began = np.random.SeedSequence(options.seed), clock.perf_counter()

    def chains(self, plan: Plan, dt: float, sampler: str, sweeps: int) -> Chains:
        job = plan.job
        action = Action(job.hamiltonian, plan.lattice(dt), probe_weights=plan.probe_weights, device=self.device)
        basis = choose_basis(job.hamiltonian, plan.sketch, job.levels) if plan.matrix else None
        moves = Moves(sweeps, plan.draws, job.topological_moves)
        recipe = Recipe(sampler, moves, plan.offsets, basis, job.matrix_elements)
        chains = Chains(Theory.of(action), recipe, self.seeds.spawn(1)[0], self.pool, self.options.threads)
        chains.thermalize(plan.thermalization * (_PAPER_THERMALIZATION if sampler == "paper" else 1))
        return chains

    def pilot(self, plan: Plan) -> LatticeEnsemble | None:
        if self.options.seconds and clock.perf_counter() - self.began > _PILOT_SHARE * self.options.seconds:
            return None
        chains = self.chains(
            replace(plan, thermalization=9), plan.spacings[-1], "fast", min(plan.sweeps, _PILOT_SWEEPS)
        )
        chains.advance(_PILOT_CYCLES)
        return chains.snapshot()
