"""Dressed frequencies, anharmonicities and pair shifts, as differences of labelled levels in each variant."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from lftorch.circuit.hamiltonian import Array, GateCharge
from lftorch.core.eigensystem import Eigenstates
from lftorch.core.exact.eigensystem import Member
from lftorch.device.labels import LEAST_SHARE, LEAST_WEIGHT, Labels
from lftorch.device.shared_states import shared_levels
from lftorch.results.estimate import Estimate
from lftorch.results.modes import Coupling, Mode, spell_label

# In GHz: the rounding error of a difference of levels.
_ROUNDING = 1e-11

Quanta = Mapping[str, int]


class Labelled(NamedTuple):
    """Levels from which numbers are taken.

    Attributes:
        errors: (levels,) of each above the ground state.
        admixtures: (levels,) the weight of each on array modes near it, unless a warning tells of that.
    """

    system: Eigenstates
    labels: Labels
    errors: Array
    admixtures: Array | None = None


class Couplings:
    """Those of some modes at one setting of the gate charges, from the ``solved`` levels, or else from ``higher`` ones.

    Attributes:
        used: the levels on which a number rests.
        warnings: about each shift that has no value because a state is too mixed.
        notes: about every other number that has no value, and each shift that rests on a mixed state.
    """

    def __init__(
        self,
        names: Sequence[str],
        solved: Labelled,
        higher: Callable[[], Labelled | None],
        charge: GateCharge,
        method: str,
    ) -> None:
        self._solved, self._higher, labels = solved, cache(higher), solved.labels
        self.used: set[int] = set()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._in_second_order: list[str] = []
        self._beyond: list[str] = []
        self.modes = [
            Mode(
                charge,
                name,
                self._sum(f"frequency of {name}", [{name: 1}, {}], [1, -1]),
                self._sum(f"anharmonicity of {name}", [{name: 2}, {name: 1}, {}], [1, -2, 1]),
            )
            for name in names
        ]
        self.pairs = [
            Coupling(
                charge, (a, b), self._sum(f"shift of {a} and {b}", [{a: 1, b: 1}, {a: 1}, {b: 1}, {}], [1, -1, -1, 1])
            )
            for a, b in combinations(names, 2)
        ]
        if rough := self._in_second_order:
            self.notes.append(f"The bath is taken to second order, with errors to match, in the {_listed(rough)}.")
        if beyond := self._beyond:
            which = "is not given: its state is" if len(beyond) == 1 else "are not given: their states are"
            self.notes.append(
                f"The {_listed(beyond)} {which} not among the levels that the {method} method was able to take on. "
                "More levels (--levels) may help."
            )
        if labels.fault:
            self.warnings, self.notes = [f"There are no couplings, because {labels.fault}."], []

    def _sum(self, title: str, states: Sequence[Quanta], factors: Sequence[int]) -> Estimate | None:
        """Return Σ factor·E(state), or record why a state is missing. The first state is the highest."""
        source, shift = self._solved, len(states[0]) > 1
        levels = self._levels(source, title, states)
        beyond = source.labels.shares(states[0]).sum() < 1 - LEAST_WEIGHT
        if levels is None and beyond and not source.labels.fault and (higher := self._higher()):
            source, levels = higher, self._levels(higher, title, states)
        if levels is None:
            self._explain(source.labels, title, states, shift)
            return None
        if source.admixtures is None:
            self.used.update(levels)
        elif doubt := _near_array(title, states[0], source.admixtures[levels].max()):
            (self.warnings if shift else self.notes).append(doubt)
            return None
        else:
            self._in_second_order.append(title)
        estimate = source.system.estimate(source.system.energies[:, levels] @ factors)
        # The exact method's coarser basis errs far more than its last, whose levels' own errors bound their sum.
        bound = float(np.abs(factors) @ source.errors[levels])
        error = bound if isinstance(source.system, Member) else min(max(estimate.error, _ROUNDING), bound)
        if error == estimate.error or not math.isfinite(estimate.error):
            return estimate
        statistical = min(estimate.statistical, error)
        return Estimate(estimate.value, error, math.sqrt(error**2 - statistical**2))

    def _levels(self, source: Labelled, title: str, states: Sequence[Quanta]) -> list[int] | None:
        """Return the level of each state. A shift may rest on mixed ones, and a note then names them."""
        labels = source.labels
        levels = [labels.level(quanta) for quanta in states]
        if None in levels and len(states[0]) > 1 and levels[-1] is not None:
            if None not in levels[1:] and (level := labels.likeliest(states[0])) is not None:
                levels[0] = level
            elif shared := shared_levels(labels, source.system.energies[0], *states[0]):
                levels[:3] = shared
            if None not in levels:
                taken = (
                    f"level {level} for {spell_label(quanta)} ({labels.shares(quanta)[level]:.0%})"
                    for level, quanta in zip(levels, states[:3], strict=False)
                )
                self.notes.append(
                    f"The {title} rests on states that are too mixed to label: it takes {', '.join(taken)}."
                )
        return None if None in levels else [level for level in levels if level is not None]

    def _explain(self, labels: Labels, title: str, states: Sequence[Quanta], shift: bool) -> None:
        quanta = next(each for each in states if labels.level(each) is None)
        shares, least = labels.shares(quanta), LEAST_SHARE if shift else LEAST_WEIGHT
        state = f"the state {spell_label(quanta)}" if quanta else "the bare ground state"
        if shares.sum() >= 1 - LEAST_WEIGHT:
            (self.warnings if shift else self.notes).append(
                f"The {title} is not defined: {state} is too mixed with others. Its largest share, in level "
                f"{shares.argmax()}, is {shares.max():.0%}, where {least:.0%} are needed. Detune the modes, or read "
                "the levels themselves."
            )
        else:
            self._beyond.append(title)


def _near_array(title: str, state: Quanta, admixture: float) -> str | None:
    from lftorch.core.diagnostics import LARGEST_ADMIXTURE

    if not admixture > LARGEST_ADMIXTURE:
        return None
    return (
        f"The {title} is not given: the state {spell_label(state)} lies on or near the array's excitations, which make "
        f"up {admixture:.1%} of it, above {LARGEST_ADMIXTURE:.0%}. If it is among the levels (--levels), they may join "
        "the core."
    )


def _listed(titles: Sequence[str]) -> str:
    return ", the ".join(titles[:-1]) + ", and the " * (len(titles) > 1) + titles[-1]
