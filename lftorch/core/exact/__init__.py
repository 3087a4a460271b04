"""The exact method: a circuit of a few variables, diagonalized in a basis that grows until its levels converge."""

from lftorch.core.exact.goal import GrowthLimit
from lftorch.core.exact.model import Model
from lftorch.core.exact.size import Feasibility, Size, exact_size
from lftorch.core.exact.solve import lowest_states, lowest_states_of_all
from lftorch.core.exact.spectrum import exact_spectra, exact_spectrum
from lftorch.core.exact.states import States

__all__ = [
    "Feasibility",
    "GrowthLimit",
    "Model",
    "Size",
    "States",
    "exact_size",
    "exact_spectra",
    "exact_spectrum",
    "lowest_states",
    "lowest_states_of_all",
]
