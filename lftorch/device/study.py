"""What is asked of a method beyond a job's own levels, and what is made of its spectrum. Every public path uses it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lftorch.circuit.copies import copied
from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.core.eigensystem import Eigensystem
from lftorch.core.exact.eigensystem import ExactEigensystem
from lftorch.device.couplings import Couplings, Labelled
from lftorch.device.labels import LEAST_WEIGHT, Labels, labels_of
from lftorch.device.reach import high_levels_needed, levels_needed
from lftorch.device.trimming import trimmed
from lftorch.driver.study import Study
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.results.level_lines import ladders
from lftorch.results.precision import Precision
from lftorch.results.spectrum import Spectrum
from lftorch.statistics.variations import spread

if TYPE_CHECKING:
    from lftorch.core.eigenstates import BathEigensystem


def to_solve(job: Job, method: str) -> Job:
    """Return the job with as many levels as hold the states that its questions need."""
    quanta = 2 if job.couplings else 0
    levels = levels_needed(job, method, quanta) if quanta else job.levels
    if job.noise:
        from lftorch.device.coherence import levels_for_coherence

        levels = max(levels, levels_for_coherence(job, method))
    if job.noise and method == "core":  # its operators come with its matrix elements
        job = replace(job, matrix_elements=True)
    return job if levels == job.levels else replace(job, levels=levels)


def answered(job: Job, solved: Spectrum, precision: Precision | None) -> Spectrum:
    """Return the spectrum with its labels and all else that the job asks for, and with only the job's levels."""
    if job.gradients:
        from lftorch.device.gradients.slopes import with_gradients

        solved = with_gradients(job, solved)
    if job.noise and not solved.eigensystems:
        from lftorch.device.coherence import NO_COHERENCE

        solved = replace(solved, warnings=(*solved.warnings, NO_COHERENCE))
    if not solved.eigensystems:
        missing = "There are no couplings, which need the exact or the core method. Ask for one of them (--method)."
        unlabelled = replace(
            solved, warnings=(*solved.warnings, *[missing] * (job.couplings and solved.method == "paths"))
        )
        return trimmed(unlabelled, job.levels, set(), precision)
    labels = [labels_of(job.hamiltonian, system, solved.method) for system in solved.eigensystems]
    spectrum = _labelled(solved, labels, job.levels)
    used: set[int] = set()  # the levels on which a reported number rests
    if job.couplings:
        spectrum = _with_couplings(job.hamiltonian, spectrum, labels, used)
        spectrum = replace(spectrum, notes=(*spectrum.notes, *_imprecise(spectrum, precision)))
    if job.noise:
        from lftorch.device.coherence import with_coherence

        spectrum = with_coherence(job, spectrum, labels, used)
        spectrum = spectrum if job.matrix_elements else replace(spectrum, matrix_elements=())
    spectrum = trimmed(copied(spectrum, job=job), job.levels, used, precision)
    return copied(spectrum, notes=(*spectrum.notes, *_passed_over(spectrum))) if spectrum.array_modes else spectrum


DEVICE = Study(to_solve, answered)


def _labelled(spectrum: Spectrum, labels: list[Labels], levels: int) -> Spectrum:
    rows, notes = [], list(spectrum.notes)
    for own, ladder in zip(labels, ladders(spectrum.transitions), strict=True):
        rows += [copied(row, label=label and dict(label)) for row, label in zip(ladder, own.labels[1:], strict=False)]
        mixed = [str(row.level) for row in ladder[:levels] if own.labels[row.level] is None]
        if own.fault:
            notes.append(f"The levels have no labels, because {own.fault}.")
        elif mixed:
            which = f"Levels {', '.join(mixed)} are" if mixed[1:] else f"Level {mixed[0]} is"
            note = f"{which} too mixed to label: no product of the modes' own states has a share of {LEAST_WEIGHT:.0%}."
            notes.append(_placed(note, ladder[0].gate_charge, len(labels)))
    return copied(spectrum, transitions=tuple(rows), notes=tuple(dict.fromkeys(notes)))


def _with_couplings(circuit: Hamiltonian, spectrum: Spectrum, labels: list[Labels], used: set[int]) -> Spectrum:
    for system, own, ladder in zip(spectrum.eigensystems, labels, ladders(spectrum.transitions), strict=True):
        solved = Labelled(system, own, np.array([0.0, *(row.frequency.error for row in ladder)]))
        where = ladder[0].gate_charge, len(labels)
        # Modes that are in the core only for their drag are no more the device's than those left in the bath.
        names = own.modes[: len(own.modes) - (bath.split.dragging if (bath := _of_bath(system)) else 0)]
        found = Couplings(names, solved, partial(_higher, circuit, system), where[0], spectrum.method)
        used |= found.used
        spectrum = replace(
            spectrum,
            modes=(*spectrum.modes, *found.modes),
            couplings=(*spectrum.couplings, *found.pairs),
            warnings=(*spectrum.warnings, *(_placed(each, *where) for each in found.warnings)),
            notes=(*spectrum.notes, *(_placed(each, *where) for each in found.notes)),
        )
    return spectrum


def _of_bath(system: Eigensystem) -> "BathEigensystem | None":
    if isinstance(system, ExactEigensystem):
        return None
    from lftorch.core.eigenstates import BathEigensystem

    return system if isinstance(system, BathEigensystem) else None


def _higher(circuit: Hamiltonian, own: Eigensystem) -> Labelled | None:
    """Return the core method's levels up to two quanta, to second order in the bath, if they can be had."""
    if (system := _of_bath(own)) is None:
        return None
    try:
        if (levels := high_levels_needed(circuit, system.core)) < system.energies.shape[1]:
            return None
        states = system.high_states(levels)
    except (InputError, np.linalg.LinAlgError):
        return None
    labels = labels_of(circuit, states, "core")
    return None if labels.fault else Labelled(states, labels, spread(states.energies), states.admixtures)


def _passed_over(spectrum: Spectrum) -> Iterator[str]:
    """Yield a note if the numbering of the levels skips array modes."""
    lowest = min((each.frequency.value for each in spectrum.array_modes), default=math.inf)
    if above := [row.level for row in spectrum.transitions if row.frequency.value > lowest]:
        yield (
            f"The array modes begin at {lowest:.4g} GHz, below level {min(above)}. States with a quantum in them are "
            "not counted among the levels."
        )


def _imprecise(spectrum: Spectrum, precision: Precision | None) -> list[str]:
    """The methods stop on the errors of the levels, which need not bound that of a sum of four."""
    worst = max((each.shift.error for each in spectrum.couplings if each.shift), default=0.0)
    if precision is None or precision.relative or not worst > precision.size:
        return []
    return [
        f"A shift has an error of {1e3 * worst:.2g} MHz, above the {1e3 * precision.size:.2g} MHz asked of the levels."
    ]


def _placed(text: str, gate_charge: object, settings: int) -> str:
    return text if settings == 1 else f"At n_g = {gate_charge}, {text[0].lower()}{text[1:]}"
