"""What the plots share: colours, users' names, points that may be bounds, and the questions put to an ensemble."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.results.result import Result, Transition
from lftorch.results.spelling import measured, spell_charge

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, *_ = COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#8A929B"
F01_AXIS = "$f_{01}$ (GHz)"


def literal(name: str, longest: int = 28) -> str:
    """Return a user's text as a label that Matplotlib neither parses as mathematics nor hides from a legend."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return " " * text.startswith("_") + text.replace("$", r"\$")


def charge_label(gate_charge: GateCharge) -> str:
    """Return a setting of the gate charges for a title or a legend."""
    text = literal(spell_charge(gate_charge))
    return f"$n_g$ = ({text})" if isinstance(gate_charge, dict | tuple) else f"$n_g$ = {text}"


def is_nearby(result: Result) -> bool:
    """Whether the result is for another device than the one sampled, so that further analyses would not match it."""
    return result.lattices[0].reweighted_samples is not None


def draw_frequencies(
    axes: "Axes",
    places: ArrayLike,
    transitions: Sequence[Transition],
    *,
    colour: str,
    label: str | None = None,
    marker: str = "o",
    size: float = 6.5,
) -> None:
    """Draw resolved frequencies with error bars, and the others as arrows down from their bounds."""
    x = np.asarray(places, dtype=float)
    values, errors = np.array([(each.frequency.value, each.frequency.error) for each in transitions]).T
    shown = np.array([measured(each) for each in transitions])
    points = shown & [each.resolved for each in transitions]
    if points.any():
        axes.errorbar(
            x[points], values[points], errors[points], fmt=marker, color=colour, ms=size, capsize=size / 2, label=label
        )
    if (bounds := shown & ~points).any():
        named = "upper bound" if points.any() or not label else f"{label}, upper bound"
        repeated = named in axes.get_legend_handles_labels()[1]
        tops = (values + errors)[bounds]
        axes.errorbar(
            x[bounds],
            tops,
            tops / 5,
            uplims=True,
            fmt="_",
            color=colour,
            ms=2 * size,
            label=None if repeated else named,
        )
