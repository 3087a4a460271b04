"""The loop over the points of a sweep, by any method: what is left to do, the seeds, the folders, and stopping."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from lftorch.driver.allotment import Allotment
from lftorch.driver.limit import TooLittleTime
from lftorch.driver.process_group import ProcessGroup
from lftorch.driver.progress import progress_bar
from lftorch.driver.signals import held_signals
from lftorch.driver.stops import with_result
from lftorch.errors import InputError, Interrupted, StorageError
from lftorch.readers.sweep_table import Axis
from lftorch.readers.text import located
from lftorch.results.sweep import Answer, SweepResult
from lftorch.sampling.machine import serial_libraries
from lftorch.sampling.options import Options
from lftorch.storage.sweep_folder import Index, holds_sweep, read_index

if TYPE_CHECKING:
    from lftorch.storage.folder import Folder, StoredPlan


class Answering(Protocol[Answer]):
    """Points that one ensemble serves, or one point that needs none."""

    @property
    def values(self) -> Sequence[float]:
        """Those of its points."""

    @property
    def sampled(self) -> bool:
        """Whether it has an ensemble."""

    def answers(self, ensemble: Any) -> Sequence[Answer]:
        """Return the result of each point."""


class Group(Answering[Answer], Protocol[Answer]):
    """Such points, with the way to their ensemble."""

    def check(self, folder: Path, stored: "StoredPlan") -> None:
        """Refuse a stored ensemble that cannot be continued for these points."""

    def sample(self, seconds: float | None, seed: int, out: Path | None) -> Any:
        """Return the ensemble, on every rank."""


def run_groups(
    axis: Axis,
    groups: Sequence[Group[Answer]],
    options: Options,
    folder: "Folder | None",
    process_group: ProcessGroup,
    *,
    allotment: Allotment,
    begun: Callable[[], None] = lambda: None,
    progress: bool,
) -> SweepResult[Answer]:
    """Solve the groups that are unfinished, or all of them if none is.

    Args:
        allotment: gives each group its time. A limit that proves too short only late leaves points out, with a warning.
        begun: called on the first rank once the folder is known to be that of this sweep.
    """
    leading = process_group.rank == 0
    with folder.locked(0) if folder and leading else nullcontext(), serial_libraries():
        # The first rank alone reads the index, so that the ranks cannot disagree on what is left to do.
        if leading:
            index = _begin(folder, axis, groups, options)
            begun()
            process_group.tell("index", index.model_dump_json())
        else:
            index = Index.model_validate_json(process_group.needed("index"))
        finished = set(index.finished)
        waiting = [group for group in groups if not finished.issuperset(group.values)]
        results: dict[float, Answer] = {}

        def so_far() -> SweepResult[Answer]:
            stored = folder.path if folder and leading else None
            return collect(index, stored, [group for group in groups if group.sampled], results)

        kinds, left_out = [group.sampled for group in waiting], 0
        # A group that samples draws its own bar.
        with (
            progress_bar(progress and leading, drawn=not any(kinds)) as bar,
            nullcontext() if any(kinds) else held_signals() as throughout,
        ):
            bar.stage("Diagonalizing")
            for place, group in enumerate(waiting):
                # Ranks could disagree on what to leave out, so they leave out nothing.
                if process_group.size == 1 and allotment.run_out(kinds[place:]):
                    left_out += len(waiting) - place
                    break
                spent = allotment.elapsed
                try:
                    if progress:
                        bar.count(place, len(waiting))
                    if progress and leading and group.sampled:
                        label = _label(axis, group.values)
                        print(f"Point {place + 1} of {len(waiting)}: {label}", file=sys.stderr, flush=True)
                    seed = index.seed if options.fresh_seed else options.seed
                    seed = _derived(seed, index.number(*group.values)) if group.sampled else seed
                    out = folder.path / index.subfolder(*group.values) if folder else None
                    ensemble = group.sample(allotment.share(kinds[place:]), seed, out)
                    with nullcontext(throughout) if throughout else held_signals() as signals:
                        if group.sampled:
                            index.finished += group.values
                        if leading:
                            with located(_label(axis, group.values)):
                                results.update(zip(group.values, group.answers(ensemble), strict=True))
                        if folder and leading and group.sampled:
                            index.write(folder.path)
                    if signals.received:
                        raise Interrupted(signals.received, None)
                    if leading:
                        allotment.took(allotment.elapsed - spent, kinds[place:], bar)
                except TooLittleTime as fault:
                    if group.values[0] in results:  # the allotment's own
                        raise
                    refusal = allotment.refusal(fault, spent, kinds[place:])
                    if process_group.size > 1 or not any(kinds[:place]):
                        raise refusal from None
                    left_out += 1
                except (KeyboardInterrupt, StorageError) as fault:
                    partial = getattr(fault, "ensemble", None)
                    if partial and leading:
                        results.update(zip(group.values, group.answers(partial), strict=True))
                    raise with_result(fault, so_far()) from None
        result = so_far()
        return replace(result, faults=(allotment.shortfall(left_out), *result.faults)) if left_out else result


def collect(
    index: Index, folder: Path | None, groups: Sequence[Answering[Answer]], known: Mapping[float, Answer]
) -> SweepResult[Answer]:
    """Return the ``known`` results, with those of the other groups whose ensembles the folder holds."""
    results, axis = dict(known), index.axis
    faults: dict[float, str] = {}
    for group in (group for group in groups if group.values[0] not in known):
        label, ensemble = _label(axis, group.values), None
        if group.sampled:
            from lftorch.storage.opening import open_ensemble

            if folder is None or not (path := folder / index.subfolder(*group.values)).exists():
                continue
            try:
                ensemble = open_ensemble(path)
            except InputError as fault:
                faults |= dict.fromkeys(group.values, f"At {label}: {fault}")
                continue
        with located(label):
            results.update(zip(group.values, group.answers(ensemble), strict=True))
    values = tuple(value for value in axis.values if value in results)
    missing = (
        faults.get(each, f"{axis.label(each)} has no samples yet.") for each in axis.values if each not in results
    )
    answers = tuple(results[value] for value in values)
    return SweepResult(axis, values, answers, index.seed, tuple(dict.fromkeys(missing)))


def new_index(axis: Axis, seed: int) -> Index:
    """Return the index of a sweep that has not begun."""
    values = axis.values
    return Index(key=axis.key, name=axis.name, unit=axis.unit, seed=seed, values=list(values), numbered=list(values))


def _begin(folder: "Folder | None", axis: Axis, groups: Sequence[Group[Answer]], options: Options) -> Index:
    """Return the index for this run, once every stored ensemble is known to be that of its points."""
    index = new_index(axis, options.seed)
    if folder is None:
        return index
    from lftorch.storage.folder import Folder

    if holds_sweep(folder.path):
        index = read_index(folder.path)
        if (index.key, index.unit) != (axis.key, axis.unit):
            old, new = (each.key + f" in {each.unit}" * bool(each.unit) for each in (index.axis, axis))
            raise InputError(f"{folder.path} holds a sweep of {old}, not of {new}. Choose a new folder.")
        index.values = list(axis.values)
        index.numbered += [value for value in axis.values if value not in index.numbered]
    elif plan := folder.plan():
        kind = "bath" if plan.method == "core" else "circuit"
        raise InputError(f"{folder.path} holds the ensemble of a single {kind}. Choose a new folder for the sweep.")
    for group in groups:
        point = Folder(folder.path / index.subfolder(*group.values))
        if stored := point.plan():
            group.check(point.path, stored)
        if not stored or not set(group.values) <= set(index.finished):
            index.finished = [value for value in index.finished if value not in group.values]
    if {value for group in groups if group.sampled for value in group.values} <= set(index.finished):
        index.finished = [value for value in index.finished if value not in axis.values]
    index.write(folder.path)
    return index


def _label(axis: Axis, values: Sequence[float]) -> str:
    return axis.label(values[0]) + f" and {len(values) - 1} more" * (len(values) > 1)


def _derived(seed: int, number: int) -> int:
    """Return a point's seed, in few enough bits that any reader of JSON keeps them all."""
    return int(np.random.SeedSequence(seed, spawn_key=(number,)).generate_state(1, np.uint64)[0]) >> 12
