"""A sweep of the gate charge as one job, since the core method gives any number of them at the cost of one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lftorch.job import MOST_GATE_CHARGES, Job
from lftorch.results.level_lines import ladders
from lftorch.results.spectrum import Spectrum


def merged_charges(jobs: Sequence[Job]) -> Sequence[Job]:
    """Return one job, if the jobs differ only in their one gate charge; or else the jobs as they are."""
    charges = [charge for job in jobs for charge in job.gate_charges]
    distinct = len(set(map(repr, charges))) == len(charges) == len(jobs)
    if distinct and 1 < len(jobs) <= MOST_GATE_CHARGES and all(_alike(jobs[0], job) for job in jobs[1:]):
        return [replace(jobs[0], gate_charges=tuple(charges))]
    return jobs


def separate_charges(spectrum: Spectrum) -> list[Spectrum]:
    """Return the part of the core method's spectrum at each gate charge."""
    return [
        replace(
            spectrum,
            transitions=tuple(ladder),
            matrix_elements=tuple(
                each for each in spectrum.matrix_elements if each.gate_charge == ladder[0].gate_charge
            ),
            eigensystems=spectrum.eigensystems[place : place + 1],
            lattices=tuple(
                replace(each, transitions=tuple(ladders(each.transitions)[place])) for each in spectrum.lattices
            ),
        )
        for place, ladder in enumerate(ladders(spectrum.transitions))
    ]


def _alike(first: Job, second: Job) -> bool:
    """Whether two jobs with the same bath have the same core, and ask the same of it."""
    circuits = first.hamiltonian, second.hamiltonian
    arrays = ((*each.junctions, *each.inductors, each.common_gate, *each.ports.values()) for each in circuits)
    asked = [
        (job.levels, job.matrix_elements, job.charge_disorder, list(job.hamiltonian.ports)) for job in (first, second)
    ]
    return asked[0] == asked[1] and all(np.array_equal(*pair) for pair in zip(*arrays, strict=True))
