"""States above those that are propagated, to second order in the bath.

A window cannot hold a hundred states, nor one far above the array modes. But the shift between two resonators, or the
anharmonicity of one, owes little to the bath, and so needs that little only roughly.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import torch

from lftorch.circuit.hamiltonian import Array
from lftorch.core.array_quanta import quanta_projector
from lftorch.core.basis import mean_field_core
from lftorch.core.effective import Effective
from lftorch.core.exact import Model
from lftorch.core.exact.eigensystem import CoreStates
from lftorch.core.form_factors import FormFactors
from lftorch.core.gaussian import GaussianBath, Shifts
from lftorch.core.levels import adjoint
from lftorch.core.mean_field import MeanField, softening
from lftorch.core.prepared import Prepared
from lftorch.core.slips import families_of, rough_rate
from lftorch.core.split import Split
from lftorch.results.estimate import Estimate
from lftorch.statistics.variations import Values, Variations

# Beyond these, the mean field alone would take minutes.
MOST_HIGH_LEVELS, MOST_HIGH_COORDINATES = 80, 4
# The basis has so many states for each level, and at least the second number.
_BREADTH, _SMALLEST_BASIS = 8, 60
# In GHz: for the mean field, and the rate below which slips are no error.
_TOLERANCE, _NEGLIGIBLE_SLIPS = 1e-6, 1e-9
# The part of the Gaussian and of the anharmonic second order that counts as its error. Full propagation has added up
# to a tenth to it, and the finest lattice errs by as much.
_DOUBT = 0.3
# States are mixed only if they lie within this part of the lowest mode. The mixing of others is of fourth order, and
# the highest states would lack half of it.
_CLOSE = 0.03


class SampledBath(NamedTuple):
    """The little that second order needs of an ensemble.

    Attributes:
        forces, compliances: what the Gaussian model lacks on the finest lattice. It comes from three quanta and more,
            and so is taken as instantaneous: δH = −Σ forces_k·O_k − ½ Σ compliances_kl·O_k·O_l, for each variant.
        rates: Σ_x rate_x of each family.
        window: the longest, in units of 2π ns.
    """

    split: Split
    form_factors: FormFactors
    gaussian: GaussianBath
    forces: Array
    compliances: Array
    rates: list[float]
    window: float

    @classmethod
    def of(cls, prepared: Prepared) -> Self:
        """Return that of an ensemble."""
        finest = prepared.lattices[0]
        step, form_factors, (means, products) = finest.bath.lattice.step, finest.bath.form_factors, finest.anharmonic
        half = products[:, : finest.links // 2].sum(axis=1) - products[:, 0] / 2
        static = np.outer(~form_factors.is_drag, ~form_factors.is_drag) * (half + half.mT) / step
        return cls(
            prepared.split, form_factors, prepared.gaussian, means / step, static, prepared.rates, step * finest.links
        )


class HighStates:
    """The energies and states of an ``Eigensystem``, without its operators.

    Attributes:
        admixtures: (levels,) the weight of each on states with quanta in the bath that lie near or below it.

    Raises:
        InputError: if the levels lie above too many states of array modes in the core.
    """

    def __init__(self, bath: SampledBath, model: Model, levels: int, device: torch.device) -> None:
        split = bath.split
        core = replace(
            mean_field_core(split, bath.form_factors, model, levels, _basis_size, _TOLERANCE, device), tapered=True
        )
        low, (gaussian, anharmonic) = core.low, _second_order(bath, core)
        fewer, own = _second_order(bath, core.smaller())
        terms = Variations({"static": np.diag(core.energies[:low]) + gaussian.hamiltonian + anharmonic}, len(own) - 1)
        for change in (
            _DOUBT * gaussian.hamiltonian,
            _DOUBT * anharmonic[0],
            gaussian.hamiltonian + anharmonic[0] - fewer.hamiltonian - own[0],
            np.diag(gaussian.pole_errors),
            np.diag(core.states.errors[:low].cpu().numpy()),
            *_slips(bath, core),
        ):
            terms = terms.with_systematic({"static": change})
        counted = Effective(split, terms, {}, [], quanta_projector(split, core)[:low, :low]).counted[: levels + 1]
        vectors = np.linalg.eigh(terms["static"][0])[1][:, counted]
        # Errors are taken to first order, so that levels which a variant would swap keep their states.
        energies = (vectors.conj() * (terms["static"] @ vectors)).sum(axis=1).real
        self.energies: Array = energies - energies[:, :1]
        self.admixtures: Array = gaussian.admixtures @ np.abs(vectors) ** 2
        self._terms = Variations({}, terms.statistical)
        rows, tree = split.core_rows, split.tree
        self.core = CoreStates(
            model, core.states.lowest(low), rows @ tree.rows, rows @ tree.phases, vectors, len(split.moved)
        )

    def estimate(self, values: Array) -> Estimate:
        """Return a real number with its errors, from its value in each variant."""
        return self._terms.estimate(values)


def _basis_size(states: int) -> int:
    return max(_BREADTH * states, _SMALLEST_BASIS)


def _second_order(bath: SampledBath, core: MeanField) -> tuple[Shifts, Values]:
    """Return the Gaussian model's, and (variants, low, low) the rest."""
    operators = core.operators
    pairs = adjoint(operators)[:, None] @ operators
    rest = (
        np.tensordot(bath.forces, operators[:, : core.low], axes=1) + np.tensordot(bath.compliances, pairs, axes=2) / 2
    )
    shifts, energies = (
        bath.gaussian.shifts(core, softening(core), (bath.window / 2, bath.window)),
        core.energies[: core.low],
    )
    close = np.exp(-((np.subtract.outer(energies, energies) / (_CLOSE * bath.split.frequencies[0])) ** 2))
    return shifts._replace(hamiltonian=close * shifts.hamiltonian), -close * rest


def _slips(bath: SampledBath, core: MeanField) -> Iterator[Values]:
    """Yield what the slips, which are left out, would add if all gate charges were 0, and if all were ¼."""
    for family, rate in zip(families_of(bath.split), bath.rates, strict=True):
        if rate > _NEGLIGIBLE_SLIPS:
            step = core.matrix(core.states.translation, 2 * np.pi * family.turn)[: core.low, : core.low].cpu().numpy()
            yield from (rate * (each + adjoint(each)) for each in (step, 1j * step))
    if bath.split.moved:
        yield rough_rate(bath.split) * np.diag(np.arange(core.low) > 0)
