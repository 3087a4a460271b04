"""From a sampled bath to the spectrum of every circuit that it serves."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from lftorch.core.array_modes import array_modes, moved_modes
from lftorch.core.basis import converged_point
from lftorch.core.dephasing import dephasing_of
from lftorch.core.diagnostics import check_finite, check_levels, check_samples, mixed_with_modes
from lftorch.core.effective import Effective
from lftorch.core.eigenstates import BathEigensystem
from lftorch.core.elements import matrix_elements
from lftorch.core.ensemble import BLOCKS, BathEnsemble
from lftorch.core.point import Map, Point, Solution
from lftorch.core.prepared import Prepared
from lftorch.core.slips import rough_rate
from lftorch.core.split import Split
from lftorch.job import Job
from lftorch.results.estimate import Estimate
from lftorch.results.precision import Precision
from lftorch.results.result import Transition
from lftorch.results.spectrum import BathLattice, Spectrum

# The analysis may take about this part of the time that the sampling took.
ANALYSIS_SHARE = 0.5
# A sweep gets this part of that. Its points have few windows each, and so threads gain little beside Python's lock.
_SWEEP_SHARE = 0.4
_FEWEST_WINDOWS = 2 * BLOCKS
# In errors.
_BOUND = 4.0


class _Effort(NamedTuple):
    """What bounds the windows of one point: ``seconds`` of arithmetic, and the clock's ``deadline``."""

    precision: Precision | None
    seconds: float
    deadline: float
    each: Map


def analyze_bath(
    ensemble: BathEnsemble,
    jobs: Sequence[Job] | None = None,
    *,
    precision: Precision | None = None,
    device: torch.device | str = "cpu",
    pool: Executor | None = None,
    points: int | None = None,
    seconds: float | None = None,
) -> list[Spectrum]:
    """Return the spectrum of each job, or of the ensemble's own. It depends on the machine only through ``seconds``.

    Args:
        jobs: circuits with the ensemble's bath. They may differ from its own in anything that acts on the core alone.
        precision: no more windows are propagated than this needs.
        pool: threads that share the work.
        points: how many jobs share the time, if ``jobs`` are only some of them.
        seconds: the wall time after which neither a basis nor the number of windows grows further.
    """
    began, jobs = time.perf_counter(), jobs or [ensemble.job]
    deadline, where = math.inf if seconds is None else time.monotonic() + seconds, torch.device(device)
    prepared, threads = Prepared(ensemble), pool.map if pool else map
    points = points or len(jobs)
    budget = ANALYSIS_SHARE * _sampling_cost(ensemble) / points * (_SWEEP_SHARE if points > 1 else 1)
    doubts = [*ensemble.warnings, *(warning for each in ensemble.lattices for warning in check_samples(each))]

    def spectrum(job: Job) -> Spectrum:
        parts, found = _settings(prepared.split, job), []
        for part in parts:
            point = converged_point(
                prepared, part, precision, where, charged=len(job.gate_charges) > 1, deadline=deadline
            )
            each = threads if len(jobs) == 1 else map
            found.append(_spectrum(ensemble, part, point, _Effort(precision, budget / len(parts), deadline, each)))
        return _joined(found)

    results = list(threads(spectrum, jobs) if len(jobs) > 1 else map(spectrum, jobs))
    # The points of a sweep share the time, so that their sum is the whole.
    sampling, total = ensemble.sampling_seconds, ensemble.total_seconds + time.perf_counter() - began
    shares = {"sampling_seconds": sampling / len(jobs), "total_seconds": total / len(jobs)}
    return [replace(each, warnings=(*doubts, *each.warnings), **shares) for each in results]  # type: ignore[arg-type]


def _spectrum(ensemble: BathEnsemble, job: Job, point: Point, effort: _Effort) -> Spectrum:
    """Return that of a job whose gate charges differ only on the bath."""
    prepared, seed = point.prepared, ensemble.design.seed
    try:
        solution = _solution(job, point, effort)
    except np.linalg.LinAlgError:
        nothing = Estimate(math.nan, math.nan)
        rows = (Transition(n_g, level + 1, nothing, False) for n_g in job.gate_charges for level in range(job.levels))
        warning = f"The correlators of {job.levels} levels are not positive, as they must be. Ask for fewer levels."
        return Spectrum(method="core", transitions=tuple(rows), warnings=(warning,), seed=seed)

    lattices = (
        BathLattice(
            dt=samples.lattice.dt,
            beta=samples.lattice.beta,
            samples=samples.samples,
            acceptance=float(samples.mean("accepted").mean),
            transitions=_transitions(job, effective),
        )
        for samples, effective in zip(ensemble.lattices, solution.lattices, strict=True)
    )
    effective, circuit = solution.effective, job.hamiltonian
    transitions = _transitions(job, effective)
    systems = [BathEigensystem(point, effective, circuit.offsets(n_g), job.levels + 1) for n_g in job.gate_charges]
    asked = zip(systems if job.matrix_elements else (), job.gate_charges, strict=False)
    slip_rate = sum(prepared.rates) or rough_rate(prepared.split)
    modes = [
        *array_modes(prepared.split, point.core, prepared.gaussian, prepared.self_energies, slip_rate),
        *moved_modes(effective, point.core),
    ]
    return Spectrum(
        method="core",
        transitions=transitions,
        matrix_elements=tuple(element for system, n_g in asked for element in matrix_elements(circuit, system, n_g)),
        dephasing=dephasing_of(effective, point.core.model, job.charge_disorder, seed) if job.charge_disorder else None,
        array_modes=tuple(sorted(modes, key=lambda mode: mode.frequency.value)),
        continuum=len(ensemble.lattices) > 1,
        lattices=tuple(lattices),
        warnings=(*check_levels(point, effective.counted[: job.levels + 1], job), *check_finite(transitions)),
        notes=tuple(mixed_with_modes(effective, job.levels)),
        seed=seed,
        eigensystems=tuple(systems),
    )


def _settings(split: Split, job: Job) -> list[Job]:
    """Return the job, or one for each of its gate charges if they differ on the core, which then is solved for each."""
    offsets = [split.core_offsets(job.hamiltonian.offsets(each)) for each in job.gate_charges]
    if all((each == offsets[0]).all() for each in offsets):
        return [job]
    parts = [copy(job) for _ in offsets]
    for number, part in enumerate(parts):
        vars(part).update(
            gate_charges=(job.gate_charges[number],), charge_disorder=0 if number else job.charge_disorder
        )
    return parts


def _joined(spectra: Sequence[Spectrum]) -> Spectrum:
    """Return the spectra of a job's ``_settings`` as one."""
    lattices = (
        replace(same[0], transitions=tuple(row for each in same for row in each.transitions))
        for same in zip(*(each.lattices for each in spectra), strict=False)
    )
    return replace(
        spectra[0],
        transitions=tuple(row for each in spectra for row in each.transitions),
        matrix_elements=tuple(row for each in spectra for row in each.matrix_elements),
        lattices=tuple(lattices),
        warnings=tuple(dict.fromkeys(warning for each in spectra for warning in each.warnings)),
        eigensystems=tuple(system for each in spectra for system in each.eigensystems),
    )


def _solution(job: Job, point: Point, effort: _Effort) -> Solution:
    """Propagate more windows for as long as they lower an error that matters, and their share of the time lasts."""
    core, (precision, seconds, deadline, each) = point.core, effort
    links = sum(4 * lattice.unit * (2 + len(point.families) + job.matrix_elements) for lattice in point.lattices)
    # From the arithmetic alone, so that the result does not depend on the machine's load.
    cost = links * len(core.couplings) * core.low * core.size * (1e-10 * core.size + 2e-9) * (1 if core.real else 3)
    recorded = max(len(lattice.data.samples.windows.groups) for lattice in point.lattices)
    most = max(int(min(seconds / cost, recorded)), _FEWEST_WINDOWS)
    # The remainder has long tails, which a first look must be large enough to see.
    count = min(most, max(_FEWEST_WINDOWS, 2 ** int(math.log2(most / 8))))
    if precision is None and most < 8 * _FEWEST_WINDOWS:  # a first look would cost about as much as it can save
        count = most
    while True:
        began, solution = time.monotonic(), point.solve(count, each)
        rows = _transitions(job, solution.effective)
        allowed = [
            max(row.frequency.error / 3, precision.allowed(row.frequency.value) / 4 if precision else 0) for row in rows
        ]
        noise = solution.noise[solution.effective.counted]
        excess = max(noise[row.level] / (limit or 1e-30) for row, limit in zip(rows, allowed, strict=True))
        now = time.monotonic()
        most = int(np.clip(count * (deadline - now) / max(now - began, 1e-9), 0, most))
        if not excess > 1 or 2 * count > most:
            return solution
        count = min(most, count << 3)


def _transitions(job: Job, effective: Effective) -> tuple[Transition, ...]:
    frequencies = effective.transitions(np.array([job.hamiltonian.offsets(each) for each in job.gate_charges]))
    rows = []
    for place, gate_charge in enumerate(job.gate_charges):
        for level in range(job.levels):
            frequency = effective.terms.estimate(frequencies[:, place, level])
            resolved = frequency.value > frequency.error
            # Otherwise its value plus its error is stated as a bound.
            frequency = frequency if resolved else frequency.widened(_BOUND * frequency.error)
            rows.append(Transition(gate_charge, level + 1, frequency, resolved))
    return tuple(rows)


def _sampling_cost(ensemble: BathEnsemble) -> float:
    """Return roughly the seconds that one core took for the samples."""
    branches = len(ensemble.split.stiffness)
    per_slice = branches * (1e-7 + 3e-10 * branches) + 1e-6
    return sum(each.samples * each.lattice.slices * per_slice for each in ensemble.lattices)
