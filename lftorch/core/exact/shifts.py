"""The shifts of the variables that keep the wells of a family of models in place as its fluxes change."""

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.coordinates import stiffest_covariance
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Complexes, Potential

# A singular value below this share of the largest is rounding.
_ROUNDING = 1e-10


def resting_shifts(model: Model, rows: Array, weights: Complexes, middle: int) -> Array:
    """Return s, (models, variables), with which the cosines of θ + s have as nearly as possible the same phases in all.

    It vanishes if the inductors hold the wells more firmly than the junctions do, or if there are walls.

    Args:
        model: the family's model number ``middle``.
        rows, weights: (cosines, variables) and (models, cosines), as in a ``Potential``.
    """
    turns, sizes = np.angle(weights * weights[middle].conj()), np.abs(weights).mean(axis=0)
    still = np.zeros((len(weights), model.variables))
    if np.isfinite(model.reach).any() or not turns.any():
        return still
    # Of the harmonics of one junction only the strongest counts, since their phases wrap at different fluxes.
    lengths = np.linalg.norm(rows, axis=1)
    parallel = np.abs(rows @ rows.T) > (1 - _ROUNDING) * np.outer(lengths, lengths)
    sizes = np.where((parallel * sizes).argmax(axis=1) == np.arange(len(rows)), sizes, 0.0)
    potential = Potential.of(model)
    covariance = stiffest_covariance(model.charging, potential)
    felt = sizes * np.exp(-((rows @ covariance) * rows).sum(axis=1) / 2)

    inverse = np.linalg.pinv(np.sqrt(sizes)[:, None] * rows, _ROUNDING) * np.sqrt(sizes)
    # What the junctions leave free comes to rest in the inductors.
    free = np.eye(model.variables) - inverse @ rows
    if np.abs(free).max() > _ROUNDING:
        springs = np.sqrt(model.inductors.energies)[:, None] * model.inductors.rows
        values, directions = np.linalg.eigh(free @ free.T)
        loose = directions[:, values > 0.5]
        inverse = inverse - loose @ np.linalg.pinv(springs @ loose, _ROUNDING) @ springs @ inverse
    shifts = -turns @ inverse.T
    wells = -(turns * felt) @ rows @ np.linalg.pinv((rows.T * felt) @ rows + potential.stiffness, _ROUNDING)
    misses = [((wells - each) @ np.linalg.inv(covariance) * (wells - each)).sum() for each in (shifts, still)]
    return np.where(np.abs(shifts) > _ROUNDING, shifts, 0.0) if misses[0] < misses[1] else still
