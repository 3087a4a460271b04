"""What a fit varies, as numbers u of order one that are 0 at the first guess."""

import math

import numpy as np

from lftorch.circuit.hamiltonian import Array
from lftorch.circuit.schema import listing
from lftorch.device.gradients.stencil import scale_of
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.fit_table import CALIBRATION, OFFSET, FitTable
from lftorch.readers.keys import GATE_CHARGE
from lftorch.readers.measured import Measured
from lftorch.readers.parameters import CircuitFamily
from lftorch.readers.point_columns import BIAS
from lftorch.readers.source import Source, changed
from lftorch.readers.sweep_table import axis_of

# No value moves by more than this in its logarithm, and u stays this far inside its bounds.
_FURTHEST, _INSIDE = 7.0, 1e-8


class Unknowns:
    """A positive value is its guess times exp(u), and any other moves in proportion to u.

    The *values* are those of the free keys, then the period and the offset in flux = (setting − offset)/period.

    Attributes:
        family: of the free keys, and last the one that the points set, if they set any.
        moving: the places of the unknowns among the values. A value with equal bounds is held.
        names, units, logarithmic, periodic, low, high: of the unknowns; the last two bound u.
    """

    def __init__(self, job: Job, table: FitTable, points: Measured) -> None:
        self.key = None if points.column is None else table.key or _only_flux(job)
        if points.column is None and (table.key or table.calibration or _has_loop(job)):
            raise InputError(
                "the points must have a column flux or bias, since the circuit has a flux, but have neither."
            )
        self.count, keys = len(table.free), [each.name for each in table.free]
        self.family = CircuitFamily(job, [*keys, self.key] if self.key else keys)
        free, last = self.family.parameters[: self.count], self.family.parameters[-1:]
        if self.key and any(each.key == last[0].key for each in free):
            raise InputError(f'{self.key} cannot be free, because the points set it. List "offset" in fit.free.')
        if any(each.key == GATE_CHARGE for each in free) and not isinstance(job.gate_charges[0], float):
            raise InputError("gate_charge can be free only if measure.gate_charges begins with a plain number.")
        biased = points.column == BIAS
        if biased and table.period is None:
            raise InputError(
                "the points give a bias, so [fit] needs first guesses for flux = (bias − offset)/period, in the bias' "
                "unit: flux = { period = 2.9, offset = 0.05 }."
            )
        period, offset = (table.period or 1.0, table.offset or 0.0) if biased else (1.0, 0.0)
        self._guess = np.array([*self.family.values[: self.count], period, offset])
        self._least = np.array([*(each.least for each in free), 0.0, -math.inf])
        names = [*keys, *CALIBRATION]
        bounds = np.array([table.bounds.get(name, (-math.inf, math.inf)) for name in names])
        fitted = [True] * self.count + [biased or name in table.calibration for name in CALIBRATION]
        for name, guess, (low, high), own in zip(names, self._guess, bounds, fitted, strict=True):
            if own and not low <= guess <= high:
                raise InputError(f"the first guess of {name} must lie within fit.bounds, but is {guess:g}.")
        self.moving = np.flatnonzero(np.array(fitted) & (bounds[:, 0] < bounds[:, 1]))
        if not self.moving.size:
            raise InputError('nothing is free. List keys of values in [fit], as in free = ["small.EJ", "small.C"].')
        self.names = [names[place] for place in self.moving]
        self.units = [(*(each.unit for each in free), points.unit, points.unit)[place] for place in self.moving]
        self.periodic = np.array([*(each.periodic for each in free), False, True])[self.moving]

        self._logarithmic = np.isfinite(self._least) & (self._guess != self._least)
        self._steps = np.array([*np.ones(self.count), 1.0, abs(period)])
        for place, each in enumerate(free):
            if not self._logarithmic[place] and not each.periodic:
                scale = scale_of(self.family, place, each.value)
                self._steps[place] = scale * (1 if each.value else 10)
                if each.value == each.least and place in self.moving:  # At its end it has no slope to follow.
                    self._guess[place] += min(scale, (bounds[place, 1] - each.value) / 2)
                bounds[place, 0] = max(bounds[place, 0], each.least)
        self._calibration_bounds = bounds[-2:].tolist()
        self.logarithmic = self._logarithmic[self.moving]
        ends = np.sort([self._unknowns(bounds[:, 0]), self._unknowns(bounds[:, 1])], axis=0)
        self.low, self.high = np.where(self.logarithmic, ends.clip(-_FURTHEST, _FURTHEST), ends)

    def __len__(self) -> int:
        return len(self.moving)

    @property
    def of_circuit(self) -> int:
        """How many of the unknowns, which come first, are values of the circuit."""
        return int((self.moving < self.count).sum())

    def values(self, u: Array) -> Array:
        """Return all values."""
        values, places = self._guess.copy(), self.moving
        least = np.where(self.logarithmic, self._least[places], 0.0)
        grown = least + (values[places] - least) * np.exp(u * self.logarithmic)
        values[places] = np.where(self.logarithmic, grown, values[places] + self._steps[places] * u)
        return values

    def rates(self, u: Array) -> Array:
        """Return ∂value/∂u of each unknown."""
        return np.where(self.logarithmic, (self.values(u) - self._least)[self.moving], self._steps[self.moving])

    def of_family(self, u: Array, flux: float = 0.0) -> Array:
        """Return the values of the ``family``."""
        return np.array([*self.values(u)[: self.count], *[flux] * bool(self.key)])

    def fluxes(self, u: Array, settings: Array) -> Array:
        """Return the flux at each setting of the points."""
        period, offset = self.values(u)[-2:]
        return np.asarray((settings - offset) / period)

    def flux_slopes(self, u: Array, settings: Array) -> Array:
        """Return ∂flux/∂u, (settings, unknowns)."""
        slopes, period = np.zeros((len(settings), self.count + 2)), self.values(u)[-2]
        slopes[:, -2], slopes[:, -1] = -self.fluxes(u, settings) / period, -1 / period
        return np.asarray(slopes[:, self.moving] * self.rates(u))

    def bounded(self, period: float, offset: float, *, periodic: bool) -> tuple[float, float]:
        """Return them within their bounds. If whole periods change nothing, the offset is the nearest to its guess."""
        (shortest, longest), (lowest, highest) = self._calibration_bounds
        if periodic and self.is_free(OFFSET):
            nearest = offset - period * round((offset - self._guess[-1]) / period)
            offset = nearest if lowest <= nearest <= highest else offset
        return min(max(period, shortest), longest), min(max(offset, lowest), highest)

    def calibrated(self, u: Array, period: float, offset: float) -> Array:
        """Return u with another period and offset."""
        values = self.values(u)
        values[-2:] = period, offset
        return self.inside(np.where(self.moving < self.count, u, self._unknowns(values)))

    def inside(self, u: Array) -> Array:
        """Return the nearest u within the bounds."""
        margin = np.minimum(_INSIDE, (self.high - self.low) / 4)
        return np.asarray(u.clip(self.low + margin, self.high - margin))

    def is_free(self, name: str) -> bool:
        """Return whether ``PERIOD`` or ``OFFSET`` is an unknown."""
        return name in self.names[-2:]

    def _unknowns(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            logarithms = np.log(((values - self._least) / (self._guess - self._least)).clip(min=0))
        return np.asarray(np.where(self._logarithmic, logarithms, (values - self._guess) / self._steps)[self.moving])


def _has_loop(job: Job) -> bool:
    return bool(job.hamiltonian.topology and job.hamiltonian.topology.loops)


def _only_flux(job: Job) -> str:
    """Return the key of the flux that the points must mean: that of the sweep, or of the only loop."""
    whole = Source.parse(job.source or "")
    if (axis := axis_of(whole)) and whole.key(axis.key).leaf in ("flux", "fluxes", "gate_charge"):
        return axis.key
    source, loops = changed(whole, {}), job.hamiltonian.topology.loops if job.hamiltonian.topology else ()
    if "fluxonium" in source.tables:
        return "fluxonium.flux"
    branches = source.tables["circuit"].get("branches", [])
    stated = [f"circuit.branches[{number}].flux" for number, each in enumerate(branches) if "flux" in each]
    if len(loops) == 1 and len(stated) < 2:
        return stated[0] if stated else "circuit.fluxes" if source.scqubits and not branches else f"{loops[0][0]}.flux"
    found = f"has {len(loops)} loops, closed by {listing(each[0] for each in loops)}" if loops else "has no loop"
    example = (
        f"{loops[0][0]}.flux" if loops and not source.scqubits else "circuit.fluxes[0]" if loops else "gate_charge"
    )
    raise InputError(f'[fit] must say what the points set, as in flux = {{ key = "{example}" }}: the circuit {found}.')
