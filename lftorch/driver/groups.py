"""The points of ``spectrum`` under each method, as the sweep loop sees them. A method that samples loads on use."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lftorch.circuit.copies import copied
from lftorch.core.exact import exact_spectrum
from lftorch.core.exact.family import FEWEST
from lftorch.driver.exact_sweep import ExactSweep
from lftorch.driver.gate_charges import merged_charges, separate_charges
from lftorch.driver.limit import FORESEEN_OVERRUN, allowed
from lftorch.driver.progress import progress_bar
from lftorch.driver.study import Study
from lftorch.job import Job
from lftorch.results.spectrum import Spectrum
from lftorch.sampling import clock
from lftorch.sampling.machine import checked_device, serial_libraries
from lftorch.sampling.options import SPECTRUM_PRECISION, Options

if TYPE_CHECKING:
    from lftorch.core.ensemble import BathEnsemble
    from lftorch.core.split import Split
    from lftorch.driver.bath_judge import BathJudge
    from lftorch.driver.core_method import CoreMethod
    from lftorch.driver.timed_paths import TimedPathMethod
    from lftorch.paths.ensemble.ensemble import Ensemble
    from lftorch.storage.folder import StoredPlan

# Of a time limit. The rest is for the path method's fits.
_PATH_SAMPLING_SHARE = 0.9


@dataclass(frozen=True)
class Setting:
    """How one call of ``spectrum`` runs, whatever the method. Only its ``leading`` rank analyses."""

    options: Options
    study: Study
    device: str = "cpu"
    progress: bool = False
    leading: bool = True


@dataclass
class Points(ABC):
    """Circuits that one method solves together, for a ``reason``. ``Group`` describes the members."""

    jobs: Sequence[Job]
    values: Sequence[float]
    reason: str
    setting: Setting
    split: "Split | None" = None
    sampled = True

    @abstractmethod
    def check(self, folder: Path, stored: "StoredPlan") -> None: ...

    @abstractmethod
    def sample(self, seconds: float | None, seed: int | None, out: Path | None) -> Any:
        """Without a ``seed``, that of the options is used."""

    def answers(self, ensemble: Any) -> list[Spectrum]:
        with serial_libraries():
            return [self._answered(*pair) for pair in zip(self.jobs, self._spectra(ensemble), strict=True)]

    def _answered(self, job: Job, solved: Spectrum) -> Spectrum:
        began, setting = time.perf_counter(), self.setting
        found = setting.study.answered(job, solved, setting.options.precision or SPECTRUM_PRECISION)
        return copied(found, reason=self.reason, total_seconds=found.total_seconds + time.perf_counter() - began)

    @abstractmethod
    def _spectra(self, ensemble: Any) -> list[Spectrum]: ...

    def _options(self, seconds: float | None, seed: int | None) -> Options:
        options = replace(self.setting.options, seconds=seconds)
        return options if seed is None else replace(options, seed=seed, fresh_seed=False)

    def _produced(self, method: Any, options: Options, out: Path | None) -> Any:
        with clock.stopped():
            from lftorch.driver.production import produce

        return produce(method, options, self.setting.device, out, progress=self.setting.progress)


class ExactPoint(Points):
    """One circuit that is diagonalized."""

    sampled = False
    _seconds: float | None = None
    _sweep: tuple[ExactSweep, int] | None = None

    @staticmethod
    def join(points: Sequence["ExactPoint"]) -> None:
        """Let the points of one call share their work. It must hold ``serial_libraries`` while they are solved."""
        if len(points) >= FEWEST:
            setting = points[0].setting
            precision = setting.options.precision or SPECTRUM_PRECISION
            sweep = ExactSweep([point.jobs[0] for point in points], setting.study, precision, setting.device)
            for place, point in enumerate(points):
                point._sweep = sweep, place

    def check(self, folder: Path, stored: "StoredPlan") -> None:
        from lftorch.storage.changes import check_method

        check_method(folder, stored.method, "exact")

    def sample(self, seconds: float | None, seed: int | None, out: Path | None) -> None:
        self._seconds = seconds

    def answers(self, ensemble: None) -> list[Spectrum]:
        if self._sweep is None:
            return super().answers(ensemble)
        return [self._answered(self.jobs[0], self._sweep[0].spectrum(self._sweep[1], self._seconds))]

    def _spectra(self, ensemble: None) -> list[Spectrum]:
        precision = self.setting.options.precision or SPECTRUM_PRECISION
        job = self.setting.study.to_solve(self.jobs[0], "exact")
        return [exact_spectrum(job, precision=precision, seconds=self._seconds, device=self.setting.device)]


class BathPoints(Points):
    """Circuits that share a bath."""

    _studied: tuple[Spectrum, Spectrum] | None = None

    @cached_property
    def _method(self) -> "CoreMethod":
        with clock.stopped():
            from lftorch.core.split import split_of
            from lftorch.driver.core_method import CoreMethod

        return CoreMethod(self._judge, self.split or split_of(self.jobs[0].hamiltonian), leading=self.setting.leading)

    @cached_property
    def _judge(self) -> "BathJudge":
        with clock.stopped():
            from lftorch.driver.bath_judge import BathJudge

        return BathJudge(
            merged_charges([self.setting.study.to_solve(job, "core") for job in self.jobs]), self._finishing
        )

    def _finishing(self, number: int, solved: Spectrum) -> float:
        """Return the seconds that the study of all points takes, from the spectrum of one of the judge's jobs."""
        point = solved if len(self._judge.jobs) == len(self.jobs) else separate_charges(solved)[0]
        began = clock.now()
        self._studied = point, self._answered(self.jobs[number], point)
        return (clock.now() - began) * len(self.jobs)

    def _answered(self, job: Job, solved: Spectrum) -> Spectrum:
        """The study that was timed serves again if nothing was sampled after it."""
        if self._studied and self._studied[0].transitions is solved.transitions:
            return replace(
                self._studied[1], sampling_seconds=solved.sampling_seconds, total_seconds=solved.total_seconds
            )
        return super()._answered(job, solved)

    def check(self, folder: Path, stored: "StoredPlan") -> None:
        self._method.take_up(folder, stored)

    def sample(self, seconds: float | None, seed: int | None, out: Path | None) -> "BathEnsemble":
        setting = self.setting
        if seconds is not None and setting.options.firm:
            # The study of a slow core is slow too, and has not been timed when the first analysis must end.
            self._judge.deadline = clock.now() + allowed(seconds, 0 if self._method.slow_analysis else FORESEEN_OVERRUN)
        ensemble: BathEnsemble = self._produced(self._method, self._options(seconds, seed), out)
        return ensemble

    def _spectra(self, ensemble: "BathEnsemble") -> list[Spectrum]:
        from lftorch.driver.pool import serial_pool

        options, began, count = self.setting.options, time.perf_counter(), len(self.jobs)
        device = checked_device(self.setting.device)
        with serial_pool(options.threads) as pool, progress_bar(self.setting.progress) as bar:
            bar.stage("Analysing" + f" {count} points" * (count > 1))
            spectra = self._judge.spectra(ensemble, options.precision, device, pool)
        spectra = spectra if len(spectra) == count else separate_charges(spectra[0])
        # The points share the time, so that their sum is the whole.
        total = (ensemble.total_seconds + time.perf_counter() - began) / count
        return [
            replace(each, sampling_seconds=ensemble.sampling_seconds / count, total_seconds=total) for each in spectra
        ]


class PathPoint(Points):
    """One circuit all of whose variables are sampled."""

    def check(self, folder: Path, stored: "StoredPlan") -> None:
        from lftorch.storage.changes import check_unchanged

        check_unchanged(folder, stored, self.jobs[0], self.setting.options.sampler)

    @cached_property
    def _method(self) -> "TimedPathMethod":
        with clock.stopped():
            from lftorch.driver.timed_paths import TimedPathMethod

        return TimedPathMethod(self.jobs[0], self.setting.options.sampler)

    def check_size(self) -> None:
        """Refuse a circuit that is too large."""
        method = self._method
        with serial_libraries():
            method.check_size()

    def sample(self, seconds: float | None, seed: int | None, out: Path | None) -> "Ensemble":
        options = self._options(seconds and _PATH_SAMPLING_SHARE * seconds, seed)
        ensemble: Ensemble = self._produced(self._method, options, out)
        return ensemble

    def _spectra(self, ensemble: "Ensemble") -> list[Spectrum]:
        from lftorch.paths.analysis.analyze import analyze

        return [Spectrum.of(analyze(replace(ensemble, job=self.jobs[0])))]


POINTS: dict[str, type[Points]] = {"exact": ExactPoint, "core": BathPoints, "paths": PathPoint}
