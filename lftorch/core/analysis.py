"""From a sampled bath to the spectrum of every circuit that it serves."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from copy import copy
from dataclasses import replace

import numpy as np
import torch

from lftorch.core.array_modes import array_modes, moved_modes
from lftorch.core.basis import converged_point
from lftorch.core.dephasing import dephasing_of
from lftorch.core.diagnostics import check_finite, check_levels, check_samples, mixed_with_modes
from lftorch.core.effort import Effort, seconds_per_point, solutions_of, transitions_of
from lftorch.core.eigenstates import BathEigensystem
from lftorch.core.elements import matrix_elements
from lftorch.core.ensemble import BathEnsemble
from lftorch.core.point import PointSolution, SolvedPoint
from lftorch.core.shared_work import SharedWork
from lftorch.core.slips import rough_rate
from lftorch.core.split import Split
from lftorch.job import Job
from lftorch.results.estimate import Estimate
from lftorch.results.precision import Precision
from lftorch.results.result import Transition
from lftorch.results.spectrum import BathLattice, Spectrum


def analyze_bath(
    ensemble: BathEnsemble,
    jobs: Sequence[Job] | None = None,
    *,
    precision: Precision | None = None,
    device: torch.device | str = "cpu",
    pool: Executor | None = None,
    shared: SharedWork | None = None,
    seconds: float | None = None,
) -> list[Spectrum]:
    """Return the spectrum of each job, or of the ensemble's own. It depends on the machine only through ``seconds``.

    Args:
        jobs: circuits with the ensemble's bath. They may differ from its own in anything that acts on the core alone.
        precision: no more windows are propagated than this needs.
        pool: threads that share the work.
        shared: that of a sweep of which ``jobs`` are some or all, and which is analysed more than once.
        seconds: the wall time after which neither a basis nor the number of windows grows further.
    """
    began, jobs = time.perf_counter(), jobs or [ensemble.job]
    deadline, where = math.inf if seconds is None else time.monotonic() + seconds, torch.device(device)
    shared, threads = shared or SharedWork(jobs), pool.map if pool else map
    effort = Effort(precision, seconds_per_point(ensemble, len(shared.jobs)), deadline, threads)
    shared.take_up(ensemble, where, effort)
    doubts = [*ensemble.warnings, *(warning for each in ensemble.lattices for warning in check_samples(each))]

    def spectrum(job: Job) -> Spectrum:
        if solved := shared.solved(job):
            return _spectrum(ensemble, job, *solved)
        parts = _settings(ensemble.split, job)
        own = effort._replace(seconds=effort.seconds / len(parts), each=threads if len(jobs) == 1 else map)
        return _joined([in_full(part, own, charged=len(job.gate_charges) > 1) for part in parts])

    def in_full(job: Job, own: Effort, *, charged: bool) -> Spectrum:
        point = converged_point(shared.prepared, job, precision, where, charged=charged, deadline=deadline)
        try:
            (solution,) = solutions_of([job], [point], own)
        except np.linalg.LinAlgError:
            return _sunk(job, ensemble.design.seed)
        return _spectrum(ensemble, job, point, solution)

    results = list(threads(spectrum, jobs) if len(jobs) > 1 else map(spectrum, jobs))
    # The points of a sweep share the time, so that their sum is the whole.
    sampling, total = ensemble.sampling_seconds, ensemble.total_seconds + time.perf_counter() - began
    shares = {"sampling_seconds": sampling / len(jobs), "total_seconds": total / len(jobs)}
    return [replace(each, warnings=(*doubts, *each.warnings), **shares) for each in results]  # type: ignore[arg-type]


def _sunk(job: Job, seed: int) -> Spectrum:
    """Return the spectrum of a job that has a state lost in the noise."""
    nothing = Estimate(math.nan, math.nan)
    rows = (Transition(n_g, level + 1, nothing, False) for n_g in job.gate_charges for level in range(job.levels))
    warning = f"The correlators of {job.levels} levels are not positive, as they must be. Ask for fewer levels."
    return Spectrum(method="core", transitions=tuple(rows), warnings=(warning,), seed=seed)


def _spectrum(ensemble: BathEnsemble, job: Job, point: SolvedPoint, solution: PointSolution) -> Spectrum:
    """Return that of a job whose gate charges differ only on the bath."""
    prepared, seed = point.prepared, ensemble.design.seed
    lattices = (
        BathLattice(
            dt=samples.lattice.dt,
            beta=samples.lattice.beta,
            samples=samples.samples,
            acceptance=float(samples.mean("accepted").mean),
            transitions=transitions_of(job, effective),
        )
        for samples, effective in zip(ensemble.lattices, solution.lattices, strict=True)
    )
    effective, circuit = solution.effective, job.hamiltonian
    transitions = transitions_of(job, effective)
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
