"""Exact spectra as PyTorch tensors, through which gradients flow back to a circuit's values."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.schema import check, listing, quantity, whole
from lftorch.circuit.units import NUMBER, show
from lftorch.core.exact.eigensystem import ExactEigensystem
from lftorch.core.exact.model import Model
from lftorch.core.exact.size import exact_size
from lftorch.device.gradients.exact import Derivative, derivatives_of, slopes_in, whole_levels
from lftorch.device.gradients.stencil import FINE
from lftorch.device.labels import Labels, labels_of
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.parameters import CircuitFamily
from lftorch.results.modes import spell_label
from lftorch.sampling.machine import serial_libraries

# What stands for the size of a function's argument that is smaller.
_LEAST_SCALE = 1e-2


@dataclass(frozen=True, eq=False, repr=False)
class TensorSpectrum:
    """The transitions from the ground state, ``frequencies``: (levels,) in GHz, in double precision."""

    frequencies: Tensor
    _circuit: Hamiltonian
    _system: ExactEigensystem

    @property
    def labels(self) -> list[dict[str, int] | None]:
        """The quanta in each mode of each of these levels, or None for one that is too mixed."""
        return list(self._labels.labels[1 : len(self.frequencies) + 1])

    def frequency(self, quanta: Mapping[str, int]) -> Tensor:
        """Return the level with these quanta, such as ``{"q": 1, "r": 1}``, above the ground state."""
        if unknown := [name for name in quanta if name not in self._labels.modes]:
            raise InputError(f"{show(unknown[0])} is not a mode. The modes are {listing(self._labels.modes)}.")
        level = self._labels.level(quanta)
        if level is None or level > len(self.frequencies):
            raise InputError(
                f"none of the {len(self.frequencies)} levels is {spell_label(quanta)}. Ask for more levels, or move it "
                "away from the level that it mixes with."
            )
        return self.frequencies[level - 1] if level else self.frequencies.new_zeros(())

    def shift(self, first: str, second: str) -> Tensor:
        """Return E₁₁ − E₁₀ − E₀₁ + E₀₀ of two modes: their ZZ, or the full dispersive shift."""
        return self.frequency({first: 1, second: 1}) - self.frequency({first: 1}) - self.frequency({second: 1})

    @cached_property
    def _labels(self) -> Labels:
        return labels_of(self._circuit, self._system, "exact")

    def __repr__(self) -> str:
        return f"TensorSpectrum({self.frequencies})"


class _Linear(torch.autograd.Function):
    """Frequencies that are known, with their Jacobian."""

    @staticmethod
    def forward(context: Any, values: Tensor, frequencies: Tensor, jacobian: Tensor) -> Tensor:
        context.save_for_backward(jacobian)
        return frequencies.clone()

    @staticmethod
    @once_differentiable
    def backward(context: Any, outer: Tensor) -> tuple[Tensor, None, None]:
        return context.saved_tensors[0] @ outer, None, None


def tensor_spectrum(
    job: Job | Callable[..., Job | Hamiltonian], values: Mapping[str, Tensor | float], *, levels: int | None = None
) -> TensorSpectrum:
    """Return the exact transitions at the first gate charges, which autograd can differentiate once by ``values``.

    Args:
        job: one that was loaded from a file; or a function that takes the values as keywords, as plain numbers, and
            returns a ``Job`` or a ``Hamiltonian``.
        values: scalar tensors or numbers. For a job they go by key, and are in the key's bare unit.
        levels: how many transitions, in place of the job's.

    Examples:
        >>> import torch
        >>> EJ = torch.tensor(4.0, dtype=torch.float64, requires_grad=True)
        >>> levels = lftorch.tensor_spectrum(lftorch.load("lumped_fluxonium.toml"), {"small.EJ": EJ})
        >>> levels.frequencies[0].backward()
        >>> round(EJ.grad.item(), 3)  # ∂f01/∂E_J
        -0.308
    """
    if not isinstance(values, Mapping) or not values:
        raise InputError(f"values must be a dictionary of scalar tensors by name, but is {show(values)}.")
    numbers = np.array([check(str(name), quantity(NUMBER, "finite"), value) for name, value in values.items()])
    given = [torch.as_tensor(value, dtype=torch.float64) for value in values.values()]
    stacked = torch.stack([each.to(given[0].device) for each in given])
    with serial_libraries():
        if isinstance(job, Job):
            own, family = job, CircuitFamily(job, list(values))
            circuit, offsets = family(numbers)
            derivatives = derivatives_of(family, numbers)
        else:
            own = _called(job, list(values), numbers)
            circuit, offsets = own.hamiltonian, own.hamiltonian.offsets(own.gate_charges[0])
            derivatives = [_derivative(job, list(values), numbers, number, circuit) for number in range(len(values))]
        count = own.levels if levels is None else check("levels", whole(1, 1000), levels)
        if not (size := exact_size(circuit, count)).feasible:
            raise InputError(f"tensor_spectrum needs the exact method, but {size.reason}. Use measure.gradients.")
        model = Model.of(circuit, offsets)
        states = whole_levels(circuit, model, count)
        jacobian = np.array([each.values for each in slopes_in(states, derivatives, count)])
    energies = states.arrays.energies
    known = (stacked.new_tensor(each) for each in (energies[1 : count + 1] - energies[0], jacobian))
    frequencies = _Linear.apply(stacked, *known)  # type: ignore[no-untyped-call]
    return TensorSpectrum(frequencies, circuit, ExactEigensystem(model, states))


def _called(function: object, names: list[str], numbers: Array) -> Job:
    if not callable(function):
        raise InputError(f"job must be a Job, or a function from the values to one, but is {show(function)}.")
    keywords = dict(zip(names, numbers.tolist(), strict=True))
    try:
        inspect.signature(function).bind(**keywords)
    except TypeError as fault:
        raise InputError(f"the function must take {listing(map(str, names))} as keywords, but: {fault}.") from None
    made = function(**keywords)
    return made if isinstance(made, Job) else Job(made)


def _derivative(function: object, names: list[str], numbers: Array, number: int, circuit: Hamiltonian) -> Derivative:
    """Return ∂H/∂p from the first stencil whose circuits all exist and have the same variables."""
    scale = max(abs(numbers[number]), _LEAST_SCALE)
    step = FINE * scale
    shift = step * np.eye(len(numbers))[number]
    for weights in ({1: 0.5, -1: -0.5}, {0: -1.5, 1: 2.0, 2: -0.5}, {0: 1.5, -1: -2.0, -2: 0.5}):
        try:
            jobs = [_called(function, names, numbers + count * shift) for count in weights]
        except InputError:
            continue
        if all(_variables(each.hamiltonian) == _variables(circuit) for each in jobs):
            models = (Model.of(each.hamiltonian, each.hamiltonian.offsets(each.gate_charges[0])) for each in jobs)
            return Derivative(
                [(weight / step, own) for weight, own in zip(weights.values(), models, strict=True)], scale
            )
    raise InputError(
        f"the circuit changes its variables when {names[number]} moves from {numbers[number]:g} either way."
    )


def _variables(circuit: Hamiltonian) -> object:
    return circuit.compact.tolist(), circuit.topology and circuit.topology.variables
