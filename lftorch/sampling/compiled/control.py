"""How many more slips a chain got than it could expect, as control variates for its correlators.

Every random decision adds its outcome less its probability, so each sum has a mean of exactly zero.
"""

import numpy as np

from lftorch.sampling.compiled.first_stage import Slip
from lftorch.sampling.compiled.lanes import inline
from lftorch.sampling.compiled.tables import Floats, Tables, Work
from lftorch.sampling.sweep import CONTROL_LEVELS


@inline
def count_slips(tables: Tables, work: Work, windings: Floats) -> None:
    """Note Σ|w|, and the sum of the windings along the loop."""
    work.counts[0] = work.counts[1] = 0
    for variable in tables.slips.variables:
        work.counts[0] += abs(int(windings[variable]))
        work.counts[1] += int(windings[variable] * np.sign(tables.circuit.direction[variable]))


@inline
def add_control_variates(
    tables: Tables, work: Work, slip: Slip, windings: Floats, control_variates: Floats, residual: float
) -> None:
    """Credit the steps that the slip would make in the sizes of the two counts, each at its own level."""
    winding, total = int(windings[slip.variable]), work.counts[1]
    along = slip.sign if tables.circuit.direction[slip.variable] > 0 else -slip.sign
    more, further = abs(winding + slip.sign) - abs(winding), abs(total + along) - abs(total)
    control_variates[min(work.counts[0] + min(more, 0), CONTROL_LEVELS - 1)] += more * residual
    control_variates[CONTROL_LEVELS + min(abs(total) + min(further, 0), CONTROL_LEVELS - 1)] += further * residual
