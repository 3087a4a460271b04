"""The measured levels beside a second opinion's, which can cast doubt on them but never changes a value."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lftorch.lattice.approximate_spectrum import ApproximateSpectrum
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.paths.opinion.levels import Opinion
from lftorch.results.digits import beside
from lftorch.results.estimate import Estimate

# A level may lie this many errors from the second opinion. Of those that are right, one in 5,000 does not.
LARGEST_DEVIATION = 3.75
# Levels that lie further apart than this part of their frequency must not be taken for one another.
_DISTINCT = 0.1
# The relative artefact of a single spacing over x = (2π·f_max·Δt)². It is 1/24 for an oscillator.
_ARTEFACT = 0.05
# A level whose density overlaps the ground state's less than this lies in another well.
HIDDEN = 1e-2


@dataclass(frozen=True)
class Comparison:
    """A second opinion at one setting of the gate charges, for results on these lattices."""

    opinion: Opinion
    approximation: ApproximateSpectrum
    lattices: Sequence[Lattice]

    @property
    def remedy(self) -> str:
        """What to do about a level that paths have not measured well."""
        if self.opinion.wave_functions:
            return "`lftorch spectrum` suits this circuit better."
        return "Sample longer (--time), or try `lftorch spectrum`."

    def expected(self, level: int) -> Estimate:
        """Return the opinion on one transition. At a single spacing its error includes the lattice's artefact."""
        value, error = float(self.opinion.frequencies[level - 1]), float(self.opinion.errors[level - 1])
        if len(self.lattices) == 1:
            error = math.hypot(error, _ARTEFACT * (self.approximation.fastest * self.lattices[0].step) ** 2 * value)
        return Estimate(value, error)

    def ranking(self, found: Sequence[Estimate]) -> NDArray[np.intp]:
        """Return the order of the levels found: ascending, but one without a value keeps its place.

        So do those with operators of their own that the opinion tells apart. Otherwise the noise of one level would
        hand its number to a neighbour, whose small error is then false.
        """
        values, errors = np.array([(each.value, each.error) for each in found]).T
        ranking, known = np.arange(len(found)), np.flatnonzero(np.isfinite(values))
        clusters = np.zeros(len(known))
        if self.approximation.targets:
            widths = np.minimum(errors[known][1:], errors[known][:-1]) + self.opinion.errors[known][1:]
            clusters[1:] = np.cumsum(np.diff(self.opinion.frequencies[known]) > widths)
        ranking[known] = known[np.lexsort((values[known], clusters))]
        return ranking

    def allows_bound(self, level: int, bound: float) -> bool:
        """Return whether the level may lie below ``bound``. A slower term may be the heat in another well instead."""
        expected = self.expected(level)
        return expected.value - expected.error <= bound

    def missing(self, level: int, name: str) -> str:
        """Return the warning for a level that has no value."""
        value = self.expected(level).value
        if self._hidden(value):
            why = f"A level near {value:.3g} GHz lies in another well, which too few paths reached"
        elif TWO_PI * self.lattices[0].beta * value < 1:
            why = f"It lies near {value:.3g} GHz, which is too small to resolve at β = {self.lattices[0].beta:.3g} ns"
        else:
            why = f"It lies near {value:.3g} GHz, but no operator showed it above the noise"
        return f"{name} was not measured. {why}, according to {self.opinion.source}. {self.remedy}"

    def check(self, level: int, name: str, found: Estimate) -> Iterator[str]:
        """Judge a level that has a value."""
        expected, others = self.expected(level), self.opinion.frequencies
        distance = abs(found.value - expected.value)
        deviation = distance / math.hypot(found.error, expected.error)
        # A large error must not hide that the fit has found another level, unless each has an operator of its own.
        distinct = np.abs(others - expected.value) > _DISTINCT * expected.value + 2 * expected.error
        distinct &= self.approximation.targets is None
        rivals = np.flatnonzero(distinct & (np.abs(others - found.value) < distance - 2 * expected.error))
        if deviation <= LARGEST_DEVIATION and not rivals.size:
            return
        text = f"{name} is {found} GHz, but {self.opinion.source} puts level {level} near {expected.value:.4g} GHz"
        if deviation > LARGEST_DEVIATION:
            text += f": that is {beside(deviation, LARGEST_DEVIATION)} errors away, above {LARGEST_DEVIATION}"
        if rivals.size:
            rival = rivals[np.abs(others[rivals] - found.value).argmin()]
            text += f". The fit may have found level {rival + 1}, near {others[rival]:.4g} GHz, in its place"
        if found.value > expected.value and self._hidden(expected.value):
            text += f". A level near {expected.value:.3g} GHz lies in another well, which paths seldom reach"
        yield f"{text}. {self.remedy}"

    def check_order(self, level: int, name: str, found: Estimate) -> Iterator[str]:
        """Judge the highest level. Its operator is for the state that the opinion ranks there, perhaps wrongly."""
        frequencies, errors, wave_functions = self.opinion.frequencies, self.opinion.errors, self.opinion.wave_functions
        if not (wave_functions and self.approximation.targets):
            return
        own, top = wave_functions.labels[level - 1], level - 1
        for other in range(level, len(frequencies)):
            # The modes of a bath share their errors, and so keep their order.
            alike = wave_functions.labels[other][0] == own[0] and len(wave_functions.labels[other]) == len(own)
            lower = frequencies[top] - frequencies[other] + math.hypot(errors[top], errors[other])
            if not alike and lower > 2 * found.error:
                yield (
                    f"{name} may be level {other + 1} instead: {self.opinion.source} cannot tell which of two states "
                    f"near {frequencies[top]:.4g} GHz is the lower. Ask for measure.levels = {other + 1}."
                )
                return

    def _hidden(self, frequency: float) -> bool:
        for soft_mode in self.approximation.soft_modes:
            nearest = np.abs(soft_mode.transitions - frequency).argmin()
            if (
                abs(soft_mode.transitions[nearest] - frequency) < _DISTINCT * frequency
                and soft_mode.overlaps[nearest] < HIDDEN
            ):
                return True
        return False
