"""One core in a sampled bath: from its mean-field states to its effective Hamiltonian in the continuum."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.core.array_quanta import quanta_projector
from lftorch.core.effective import Effective
from lftorch.core.gaussian import Shifts
from lftorch.core.levels import CorrelatorLevels
from lftorch.core.mean_field import MeanField, softening
from lftorch.core.overlap import BOUNCE_DOUBT, OVERLAP_DOUBT, PAIR_DOUBT, overlap_terms
from lftorch.core.plateau import SIGNIFICANT, blended, missed
from lftorch.core.prepared import Prepared
from lftorch.core.slips import excited_slips, rough_rate
from lftorch.core.terms import LatticeTerms, Static
from lftorch.statistics.continuum import continuum_limit
from lftorch.statistics.variations import Values, Variations, spread

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# In GHz. Two slips are left out if (Σ|V_x|)²/f_plasma is below this, and that counts as an error.
_NEGLIGIBLE_OVERLAP = 1e-6
# The part of the mixing with higher states that counts as its error, since it is taken to lowest order on one lattice.
_OMITTED_DOUBT = 0.4
# The prior width of c/b in the continuum limit of H₀. Its spacing error is that of states of several quanta, which
# bends sooner than that of one: c/b is −0.55 for three.
_STATIC_CURVATURE = 0.5
# The part of a slip's window that is cut from each end to see what its length still does.
_TRIM = 0.125
_MOST_ELEMENT_WINDOWS, _MOST_TRIMMED_WINDOWS = 1024, 256
# The ends' geometric series would diverge for a level near the lowest mode. This keeps it to three times the ends.
_LARGEST_RATIO = 0.75


class PointSolution(NamedTuple):
    """The effective Hamiltonian from some number of windows.

    Attributes:
        effective: in the continuum.
        lattices: the same on each lattice, with statistical errors alone.
        noise: (low,) about the part of each level's error that more windows would remove.
    """

    effective: Effective
    lattices: list[Effective]
    noise: Array


class SolvedPoint(Protocol):
    """What a result needs of a point besides its ``PointSolution``."""

    @property
    def prepared(self) -> Prepared: ...

    @property
    def core(self) -> MeanField: ...

    @property
    def late_shifts(self) -> Shifts:
        """The Gaussian model's, for the longest windows."""


class Point:
    """What does not depend on the number of windows.

    Attributes:
        shifts: the Gaussian model's, for the early and the late pair of windows.
        omitted: what the states above the low ones add to the levels from each pair.
        quanta: the projector on those of the core's array modes, between the low states.
        basis_changes: what the effective Hamiltonian's terms gain in the last quarter of the basis.
    """

    def __init__(self, prepared: Prepared, core: MeanField, families: Sequence[int], *, elements: bool) -> None:
        self.prepared, self.core, self.elements = prepared, core, elements
        self.families = {number: prepared.families[number] for number in families}
        self.quanta = quanta_projector(prepared.split, core)[: core.low, : core.low]
        self.lattices = [LatticeTerms(core, data) for data in prepared.lattices]
        coarsest = self.lattices[-1]
        self.shifts = [self._shifts(core, coarsest.times(pair)) for pair in (0, 1)]
        self.late_shifts = self.shifts[1]
        self.omitted = coarsest.omitted()
        smaller = LatticeTerms(core.smaller(), coarsest.data)
        self.rough = self._rough(coarsest, self.shifts[0])
        without = self._rough(smaller, self._shifts(smaller.core, coarsest.times(0)))
        self.basis_changes = {name: values - without[name] for name, values in self.rough.items()}

    @property
    def basis_error(self) -> float:
        """The largest change of a level, in GHz."""
        slips = (self.prepared.rates[n] * np.abs(self.basis_changes[f"slip{n}"]).max() for n in self.families)
        return float(np.abs(self.basis_changes["static"].diagonal()).max() + 4 * sum(slips))

    @property
    def rounding(self) -> float:
        """The error of a level in GHz if windows are propagated in single precision: that of one link's matrix."""
        return float(np.finfo(np.float32).epsneg) / self.lattices[0].step

    def solve(self, count: int, each: Map = map, *, single: bool = False) -> PointSolution:
        """Return the solution with ``count`` windows propagated on each lattice, perhaps in ``single`` precision.

        Raises:
            numpy.linalg.LinAlgError: if a state has sunk into the noise even in short windows.
        """
        prepared = self.prepared
        remainders = zip(self.lattices, self._remainders(count, each, single), strict=True)
        arrays, pairs = zip(*each(lambda task: self._measure(task[0], task[1], count, single), remainders), strict=True)
        names = ["early", "late"][: min(map(len, pairs))]
        groups = [names + ["phases"] * self.elements]
        groups += [[f"log_rate{number}", f"shares{number}", f"slip{number}"] for number in self.families]
        terms = continuum_limit(prepared.spacings, prepared.fastest, arrays, groups, {"early": _STATIC_CURVATURE})
        expected = [self._expected(pair, [statics[pair] for statics in pairs]) for pair in range(len(names))]
        terms, excess_errors = blended(terms, (expected[0], expected[-1]))

        terms = terms.with_systematic(self.basis_changes)
        own = np.hypot(self.core.states.errors[: self.core.low].cpu().numpy(), single * self.rounding)
        terms = terms.with_systematic({"static": np.diag(own * (np.arange(self.core.low) > 0))})
        terms = terms.with_systematic({"static": self._slips_left_out()})
        for number in self.families:
            terms = terms.with_systematic(self._slip_tails(number, pairs[-1][-1].levels, count))
            terms = self._with_overlap(terms, number)
        # These come last, so that each other variant means the same at every point of a sweep.
        for errors in np.diag(excess_errors)[excess_errors > 0]:
            terms = terms.with_systematic({"static": np.diag(errors)})

        lattices = [Variations({**own, "static": own["early"]}, len(own["early"]) - 1) for own in arrays]
        noise = np.linalg.norm([statics[0].noise for statics in pairs], axis=0)
        noise = np.minimum(
            np.linalg.norm([statics[-1].noise for statics in pairs], axis=0),
            noise + np.linalg.norm(expected[0], axis=0),
        )
        for number in self.families:
            noise += 4 * prepared.rates[number] * spread(arrays[0][f"slip{number}"][:, 0]).diagonal()
        return PointSolution(self._effective(terms), list(map(self._effective, lattices)), noise)

    def _effective(self, terms: Variations) -> Effective:
        return Effective(self.prepared.split, terms, self.families, self.prepared.features, self.quanta)

    def _slips_left_out(self) -> Values:
        """Return about how far they would move the levels."""
        split, excited = self.prepared.split, np.diag(np.arange(self.core.low) > 0)
        if not split.moved:
            return excited * sum(rate for number, rate in enumerate(self.prepared.rates) if number not in self.families)
        return np.asarray(rough_rate(split) * (2 * excited + excited_slips(split) * self.quanta))

    def _shifts(self, core: MeanField, times: tuple[float, float]) -> Shifts:
        return self.prepared.gaussian.shifts(core, softening(core), times)

    def _rough(self, lattice: LatticeTerms, shifts: Shifts) -> dict[str, Values]:
        """Return the terms that need no windows: H₀ to second order, and the slip of the mean signals."""
        terms = {"static": lattice.second_order_hamiltonian(shifts.hamiltonian)}
        for number, family in self.families.items():
            constant = np.arange(self.prepared.features[number].shape[1]) == 0
            terms[f"slip{number}"] = constant[:, None, None] * lattice.mean_slip(number, family)
        return terms

    def _remainders(self, count: int, each: Map, single: bool) -> list[Values]:
        """Return each lattice's, with at least the noise per window that the lattices have on average.

        Much of the remainder comes from rare large swings of one junction. A lattice that has seen too few of them is
        off, and has too small an error just then.
        """
        remainders = list(each(lambda lattice: lattice.remainder(count, single=single), self.lattices))
        counts = np.array([min(count, len(lattice.data.samples.windows.groups)) for lattice in self.lattices])
        noises = [lattice.noise(remainder, 0)[1:] for lattice, remainder in zip(self.lattices, remainders, strict=True)]
        variances = np.square(noises) * counts[:, None] + 1e-60
        factors = np.sqrt((counts @ variances / counts.sum() / variances).mean(axis=1)).clip(min=1)
        return [own[:1] + factor * (own - own[:1]) for own, factor in zip(remainders, factors, strict=True)]

    def _measure(
        self, lattice: LatticeTerms, remainder: Values, count: int, single: bool
    ) -> tuple[dict[str, Values], list[Static]]:
        model = self.shifts[0].hamiltonian
        statics = [lattice.static(remainder, 0, model)]
        with suppress(np.linalg.LinAlgError):
            statics.append(lattice.static(remainder, 1, model))
        arrays = {name: static.hamiltonian for name, static in zip(("early", "late"), statics, strict=False)}
        arrays = {name: values + np.diag(self.omitted[pair]) for pair, (name, values) in enumerate(arrays.items())}
        if self.elements:
            arrays["phases"] = lattice.phases(statics[0].levels, min(count, _MOST_ELEMENT_WINDOWS), single=single)
        for number, family in self.families.items():
            slips = lattice.data.slips[number]
            arrays[f"log_rate{number}"], arrays[f"shares{number}"] = slips.log_rate, slips.shares
            arrays[f"slip{number}"] = lattice.slips(
                statics[-1].levels, number, family, self.prepared.features[number], count
            )
        return arrays, statics

    def _expected(self, pair: int, statics: Sequence[Static]) -> Array:
        """Return the plateau errors of the transitions, (causes, low). The last is the Gaussian model's own doubt."""
        weights = np.array([1 / (static.noise**2 + 1e-24) for static in statics])
        remainder = (weights * [static.remainder for static in statics]).sum(axis=0) / weights.sum(axis=0)
        remainder = np.sign(remainder) * np.sqrt((remainder**2 - 1 / weights.sum(axis=0)).clip(min=0))
        split, energies, low = self.prepared.split, self.core.energies, self.core.low
        times, second = self.lattices[-1].times(pair), np.abs(statics[0].second)
        # The drag's fourth order dies away with one quantum of the bath, and the rest needs two or more.
        drag = second * np.linalg.norm(split.recoils, 2) ** 2
        slow, gaps = np.clip(remainder, -drag, drag), split.frequencies[0] - energies[:low]
        lacking = slow * missed(gaps, times) + (remainder - slow) * missed(gaps + split.frequencies[0], times)
        doubts = self.shifts[pair].plateau_errors
        return np.array([lacking, _OMITTED_DOUBT * self.omitted[pair], doubts - doubts[0]])

    def _slip_tails(self, number: int, levels: CorrelatorLevels, count: int) -> dict[str, Values]:
        """Return what longer windows may still add to V, from what their ends add on the coarsest lattice."""
        lattice, features = self.lattices[-1], self.prepared.features[number]
        trim = max(round(_TRIM * lattice.data.slips[number].signals.shape[-1]), 1)
        whole, trimmed = (
            lattice.slips(levels, number, self.families[number], features, min(count, _MOST_TRIMMED_WINDOWS), cut)
            for cut in (0, trim)
        )
        ends = whole - trimmed
        significant = np.sqrt((1 - (SIGNIFICANT * spread(ends)) ** 2 / (np.abs(ends[0]) ** 2 + 1e-60)).clip(min=0))
        # The ends' share falls geometrically, at the rate of the lowest mode less that of the level.
        gaps = self.prepared.split.frequencies[0] - self.core.energies[: self.core.low]
        ratios = np.exp(-np.add.outer(gaps, gaps) / 2 * lattice.step * trim).clip(max=_LARGEST_RATIO)
        return {f"slip{number}": ends[0] * significant * ratios / (1 - ratios)}

    def _with_overlap(self, terms: Variations, number: int) -> Variations:
        """Return the terms with two overlapping slips, or with a bound on them."""
        lattice, family, name = self.lattices[-1], self.families[number], f"slip{number}"
        signals = lattice.data.slips[number].signals[0]
        bound = self.prepared.rates[number] ** 2 / self.prepared.fastest
        if bound < _NEGLIGIBLE_OVERLAP:
            return terms.with_systematic({"static": bound * np.diag(np.arange(self.core.low) > 0)})
        # The mean signals' slip is scaled to the continuum's, so that Z is in the same units for both.
        scale = np.linalg.norm(terms[name][0, 0, :2, :2]) / np.linalg.norm(self.rough[name][0, :2, :2])
        overlap = scale**2 * np.array(overlap_terms(lattice.propagator, lattice.data.bath, family, signals))
        name = f"overlap{number}"
        terms = terms.with_constants({name: overlap}).with_systematic({name: OVERLAP_DOUBT * overlap})
        slope = np.diag(self.core.energies[: self.core.low]) / self.prepared.fastest**2
        terms = terms.with_systematic({name: np.array([0 * slope, PAIR_DOUBT * slope])})
        rates = np.exp(terms[f"log_rate{number}"][0]) * terms[f"shares{number}"][0]
        return terms.with_systematic({"static": BOUNCE_DOUBT * (rates @ rates) * slope})
