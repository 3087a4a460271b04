"""From an ensemble to a result."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge, Hamiltonian
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import Job, checked_disorder, checked_gate_charges
from lftorch.lattice.approximate_spectrum import approximate_spectrum
from lftorch.paths.analysis import diagnostics
from lftorch.paths.analysis.average import NO_FREQUENCY, RESOLUTION, Frequency, root_of, upper_bound
from lftorch.paths.analysis.comparison import Comparison
from lftorch.paths.analysis.disorder import dephasing_of
from lftorch.paths.analysis.effective import EffectiveFrequency, effective_frequency, unbinned_correlator
from lftorch.paths.analysis.mixing import mixing_of
from lftorch.paths.analysis.noisy_limit import NOISY, noisy_limit
from lftorch.paths.analysis.reweight import setting_of
from lftorch.paths.analysis.spectrum import LatticeLevels, Question, lattice_spectrum, matrix_setting
from lftorch.paths.analysis.thermal import Symmetry, symmetry_of
from lftorch.paths.analysis.topology import phase_slips
from lftorch.paths.ensemble.ensemble import Ensemble, LatticeEnsemble
from lftorch.paths.opinion.choice import charge_shifts, second_opinion
from lftorch.results.estimate import Estimate
from lftorch.results.result import LatticeResult, MatrixElement, Result, Transition
from lftorch.statistics.continuum import extrapolate

# In errors. Two fits of the same level differ by more less than once in 100,000 times.
_LARGEST_DIFFERENCE = 4.5


class _Setting(NamedTuple):
    """One setting of the gate charges. The operator of level 1 is ``odd`` if its correlator can hold no constant.

    ``samples`` is the least effective sample size of any lattice.
    """

    label: GateCharge
    comparison: Comparison
    odd: bool
    samples: float


def analyze(
    ensemble: Ensemble,
    *,
    gate_charges: object = None,
    charge_disorder: int | None = None,
    nearby: Hamiltonian | None = None,
) -> Result:
    """Return the job's results, or the answer to a new question, without sampling.

    Args:
        gate_charges: other settings than the job's. At one that the job did not list, only level 1 is given.
        charge_disorder: another number of random gate charges.
        nearby: a device with the same branches but other values, to which level 1 is reweighted.

    Raises:
        InputError: if ``nearby`` is too far from the sampled device for its paths to serve.
    """
    began, job = time.perf_counter(), ensemble.job
    labels = job.gate_charges if gate_charges is None else checked_gate_charges(job.hamiltonian, gate_charges)
    if nearby is not None and not isinstance(nearby, Hamiltonian):
        raise InputError(f"nearby must be a Hamiltonian, but is {show(nearby)}.")
    if nearby and charge_disorder:
        raise InputError("charge_disorder cannot be combined with nearby: sample that device directly.")
    draws = job.charge_disorder if charge_disorder is None else checked_disorder(job.hamiltonian, charge_disorder)

    offsets = [job.hamiltonian.offsets(label) for label in labels]
    in_matrix = not nearby and all(matrix_setting(ensemble.lattices[0], each) is not None for each in offsets)
    levels = job.levels if in_matrix else 1
    shifts = _charge_shifts(ensemble, offsets) if in_matrix else None
    question = Question(
        job.hamiltonian, offsets, levels, ensemble.approximation, ensemble.seed, nearby, charge_shifts=shifts
    )
    spectra = [lattice_spectrum(each, question, interpolator_only=not in_matrix) for each in ensemble.lattices]
    settings = _settings(ensemble, labels, offsets, nearby)
    lattices = tuple(map(_lattice_result, ensemble.lattices, spectra, [settings] * len(spectra)))

    warnings = [*ensemble.warnings, *_check_each_lattice(ensemble, settings, spectra, lattices)]
    transitions, order = _transitions(ensemble, settings, spectra, warnings)
    dephasing = None
    if draws and not nearby:
        dephasing, doubts = dephasing_of(ensemble, draws)
        warnings += doubts
    if ensemble.lattices[0].matrices and (dephasing or not in_matrix):
        warnings += _check_interpolator(ensemble)
    return Result(
        transitions=tuple(transitions),
        matrix_elements=tuple(_matrix_elements(ensemble, labels, spectra, order)),
        dephasing=dephasing,
        phase_slips=phase_slips(ensemble.lattices[0]),
        continuum=len(lattices) > 1,
        lattices=lattices,
        warnings=tuple(dict.fromkeys(warnings)),
        seed=ensemble.seed,
        sampling_seconds=ensemble.sampling_seconds,
        total_seconds=ensemble.total_seconds + time.perf_counter() - began,
    )


def effective_frequencies(ensemble: Ensemble, gate_charge: GateCharge = 0.0) -> list[EffectiveFrequency]:
    """Return the effective frequencies of f01 on each lattice, at zero gate charge or one that the job listed.

    Examples:
        >>> circuit = lftorch.Circuit().add_junction(0, "pad", EJ="15 GHz", C="70 fF")
        >>> job = lftorch.Job(circuit.hamiltonian(), dt="20 ps", beta="0.8 ns")
        >>> (lattice,) = lftorch.effective_frequencies(lftorch.sample(job, sweeps=2000, seed=1, threads=1))
        >>> 5.1 < float(lattice.cosh[0]) < 5.7  # GHz
        True
    """
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be what sample returns, but is of type {type(ensemble).__name__}.")
    hamiltonian = ensemble.job.hamiltonian
    setting = setting_of(ensemble.lattices[0], hamiltonian.offsets(checked_gate_charges(hamiltonian, [gate_charge])[0]))
    if setting is None:
        raise InputError(f"gate_charge must be 0 or one of the job's gate_charges, but is {show(gate_charge)}.")
    return [effective_frequency(each.lattice, unbinned_correlator(each, setting)) for each in ensemble.lattices]


def _charge_shifts(ensemble: Ensemble, offsets: Sequence[Array]) -> Array | None:
    """Return them if the operators are tabulated, and so know nothing of gate charges."""
    job, approximation = ensemble.job, ensemble.approximation
    return charge_shifts(job.hamiltonian, approximation, offsets, job.levels) if approximation.targets else None


def _name(level: int, label: GateCharge) -> str:
    return f"f0{level} at gate charge {show(label)}"


def _settings(
    ensemble: Ensemble, labels: Sequence[GateCharge], offsets: Sequence[Array], nearby: Hamiltonian | None
) -> list[_Setting]:
    job, lattices = ensemble.job, [each.lattice for each in ensemble.lattices]
    device, rough = (nearby, approximate_spectrum(nearby)) if nearby else (job.hamiltonian, ensemble.approximation)
    opinions = [second_opinion(device, rough, each, job.levels, settings=len(offsets)) for each in offsets]
    samples = min(mixing_of(each).effective_samples for each in ensemble.lattices)
    return [
        _Setting(label, Comparison(opinion, rough, lattices), symmetry_of(device, each) is not Symmetry.NONE, samples)
        for label, each, opinion in zip(labels, offsets, opinions, strict=True)
    ]


def _stated(setting: _Setting, level: int, estimate: Estimate, resolved: bool, square: Estimate) -> Transition:
    """Return a transition. One that is not resolved is printed as a bound, so it has a value only if that is proved.

    A slow term bounds level 1 only if no constant could have made it, and if it is not the heat in another well.
    """
    if not resolved:
        estimate = NO_FREQUENCY.estimate
        if level == 1 and setting.odd:
            estimate = upper_bound(square, min(each.beta for each in setting.comparison.lattices), setting.samples)
        if not setting.comparison.allows_bound(level, estimate.value + estimate.error):
            estimate = NO_FREQUENCY.estimate
    return Transition(setting.label, level, estimate, resolved)


def _lattice_result(ensemble: LatticeEnsemble, spectrum: LatticeLevels, settings: Sequence[_Setting]) -> LatticeResult:
    transitions = tuple(
        _stated(setting, level, fit.estimate, fit.resolved, fit.square)
        for setting, found in zip(settings, spectrum.levels, strict=True)
        for level, fit in enumerate(found.frequencies, start=1)
    )
    return LatticeResult(
        dt=ensemble.lattice.dt,
        beta=ensemble.lattice.beta,
        samples=ensemble.samples,
        transitions=transitions,
        signs=tuple(spectrum.signs),
        fit_quality=min(fit.quality for found in spectrum.levels for fit in found.frequencies),
        mixing=mixing_of(ensemble),
        reweighted_samples=spectrum.reweighted_samples,
    )


def _check_each_lattice(
    ensemble: Ensemble, settings: Sequence[_Setting], spectra: list[LatticeLevels], results: Sequence[LatticeResult]
) -> Iterator[str]:
    fits = sum(len(result.transitions) for result in results)
    suited = settings[0].comparison.opinion.wave_functions is not None
    for each, spectrum, result in zip(ensemble.lattices, spectra, results, strict=True):
        yield from diagnostics.check_mixing(ensemble.job, ensemble.sampler, each.lattice, result.mixing, suited=suited)
        for (label, *_), found, sign in zip(settings, spectrum.levels, spectrum.signs, strict=True):
            hopeless = list(diagnostics.check_sign(each.lattice, show(label), sign))
            yield from hopeless
            for level, fit in enumerate([] if hopeless else found.frequencies, start=1):
                yield from diagnostics.check_frequency(each.lattice, _name(level, label), fit, fits)


def _transitions(
    ensemble: Ensemble, settings: Sequence[_Setting], spectra: list[LatticeLevels], warnings: list[str]
) -> tuple[list[Transition], list[list[int]]]:
    """Extrapolate and judge every level. Also return, for each gate charge, the final number of each level found."""
    spacings, fastest = [each.lattice.dt for each in ensemble.lattices], ensemble.approximation.fastest
    levels = len(spectra[0].levels[0].frequencies)
    rows: list[list[Transition]] = [[] for _ in settings]
    for level in range(1, levels + 1):
        fits = [[each.levels[place].frequencies[level - 1] for each in spectra] for place in range(len(settings))]
        limits = extrapolate(spacings, fastest, [[fit.estimate for fit in series] for series in fits])
        for row, setting, series, (limit, quality) in zip(rows, settings, fits, limits, strict=True):
            resolved, square = all(fit.resolved for fit in series), NO_FREQUENCY.square
            if _only_noisy(ensemble, limit, series):
                limit, quality = noisy_limit(spacings, fastest, [fit.estimate for fit in series])
                resolved = limit.value > 2 * RESOLUTION * limit.error
            elif not resolved and math.isfinite(limit.value):
                # Near zero only the squares have Gaussian errors, and all lattices may resolve what one cannot.
                ((square, quality),) = extrapolate(spacings, fastest, [[fit.square for fit in series]])
                limit, resolved = root_of(square)
            warnings += diagnostics.check_limit(_name(level, setting.label), quality, levels * len(settings))
            row.append(_stated(setting, level, limit, resolved, square))

    transitions, order = [], []
    for row, setting in zip(rows, settings, strict=True):
        ranking = setting.comparison.ranking([each.frequency for each in row])
        ranked = [replace(row[place], level=level) for level, place in enumerate(ranking.tolist(), start=1)]
        transitions += ranked
        order.append([0, *(np.argsort(ranking) + 1).tolist()])
        warnings += _check_levels(ensemble.job, setting, ranked)
    return transitions, order


def _only_noisy(ensemble: Ensemble, limit: Estimate, fits: Sequence[Frequency]) -> bool:
    """Return whether a level has its own operator and is clear of zero on every lattice, but its limit is imprecise."""
    clear = all(fit.estimate.value > RESOLUTION / 2 * fit.estimate.error for fit in fits)
    return bool(ensemble.approximation.targets) and len(fits) > 1 and clear and limit.error > NOISY * limit.value


def _check_levels(job: Job, setting: _Setting, transitions: Sequence[Transition]) -> Iterator[str]:
    """Hold the levels at one setting of the gate charges to the second opinion."""
    comparison = setting.comparison
    lowest, finest = comparison.expected(1).value, comparison.lattices[0]
    for each in transitions:
        name, found = _name(each.level, setting.label), each.frequency
        if each.resolved:
            doubts = list(comparison.check(each.level, name, found))
            lowest = found.value if each.level == 1 and not doubts else lowest
            yield from doubts
        elif math.isfinite(found.value):
            needed, remedy = 1 / (math.pi * max(lowest, 1e-12)), comparison.remedy
            if finest.beta < needed < diagnostics.longest_period(job, finest.dt):
                remedy = f"Use a lattice.beta near {needed:.2g} ns. {remedy}"
            yield diagnostics.bounded(name, found.value + found.error, finest.beta, remedy)
        else:
            yield comparison.missing(each.level, name)
    if (top := transitions[-1]).resolved and top.level == job.levels:
        yield from comparison.check_order(top.level, _name(top.level, setting.label), top.frequency)
    measured = [each.frequency.value for each in transitions if each.resolved]
    # The rough opinions are too uncertain to tell every level apart.
    if measured and not comparison.opinion.wave_functions:
        yield from diagnostics.check_other_wells(comparison.approximation, measured)
    yield from diagnostics.check_lattices(job, comparison, lowest)


def _matrix_elements(
    ensemble: Ensemble, labels: Sequence[GateCharge], spectra: list[LatticeLevels], order: list[list[int]]
) -> Iterator[MatrixElement]:
    spacings, ports = [each.lattice.dt for each in ensemble.lattices], list(ensemble.job.hamiltonian.ports)
    for place, (label, numbers) in enumerate(zip(labels, order, strict=True)):
        tables = [spectrum.levels[place].elements for spectrum in spectra]
        for pair in sorted(set.intersection(*map(set, tables))):
            limits = [
                extrapolate(spacings, ensemble.approximation.fastest, [series])[0].estimate
                for series in zip(*(table[pair] for table in tables), strict=True)
            ]
            limits = [Estimate(max(each.value, 0.0), each.error, each.systematic) for each in limits]
            lower, upper = sorted(numbers[level] for level in pair)
            for port, phase, charge in zip(ports, limits[: len(ports)], limits[len(ports) :], strict=True):
                yield MatrixElement(label, (lower, upper), port, phase, charge)


def _check_interpolator(ensemble: Ensemble) -> Iterator[str]:
    """The interpolating operator's own answers are about level 1 only if its lowest level is the matrix's."""
    finest, hamiltonian = ensemble.lattices[0], ensemble.job.hamiltonian
    offsets = [finest.offsets[1]]
    shifts = _charge_shifts(ensemble, offsets)
    question = Question(hamiltonian, offsets, 1, ensemble.approximation, ensemble.seed, charge_shifts=shifts)
    interpolator, matrix = (
        lattice_spectrum(finest, question, interpolator_only=only).levels[0].frequencies[0].estimate
        for only in (True, False)
    )
    if not abs(interpolator.value - matrix.value) <= _LARGEST_DIFFERENCE * math.hypot(interpolator.error, matrix.error):
        yield (
            "Charge disorder, new gate charges and nearby devices rest on a single operator, which gives "
            f"f01 = {interpolator} GHz "
            f"where all operators give {matrix} GHz, more than {_LARGEST_DIFFERENCE} errors away. "
            "List the gate charges in the job."
        )
