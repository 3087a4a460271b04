"""From an ensemble to a result."""

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from lftorch.circuit.hamiltonian import GateCharge, Hamiltonian
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import checked_disorder, checked_gate_charges
from lftorch.paths.analysis import diagnostics
from lftorch.paths.analysis.average import root_of
from lftorch.paths.analysis.disorder import dephasing_of
from lftorch.paths.analysis.effective import EffectiveFrequency, effective_frequency, unbinned_correlator
from lftorch.paths.analysis.mixing import mixing_of
from lftorch.paths.analysis.reweight import setting_of
from lftorch.paths.analysis.spectrum import Question, Spectrum, lattice_spectrum, matrix_setting
from lftorch.paths.analysis.topology import phase_slips
from lftorch.paths.ensemble.ensemble import Ensemble, LatticeEnsemble
from lftorch.results.estimate import Estimate
from lftorch.results.result import LatticeResult, MatrixElement, Result, Transition
from lftorch.statistics.continuum import extrapolate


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
    question = Question(job.hamiltonian, offsets, levels, ensemble.sketch, ensemble.seed, nearby)
    spectra = [lattice_spectrum(each, question, probe_only=not in_matrix) for each in ensemble.lattices]
    lattices = tuple(map(_lattice_result, ensemble.lattices, spectra, [labels] * len(spectra)))

    warnings = [*ensemble.warnings, *_check_each_lattice(ensemble, labels, spectra, lattices)]
    transitions, order = _transitions(ensemble, labels, spectra, warnings)
    dephasing = None
    if draws and not nearby:
        dephasing, doubts = dephasing_of(ensemble, draws)
        warnings += doubts
    if ensemble.lattices[0].matrices and (dephasing or not in_matrix):
        warnings += _check_probe(ensemble)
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
    """Return the probe's effective frequencies on each lattice, at zero gate charge or one that the job listed."""
    hamiltonian = ensemble.job.hamiltonian
    setting = setting_of(ensemble.lattices[0], hamiltonian.offsets(checked_gate_charges(hamiltonian, [gate_charge])[0]))
    if setting is None:
        raise InputError(f"gate_charge must be 0 or one of the job's gate_charges, but is {show(gate_charge)}.")
    return [effective_frequency(each.lattice, unbinned_correlator(each, setting)) for each in ensemble.lattices]


def _name(level: int, label: GateCharge) -> str:
    return f"f0{level} at gate charge {show(label)}"


def _lattice_result(ensemble: LatticeEnsemble, spectrum: Spectrum, labels: Sequence[GateCharge]) -> LatticeResult:
    transitions = tuple(
        Transition(label, level, fit.estimate, fit.resolved)
        for label, found in zip(labels, spectrum.levels, strict=True)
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
    ensemble: Ensemble, labels: Sequence[GateCharge], spectra: list[Spectrum], results: Sequence[LatticeResult]
) -> Iterator[str]:
    fits = sum(len(result.transitions) for result in results)
    for each, spectrum, result in zip(ensemble.lattices, spectra, results, strict=True):
        yield from diagnostics.check_mixing(ensemble.job, ensemble.sampler, each.lattice, result.mixing)
        for label, found, sign in zip(labels, spectrum.levels, spectrum.signs, strict=True):
            hopeless = list(diagnostics.check_sign(each.lattice, show(label), sign))
            yield from hopeless
            for level, fit in enumerate([] if hopeless else found.frequencies, start=1):
                yield from diagnostics.check_frequency(each.lattice, _name(level, label), fit, fits)


def _transitions(
    ensemble: Ensemble, labels: Sequence[GateCharge], spectra: list[Spectrum], warnings: list[str]
) -> tuple[list[Transition], list[list[int]]]:
    """Extrapolate and judge every level. Also return, for each gate charge, the final number of each level found."""
    lattices, sketch = [each.lattice for each in ensemble.lattices], ensemble.sketch
    spacings, levels = [lattice.dt for lattice in lattices], len(spectra[0].levels[0].frequencies)
    rows: list[list[tuple[Estimate, bool]]] = [[] for _ in labels]
    for level in range(levels):
        fits = [[spectrum.levels[place].frequencies[level] for spectrum in spectra] for place in range(len(labels))]
        family = [[fit.estimate for fit in series] for series in fits]
        limits = extrapolate(spacings, sketch.fastest, family)
        for row, label, series, (limit, quality) in zip(rows, labels, fits, limits, strict=True):
            name, resolved = _name(level + 1, label), all(fit.resolved for fit in series)
            if not resolved and math.isfinite(limit.value):
                # Near zero only the squares have Gaussian errors, and all lattices may resolve what one cannot.
                ((square, quality),) = extrapolate(spacings, sketch.fastest, [[fit.square for fit in series]])
                limit, resolved = root_of(square)
                warnings += [] if resolved else [diagnostics.unresolved(name, limit, lattices[0].beta)]
            warnings += diagnostics.check_limit(name, quality, levels * len(labels))
            row.append((limit, resolved))

    transitions, order = [], []
    for row, label in zip(rows, labels, strict=True):
        values = [estimate.value for estimate, _ in row]
        ranking = np.argsort(values, kind="stable")
        transitions += [Transition(label, level, *row[place]) for level, place in enumerate(ranking, start=1)]
        order.append([0, *(np.argsort(ranking) + 1).tolist()])
        if math.isfinite(values[0]):
            warnings += diagnostics.check_other_wells(sketch, [value for value in values if math.isfinite(value)])
    lowest = min(
        (each.frequency.value for each in transitions if math.isfinite(each.frequency.value)), default=math.inf
    )
    warnings += diagnostics.check_lattices(ensemble.job, sketch, lattices, lowest)
    return transitions, order


def _matrix_elements(
    ensemble: Ensemble, labels: Sequence[GateCharge], spectra: list[Spectrum], order: list[list[int]]
) -> Iterator[MatrixElement]:
    spacings, ports = [each.lattice.dt for each in ensemble.lattices], list(ensemble.job.hamiltonian.ports)
    for place, (label, numbers) in enumerate(zip(labels, order, strict=True)):
        tables = [spectrum.levels[place].elements for spectrum in spectra]
        for pair in sorted(set.intersection(*map(set, tables))):
            limits = [
                extrapolate(spacings, ensemble.sketch.fastest, [series])[0].estimate
                for series in zip(*(table[pair] for table in tables), strict=True)
            ]
            limits = [Estimate(max(each.value, 0.0), each.error, each.systematic) for each in limits]
            lower, upper = sorted(numbers[level] for level in pair)
            for port, phase, charge in zip(ports, limits[: len(ports)], limits[len(ports) :], strict=True):
                yield MatrixElement(label, (lower, upper), port, phase, charge)


def _check_probe(ensemble: Ensemble) -> Iterator[str]:
    """Questions that only the probe can answer are about level 1 only if the probe's lowest level is the matrix's."""
    finest, hamiltonian = ensemble.lattices[0], ensemble.job.hamiltonian
    question = Question(hamiltonian, [finest.offsets[1]], 1, ensemble.sketch, ensemble.seed)
    probe, matrix = (
        lattice_spectrum(finest, question, probe_only=only).levels[0].frequencies[0].estimate for only in (True, False)
    )
    if not abs(probe.value - matrix.value) <= 4.5 * math.hypot(probe.error, matrix.error):
        yield (
            "Charge disorder, new gate charges and nearby devices rest on a single operator, which gives "
            f"f01 = {probe} GHz "
            f"where all operators give {matrix} GHz, more than 4.5 errors away. List the gate charges in the job."
        )
