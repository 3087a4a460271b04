"""The chains of a run, fitted to its time limit: fewer if they would thermalize for too long, or else refused."""

from collections.abc import Callable, Sequence

from lftorch.driver.limit import require_time
from lftorch.driver.pace import AMPLE_CYCLES, FEWEST_CYCLES, Pace
from lftorch.driver.progress import Bar
from lftorch.lattice.geometry import Lattice
from lftorch.sampling import clock
from lftorch.sampling.chains import Chains
from lftorch.sampling.options import Options
from lftorch.sampling.replica import State

# Of the time that is left. Half as many chains forget their start in half the time, and then sample twice as long.
WARMING_SHARE = 0.5
# Python's overhead does not shrink with the chains, so the first cut may be too small.
_MOST_CUTS = 2


def fitted_chains(
    build: Callable[[int], Chains[State]],
    lattices: Sequence[Lattice],
    warming: Sequence[int],
    options: Options,
    bar: Bar,
    *,
    began: float,
    refusing: bool,
) -> list[Chains[State]]:
    """Return the chains of every lattice. The coarsest come first, so that a refusal waits for no others.

    Args:
        build: from the number of a lattice to its chains.
        warming: for each lattice, the cycles of thermalization that it lacks.
        began: when the limit began to run.
        refusing: whether this rank judges the limit.

    Raises:
        TooLittleTime: if set-up, thermalization and the fewest cycles would overrun the limit.
    """
    start = clock.now()
    coarsest, shares = build(len(lattices) - 1), []
    if options.seconds is not None:
        pace = Pace.of(coarsest, clock.now() - start)
        # The other lattices are still to be set up, and the analysis needs about as long as one.
        setup = pace.setup * len(lattices)
        for _ in range(_MOST_CUTS):
            room = WARMING_SHARE * max(options.seconds - (clock.now() - began) - setup, 0)
            if (least := pace.seconds(lattices, warming, FEWEST_CYCLES)) <= room:
                break
            shares.append(room / least)
            if (fewer := coarsest.thinned(shares[-1])) is coarsest:
                break
            coarsest, pace = fewer, Pace.of(fewer, pace.setup)
        setup += clock.now() - began
        least, ample = (pace.seconds(lattices, warming, cycles) for cycles in (FEWEST_CYCLES, AMPLE_CYCLES))
        if refusing:
            require_time(options, bar, setup + least, cause_of(setup, least), ample=setup + ample)
    finer = [build(place) for place in range(len(lattices) - 1)]
    for share in shares:
        finer = [chains.thinned(share) for chains in finer]
    return [*finer, coarsest]


def cause_of(setup: float, cycles: float) -> str:
    """Return the clause that says where the least time goes."""
    return f"set-up takes {setup:.1f} s" + f", and thermalization with the first samples {cycles:.1f} s" * (cycles > 0)
