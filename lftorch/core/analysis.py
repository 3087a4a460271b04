"""From a sampled bath to the spectrum of every circuit that it serves."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import torch

from lftorch.core.array_modes import array_modes
from lftorch.core.dephasing import dephasing_of
from lftorch.core.diagnostics import check_levels, check_samples
from lftorch.core.effective import Effective
from lftorch.core.elements import matrix_elements
from lftorch.core.ensemble import BLOCKS, BathEnsemble
from lftorch.core.mean_field import MeanField, mean_field_states
from lftorch.core.point import Map, Point, Solution
from lftorch.core.prepared import Prepared
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.results.estimate import Estimate
from lftorch.results.precision import Precision
from lftorch.results.result import Transition
from lftorch.results.spectrum import BathLattice, Spectrum

MOST_LEVELS = 24
# The analysis may take about this part of the time that the sampling took.
ANALYSIS_SHARE = 0.5
# In GHz. Slips are left out below this rate, unless the gate charges are asked about, and it counts as an error.
_NEGLIGIBLE_SLIPS = 1e-7
# In GHz: how far the basis converges, if the precision does not ask for more.
_BASIS_TOLERANCE, _LARGEST_BASIS = 1e-6, 400
# States up to this part of the lowest mode are kept at the ends of the windows, up to this many beyond those wanted.
# So is one that lies closer than the last number times that mode to one that is kept.
_LOW, _MOST_SPARE, _CLOSE = 0.7, 4, 0.05
_FEWEST_WINDOWS = 2 * BLOCKS


def analyze_bath(
    ensemble: BathEnsemble,
    jobs: Sequence[Job] | None = None,
    *,
    precision: Precision | None = None,
    device: torch.device | str = "cpu",
    pool: Executor | None = None,
    points: int | None = None,
) -> list[Spectrum]:
    """Return the spectrum of each job, or of the ensemble's own. The result depends on the arguments alone.

    Args:
        jobs: circuits with the ensemble's bath. They may differ from its own in anything that acts on the core alone.
        precision: no more windows are propagated than this needs.
        pool: threads that share the work.
        points: how many jobs share the time, if ``jobs`` are only some of them.
    """
    began, jobs = time.perf_counter(), jobs or [ensemble.job]
    prepared, threads = Prepared(ensemble), pool.map if pool else map
    seconds = ANALYSIS_SHARE * _sampling_cost(ensemble) / (points or len(jobs))
    doubts = [*ensemble.warnings, *(warning for each in ensemble.lattices for warning in check_samples(each))]

    def spectrum(job: Job) -> Spectrum:
        point = converged_point(prepared, job, precision, torch.device(device))
        return _spectrum(ensemble, job, point, precision, seconds, threads if len(jobs) == 1 else map)

    results = list(threads(spectrum, jobs) if len(jobs) > 1 else map(spectrum, jobs))
    # The points of a sweep share the time, so that their sum is the whole.
    sampling, total = ensemble.sampling_seconds, ensemble.total_seconds + time.perf_counter() - began
    shares = {"sampling_seconds": sampling / len(jobs), "total_seconds": total / len(jobs)}
    return [replace(each, warnings=(*doubts, *each.warnings), **shares) for each in results]  # type: ignore[arg-type]


def converged_point(prepared: Prepared, job: Job, precision: Precision | None, device: torch.device) -> Point:
    """Return the core in a basis that has converged."""
    split, shapes = prepared.split, prepared.lattices[0].bath.shapes
    if (branches := split.core_branches(job.hamiltonian)) is None:
        raise InputError("the circuit must differ from the ensemble's only in its flux or its weak junction's EJ.")
    if job.levels > MOST_LEVELS:
        raise InputError(f"measure.levels must be at most {MOST_LEVELS} for the core method, but is {job.levels}.")
    charged = job.charge_disorder or len(job.gate_charges) > 1
    families = [number for number, rate in enumerate(prepared.rates) if charged or rate > _NEGLIGIBLE_SLIPS]
    size = 2 * job.levels + (40 if families else 26)
    while True:
        states = mean_field_states(split, branches, size, job.levels + 1 + _MOST_SPARE, device)
        core = MeanField(states, shapes, len(states.energies), job.levels + 1)
        core = replace(core, low=_low(core, split.frequencies[0]))
        point = Point(prepared, core, families, elements=job.matrix_elements)
        tolerance = min(_BASIS_TOLERANCE, precision.allowed(core.energies[1]) / 10 if precision else math.inf)
        # The slips' own precision does not depend on their size.
        relative = all(np.abs(point.basis_changes[f"slip{number}"][0, :2, :2]).max() < 1e-4 for number in families)
        if (point.basis_error < tolerance and relative) or core.size < size or size >= _LARGEST_BASIS:
            return point
        size = min(3 * size // 2, _LARGEST_BASIS)


def _low(core: MeanField, slowest: float) -> int:
    """Return how many states to keep at the ends of the windows."""
    energies, low = core.energies, core.low
    if len(energies) < 2 * low:
        raise InputError(f"measure.levels must be at most {len(energies) // 2 - 1} for so short an array.")
    while low < min(core.low + _MOST_SPARE, len(energies) // 2) and (
        energies[low] < _LOW * slowest or energies[low] - energies[low - 1] < _CLOSE * slowest
    ):
        low += 1
    return low


def _spectrum(
    ensemble: BathEnsemble, job: Job, point: Point, precision: Precision | None, seconds: float, each: Map
) -> Spectrum:
    prepared, seed = point.prepared, ensemble.design.seed
    try:
        solution = _solution(job, point, precision, seconds, each)
    except np.linalg.LinAlgError:
        nothing = Estimate(math.nan, math.nan)
        rows = (Transition(n_g, level + 1, nothing, False) for n_g in job.gate_charges for level in range(job.levels))
        warning = f"The correlators of {job.levels} levels are not positive, as they must be. Ask for fewer levels."
        return Spectrum(method="core", transitions=tuple(rows), warnings=(warning,), seed=seed)

    left_out = 2 * sum(rate for number, rate in enumerate(prepared.rates) if number not in point.families)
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
    effective, core = solution.effective, point.core
    # A slip changes an operator directly by about its rate over the plasma frequency.
    doubts = point.shifts[1].admixtures[: job.levels + 1] + sum(prepared.rates) / prepared.fastest / 4
    elements = (
        element
        for gate_charge in (job.gate_charges if job.matrix_elements else ())
        for element in matrix_elements(job.hamiltonian, effective, core, prepared.gaussian, gate_charge, doubts)
    )
    one_junction = sum(prepared.rates) / max(prepared.split.junctions, 1)
    return Spectrum(
        method="core",
        transitions=_transitions(job, effective, left_out),
        matrix_elements=tuple(elements),
        dephasing=dephasing_of(effective, job.charge_disorder, seed) if job.charge_disorder else None,
        array_modes=array_modes(prepared.split, core, prepared.gaussian, prepared.self_energies, one_junction),
        continuum=len(ensemble.lattices) > 1,
        lattices=tuple(lattices),
        warnings=tuple(check_levels(point, job.levels)),
        seed=seed,
    )


def _solution(job: Job, point: Point, precision: Precision | None, seconds: float, each: Map) -> Solution:
    """Propagate more windows for as long as they lower an error that matters, and their share of the time lasts."""
    core = point.core
    links = sum(4 * lattice.unit * (2 + len(point.families) + job.matrix_elements) for lattice in point.lattices)
    # From the arithmetic alone, so that the result does not depend on the machine's load.
    cost = links * len(core.couplings) * core.low * core.size * (1e-10 * core.size + 2e-9) * (1 if core.real else 3)
    recorded = max(len(lattice.data.samples.windows.groups) for lattice in point.lattices)
    most = max(int(min(seconds / cost, recorded)), _FEWEST_WINDOWS)
    # The remainder has long tails, which a first look must be large enough to see.
    count = min(most, max(_FEWEST_WINDOWS, 2 ** int(math.log2(most / 8))))
    while True:
        solution = point.solve(count, each)
        rows = _transitions(job, solution.effective)
        allowed = [
            max(row.frequency.error / 3, precision.allowed(row.frequency.value) / 4 if precision else 0) for row in rows
        ]
        excess = max(solution.noise[row.level] / (limit or 1e-30) for row, limit in zip(rows, allowed, strict=True))
        if not excess > 1 or 2 * count > most:
            return solution
        count = min(most, count << 3)


def _transitions(job: Job, effective: Effective, doubt: float = 0.0) -> tuple[Transition, ...]:
    frequencies = effective.transitions(np.array([job.hamiltonian.offsets(each) for each in job.gate_charges]))
    return tuple(
        Transition(gate_charge, level + 1, effective.terms.estimate(frequencies[:, place, level]).widened(doubt), True)
        for place, gate_charge in enumerate(job.gate_charges)
        for level in range(job.levels)
    )


def _sampling_cost(ensemble: BathEnsemble) -> float:
    """Return roughly the seconds that one core took for the samples."""
    branches = len(ensemble.split.stiffness)
    per_slice = branches * (1e-7 + 3e-10 * branches) + 1e-6
    return sum(each.samples * each.lattice.slices * per_slice for each in ensemble.lattices)
