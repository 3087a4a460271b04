"""The matrix elements of a circuit's ports, with their convergence: each phase p·θ and charge (p·E_C n)/(p·E_C p)."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge
from lftorch.core.exact.series import Series
from lftorch.core.exact.solution import Solution
from lftorch.job import Job
from lftorch.results.estimate import Estimate
from lftorch.results.result import MatrixElement

# The rounding error of an element, as a share of the largest.
_ROUNDING = 1e-13
# Beyond so many matrix elements of one job, which take 100 MB, only those from the ground state are given.
_MOST_ELEMENTS = 200_000


def all_pairs(job: Job) -> bool:
    """Return whether a job gets the elements between all levels, and not only those from the ground state."""
    return len(job.gate_charges) * len(job.hamiltonian.ports) * math.comb(job.levels + 1, 2) <= _MOST_ELEMENTS


def matrix_elements(job: Job, label: GateCharge, states: Solution) -> list[MatrixElement]:
    """Return those of one model. An error is the change with the last basis, and the mixing that the levels' allow.

    Only the root sum of squares over a multiplet is well defined, and so only the change of that counts.
    """
    if not (ports := list(job.hamiltonian.ports.values())):
        return []
    rows = [(port, _conjugate(job.hamiltonian.charging, port)) for port in ports]
    sizes = np.abs([[(each.phase(port), each.derivative(own)) for port, own in rows] for each in states.variants])
    together = _multiplets(states.energies, states.errors).astype(float)
    now, before = np.sqrt(together @ sizes**2 @ together)
    errors = np.abs(now - before) + _mixing(sizes[0], states.energies, states.errors)
    return _listed(job, [label], sizes[0][:, :, None], errors[:, :, None])[0]


def series_elements(jobs: Sequence[Job], labels: Sequence[GateCharge], series: Series) -> list[list[MatrixElement]]:
    """Return those of each model, whose jobs must agree in their ports and in ``all_pairs``.

    What the basis lacks of state m has Σ_k (E_k − E_m)|c_k|² ≤ its error, and lies at least a gap above it. The sum
    rule Σ_k (E_k − E_n)|O_kn|² = ½⟨[O, [H, O]]⟩ bounds how much of O|n⟩ lies there. Their overlap bounds the error.
    """
    first = jobs[0].hamiltonian
    if not first.ports:
        return [[] for _ in jobs]
    charging = np.array([job.hamiltonian.charging for job in jobs])
    strengths = np.abs([(*job.hamiltonian.junctions.energies, *job.hamiltonian.inductors.energies) for job in jobs])
    branches, matrices, sums, limits = np.vstack([first.junctions.rows, first.inductors.rows]), [], [], []
    for port in first.ports.values():
        conjugates = _conjugate(charging, port)
        matrices.append((series.phase(port), series.derivative(conjugates)))
        sums.append((4 * charging @ port @ port, (strengths * (conjugates @ branches.T) ** 2).sum(axis=1) / 2))
        # A compact phase jumps, and so obeys no sum rule. But it is at most π.
        limits.append((math.pi * np.abs(port[first.compact]).sum(), 0.0))
    sizes, energies = np.abs(matrices), series.energies
    downwards = (np.maximum(energies[:, None] - energies[:, :, None], 0) * sizes**2).sum(axis=-2)
    outside = np.sqrt((np.array(sums)[..., None] + downwards) / series.gaps) + np.array(limits)[..., None, None]
    overlaps = np.sqrt(series.errors / series.gaps)[:, :, None] * outside[..., None, :]
    return _listed(jobs[0], labels, sizes, overlaps + overlaps.mT + _mixing(sizes, energies, series.errors))


def _conjugate(charging: Array, port: Array) -> Array:
    rows = charging @ port
    norms = (rows @ port)[..., None]
    return np.asarray(rows / np.where(norms, norms, 1.0))


def _multiplets(energies: Array, errors: Array) -> Array:
    """Mark the pairs of levels that agree within their errors, (..., count, count)."""
    apart = np.diff(energies) > errors[..., 1:] + errors[..., :-1]
    numbers = np.cumsum(np.concatenate([np.zeros((*apart.shape[:-1], 1)), apart], axis=-1), axis=-1)
    return np.asarray(numbers[..., None] == numbers[..., None, :])


def _mixing(sizes: Array, energies: Array, errors: Array) -> Array:
    """Return the errors from the mixing of the multiplets with one another, and from rounding."""
    gaps = np.where(_multiplets(energies, errors), np.inf, np.abs(energies[..., None] - energies[..., None, :]))
    mixed = np.sqrt(errors[..., None] * errors[..., None, :]) / gaps @ sizes
    return np.asarray(mixed + mixed.mT + _ROUNDING * sizes.max(axis=(-2, -1), keepdims=True, initial=1.0))


def _listed(job: Job, labels: Sequence[GateCharge], sizes: Array, errors: Array) -> list[list[MatrixElement]]:
    """Return the rows of each model, from tables (ports, phase or charge, models, count, count)."""
    ports, count = job.hamiltonian.ports, sizes.shape[-1]
    pairs = list(itertools.islice(itertools.combinations(range(count), 2), None if all_pairs(job) else count - 1))
    rows, columns = np.array(pairs).T
    values, bounds = (
        each[..., rows, columns].transpose(1, 2, 3, 0).reshape(2, -1).tolist() for each in (sizes, errors)
    )
    phases, charges = (map(Estimate, own, error, error) for own, error in zip(values, bounds, strict=True))
    levels, names = [pair for pair in pairs for _ in ports], list(ports) * len(pairs)
    return [list(map(MatrixElement, [label] * len(names), levels, names, phases, charges)) for label in labels]
