"""A memory of one result, for work on a circuit that planning and every lattice and thread would repeat."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from lftorch.circuit.hamiltonian import Hamiltonian

Value = TypeVar("Value")


def last_remembered(function: Callable[[Hamiltonian], Value]) -> Callable[[Hamiltonian], Value]:
    """Keep the result for the latest Hamiltonian. Callers share it, and must not change it."""
    latest: tuple[weakref.ref[Hamiltonian], Value] | None = None

    @wraps(function)
    def remembering(hamiltonian: Hamiltonian) -> Value:
        nonlocal latest
        known = latest
        if known is None or known[0]() is not hamiltonian:
            known = latest = weakref.ref(hamiltonian), function(hamiltonian)
        return known[1]

    return remembering
