"""The few coordinates that carry a fit's iterations: the whole of a small circuit, or else its mean-field core."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, Branches
from lftorch.core.exact.model import Model
from lftorch.device.fitting.unknowns import Unknowns
from lftorch.device.gradients.mean_field import joined, own_model, shared_split, whole_model
from lftorch.device.gradients.operators import ModelDerivative
from lftorch.errors import InputError
from lftorch.readers.measured import ARRAY_MODES

if TYPE_CHECKING:
    from lftorch.core.split import Split

# In flux quanta: small enough that no harmonic's phase wraps.
_FLUX_STEP = 0.01
# An array's cosines are gathered in bins of this relative width, so that their matrices serve again.
_BIN = 0.02
_ROUNDING = 1e-7


class Core(NamedTuple):
    """One circuit at zero flux.

    Attributes:
        model: without the junctions of an ``array``, which are as the core feels them.
        array_modes: the lowest, in the harmonic approximation, in GHz.
    """

    model: Model
    rates: ModelDerivative
    array: Branches | None
    array_modes: Array

    def at(self, flux: float) -> Model:
        """Return the whole model."""
        model = self.rates.moved(self.model, flux)
        return model if self.array is None else whole_model(model, self.array)

    def binned(self) -> tuple[Model, ModelDerivative]:
        """Return a model with few and recurring cosines, which has the array's potential to fourth order."""
        if self.array is None:
            return self.model, self.rates
        energies, rows, _ = (each[self.array.rows.any(axis=1)] for each in self.array)
        lengths = np.abs(rows).max(axis=1)
        rounded = np.exp(_BIN * (np.log(lengths) / _BIN).round())
        kinds, numbers = np.unique(
            (rows / lengths[:, None]).round(1) * rounded[:, None] + 0.0, axis=0, return_inverse=True
        )
        weights = np.bincount(numbers.ravel(), energies * (lengths / rounded) ** 4, len(kinds)).astype(float)
        cosines = Branches(weights, kinds, np.zeros(len(kinds)))
        springs = joined(self.array, cosines._replace(energies=-weights))
        model = self.model._replace(
            junctions=joined(self.model.junctions, cosines), inductors=joined(self.model.inductors, springs)
        )
        padded = (np.append(own, each.phases) for own, each in zip(self.rates, (cosines, springs), strict=False))
        return model, ModelDerivative(next(padded), next(padded), self.rates.offsets)


class Cores:
    """The core as a function of the unknowns.

    Attributes:
        periodic, even: whether the levels stay as they are if 1 is added to the flux, and if its sign is changed.
    """

    def __init__(self, unknowns: Unknowns, method: str) -> None:
        self.unknowns, family, guess = unknowns, unknowns.family, np.zeros(len(unknowns))
        self._split: Split | None = shared_split(family(unknowns.of_family(guess))[0]) if method == "core" else None
        self._known: dict[bytes, Core] = {}
        self._rates: ModelDerivative | None = None
        # Only a flux through a loop of inductors is shared out by their values.
        other = unknowns.inside(np.linspace(0.01, 0.02, len(unknowns)))
        first, second = self(guess).rates, self(other).rates
        self._rates = first if all(map(np.allclose, first, second)) else None

        wholes = [
            [Model.of(*family(unknowns.of_family(u, flux))) for flux in (0.0, _FLUX_STEP)] for u in (guess, other)
        ]
        rates = [_rates_of(*pair) for pair in wholes]
        turns = np.concatenate([[*each.junctions / (2 * math.pi), *each.offsets] for each in rates])
        self.periodic = bool(unknowns.key) and np.allclose(turns, turns.round(), atol=_ROUNDING)
        charged = rates[0].offsets.any()
        phases = [2 * math.pi * model.offsets if charged else model.junctions.phases for model, _ in wholes]
        self.even = bool(unknowns.key) and np.allclose(np.sin(phases), 0, atol=_ROUNDING)
        if (
            self._split
            and unknowns.key
            and self._split.core_branches(family(unknowns.of_family(guess, 0.3))[0]) is None
        ):
            raise InputError(f"{unknowns.key} cannot be what the points set, because it changes the array itself.")

    def __call__(self, u: Array) -> Core:
        key = u[: self.unknowns.of_circuit].tobytes()
        if key not in self._known:
            if len(self._known) > 4 * len(u):
                self._known.clear()
            model, array, modes = self._parts(u, 0.0)
            rates = self._rates or _rates_of(model, self._parts(u, _FLUX_STEP)[0])
            self._known[key] = Core(model, rates, array, modes)
        return self._known[key]

    def folded(self, fluxes: Array) -> tuple[Array, Array]:
        """Return the fluxes with the same levels in the smallest range, and their slopes by those given."""
        near = fluxes - fluxes.round() if self.periodic else fluxes
        signs = np.where(near < 0, -1.0, 1.0) if self.even else np.ones_like(near)
        return near * signs, signs

    def _parts(self, u: Array, flux: float) -> tuple[Model, Branches | None, Array]:
        circuit, offsets = self.unknowns.family(self.unknowns.of_family(u, flux))
        if self._split is None:
            return Model.of(circuit, offsets), None, np.zeros(0)
        split = shared_split(circuit)
        return *own_model(split, circuit, offsets, self._split), split.frequencies[:ARRAY_MODES]


def _rates_of(first: Model, second: Model) -> ModelDerivative:
    turned = np.angle(np.exp(1j * (second.junctions.phases - first.junctions.phases)))
    changes = turned, second.inductors.phases - first.inductors.phases, second.offsets - first.offsets
    return ModelDerivative(*((each / _FLUX_STEP).round(10) for each in changes))
