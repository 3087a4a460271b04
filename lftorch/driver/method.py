"""What the driver needs of a sampling method."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import Field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

import numpy as np
import torch

from lftorch.driver.progress import Bar
from lftorch.job import Job
from lftorch.lattice.geometry import Lattice
from lftorch.results.estimate import Estimate
from lftorch.results.precision import Precision
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum
from lftorch.sampling.chains import Chains
from lftorch.sampling.options import Options
from lftorch.sampling.replica import LatticeState, Replica, State
from lftorch.storage.folder import StoredPlan


class AnyDesign(Protocol):
    """All that is decided before sampling."""

    @property
    def lattices(self) -> Sequence[Lattice]:
        """Finest first."""

    @property
    def seed(self) -> int:
        """That of the first run."""


class AnyEnsemble(Protocol):
    """The outcome of sampling."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    @property
    def total_seconds(self) -> float:
        """The wall time that it took."""

    def warned(self, warnings: Iterable[str]) -> Self:
        """Return the ensemble with further reasons for doubt."""


Planned = TypeVar("Planned", bound=AnyDesign)
Sampled = TypeVar("Sampled", bound=AnyEnsemble)


class Verdict(NamedTuple):
    """How far the samples so far are from the precision.

    Attributes:
        excess: the largest ratio of an error to what it may be, among those that more samples can lower.
        settled: whether the checks that only more sampling can mend have passed.
        obstacle: why no more sampling would reach the precision, if that is so, with the remedy.
    """

    excess: float
    settled: bool
    obstacle: str = ""


class Method(Protocol[Planned, State, Sampled]):
    """One job's way from a design, through chains, to an ensemble.

    Attributes:
        job: the one that is stored with the samples.
        times_analysis: whether a time limit covers the final analysis too.
        slow_analysis: whether the first analysis may take so long that it is also the last.
    """

    name: str
    job: Job
    times_analysis: bool
    slow_analysis: bool

    @property
    def pending_analysis(self) -> float:
        """The seconds that a result would still take right after a judgement, as far as a limit must hold them."""

    def check_size(self) -> None:
        """Refuse a job that is too large, before any work is done."""

    def compile(self, design: Planned | None, device: torch.device, bar: Bar) -> None:
        """Do the work that a time limit does not count, for a stored design or else for the job."""

    def fitted_design(self, options: Options, device: torch.device, pool: Executor, bar: Bar, began: float) -> Planned:
        """Return a new design, for a time limit that has run since ``began``."""

    def thermalization(self, design: Planned) -> int:
        """Return its length in cycles."""

    def take_up(self, folder: Path, stored: StoredPlan) -> Planned:
        """Return a stored design, or refuse it by naming what has changed."""

    def chains(
        self,
        design: Planned,
        place: int,
        seed: np.random.SeedSequence,
        device: torch.device,
        pool: Executor,
        threads: int,
        state: LatticeState[State] | None,
    ) -> Chains[State]:
        """Return the chains of lattice number ``place``: new ones, or those of ``state``."""

    def gathered(self, design: Planned, replicas: Iterable[Replica[State]]) -> Sampled | None:
        """Return the ensemble of the replicas that have measurements on every lattice, or None if none has."""

    def sampling_time(self, left: float, sampled: float) -> float:
        """Return how many of the seconds ``left`` may go to sampling, after so many seconds ``sampled``."""

    def wants_judging(self, options: Options, cycles: int, left: float) -> bool:
        """Return whether an analysis is worth its time, after so many cycles and with ``left`` seconds to sample."""

    def judge(
        self, ensemble: Sampled, options: Options, sampled: float, device: torch.device, pool: Executor
    ) -> Verdict:
        """Analyse the samples so far, which took ``sampled`` seconds."""


def excess_of(precision: Precision, frequency: Estimate) -> float:
    """Return the ratio of a frequency's error to the error that it may have."""
    ratio = frequency.error / (precision.allowed(frequency.value) or 1e-30)
    return ratio if math.isfinite(ratio) else math.inf


def shortfall(precision: Precision, result: Result | Spectrum) -> float:
    """Return the largest such ratio among the transitions."""
    return max(excess_of(precision, each.frequency) for each in result.transitions)
