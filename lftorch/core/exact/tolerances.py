"""How far the exact method converges, for a precision."""

import numpy as np
from numpy.typing import ArrayLike

from lftorch.circuit.hamiltonian import Array
from lftorch.results.precision import Precision

DEFAULT_PRECISION = Precision(1e-6, relative=False)
"""1 kHz."""

# A relative precision asks for no less than this, in GHz, since it could never be met by a degenerate ground state.
_FINEST_RELATIVE = 1e-9


def first_tolerance(precision: Precision) -> float:
    """Return the tolerance in GHz before any transition is known."""
    return DEFAULT_PRECISION.size if precision.relative else min(DEFAULT_PRECISION.size, precision.size)


def allowed_errors(precision: Precision, frequencies: ArrayLike) -> Array:
    """Return the largest error of each transition."""
    if precision.relative:
        return np.asarray(np.maximum(precision.size * np.abs(frequencies), _FINEST_RELATIVE))
    return np.full(np.shape(frequencies), precision.size)
