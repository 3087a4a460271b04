"""How many more slips a chain got than it could expect, as control variates for its correlators.

Every random decision adds its outcome less its probability, so each sum has a mean of exactly zero.
"""

import numpy as np

from lftorch.sampling.compiled.lanes import inline
from lftorch.sampling.compiled.screen import Slip
from lftorch.sampling.compiled.tables import Floats, Tables, Work
from lftorch.sampling.sweep import LUCK_LEVELS


@inline
def count_slips(tables: Tables, work: Work, windings: Floats) -> None:
    """Note Σ|w|, and the sum of the windings along the loop."""
    work.counts[0] = work.counts[1] = 0
    for variable in tables.slips.variables:
        work.counts[0] += abs(int(windings[variable]))
        work.counts[1] += int(windings[variable] * np.sign(tables.circuit.direction[variable]))


@inline
def add_luck(tables: Tables, work: Work, slip: Slip, windings: Floats, luck: Floats, surprise: float) -> None:
    """Credit the steps that the slip would make in the sizes of the two counts, each at its own level."""
    winding, total = int(windings[slip.variable]), work.counts[1]
    along = slip.sign if tables.circuit.direction[slip.variable] > 0 else -slip.sign
    more, further = abs(winding + slip.sign) - abs(winding), abs(total + along) - abs(total)
    luck[min(work.counts[0] + min(more, 0), LUCK_LEVELS - 1)] += more * surprise
    luck[LUCK_LEVELS + min(abs(total) + min(further, 0), LUCK_LEVELS - 1)] += further * surprise
