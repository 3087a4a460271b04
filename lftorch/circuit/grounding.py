"""Signs that the wrong conductor of a capacitance matrix is ground, which changes the frequencies but is no error."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lftorch.circuit.capacitance import CapacitanceMatrix
from lftorch.errors import Doubt

# The two pads of a floating transmon share a third or so of their capacitance. A coupler takes under a tenth.
_SHARE_OF_A_PAD = 0.2


def ground_doubts(
    matrix: CapacitanceMatrix, grounded: NDArray[np.bool_], declared: Sequence[str], links: Sequence[tuple[str, str]]
) -> list[str]:
    """Return notes on a plane that floats, and on a pad that is ground.

    Args:
        matrix: the field solver's.
        grounded: (conductors,) true for those that are ground, by their names or by being
        declared: as its ``ground``.
        links: the nodes of each junction, inductor and array, as the user wrote them.
    """
    if grounded.all():
        return []
    wired = {node for link in links for node in link}
    planes = list(_floating_planes(matrix, grounded, wired))
    notes = [*planes, *_grounded_pads(matrix, grounded, declared, wired)]
    return [Doubt(note) for note in notes or _shifted_numbers(matrix, grounded, links)]


def _floating_planes(matrix: CapacitanceMatrix, grounded: NDArray[np.bool_], wired: set[str]) -> Iterator[str]:
    """A plane is the largest conductor, has no branch, and takes more of the others' capacitance than ground does."""
    for row, name in enumerate(matrix.names):
        advice = f'To ground it, set ground = "{name}".'
        if grounded[row]:
            continue
        if "ground" in name.lower() or "gnd" in name.lower():
            yield f"The conductor {name} is not grounded. {advice}"
        elif row == matrix.maxwell.diagonal().argmax() and name not in wired:
            others = ~grounded & (np.arange(len(grounded)) != row)
            taken, rest = -matrix.maxwell[others, row].sum(), matrix.maxwell[np.ix_(others, ~grounded)].sum()
            if taken > max(rest, 0):
                yield (
                    f"The conductor {name} floats, but looks like the ground plane: the others have {taken:.3g} fF to "
                    f"it, and only {max(rest, 0):.3g} fF to ground. {advice}"
                )


def _grounded_pads(
    matrix: CapacitanceMatrix, grounded: NDArray[np.bool_], declared: Sequence[str], wired: set[str]
) -> Iterator[str]:
    """A solver that leaves the plane out of its matrix puts most of each conductor's capacitance at infinity."""
    if "0" in matrix.names and "0" not in declared:
        yield (
            "The conductor 0 of the matrix is taken for ground, because node 0 is ground. If it is a pad, give the "
            "rows other names. If it is the ground plane, set ground = 0."
        )
    taken, rest = -matrix.maxwell[np.ix_(~grounded, grounded)].sum(), matrix.maxwell[~grounded].sum()
    # A line that is grounded on purpose has no branch, and seldom comes first.
    suspects = [name for name in declared if name in wired or name == matrix.names[0]]
    if suspects and taken < rest:
        yield (
            f"The conductor {suspects[0]} is grounded, but looks like a pad: the others have {taken:.3g} fF to it, and "
            f"{rest:.3g} fF to a ground that has no row in the matrix. If it is a pad, leave it out of ground."
        )


def _shifted_numbers(
    matrix: CapacitanceMatrix, grounded: NDArray[np.bool_], links: Sequence[tuple[str, str]]
) -> Iterator[str]:
    """Someone who counts the rows from 0 wires the first to ground, and leaves the last one out."""
    size, wired = len(matrix.names), {node for link in links for node in link}
    numbered = matrix.names == tuple(str(number) for number in range(1, size + 1))
    if size < 2 or not numbered or grounded.any() or str(size) in wired or not {("0", "1"), ("1", "0")} & set(links):
        return
    if "2" not in wired and (share := -matrix.maxwell[0, 1] / matrix.maxwell[0, 0]) > _SHARE_OF_A_PAD:
        yield (
            f"The rows of the matrix are the nodes 1 to {size}, and node 0 is ground, not the first row. Conductor 2 "
            f"floats, though it takes {share:.0%} of the capacitance of 1. If these are the two pads, join 1 and 2."
        )
