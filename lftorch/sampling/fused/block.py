"""A block of threads, which serves one chain.

Its lanes share out the slices of a series or the points of a grid, and all take the same decisions, so they never
diverge. On a GPU a block is one warp. On a CPU it is a single lane, and a barrier costs nothing.
"""

from typing import TypeVar, dataclass_transform

import warp as wp

Fields = TypeVar("Fields")

# Warp passes structs by value, which is free only once a function is inlined.
function = wp.func(inline=True)
kernel = wp.kernel(enable_backward=False)


@dataclass_transform()
def struct(fields: type[Fields]) -> type[Fields]:
    """Make a Warp struct, which a kernel builds from its fields in order."""
    return wp.struct(fields)


@struct
class Lane:
    """Thread ``number`` of the block that serves ``chain``."""

    chain: int
    number: int


@wp.func_native("WP_TILE_SYNC();")
def barrier() -> None:
    """Wait until every lane of the block has got here, and sees what the others wrote."""


@function
def block_sum(share: float) -> float:
    """Return to every lane the sum of all their shares."""
    return wp.tile_sum(wp.tile(share))[0]
