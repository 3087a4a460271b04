"""New questions for work that is done: an ensemble or a folder. The path method is imported on use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from lftorch.circuit.hamiltonian import Hamiltonian
from lftorch.circuit.schema import check, whole
from lftorch.circuit.units import show
from lftorch.core.ensemble import BathEnsemble
from lftorch.device.study import DEVICE
from lftorch.driver.groups import POINTS, Setting
from lftorch.driver.spectra import together
from lftorch.driver.sweep_loop import collect, new_index
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.keys import GATE_CHARGE
from lftorch.readers.overrides import check_settable, with_levels
from lftorch.readers.run_file import sets_gate_charge, varied
from lftorch.readers.text import located
from lftorch.results.precision import Precision
from lftorch.results.result import Result
from lftorch.results.spectrum import Spectrum
from lftorch.results.sweep import SweepResult
from lftorch.sampling.machine import serial_libraries
from lftorch.sampling.options import Options
from lftorch.storage.changes import bath_changes
from lftorch.storage.folder import Folder
from lftorch.storage.opening import open_ensemble
from lftorch.storage.request import REQUEST, Request, read_request
from lftorch.storage.sweep_folder import holds_sweep, read_index

if TYPE_CHECKING:
    from lftorch.paths.ensemble.ensemble import Ensemble


_MOST_NAMED = 5


@dataclass(frozen=True)
class _Question:
    """The arguments of ``analyze``. Those that are None leave a job's own."""

    gate_charges: object = None
    charge_disorder: int | None = None
    nearby: Hamiltonian | None = None
    changes: Mapping[str, object] | None = None
    levels: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.nearby, Hamiltonian | None):
            raise InputError(f"nearby must be a Hamiltonian, but is {show(self.nearby)}.")
        if not isinstance(self.changes, Mapping | None):
            raise InputError(f"changes must be a dictionary of values by key, but is {show(self.changes)}.")
        if self.levels is not None:
            check("levels", whole(1, 1000), self.levels)
        if self.nearby and self.changes:
            raise InputError("nearby and changes both name another circuit: give only one.")
        if self.gate_charges is not None and sets_gate_charge(self.changes or ()):
            raise InputError(f"changes: {GATE_CHARGE} cannot be set beside other gate charges.")

    def check_sweep(self, job: Job, key: str) -> None:
        """Refuse what would make all points of a sweep over ``key`` the same."""
        check_settable(job, self.changes, key)
        if self.nearby:
            raise InputError("nearby is one circuit, but the folder holds a sweep: give changes by key.")
        if self.gate_charges is not None and sets_gate_charge([key]):
            raise InputError(f"measure.gate_charges cannot be set, because the sweep varies {key}.")

    def job(self, job: Job) -> Job:
        """Return the job that asks this."""
        settings: dict[str, Any] = {"gate_charges": self.gate_charges, "charge_disorder": self.charge_disorder}
        if self.nearby:
            job = replace(job, hamiltonian=self.nearby, source=None, gradients=())
        given = {name: value for name, value in settings.items() if value is not None}
        return with_levels(replace(self._varied(job), **given), self.levels)

    def of_paths(self, ensemble: "Ensemble") -> Result:
        """Return the path method's answer, which reweights to another circuit."""
        from lftorch.paths.analysis.analyze import analyze

        if self.levels not in (None, ensemble.job.levels):
            raise InputError("levels cannot be changed for the path method, which measures them while it samples.")
        changes, other = self.changes or {}, self._varied(ensemble.job)
        charges = other.gate_charges if sets_gate_charge(changes) else self.gate_charges
        nearby = other.hamiltonian if len(changes) > sets_gate_charge(changes) else self.nearby
        return analyze(ensemble, gate_charges=charges, charge_disorder=self.charge_disorder, nearby=nearby)

    def _varied(self, job: Job) -> Job:
        with located("changes"):
            return varied(job, self.changes) if self.changes else job


@dataclass
class _Stored:
    """Stored points that share an ensemble, or an exact one, with a question for them."""

    method: str
    jobs: Sequence[Job]
    values: Sequence[float]
    reason: str
    setting: Setting
    question: _Question

    @property
    def sampled(self) -> bool:
        return self.method != "exact"

    def answers(self, ensemble: Any) -> list[Spectrum]:
        if self.method == "paths":
            result = self.question.of_paths(replace(ensemble, job=self.jobs[0]))
            return [DEVICE.answered(self.jobs[0], replace(Spectrum.of(result), reason=self.reason), None)]
        jobs = [self.question.job(job) for job in self.jobs]
        for own, job in zip(self.jobs, jobs, strict=True):
            if ensemble and ensemble.split.core_branches(job.hamiltonian) is None:
                raise InputError(
                    f"the ensemble does not serve another bath: {'; '.join(bath_changes(own, job)[:_MOST_NAMED])}. "
                    "Only a flux, the gate charges or a weak junction's EJ may change: sample that circuit anew."
                )
        return POINTS[self.method](jobs, self.values, self.reason, self.setting).answers(ensemble)


@dataclass
class _PathPoint:
    """A point that ``sweep`` stored."""

    values: Sequence[float]
    key: str
    question: _Question
    sampled = True

    def answers(self, ensemble: Any) -> list[Result]:
        if isinstance(ensemble, BathEnsemble):
            raise InputError(f"its folder holds a bath, but the sweep's {REQUEST} is gone. Run lftorch spectrum again.")
        self.question.check_sweep(ensemble.job, self.key)
        return [self.question.of_paths(ensemble)]


@overload
def analyze(
    ensemble: "Ensemble",
    *,
    gate_charges: object = None,
    charge_disorder: int | None = None,
    nearby: Hamiltonian | None = None,
    changes: Mapping[str, object] | None = None,
    levels: int | None = None,
) -> Result: ...


@overload
def analyze(
    ensemble: "Ensemble | BathEnsemble | str | PathLike[str]",
    *,
    gate_charges: object = None,
    charge_disorder: int | None = None,
    nearby: Hamiltonian | None = None,
    changes: Mapping[str, object] | None = None,
    levels: int | None = None,
) -> Result | Spectrum | SweepResult[Any]: ...


def analyze(
    ensemble: "Ensemble | BathEnsemble | str | PathLike[str]",
    *,
    gate_charges: object = None,
    charge_disorder: int | None = None,
    nearby: Hamiltonian | None = None,
    changes: Mapping[str, object] | None = None,
    levels: int | None = None,
) -> Result | Spectrum | SweepResult[Any]:
    """Return the job's results, or the answer to a new question, without sampling.

    Args:
        ensemble: one of the path method, which gives a ``Result``; a bath, which gives a ``Spectrum``; or a folder,
            which gives what the call that wrote it did.
        gate_charges: other settings than the job's. At one that it did not list, the path method gives only level 1.
        charge_disorder: another number of random gate charges.
        nearby: a device with the same branches but other values. The path method reweights level 1 to it. A bath
            serves any flux and any E_J of a weak junction, with no loss of precision.
        changes: the same by key, as in ``{"small.EJ": "9 GHz"}``, for a job that was loaded from a file.
        levels: another number of transitions, for the exact and the core method.

    Raises:
        InputError: if the other device is too far from the sampled one for the ensemble to serve.

    Examples:
        >>> stored = lftorch.spectrum(lftorch.load("lumped_fluxonium.toml"), out="qubit")
        >>> stronger = lftorch.analyze("qubit", changes={"small.EJ": "4.2 GHz"})
        >>> [round(each.transitions[0].frequency.value, 4) for each in (stored, stronger)]
        [0.5818, 0.5232]
    """
    question = _Question(gate_charges, charge_disorder, nearby, changes, levels)
    if isinstance(ensemble, str | PathLike):
        return _of_folder(Folder(ensemble).path, question)
    with serial_libraries():
        return _of_ensemble(ensemble, question)


def analyze_sweep(
    folder: str | PathLike[str],
    *,
    gate_charges: object = None,
    charge_disorder: int | None = None,
    changes: Mapping[str, object] | None = None,
    levels: int | None = None,
) -> SweepResult[Any]:
    """Return ``analyze`` of each point that ``sweep`` or ``spectrum`` stored. A point without samples is a warning.

    Examples:
        >>> stored = lftorch.spectrum(lftorch.load("flux_sweep.toml"), out="fluxes")
        >>> [len(point.transitions) for point in lftorch.analyze_sweep("fluxes", levels=2).results]
        [2, 2, 2, 2, 2]
    """
    path = Folder(folder).path
    if not ((request := read_request(path)) and request.axis):
        read_index(path)
    result = _of_folder(path, _Question(gate_charges, charge_disorder, None, changes, levels))
    assert isinstance(result, SweepResult)
    return result


def _of_ensemble(ensemble: "Ensemble | BathEnsemble", question: _Question) -> Result | Spectrum:
    if isinstance(ensemble, BathEnsemble):
        stored = _Stored("core", [ensemble.job], (), "the ensemble is a bath", _setting(None), question)
        return stored.answers(ensemble)[0]
    from lftorch.paths.ensemble.ensemble import Ensemble

    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be an ensemble or a folder, but is of type {type(ensemble).__name__}.")
    return question.of_paths(ensemble)


def _of_folder(path: Path, question: _Question) -> Result | Spectrum | SweepResult[Any]:
    request = read_request(path)
    result: SweepResult[Any]
    with serial_libraries():
        if request is None and not holds_sweep(path):
            return _of_ensemble(open_ensemble(path), question)
        if request is None:
            index = read_index(path)
            result = collect(index, path, [_PathPoint([value], index.key, question) for value in index.values], {})
        else:
            groups = _groups(request, question)
            if request.axis is None or (len(groups) == 1 and not holds_sweep(path)):
                return together(request.axis, groups[0].answers(open_ensemble(path) if groups[0].sampled else None))
            index = read_index(path) if any(group.sampled for group in groups) else new_index(request.axis, 0)
            if index.axis != request.axis:
                raise InputError(f"{path} was left half written. Run lftorch spectrum on it again.")
            spectra = collect(index, path, groups, {})
            result = spectra if any(group.sampled for group in groups) else replace(spectra, seed=None)
    if not result.results:
        raise InputError(f"{path} holds no point with samples. {result.faults[0]}")
    return result


def _groups(request: Request, question: _Question) -> list[_Stored]:
    places: dict[int, list[int]] = {}
    for place, point in enumerate(request.points):
        places.setdefault(point.group, []).append(place)
    groups, axis, setting = [], request.axis, _setting(request.precision)
    for members in places.values():
        first, jobs = request.points[members[0]], [request.points[place].job.job() for place in members]
        if axis:
            question.check_sweep(jobs[0], axis.key)
        values = [axis.values[place] for place in members] if axis else []
        groups.append(_Stored(first.method, jobs, values, first.reason, setting, question))
    return groups


def _setting(precision: Precision | None) -> Setting:
    """The precision is that of the call that sampled, so that the same question gets the same numbers."""
    options = Options.checked(time=None, precision=None, sweeps=None, seed=0, threads=None, sampler="fast")
    return Setting(replace(options, precision=precision), DEVICE)
