"""What keeps a job from continuing a stored ensemble."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.readers.source import differences
from lftorch.results.spelling import spell_method
from lftorch.storage.folder import StoredPlan

_MOST_NAMED = 5
_KEYS = {
    "dt": "lattice.dt",
    "beta": "lattice.beta",
    "topological_moves": "sampling.topological_moves",
    "levels": "measure.levels",
    "matrix_elements": "measure.matrix_elements",
}


def check_method(folder: Path, stored: str, wanted: str) -> None:
    """Refuse to continue one method's folder with another."""
    if stored != wanted:
        raise InputError(
            f"{folder} holds the work of {spell_method(stored)}, which {spell_method(wanted)} cannot continue. Use "
            f"lftorch spectrum --method {stored}{' or lftorch run' * (stored == 'paths')}, or choose a new folder."
        )


def check_unchanged(folder: Path, plan: StoredPlan, job: Job, sampler: str) -> None:
    """Refuse a job whose paths or measurements would differ from those stored. It may ask other questions of them."""
    check_method(folder, plan.method, "paths")
    recipe = plan.design.recipe
    # A matrix of correlators is kept only at the gate charges that were listed.
    names = [*_KEYS, *["gate_charges"] * bool(recipe.basis)]
    changes = [*_named_changes(plan.job, job), *_setting_changes(plan.job, job, names)]
    if recipe.sampler != sampler:
        changes.append(f"the sampler was {show(recipe.sampler)} and is {show(sampler)}")
    _refuse(f"{folder} holds the ensemble of another job", changes)


def check_same_bath(folder: Path, stored: Job, job: Job, *, shared: bool) -> None:
    """Refuse a job on other lattices, or one whose circuit has not ``shared`` the stored bath."""
    changes = [] if shared else bath_changes(stored, job)
    _refuse(f"{folder} holds the ensemble of another bath", changes + _setting_changes(stored, job, ["dt", "beta"]))


def bath_changes(stored: Job, job: Job) -> list[str]:
    """Return a clause for each change between circuits that have different baths. No flux is to blame for that."""
    changes = _named_changes(stored, job) or ["the circuit differs"]
    return [each for each in changes if not re.search(r"\.flux\S* was |^the phase of ", each)] or changes


def _named_changes(stored: Job, job: Job) -> list[str]:
    changes = list(_circuit_changes(stored.hamiltonian, job.hamiltonian))
    return (differences(stored.source, job.source) if changes and stored.source and job.source else []) or changes


def _setting_changes(stored: Job, job: Job, names: Iterable[str]) -> list[str]:
    changes = []
    for name in names:
        key, old, new = _KEYS.get(name, f"measure.{name}"), getattr(stored, name), getattr(job, name)
        if not (old == new or (key.startswith("lattice") and old and new and _same(np.array(old), np.array(new)))):
            changes.append(f"{key} was {_shown(old)} and is {_shown(new)}")
    return changes


def _refuse(holding: str, changes: list[str]) -> None:
    if changes:
        more = f"; and {len(changes) - _MOST_NAMED} more" * (len(changes) > _MOST_NAMED)
        raise InputError(
            f"{holding}: {'; '.join(changes[:_MOST_NAMED])}{more}. Undo that to continue it, or choose a new folder."
        )


def _shown(value: object) -> str:
    return "automatic" if value is None else show(value)


def _same(old: Array, new: Array) -> bool:
    """Allow for the rounding of other units, and of another machine's linear algebra."""
    return old.shape == new.shape and np.allclose(old, new, rtol=0, atol=1e-9 * np.abs(old).max(initial=1e-3))


def _circuit_changes(old: Hamiltonian, new: Hamiltonian) -> Iterator[str]:
    counts = {
        "variables": (old.variables, new.variables),
        "junctions": (len(old.junctions.rows), len(new.junctions.rows)),
        "inductors": (len(old.inductors.rows), len(new.inductors.rows)),
    }
    reshaped = [f"the number of {name} was {a} and is {b}" for name, (a, b) in counts.items() if a != b]
    if reshaped:
        yield from reshaped
        return
    if not _same(old.charging, new.charging):
        i, j = np.unravel_index(np.abs(old.charging - new.charging).argmax(), old.charging.shape)
        yield f"the capacitances differ: E_C[{i}, {j}] was {old.charging[i, j]:.9g} GHz and is {new.charging[i, j]:.9g}"
    for kind, before, after in (("junction", old.junctions, new.junctions), ("inductor", old.inductors, new.inductors)):
        for name, first, second in zip(("energy", "row", "phase"), before, after, strict=True):
            for number, (was, now) in enumerate(zip(first, second, strict=True)):
                if not _same(np.array(was), np.array(now)):
                    yield f"the {name} of {kind} {number} was {show(was.tolist())} and is {show(now.tolist())}"
    if list(old.ports) != list(new.ports) or not all(_same(row, new.ports[name]) for name, row in old.ports.items()):
        yield f"the ports differ: they were {show(list(old.ports))} and are {show(list(new.ports))}"
