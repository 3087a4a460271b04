"""Dressed frequencies, anharmonicities and pair shifts, as differences of labelled levels in each variant."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from lftorch.circuit.hamiltonian import GateCharge
from lftorch.core.eigensystem import Eigensystem
from lftorch.device.labels import LEAST_SHARE, LEAST_WEIGHT, Labels
from lftorch.results.estimate import Estimate
from lftorch.results.modes import Coupling, Mode, spell_label
from lftorch.results.result import Transition

# In GHz: the rounding error of a difference of levels.
_ROUNDING = 1e-11

Term = tuple[int, Mapping[str, int]]


class Couplings:
    """Those at one setting of the gate charges.

    Attributes:
        used: the levels on which a number rests.
        warnings: about each shift that has no value because a state is too mixed.
        notes: about every other number that has no value, and each shift that rests on a mixed state.
    """

    def __init__(self, system: Eigensystem, labels: Labels, ladder: Sequence[Transition], method: str) -> None:
        self._system, self._labels, self._method = system, labels, method
        self._errors = np.array([0.0, *(row.frequency.error for row in ladder)])
        self.used: set[int] = set()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        charge: GateCharge = ladder[0].gate_charge
        self.modes = [
            Mode(
                charge,
                name,
                self._sum(f"The frequency of {name}", [(1, {name: 1}), (-1, {})]),
                self._sum(f"The anharmonicity of {name}", [(1, {name: 2}), (-2, {name: 1}), (1, {})]),
            )
            for name in labels.modes
        ]
        self.pairs = [Coupling(charge, (a, b), self._shift(a, b)) for a, b in combinations(labels.modes, 2)]
        if labels.fault:
            self.warnings, self.notes = [f"There are no couplings, because {labels.fault}."], []

    def _shift(self, a: str, b: str) -> Estimate | None:
        terms: list[Term] = [(1, {a: 1, b: 1}), (-1, {a: 1}), (-1, {b: 1}), (1, {})]
        return self._sum(f"The shift of {a} and {b}", terms, doubtful=True)

    def _sum(self, title: str, terms: Sequence[Term], *, doubtful: bool = False) -> Estimate | None:
        """Return Σ factor·E(quanta), or record why a state is missing."""
        factors, mixed = np.zeros(len(self._errors)), []
        for factor, quanta in terms:
            level = self._labels.level(quanta)
            if level is None and doubtful and (level := self._labels.likeliest(quanta)) is not None:
                mixed.append(f"level {level} for {spell_label(quanta)} ({self._labels.shares(quanta)[level]:.0%})")
            if level is None:
                self._explain(title, quanta, doubtful)
                return None
            factors[level] += factor
        if mixed:
            self.notes.append(f"{title} rests on states that are too mixed to label: it takes {', '.join(mixed)}.")
        self.used.update(np.flatnonzero(factors).tolist())
        estimate = self._system.estimate(self._system.energies[:, : len(factors)] @ factors)
        # The exact method's coarser basis errs far more than its last, whose levels' own errors bound their sum.
        error = min(max(estimate.error, _ROUNDING), float(np.abs(factors) @ self._errors))
        if error == estimate.error or not math.isfinite(estimate.error):
            return estimate
        statistical = min(estimate.statistical, error)
        return Estimate(estimate.value, error, math.sqrt(error**2 - statistical**2))

    def _explain(self, title: str, quanta: Mapping[str, int], doubtful: bool) -> None:
        shares, least = self._labels.shares(quanta), LEAST_SHARE if doubtful else LEAST_WEIGHT
        state = f"the state {spell_label(quanta)}" if quanta else "the bare ground state"
        if shares.sum() >= 1 - LEAST_WEIGHT:
            (self.warnings if doubtful else self.notes).append(
                f"{title} is not defined: {state} is too mixed with others. Its largest share, in level "
                f"{shares.argmax()}, is {shares.max():.0%}, where {least:.0%} are needed. Detune the modes, or read "
                "the levels themselves."
            )
        else:
            self.notes.append(
                f"{title} is not given: {state} is not among the {len(shares) - 1} levels that the {self._method} "
                "method was able to take on. More levels (--levels) may reach it."
            )
