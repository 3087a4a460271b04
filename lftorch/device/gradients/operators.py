"""A model's Hamiltonian as Σ_k c_k·O_k in a fixed basis, where only the real c_k depend on the circuit's values."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.exact.axes import Matrix, Ring
from lftorch.core.exact.coordinates import Coordinates
from lftorch.core.exact.model import Model
from lftorch.core.exact.potential import Potential
from lftorch.core.exact.solution import Expansion, Part, Solution

Name = tuple[Any, ...]
"""That of an operator: "n" or "θ" with one or two variables, or "cos" or "sin" with a row."""

# Rows that agree to so many decimals differ by rounding alone.
_DECIMALS = 12
_SQUARE = Potential(0.0, np.zeros(1), np.full((1, 1), 2.0), np.zeros(0, dtype=complex), np.zeros((0, 1)))


class ModelDerivative(NamedTuple):
    """How a model changes with a flux or gate charge: the phases of its junctions and inductors, and its offsets."""

    junctions: Array
    inductors: Array
    offsets: Array

    def moved(self, model: Model, step: float) -> Model:
        """Return the model a ``step`` further on."""
        return model._replace(
            junctions=model.junctions._replace(phases=model.junctions.phases + step * self.junctions),
            inductors=model.inductors._replace(phases=model.inductors.phases + step * self.inductors),
            offsets=model.offsets + step * self.offsets,
        )


class StateBasis:
    """Orthonormal states, each a sum of products of the ``parts``' states, or those themselves if there is one part."""

    def __init__(self, coordinates: Coordinates, parts: Sequence[Part], expansion: Expansion | None, size: int) -> None:
        self.coordinates, self.parts, self.expansion, self.size = coordinates, parts, expansion, size
        self.axes = [part.axis for part in parts]
        self.real = not any(np.iscomplexobj(part.vectors) for part in parts)
        self._offsets = np.array([axis.offset if isinstance(axis, Ring) else 0.0 for axis in self.axes])
        self._operators: dict[Name, Matrix] = {}

    @classmethod
    def of(cls, states: Solution) -> Self:
        """Return the eigenstates of the exact solver."""
        return cls(states.coordinates, states.parts, states.expansion, len(states.energies))

    def matrix(self, model: Model) -> Matrix:
        """Return a model's H, up to a constant."""
        return self.combined({name: float(values[0]) for name, values in self.coefficients(model).items()})

    def combined(self, coefficients: Mapping[Name, float]) -> Matrix:
        """Return Σ c·O."""
        terms = (value * self.operator(name) for name, value in coefficients.items() if value)
        return sum(terms, np.zeros((self.size, self.size)))

    def coefficients(
        self, model: Model, rates: ModelDerivative | None = None, steps: Array | None = None, near: Model | None = None
    ) -> dict[Name, Array]:
        """Return each operator's coefficient in H, (steps,), for a model that is moved by each of the ``steps``.

        Whole Cooper pairs are taken out of the gate charges: as many as for the model ``near``, if one is given.
        """
        steps = np.zeros(1) if steps is None else steps
        forward, backward, compact = self.coordinates.forward, self.coordinates.backward, self.coordinates.compact
        junctions, inductors, offsets = (
            start + np.outer(steps, np.zeros_like(start) if rates is None else rates[number])
            for number, start in enumerate((model.junctions.phases, model.inductors.phases, model.offsets))
        )
        # The charge of an extended coordinate is a gauge.
        offsets = (offsets * compact) @ backward * compact - self._offsets
        offsets -= (offsets + (((near or model).offsets - model.offsets) * compact) @ backward * compact).round()
        charging, springs = forward @ model.charging @ forward.T, model.inductors.rows @ backward
        pulls, forces = -8 * offsets @ charging, inductors * model.inductors.energies @ springs
        stiffness = (springs.T * model.inductors.energies) @ springs

        found: dict[Name, Array] = defaultdict(lambda: np.zeros(len(steps)))
        for kind, linear, quadratic in (("n", pulls, 4 * charging), ("θ", forces, stiffness / 2)):
            for i in np.flatnonzero(linear.any(axis=0)).tolist():
                found[kind, i] += linear[:, i]
            for i, j in np.argwhere(np.triu(quadratic)).tolist():
                found[kind, i, j] += quadratic[i, j] * (1 + (i != j))
        rows = (model.junctions.rows @ backward).round(_DECIMALS) + 0.0
        for energy, row, phases in zip(model.junctions.energies, rows.tolist(), junctions.T, strict=True):
            if any(row):
                found["cos", *row] -= energy * np.cos(phases)
                found["sin", *row] += energy * np.sin(phases)
        return dict(found)

    def operator(self, name: Name) -> Matrix:
        """Return a Hermitian operator of the basis' own coordinates, (states, states)."""
        if name not in self._operators:
            kind, *rest = name
            if kind in ("cos", "sin"):
                wave = self._projected({i: self.axes[i].wave(entry) for i, entry in enumerate(rest) if entry})
                self._keep(("cos", *rest), (wave + wave.conj().T) / 2)
                self._keep(("sin", *rest), (wave - wave.conj().T) / 2j)
            elif rest[1:] == rest[:1]:
                axis = self.axes[rest[0]]
                square = np.diag(axis.charges**2) if kind == "n" else axis.potential(_SQUARE)
                self._keep(name, self._projected({rest[0]: square}))
            elif kind == "θ":
                self._keep(name, self._projected({i: self.axes[i].phase() for i in rest}))
            else:
                matrix = (-1j) ** len(rest) * self._projected({i: self.axes[i].derivative() for i in rest})
                self._operators[name] = matrix.real if self.real and rest[1:] else matrix
        return self._operators[name]

    def _keep(self, name: Name, matrix: Matrix) -> None:
        self._operators[name] = np.ascontiguousarray(matrix.real if self.real else matrix)

    def _projected(self, factors: Mapping[int, Matrix]) -> Matrix:
        """Return the matrix of a product of operators, each given on the axis of one coordinate."""
        small = {i: self.parts[i].project(factor) for i, factor in factors.items()}
        return small[0] if self.expansion is None else self.expansion.project(small)
