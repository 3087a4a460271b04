"""A job's results by the exact method."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lftorch.circuit.copies import copied
from lftorch.circuit.hamiltonian import Array, GateCharge, Hamiltonian
from lftorch.core.exact.disorder import charge_spread
from lftorch.core.exact.eigensystem import ExactEigensystem
from lftorch.core.exact.elements import matrix_elements
from lftorch.core.exact.goal import GrowthLimit
from lftorch.core.exact.model import Model
from lftorch.core.exact.size import Sizes, exact_size
from lftorch.core.exact.solve import lowest_states
from lftorch.core.exact.states import States
from lftorch.core.exact.together import SHARE_TOGETHER, SolvedSetting, solve_together
from lftorch.core.exact.tolerances import DEFAULT_PRECISION, allowed_errors, first_tolerance
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.results.estimate import Estimate
from lftorch.results.precision import Precision
from lftorch.results.result import Dephasing, MatrixElement, Transition
from lftorch.results.spectrum import Spectrum

# Charge disorder solves at most so many gate charges, and as many as are expected to take so many seconds.
_MOST_CHARGES, _DISORDER_SECONDS = 512, 20.0
# σ is trusted if its error is below this share of it, or below this in GHz (0.1 Hz).
_SIGMA_SHARE, _NEGLIGIBLE_SIGMA = 0.01, 1e-10

_REMEDIES = {
    GrowthLimit.TIME: "the time ran out. Allow more (--time), or ask for fewer levels",
    GrowthLimit.MEMORY: "a larger basis would not fit in 2 GB of memory. Ask for fewer levels, or use another method",
    GrowthLimit.PROGRESS: "a larger basis did not lower it. Ask for less (--precision), or use another method",
    None: "that is the rounding error of double precision. Ask for less (--precision)",
}


def exact_spectrum(
    job: Job, *, precision: Precision | None = None, seconds: float | None = None, device: str = "cpu"
) -> Spectrum:
    """Diagonalize a circuit of a few variables. Each error is the convergence of its value, and all systematic.

    Args:
        precision: the error that a transition may have without a warning. The basis grows to 1 kHz in any case.
        seconds: the wall time after which no basis grows further.
        device: that of the tensors which its states give.

    Raises:
        InputError: at once, if ``exact_size`` finds the circuit too large.
    """
    return exact_spectra([job], precision=precision, seconds=seconds, device=device)[0]


def exact_spectra(
    jobs: Sequence[Job], *, precision: Precision | None = None, seconds: float | None = None, device: str = "cpu"
) -> list[Spectrum]:
    """Return the ``exact_spectrum`` of each job. Circuits that differ only in their values are solved together."""
    start, judge = time.monotonic(), Sizes(exact_size)
    sizes = [judge(job.hamiltonian, job.levels) for job in jobs]
    if large := [size.reason for size in sizes if not size.feasible]:
        raise InputError(f"the exact method cannot be used: {large[0]}. Use another method, or fewer levels.")
    precision, whole = precision or DEFAULT_PRECISION, math.inf if seconds is None else seconds
    known = solve_together(jobs, precision, start + SHARE_TOGETHER * whole, device)
    shared, spectra = (time.monotonic() - start) / max(len(jobs), 1), []
    for place, (job, own, size) in enumerate(zip(jobs, known, sizes, strict=True)):
        left = (start + whole - time.monotonic()) / (len(jobs) - place)
        found = completed_spectrum(job, own, precision, left, device)
        spectra.append(copied(found, reason=size.reason, total_seconds=found.total_seconds + shared))
    return spectra


def completed_spectrum(
    job: Job, known: Sequence[SolvedSetting | None], precision: Precision, seconds: float | None, device: str
) -> Spectrum:
    """Return a job's spectrum, with no reason. Gate charges that are not ``known`` are solved one by one."""
    start, hamiltonian = time.monotonic(), job.hamiltonian
    deadline = math.inf if seconds is None else start + seconds
    transitions: list[Transition] = []
    elements: list[MatrixElement] = []
    warnings, eigensystems = [], []
    for number, (label, solved) in enumerate(zip(job.gate_charges, known, strict=True)):
        if solved is None:
            # The time left is shared evenly among the gate charges to come, and the charge disorder.
            shares, now = known[number:].count(None) + bool(job.charge_disorder), time.monotonic()
            solved = _alone(job, label, precision, now + (deadline - now) / shares, device)
            warnings += _shortfall(label, solved.frequencies, precision, solved.system.states.limit)
        eigensystems.append(solved.system)
        transitions += [Transition(label, k, f, f.value > f.error) for k, f in enumerate(solved.frequencies, start=1)]
        elements += solved.elements
    dephasing = None
    if job.charge_disorder:
        dephasing = _dephasing(hamiltonian, job.charge_disorder, deadline, device)
        if dephasing.sigma.error > max(_SIGMA_SHARE * dephasing.sigma.value, _NEGLIGIBLE_SIGMA):
            remedy = "Allow more time (--time)" if time.monotonic() > deadline else "Take its error as it stands"
            warnings.append(
                f"The spread σ = {dephasing.sigma} GHz has an error above {_SIGMA_SHARE:.0%} of it: f01 varies too "
                f"little, or too sharply, for the gate charges that could be solved. {remedy}."
            )
    return Spectrum(
        method="exact",
        transitions=tuple(transitions),
        matrix_elements=tuple(elements),
        dephasing=dephasing,
        warnings=tuple(warnings),
        total_seconds=time.monotonic() - start,
        eigensystems=tuple(eigensystems),
    )


def _alone(job: Job, label: GateCharge, precision: Precision, deadline: float, device: str) -> SolvedSetting:
    model = Model.of(job.hamiltonian, job.hamiltonian.offsets(label))
    states = _converged(model, job.levels, precision, deadline, device)
    elements = matrix_elements(job, label, states.arrays) if job.matrix_elements else []
    return SolvedSetting(ExactEigensystem(model, states), _frequencies(states), elements)


def _allowed(precision: Precision, frequency: float) -> float:
    return float(allowed_errors(precision, frequency))


def _converged(model: Model, levels: int, precision: Precision, deadline: float, device: str) -> States:
    """Return states that meet the precision. A relative one may need a second solve, once f01 is known."""

    def solve(tolerance: float) -> States:
        return lowest_states(model, levels + 1, tolerance=tolerance, device=device, seconds=deadline - time.monotonic())

    states = solve(first_tolerance(precision))
    frequencies = _frequencies(states)
    if precision.relative and not states.limit and any(f.error > _allowed(precision, f.value) for f in frequencies):
        finer = solve(_allowed(precision, frequencies[0].value - frequencies[0].error))
        return (
            finer
            if finer.arrays.errors.max() < states.arrays.errors.max()
            else States(replace(states.arrays, limit=finer.limit), device)
        )
    return states


def _frequencies(states: States) -> list[Estimate]:
    """Return the transitions. Both of their levels are upper bounds, so that the errors can only cancel."""
    (ground, *energies), (own, *errors) = states.arrays.energies.tolist(), states.arrays.errors.tolist()
    bounds = [max(error, own) for error in errors]
    return [Estimate(each - ground, bound, bound) for each, bound in zip(energies, bounds, strict=True)]


def _shortfall(
    label: GateCharge, frequencies: Sequence[Estimate], precision: Precision, limit: GrowthLimit | None
) -> list[str]:
    """Return a warning about the transition that misses the precision most, if any does."""
    excesses = [each.error / _allowed(precision, each.value) for each in frequencies]
    worst = int(np.argmax(excesses))
    if excesses[worst] <= 1:
        return []
    missed, frequency = sum(excess > 1 for excess in excesses), frequencies[worst]
    others = f" So has {missed - 1} other transition." if missed == 2 else f" So have {missed - 1} other transitions."
    return [
        f"At n_g = {label}, f0{worst + 1} has an error of {_spelled(frequency.error)}, above the limit of "
        f"{_spelled(_allowed(precision, frequency.value))}: {_REMEDIES[limit]}.{others * (missed > 1)}"
    ]


def _spelled(frequency: float) -> str:
    unit, size = next(
        (each for each in (("GHz", 1.0), ("MHz", 1e-3), ("kHz", 1e-6)) if frequency >= each[1]), ("Hz", 1e-9)
    )
    return f"{frequency / size:.3g} {unit}"


def _dephasing(hamiltonian: Hamiltonian, draws: int, deadline: float, device: str) -> Dephasing:
    compact = hamiltonian.compact

    def frequency(charges: Array, tolerance: float) -> Estimate:
        offsets = np.zeros(len(compact))
        offsets[compact] = charges
        model, seconds = Model.of(hamiltonian, offsets), deadline - time.monotonic()
        return _frequencies(lowest_states(model, 2, tolerance=tolerance, device=device, seconds=seconds))[0]

    most = min(_MOST_CHARGES, int(_DISORDER_SECONDS / exact_size(hamiltonian, 1).seconds))
    return charge_spread(frequency, int(compact.sum()), draws, most, lambda: time.monotonic() > deadline)
