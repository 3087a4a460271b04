"""The few operators through which the core feels the bath.

A junction with the phase χ + w·r couples the two by

    W = −E_J (cos χ − d)(cos w·r − 1) + E_J (sin χ − d χ) sin w·r + E_J d χ (sin w·r − w·r),

with d its dressing. The term linear in both χ and r cancels over all branches, since V is the static response. A
singular value decomposition turns the sum over junctions into Σ_k signal_k(χ) · shape_k(r), with few terms.
"""

from typing import NamedTuple

import numpy as np
import scipy.special
from numpy.typing import NDArray

from lftorch.circuit.hamiltonian import Array
from lftorch.core.skeleton import interpolating_directions, parallel_directions
from lftorch.core.split import Split

# Of the Taylor series of cos and sin. They are good to 10⁻⁸ up to a phase of π.
_DEGREE = 20
# Form factors are ranked where r is this large, but no junction's phase is above the second number.
_RANKING_REACH, _RANKING_PHASE = 10.0, 1.2
_RANKING_SPREADS = 3.0
# A form factor is dropped below this part of the largest. That changes a correction of some MHz by under 1 kHz, or by
# 10 kHz with array modes in the core, which have many directions.
_NEGLIGIBLE, _NEGLIGIBLE_WITH_MODES = 1e-4, 2e-3
# The drag is dropped if it changes the core's mass by less than this part at any frequency.
_NEGLIGIBLE_DRAG = 1e-12


class FormFactors(NamedTuple):
    """The couplings. Signals are numbered with those of the potential first, and then those of the drag.

    Attributes:
        directions: (directions, core). A form factor is a polynomial of x = direction·r, the largest phase of its
            junctions.
        owners: (form factors,) the direction of each, ascending.
        polynomials: (form factors, powers) its coefficients.
        cosines, sines, phases: (form factors, junctions) the weights in its signal of the three terms of W.
        recoils: (drags, core) the directions in which the bath displaces the core.
    """

    directions: Array
    owners: NDArray[np.int64]
    polynomials: Array
    cosines: Array
    sines: Array
    phases: Array
    recoils: Array

    @property
    def signals(self) -> int:
        """Their number."""
        return len(self.owners) + len(self.recoils)

    @property
    def is_drag(self) -> NDArray[np.bool_]:
        """(signals,)."""
        return np.arange(self.signals) >= len(self.owners)

    @property
    def parities(self) -> Array:
        """(signals,) the factor on each under χ → −χ."""
        return np.concatenate([np.where(self.cosines.any(axis=1), 1.0, -1.0), -np.ones(len(self.recoils))])


def form_factors_of(split: Split) -> FormFactors:
    """Return the form factors, which depend on the bath alone."""
    shares, powers = split.shares[: split.junctions], np.arange(_DEGREE)
    # An array mode's coordinate is of the size of its zero-point spread, and not of a loop's phase.
    reaches = np.full(len(split.core_rows), _RANKING_REACH)
    reaches[len(reaches) - len(split.moved) :] = _RANKING_SPREADS * mode_spreads(split)
    directions, weights = (interpolating_directions if split.moved else parallel_directions)(shares, powers)
    negligible = _NEGLIGIBLE_WITH_MODES if split.moved else _NEGLIGIBLE
    taylor = (-1.0) ** (powers // 2) / scipy.special.factorial(powers)
    stiffness, spread = split.stiffness[: split.junctions, None], np.sqrt(split.variances)[:, None]
    fluctuations = split.branch_modes[: split.junctions] / np.sqrt(2 * split.frequencies)

    rows: list[tuple[int, Array, Array, Array, Array]] = []
    for owner, (direction, weight) in enumerate(zip(directions, weights, strict=True)):
        terms = weight * taylor * (powers > 0)
        even, odd = terms * (powers % 2 == 0), terms * (powers % 2 == 1)
        cubic = odd * (powers > 1)
        scales = min(float(np.linalg.norm(reaches * direction)), _RANKING_PHASE) ** powers
        # The last term is linear in χ, and vanishes on the bath's own modes if the junctions are equal.
        odd_sizes = np.vstack([stiffness * spread**3 / 2 * odd, fluctuations.T @ (stiffness * cubic)])
        for sizes, kinds in ((stiffness * spread**2 * even, (even, 0, 0)), (odd_sizes, (0, odd, cubic))):
            _, values, axes = np.linalg.svd(sizes * scales, full_matrices=False)
            for axis in axes[values > negligible * values[0]]:
                cosines, sines, phases = ((kind * scales * np.ones_like(terms)) @ axis for kind in kinds)
                # Rounding in the decomposition must not mix the parities, nor blow up the high powers.
                polynomial = (sizes * scales @ axis) @ sizes / np.sum((sizes * scales @ axis) ** 2)
                rows.append((owner, polynomial, cosines, sines, phases))

    axes, values, _ = np.linalg.svd(split.recoils, full_matrices=False)
    recoils = np.linalg.solve(np.linalg.cholesky(split.core_mass).T, axes[:, values**2 > _NEGLIGIBLE_DRAG]).T
    owners, polynomials, cosines, sines, phases = (np.array([row[column] for row in rows]) for column in range(5))
    cosines, sines, phases = (each.reshape(len(rows), split.junctions) for each in (cosines, sines, phases))
    return FormFactors(
        directions, owners.astype(np.int64), polynomials.reshape(-1, _DEGREE), cosines, sines, phases, recoils
    )


def mode_spreads(split: Split) -> Array:
    """Return the zero-point spread of each array mode in the core."""
    own = slice(len(split.core_rows) - len(split.moved), None)
    masses = 1 / np.linalg.inv(split.core_mass).diagonal()[own]
    return np.asarray((4 * masses * (split.stiffness @ split.shares[:, own] ** 2)) ** -0.25)
