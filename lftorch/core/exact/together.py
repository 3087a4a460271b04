"""The circuits of a sweep, and the gate charges of a circuit, solved in families."""

import time
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge
from lftorch.core.exact.eigensystem import ExactEigensystem, Member
from lftorch.core.exact.elements import all_pairs, series_elements
from lftorch.core.exact.family import FEWEST, ModelFamily, families, structure_of
from lftorch.core.exact.model import Model
from lftorch.core.exact.solve import lowest_series
from lftorch.core.exact.tolerances import allowed_errors, first_tolerance
from lftorch.job import Job
from lftorch.results.estimate import Estimate
from lftorch.results.precision import Precision
from lftorch.results.result import MatrixElement

SHARE_TOGETHER = 0.7
"""Of a time limit. The rest is for the circuits that then remain to be solved alone."""


class SolvedSetting(NamedTuple):
    """One setting of a job's gate charges, whose levels meet the precision."""

    system: ExactEigensystem
    frequencies: Sequence[Estimate]
    elements: Sequence[MatrixElement]


class _Setting(NamedTuple):
    job: Job
    label: GateCharge
    model: Model


def solve_together(
    jobs: Sequence[Job], precision: Precision, deadline: float, device: str
) -> list[list[SolvedSetting | None]]:
    """Return for each job each of its gate charges; or None for those that are left to be solved alone.

    ``deadline`` is by ``time.monotonic``.
    """
    settings = [
        _Setting(job, label, Model.of(job.hamiltonian, job.hamiltonian.offsets(label)))
        for job in jobs
        for label in job.gate_charges
    ]
    found: dict[int, SolvedSetting | None] = {}
    for places in families(map(_key, settings)):
        own, needs = _solved(
            [settings[place] for place in places], precision, first_tolerance(precision), deadline, device
        )
        found.update(zip(places, own, strict=True))
        # A relative precision may need a second solve, once the transitions are known.
        if len(finer := np.flatnonzero(np.isfinite(needs))) >= FEWEST:
            again = [places[each] for each in finer]
            own = _solved([settings[place] for place in again], precision, needs.min(), deadline, device)[0]
            found.update(zip(again, own, strict=True))
    results = map(found.get, range(len(settings)))
    return [[next(results) for _ in job.gate_charges] for job in jobs]


def landmarks(jobs: Sequence[Job]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the places of the jobs that ask the same of circuits of one family, and of a few that span them."""
    models = [Model.of(job.hamiltonian, job.hamiltonian.offsets(job.gate_charges[0])) for job in jobs]
    questions = [(job.levels, job.couplings, bool(job.noise), len(job.gate_charges)) for job in jobs]
    for places in families(zip(map(structure_of, models), questions, strict=True)):
        yield places, [places[each] for each in ModelFamily([models[place] for place in places]).order] or places


def _key(setting: _Setting) -> Hashable:
    job, circuit = setting.job, setting.job.hamiltonian
    ports = tuple((name, row.tobytes()) for name, row in circuit.ports.items())
    names = (topology.variables, *[loop.closure for loop in topology.loops]) if (topology := circuit.topology) else ()
    return structure_of(setting.model), ports, names, job.levels, job.matrix_elements and 1 + all_pairs(job)


def _solved(
    settings: Sequence[_Setting], precision: Precision, tolerance: float, deadline: float, device: str
) -> tuple[list[SolvedSetting | None], Array]:
    """Return the results, and the tolerance that each needs which met this one but not the precision, or else inf."""
    jobs, labels, models = zip(*settings, strict=True)
    series = lowest_series(ModelFamily(models), jobs[0].levels + 1, None, tolerance, deadline - time.monotonic())
    if series is None:
        return [None] * len(jobs), np.full(len(jobs), np.inf)
    energies, errors = series.energies, series.errors
    frequencies, bounds = energies[:, 1:] - energies[:, :1], np.maximum(errors[:, 1:], errors[:, :1])
    precise = (bounds <= allowed_errors(precision, frequencies)).all(axis=1)
    needs = np.where(series.met & ~precise, allowed_errors(precision, frequencies[:, 0] - bounds[:, 0]), np.inf)
    good, circuits = (series.met & precise).tolist(), [job.hamiltonian for job in jobs]
    elements = series_elements(jobs, labels, series) if jobs[0].matrix_elements and any(good) else [[]] * len(jobs)
    estimates = (
        list(map(Estimate, own, error, error)) for own, error in zip(frequencies.tolist(), bounds.tolist(), strict=True)
    )
    results = [
        SolvedSetting(Member(series, circuits, place, device), own, elements[place]) if good[place] else None
        for place, own in enumerate(estimates)
    ]
    return results, needs
