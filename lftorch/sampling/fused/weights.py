"""From one slice's phasors to its centre, its weights and its link: the fused form of ``sampling.soft_coordinate``.

One lane does all of this for a slice, so none of it needs a barrier.
"""

import warp as wp

from lftorch.lattice.geometry import TWO_PI
from lftorch.sampling.compiled.tables import BAND, INTERPOLATOR, LOG_WEIGHT
from lftorch.sampling.fused.block import Lane, function
from lftorch.sampling.fused.tables import TAPS, Grid, Link, Site, Stretch, Taps


@function
def unit(phase: float) -> wp.vec2:
    """Return exp(i·phase)."""
    return wp.vec2(wp.cos(phase), wp.sin(phase))


@function
def times(first: wp.vec2, second: wp.vec2) -> wp.vec2:
    """Return the product of two complex numbers."""
    return wp.vec2(first[0] * second[0] - first[1] * second[1], first[0] * second[1] + first[1] * second[0])


@function
def nearest_turn(phase: float) -> int:
    """Return the number of the well that a phase lies in."""
    return int(wp.floor(phase / TWO_PI + 0.5))


@function
def crossing(start: float, end: float) -> int:
    """Return the sign of the barrier crossing on a link."""
    return wp.clamp(nearest_turn(end) - nearest_turn(start), -1, 1)


@function
def find_centre(grid: Grid, stretch: Stretch, lane: Lane, time: int, site: Site) -> float:
    """Return the minimum of the tree junctions and inductors that is nearest to the site's present centre."""
    centre = float(site.centre)
    for _ in range(grid.centring_steps):
        force = site.parabolas[2 + LOG_WEIGHT] + grid.curvature * centre
        stiffness = -grid.curvature
        for group in range(grid.tree_groups):
            rate = grid.rates[group]
            phasor = times(stretch.phasors[lane.chain, group, time], unit(rate * centre))
            force -= rate * phasor[1]
            stiffness += rate * rate * phasor[0]
        if grid.tree_groups > 0:
            centre += wp.atan2(grid.tree_rate * force, stiffness) / grid.tree_rate
        else:
            centre += force / stiffness
    return centre


@function
def weigh(grid: Grid, stretch: Stretch, lane: Lane, time: int, site: Site) -> None:
    """Store a site, with exp(−aU) on its grid."""
    weights, base = stretch.weights[lane.chain, time], site.centre + site.offset
    for point in range(grid.points):
        position = base + grid.positions[point]
        weights[point] = position * (site.parabolas[2 + LOG_WEIGHT] + 0.5 * grid.curvature * position)
    for group in range(grid.first_interpolator_group):
        phasor = times(stretch.phasors[lane.chain, group, time], unit(grid.rates[group] * base))
        for point in range(grid.points):
            weights[point] = weights[point] + times(phasor, grid.waves[group, point])[0]
    peak = float(weights[0])
    for point in range(1, grid.points):
        peak = wp.max(peak, weights[point])
    for point in range(grid.points):
        weights[point] = wp.exp(weights[point] - peak)
    stretch.sites[lane.chain, time] = Site(site.parabolas, site.centre, site.offset, peak)


@function
def link_of(grid: Grid, gap: float, crossed: int) -> Link:
    """Return the link with this gap."""
    shift = wp.clamp(wp.round(-gap / grid.spacing), -float(grid.points + BAND), float(grid.points + BAND))
    taps = Taps()
    for tap in range(TAPS):
        jump = gap + grid.spacing * (shift + float(BAND - tap))
        taps[tap] = wp.exp(-0.5 * grid.mass * jump * jump)
    return Link(gap, taps, int(shift), crossed)


@function
def interpolator_at(grid: Grid, coordinate: Stretch, lane: Lane, time: int, position: float) -> float:
    """Return the interpolating operator at this distance along the soft mode from the field."""
    parabolas = coordinate.sites[lane.chain, time].parabolas
    value = parabolas[INTERPOLATOR] + parabolas[2 + INTERPOLATOR] * position
    for group in range(grid.first_interpolator_group, grid.rates.shape[0]):
        value += times(coordinate.phasors[lane.chain, group, time], unit(grid.rates[group] * position))[0]
    return value


@function
def position_of(grid: Grid, coordinate: Stretch, lane: Lane, time: int, index: int) -> float:
    """Return the distance of a point of the grid from the field."""
    site = coordinate.sites[lane.chain, time]
    return site.centre + site.offset + grid.positions[index]
