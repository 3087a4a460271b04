"""What ``fit`` returns. Frequencies are in GHz; an error is one standard deviation."""

from dataclasses import dataclass, field
from typing import Any

from lftorch.circuit.hamiltonian import Array
from lftorch.job import Job
from lftorch.results.display import Displayed
from lftorch.results.estimate import Estimate
from lftorch.results.record import Record
from lftorch.results.result import plain
from lftorch.results.spelling import spell_method

# The table names correlations from this size on, and at most so many.
_STRONG, _MOST_NAMED = 0.9, 6


@dataclass(frozen=True)
class FittedPoint:
    """A measured point, and the line that it lies on or nearest to.

    Attributes:
        line: its number in the file.
        bias: None unless the points give one.
        flux: the value of the key that the points set.
        initial, final: the levels; ``from`` and ``to`` in JSON. ``final`` is None on an array mode.
        array_mode: counted from 1, if it lies on one.
        residual: ``frequency`` − ``model``.
        sigma: as given, if it was.
        stray: whether it was left out of the fit.
    """

    line: int
    bias: float | None
    flux: float
    frequency: float
    sigma: float | None
    initial: int
    final: int | None
    array_mode: int | None
    model: float
    residual: float
    stray: bool

    @property
    def transition(self) -> str:
        """Such as "0 → 2"."""
        return spell_line(self.initial, self.final, self.array_mode)


def spell_line(initial: int, final: int | None, array_mode: int | None) -> str:
    """Return the name of a transition or an array mode."""
    return f"array mode {array_mode}" if array_mode else f"{initial} → {final}"


@dataclass(frozen=True, eq=False)
class FittedLines(Record):
    """The lines that points may lie on, for a plot: (settings, names) ``frequencies`` along the ``axis`` so titled."""

    axis: str
    settings: Array
    names: tuple[str, ...]
    frequencies: Array


@dataclass(frozen=True, repr=False, kw_only=True)
class FitResult(Displayed):
    """The values that fit measured points best. It prints as a table.

    Attributes:
        method: "exact" or "core", by which the model was solved at these values.
        parameters: by key, in their bare ``units``. The ``systematic`` part of an error is the model's.
        correlations: by two keys.
        rms: of the residuals, without the stray points.
        chi_squared: None if the points have no σ.
        undetermined: the combinations of parameters that the points leave open, each as the power of every key in it.
        warnings: reasons not to trust the result.
        notes: what was skipped, assumed or left out. They cast no doubt on it.
        seed: None if nothing was sampled.
        ensembles: how many baths were.
        job: the circuit with the fitted values.
    """

    method: str
    parameters: dict[str, Estimate]
    units: dict[str, str]
    correlations: dict[str, dict[str, float]]
    rms: float
    chi_squared: float | None
    degrees_of_freedom: int
    points: tuple[FittedPoint, ...]
    undetermined: tuple[dict[str, float], ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    seed: int | None
    ensembles: int
    sampling_seconds: float
    total_seconds: float
    lines: FittedLines
    job: Job = field(compare=False)

    @property
    def ok(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.warnings

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        names = ("method", "parameters", "units", "correlations", "rms", "chi_squared", "degrees_of_freedom", "points")
        data = {name: plain(getattr(self, name)) for name in (*names, "undetermined", "notes", "ensembles", "seed")}
        keys = {"initial": "from", "final": "to"}
        data["points"] = [{keys.get(name, name): value for name, value in each.items()} for each in data["points"]]
        data["diagnostics"] = {"ok": self.ok, "warnings": list(self.warnings)}
        data["seconds"] = {"sampling": self.sampling_seconds, "total": self.total_seconds}
        return data

    @property
    def heading(self) -> str:
        """How many points were fitted, and by which method."""
        kept = sum(not each.stray for each in self.points)
        return f"Fit of {kept} of {len(self.points)} points, by {spell_method(self.method)}"

    @property
    def quality(self) -> str:
        """The size of the residuals, in words."""
        chi_squared = "" if self.chi_squared is None else f", χ² = {self.chi_squared:.1f}"
        return f"Residuals: {1e3 * self.rms:.3g} MHz rms{chi_squared}, {self.degrees_of_freedom} degrees of freedom"

    @property
    def timing(self) -> str:
        """The sentence on the seconds and the seed."""
        sampled = f", on {self.ensembles} ensemble{'s' * (self.ensembles > 1)} with seed {self.seed}"
        return f"Fitted in {self.total_seconds:.1f} s{sampled * bool(self.ensembles)}."

    def __repr__(self) -> str:
        lines, width = [self.heading], max(map(len, self.parameters))
        lines += [f"  {key:<{width}}  {value} {self.units[key]}".rstrip() for key, value in self.parameters.items()]
        lines.append(self.quality)
        keys = list(self.parameters)
        pairs = [(self.correlations[one][other], one, other) for n, one in enumerate(keys) for other in keys[n + 1 :]]
        strong = sorted((each for each in pairs if abs(each[0]) >= _STRONG), key=lambda each: -abs(each[0]))
        lines += [f"Correlation of {one} and {other}: {size:+.3f}" for size, one, other in strong[:_MOST_NAMED]]
        lines += [f"Note: {note}" for note in self.notes] + [f"Warning: {warning}" for warning in self.warnings]
        verdict = "All diagnostics passed." if self.ok else "Do not trust this result."
        return "\n".join([*lines, f"{verdict} {self.timing}"])
