"""Reweighting to a nearby device, with the weight exp(−ΔS) (arXiv:2512.05851, section II B)."""

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.errors import InputError
from lftorch.lattice.action import mass_matrix
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.paths.ensemble.ensemble import LatticeEnsemble
from lftorch.paths.ensemble.records import kinetic_rows
from lftorch.statistics.resample import Noisy

# Below this share of effective samples, the paths that matter to the new device are too rare to trust the errors.
_LEAST_OVERLAP, _FEWEST_SAMPLES = 0.1, 100


def device_weights(ensemble: LatticeEnsemble, sampled: Hamiltonian, nearby: Hamiltonian) -> Array:
    """Return exp(−ΔS) of each recorded path, up to a factor. Refuse if the devices differ in shape or too much.

    This is the reweighting to another action that arXiv:2512.05851 describes after eq. 18.
    """
    for kind in ("junctions", "inductors"):
        old_rows, new_rows = getattr(sampled, kind).rows, getattr(nearby, kind).rows
        if old_rows.shape != new_rows.shape or not np.allclose(old_rows, new_rows):
            raise InputError(f"nearby must have the same variables and {kind} as the sampled circuit: sample it anew.")
    old, new, records, lattice = sampled.junctions, nearby.junctions, ensemble.records, ensemble.lattice
    turned, stretched = new.phases - old.phases, nearby.inductors.phases - sampled.inductors.phases
    potentials = [new.energies * np.cos(turned) - old.energies, nearby.inductors.energies - sampled.inductors.energies]
    derivatives = [new.energies * np.sin(turned), nearby.inductors.energies * stretched]
    change = lattice.step * (
        records.potentials @ np.concatenate(potentials) + records.derivatives @ np.concatenate(derivatives)
    )
    change += 0.5 * records.kinetic @ _kinetic_coefficients(sampled, nearby, lattice)
    weights = np.asarray(np.exp(change.min() - change))
    effective = effective_samples(weights)
    if effective < max(_LEAST_OVERLAP * len(weights), _FEWEST_SAMPLES):
        raise InputError(
            f"nearby is too far from the sampled circuit: at Δt = {1e3 * lattice.dt:.3g} ps its weights leave an "
            f"effective {effective:.0f} of {len(weights)} paths, and at least {_LEAST_OVERLAP:.0%} and "
            f"{_FEWEST_SAMPLES} are needed. Make a smaller change, or sample that device directly."
        )
    return weights


def effective_samples(weights: Array) -> float:
    """Return (Σw)² / Σw²."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def shifted(ensemble: LatticeEnsemble, correlator: Noisy, offsets: Array, weights: Array) -> Noisy:
    """Return the nearby device's correlator at these gate charges.

    Only a small part of the paths is recorded. So the records give just the change of the correlator, whose noise
    shrinks with the change itself, and it is added to the correlator of all the sweeps.
    """
    records = ensemble.records
    groups, segments = ensemble.sums["sign"].shape[:2]
    blocks = records.groups * segments + records.cycles // ensemble.span
    signed = np.cos(TWO_PI * records.windings @ offsets)[:, None] * records.terms.astype(float)

    def average(terms: Array) -> Noisy:
        sums = np.zeros((groups * segments, terms.shape[1]))
        np.add.at(sums, blocks, terms)
        return Noisy.ratio(sums[:, 1:], sums[:, 0])

    new, old = average(signed * weights[:, None]), average(signed)
    # Gate charges from the sector table have other blocks.
    if len(correlator.fluctuations) != len(new.fluctuations):
        return new
    return Noisy(correlator.mean + new.mean - old.mean, correlator.fluctuations + new.fluctuations - old.fluctuations)


def _kinetic_coefficients(sampled: Hamiltonian, nearby: Hamiltonian, lattice: Lattice) -> Array:
    """Write the change of m as Σ c_p p pᵀ + c·m over the recorded forms."""
    rows, mass = kinetic_rows(sampled), mass_matrix(sampled, lattice)
    change, lengths, size = mass_matrix(nearby, lattice) - mass, (rows**2).sum(axis=1), np.linalg.norm(mass)
    scales = np.append(np.maximum(lengths, 1e-12), size)
    along = ((rows @ mass) * rows).sum(axis=1)
    gram = np.block([[(rows @ rows.T) ** 2, along[:, None]], [along, size**2]]) / np.outer(scales, scales)
    overlaps = np.append(((rows @ change) * rows).sum(axis=1), (mass * change).sum()) / scales
    coefficients = np.linalg.lstsq(gram, overlaps, rcond=1e-13)[0] / scales
    left = change - (rows.T * coefficients[:-1]) @ rows - coefficients[-1] * mass
    if np.linalg.norm(left) > 1e-4 * np.linalg.norm(change) + 1e-10 * size:
        raise InputError(
            "nearby changes the capacitances in a way that the ensemble has not recorded. It serves changes across "
            "junctions and inductors, and a common factor on all other capacitances. Sample that device directly."
        )
    return np.asarray(coefficients)
