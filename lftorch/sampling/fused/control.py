"""The control variates of the slips, as in ``compiled.control``: sums of each outcome less its probability."""

import warp as wp

from lftorch.sampling.fused.block import Lane, function
from lftorch.sampling.fused.chains import ChainArrays
from lftorch.sampling.fused.first_stage import Slip
from lftorch.sampling.fused.tables import Tables
from lftorch.sampling.sweep import CONTROL_LEVELS


@function
def count_slips(tables: Tables, chains: ChainArrays, lane: Lane) -> wp.vec2i:
    """Return Σ|w|, and the sum of the windings along the loop."""
    counts = wp.vec2i()
    for choice in range(tables.slips.variables.shape[0]):
        variable = tables.slips.variables[choice]
        winding = int(chains.windings[lane.chain, variable])
        counts += wp.vec2i(wp.abs(winding), wp.where(tables.circuit.direction[variable] > 0.0, winding, -winding))
    return counts


@function
def credit(
    tables: Tables, chains: ChainArrays, lane: Lane, slip: Slip, counts: wp.vec2i, sums: wp.array[float], excess: float
) -> None:
    """Credit the steps that the slip would make in the sizes of the two counts, each at its own level."""
    if lane.number == 0:
        winding, total = int(chains.windings[lane.chain, slip.variable]), counts[1]
        along = wp.where(tables.circuit.direction[slip.variable] > 0.0, slip.sign, -slip.sign)
        more, further = wp.abs(winding + slip.sign) - wp.abs(winding), wp.abs(total + along) - wp.abs(total)
        level = wp.min(counts[0] + wp.min(more, 0), CONTROL_LEVELS - 1)
        sums[level] = sums[level] + float(more) * excess
        level = CONTROL_LEVELS + wp.min(wp.abs(total) + wp.min(further, 0), CONTROL_LEVELS - 1)
        sums[level] = sums[level] + float(further) * excess
