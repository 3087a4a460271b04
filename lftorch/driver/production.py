"""One run from beginning to end: plan or take up the stored plan, sample, save, and gather the ranks' parts."""

import heapq
import json
import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import torch

from lftorch.driver.progress import Bar
from lftorch.driver.schedule import Schedule
from lftorch.driver.signals import Signals, held_signals
from lftorch.driver.team import Team
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.job import Job
from lftorch.lattice.sketch import sketch
from lftorch.paths.analysis.analyze import analyze
from lftorch.paths.ensemble.chains import Chains
from lftorch.paths.ensemble.design import Design
from lftorch.paths.ensemble.ensemble import Ensemble
from lftorch.paths.ensemble.part import LatticeState, Part, gathered
from lftorch.paths.pilot import piloted
from lftorch.paths.plan import first_plan
from lftorch.results.result import Result
from lftorch.sampling.compiled.sweep import compile_kernel
from lftorch.sampling.options import Options
from lftorch.storage.changes import check_unchanged
from lftorch.storage.folder import Folder

# With the round that may follow and the writing itself, this keeps saves less than 30 s apart.
SECONDS_BETWEEN_SAVES = 15.0
# After a signal, how long the first rank waits for the others to save.
_GRACE_SECONDS = 8.0
# A network file system may take this long to show a new file.
_SHARED_FOLDER_SECONDS = 90.0


class Run:
    """This process's share of a run. The first rank also plans, judges the precision and gathers the result."""

    def __init__(
        self,
        job: Job,
        options: Options,
        device: torch.device,
        pool: Executor,
        bar: Bar,
        folder: Folder | None,
        team: Team,
    ) -> None:
        self.job, self.device, self.pool, self.bar, self.folder, self.team = job, device, pool, bar, folder, team
        self.called = self.began = time.perf_counter()
        self.options, self.signals = options, Signals()
        self.design, missing = self._lead() if team.rank == 0 else self._follow()

        part = Part(self.design.seed if options.fresh_seed else options.seed, team.rank, device.type, options.threads)
        self.earlier = (folder and folder.part(part.name)) or part
        states: Sequence[LatticeState | None] = self.earlier.lattices or [None] * len(self.design.lattices)
        self.lattices = [
            Chains.of(job, self.design, place, part.seeds(place), device, pool, options.threads, state)
            for place, state in enumerate(states)
        ]
        self.earlier = self.earlier._replace(lattices=())
        if folder and team.rank == 0:
            folder.write_plan(job, self.design)
            team.tell("start", json.dumps(missing))
        limits = replace(options, precision=None) if team.rank else options
        self.schedule = Schedule(self.lattices, limits, self.began, bar.update, [each / team.size for each in missing])
        self.saved = self.began

    def complete(self) -> Ensemble:
        """Sample until a limit is reached, or until a signal comes."""
        with held_signals() as self.signals:
            try:
                for _ in self._rounds():
                    if self.signals.received:
                        break
                    if time.perf_counter() - self.saved > SECONDS_BETWEEN_SAVES:
                        self._save()
                if self.team.rank == 0 and (self.signals.received or self.schedule.precise):
                    self.team.tell("stop")
                # A finished folder holds everything twice, so that one damaged file loses nothing.
                self._save(copies=2)
            except StorageError as failure:
                failure.ensemble = self._ensemble()
                raise
            self.team.tell(f"saved {self.team.rank}")
            for rank in range(1, self.team.size if self.team.rank == 0 else 0):
                self.team.wait_for(f"saved {rank}", lambda: self.signals.older_than(_GRACE_SECONDS))
            ensemble = self._ensemble()
        if self.signals.received or ensemble is None:
            raise Interrupted(self.signals.received, ensemble)
        return ensemble

    def _lead(self) -> tuple[Design, list[float]]:
        """Return the design, and how many sweeps each lattice lacks."""
        sweeps = self.options.sweeps or math.inf
        if self.folder and (stored := self.folder.plan()):
            job, design = stored
            check_unchanged(self.folder.path, job, design, self.job, self.options.sampler)
            self._compile(bool(design.sketch.lines))
            missing = [sweeps] * len(design.lattices)
            for part in self.folder.parts() if self.options.sweeps else ():
                missing = [count - state.samples for count, state in zip(missing, part.lattices, strict=True)]
            return design, missing
        plan = first_plan(self.job, sketch(self.job.hamiltonian))
        plan.lattice(plan.spacings[0])  # refuses a lattice that is too large before any work is done
        self._compile(bool(plan.sketch.lines))
        self.bar.stage("Pilot run")
        design = piloted(plan, self.options, self.device, self.pool).design(self.options.sampler, self.options.seed)
        return design, [sweeps] * len(design.lattices)

    def _follow(self) -> tuple[Design, list[float]]:
        self._compile(bool(sketch(self.job.hamiltonian).lines))
        missing = json.loads(self.team.wait_for("start") or "")
        assert self.folder is not None
        deadline = time.perf_counter() + _SHARED_FOLDER_SECONDS
        while not (stored := self.folder.plan()):
            if time.perf_counter() > deadline:
                raise InputError(f"{self.folder.path} must be shared by all machines, but lacks the first rank's plan.")
            time.sleep(1)
        check_unchanged(self.folder.path, *stored, self.job, self.options.sampler)
        return stored[1], missing

    def _compile(self, needed: bool) -> None:
        """Compile the kernel, and start the clock."""
        if needed and self.device.type == "cpu":
            self.bar.stage("Compiling")
            compile_kernel()
        self.began = time.perf_counter()

    def _rounds(self) -> Iterator[None]:
        """Do the work, pausing wherever the state can be saved."""
        self.bar.stage("Thermalizing")
        for chains in self.lattices:
            while not chains.thermalized:
                chains.warm()
                yield
        self.bar.stage("Sampling")
        yield from self.schedule.first_rounds()
        self._save()
        for _ in self.schedule.rounds(self._judge):
            yield
            if self.team.heard("stop"):
                return

    def _judge(self) -> Result:
        if time.perf_counter() - self.saved > SECONDS_BETWEEN_SAVES / 2:  # an analysis can take long
            self._save()
        ensemble = self._ensemble()
        assert ensemble is not None
        return analyze(ensemble, charge_disorder=0)

    def _part(self) -> Part:
        states = tuple(chains.state() for chains in self.lattices)
        return self.earlier._replace(seconds=self.earlier.seconds + self.schedule.elapsed, lattices=states)

    def _save(self, copies: int = 1) -> None:
        self.saved = time.perf_counter()
        if self.folder:
            self.folder.write_part(self.job, self.design, self._part(), copies=copies)

    def _ensemble(self) -> Ensemble | None:
        """Return what has been sampled: by this rank, and on the first rank by all others too."""
        own = self._part()
        others = self.folder.parts(besides=own.name) if self.folder and self.team.rank == 0 else ()
        ensemble = gathered(self.job, self.design, heapq.merge([own], others, key=lambda part: part.name))
        if ensemble is None:
            return None
        overhead = time.perf_counter() - self.called - (own.seconds - self.earlier.seconds)
        damage = self.folder.damage.values() if self.folder else ()
        return replace(ensemble, total_seconds=ensemble.total_seconds + overhead).warned(
            [*self.schedule.warnings, *damage]
        )
