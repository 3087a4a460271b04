"""One run from beginning to end: plan or take up the stored plan, sample, save, and gather the ranks' replicas."""

import heapq
import json
import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from typing import Generic

import torch

from lftorch.driver.chain_count import fitted_chains
from lftorch.driver.limit import OVERRUN, TooLittleTime, allowed, require_time
from lftorch.driver.method import Method, Planned, Sampled, Verdict
from lftorch.driver.pool import serial_pool
from lftorch.driver.process_group import ProcessGroup
from lftorch.driver.progress import Bar, progress_bar
from lftorch.driver.schedule import LEAST_SHARE, Schedule
from lftorch.driver.signals import StopSignals, held_signals
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.sampling import clock
from lftorch.sampling.chains import Chains
from lftorch.sampling.machine import checked_device, serial_libraries
from lftorch.sampling.options import Options
from lftorch.sampling.replica import LatticeState, Replica, State
from lftorch.storage.folder import Folder, StoredPlan

# With the round that may follow and the writing itself, this keeps saves less than 30 s apart.
SECONDS_BETWEEN_SAVES = 15.0
# After a signal, how long the first rank waits for the others to save.
_GRACE_SECONDS = 8.0
# A network file system may take this long to show a new file.
_SHARED_FOLDER_SECONDS = 90.0
_STORE_LOST = (
    "torchrun's store could no longer be reached, so the run saved and stopped, and may lack the other ranks' last "
    "samples. The same command continues it."
)


def produce(
    method: Method[Planned, State, Sampled],
    options: Options,
    device: str,
    out: str | PathLike[str] | None,
    *,
    progress: bool,
) -> Sampled:
    """Sample by a method, and return the ensemble. The arguments and the exceptions are those of ``sample``."""
    folder, process_group = None if out is None else Folder(out), ProcessGroup(out)
    target = checked_device(
        f"cuda:{process_group.local_rank}" if device == "cuda" and process_group.size > 1 else device
    )
    if target.type != "cpu":
        options = replace(options, threads=1)
    with (
        folder.locked(process_group.rank) if folder else nullcontext(),
        serial_libraries(),
        serial_pool(options.threads) as pool,
        progress_bar(progress and process_group.rank == 0) as bar,
    ):
        return Run(method, options, target, pool, bar, folder, process_group).complete()


class Run(Generic[Planned, State, Sampled]):
    """This process's share of a run. The first rank also plans, judges the precision and gathers the result."""

    def __init__(
        self,
        method: Method[Planned, State, Sampled],
        options: Options,
        device: torch.device,
        pool: Executor,
        bar: Bar,
        folder: Folder | None,
        process_group: ProcessGroup,
    ) -> None:
        self.method, self.device, self.pool, self.bar = method, device, pool, bar
        self.folder, self.process_group = folder, process_group
        self.called, self.began = time.perf_counter(), clock.now()
        self.options, self.signals = options, StopSignals()
        self.design, missing = self._lead() if process_group.rank == 0 else self._follow()
        self.plan = StoredPlan(method.job, self.design, method.name)

        seed = self.design.seed if options.fresh_seed else options.seed
        replica: Replica[State] = Replica(seed, process_group.rank, device.type, options.threads)
        self.earlier: Replica[State] = (folder and folder.replica(replica.name)) or replica
        states: Sequence[LatticeState[State] | None] = self.earlier.lattices or [None] * len(self.design.lattices)

        def build(place: int) -> Chains[State]:
            return method.chains(self.design, place, replica.seeds(place), device, pool, options.threads, states[place])

        goal = method.thermalization(self.design)
        warming = [max(goal - (state.batches[0].tuning.cycles if state else 0), 0) for state in states]
        self.lattices = fitted_chains(
            build, self.design.lattices, warming, options, bar, began=self.began, refusing=process_group.rank == 0
        )
        self.earlier = self.earlier._replace(lattices=())
        if folder and process_group.rank == 0:
            folder.write_plan(self.plan)
            process_group.tell("start", json.dumps(missing))
        limits = replace(options, precision=None) if process_group.rank else options
        sweeps = [each / process_group.size for each in missing]
        self.schedule = Schedule(method, self.lattices, limits, self.began, bar.update, sweeps)
        self.saved, self.foreseen = time.perf_counter(), False

    def complete(self) -> Sampled:
        """Sample until a limit is reached, or until a signal comes."""
        with held_signals() as self.signals:
            try:
                for _ in self._rounds():
                    if self.signals.received:
                        break
                    if time.perf_counter() - self.saved > SECONDS_BETWEEN_SAVES:
                        self._save()
                # A finished folder holds everything twice, so that one damaged file loses nothing. This comes before
                # any message, since a signal may have ended torchrun's store too, and the store may then hang.
                self._save(copies=2)
            except StorageError as failure:
                failure.ensemble = self._ensemble()
                raise
            # Only the first rank knows how much of the time its analysis will need.
            early = self.schedule.precise or (self.schedule.out_of_time and self.method.times_analysis)
            if self.process_group.rank == 0 and (self.signals.received or early):
                self.process_group.tell("stop")
            self.process_group.tell(f"saved {self.process_group.rank}")
            for rank in range(1, self.process_group.size if self.process_group.rank == 0 else 0):
                self.process_group.wait_for(f"saved {rank}", lambda: self.signals.older_than(_GRACE_SECONDS))
            ensemble = self._ensemble()
        if self.signals.received or ensemble is None:
            raise Interrupted(self.signals.received, ensemble)
        return ensemble

    def _lead(self) -> tuple[Planned, list[float]]:
        """Return the design, and how many sweeps each lattice lacks."""
        sweeps = self.options.sweeps or math.inf
        if self.folder and (stored := self.folder.plan()):
            design = self.method.take_up(self.folder.path, stored)
            self._compile(design)
            missing = [sweeps] * len(design.lattices)
            for replica in self.folder.replicas() if self.options.sweeps else ():
                missing = [count - state.samples for count, state in zip(missing, replica.lattices, strict=True)]
            return design, missing
        self.method.check_size()
        self._compile(None)
        design = self.method.fitted_design(self.options, self.device, self.pool, self.bar, self.began)
        return design, [sweeps] * len(design.lattices)

    def _follow(self) -> tuple[Planned, list[float]]:
        self._compile(None)
        missing = json.loads(self.process_group.needed("start"))
        assert self.folder is not None
        deadline = time.perf_counter() + _SHARED_FOLDER_SECONDS
        while not (stored := self.folder.plan()):
            if time.perf_counter() > deadline:
                raise InputError(f"{self.folder.path} must be shared by all machines, but lacks the first rank's plan.")
            time.sleep(1)
        return self.method.take_up(self.folder.path, stored), missing

    def _compile(self, design: Planned | None) -> None:
        """Compile what the method needs, which no limit counts."""
        with clock.stopped():
            self.method.compile(design, self.device, self.bar)

    def _rounds(self) -> Iterator[None]:
        """Do the work, pausing wherever the state can be saved."""
        self.bar.stage("Thermalizing")
        start = self.schedule.elapsed
        for chains in self.lattices:
            while not chains.thermalized:
                self._check_warming(start)
                chains.warm()
                yield
        self.bar.stage("Sampling")
        yield from self.schedule.first_rounds()
        self._save()
        for _ in self.schedule.rounds(self._judge):
            yield
            if self.process_group.heard("stop") or self.process_group.lost:
                return

    def _check_warming(self, start: float) -> None:
        """Give up a thermalization that has outlasted its forecast and the limit, as when the integrator needs work."""
        seconds, elapsed = self.options.seconds, self.schedule.elapsed
        if seconds is None or self.process_group.rank or elapsed <= allowed(seconds, OVERRUN):
            return
        goal = self.method.thermalization(self.design)
        done = [min(chains.state().batches[0].tuning.cycles / goal, 1) for chains in self.lattices]
        share = max(sum(done) / len(done), 1 / goal)
        needed = start + (elapsed - start) / share
        self._require(needed, f"thermalization was {share:.0%} done after {elapsed:.0f} s")

    def _require(self, needed: float, cause: str) -> None:
        """Judge the limit once work has begun, and keep that work if it is refused."""
        try:
            require_time(self.options, self.bar, needed, cause, ample=needed / (1 - LEAST_SHARE))
        except TooLittleTime:
            self._save(copies=2)
            raise

    def _judge(self) -> Verdict:
        if time.perf_counter() - self.saved > SECONDS_BETWEEN_SAVES / 2:  # an analysis can take long
            self._save()
        ensemble = self._ensemble()
        assert ensemble is not None
        self.bar.stage("Judging")
        verdict = self.method.judge(ensemble, self.schedule.options, self.schedule.sampled, self.device, self.pool)
        self.bar.stage("Sampling")
        # Work that is all but done is not thrown away.
        if not self.foreseen and (pending := self.method.pending_analysis) > OVERRUN * (
            self.options.seconds or math.inf
        ):
            self._require(self.schedule.elapsed + pending, f"the analysis takes {pending:.1f} s")
        self.foreseen = True
        return verdict

    def _replica(self) -> Replica[State]:
        states = tuple(chains.state() for chains in self.lattices)
        return self.earlier._replace(seconds=self.earlier.seconds + self.schedule.elapsed, lattices=states)

    def _save(self, copies: int = 1) -> None:
        self.saved = time.perf_counter()
        if self.folder:
            self.folder.write_replica(self.plan, self._replica(), copies=copies)

    def _ensemble(self) -> Sampled | None:
        """Return what has been sampled: by this rank, and on the first rank by all others too."""
        own = self._replica()
        others = self.folder.replicas(besides=own.name) if self.folder and self.process_group.rank == 0 else ()
        ensemble = self.method.gathered(self.design, heapq.merge([own], others, key=lambda replica: replica.name))
        if ensemble is None:
            return None
        overhead = time.perf_counter() - self.called - (own.seconds - self.earlier.seconds)
        damage = self.folder.damage.values() if self.folder else ()
        timed = replace(ensemble, total_seconds=ensemble.total_seconds + overhead)
        return timed.warned([*self.schedule.warnings, *damage, *[_STORE_LOST] * self.process_group.lost])
