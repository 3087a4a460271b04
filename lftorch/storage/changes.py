"""What keeps a job from continuing a stored ensemble."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.job import Job
from lftorch.paths.ensemble.design import Design
from lftorch.readers.source import differences

_MOST_NAMED = 5
_KEYS = {
    "dt": "lattice.dt",
    "beta": "lattice.beta",
    "topological_moves": "sampling.topological_moves",
    "levels": "measure.levels",
    "matrix_elements": "measure.matrix_elements",
}


def check_unchanged(folder: Path, stored: Job, design: Design, job: Job, sampler: str) -> None:
    """Refuse a job whose paths or measurements would differ from those stored. It may ask other questions of them."""
    changes = list(_circuit_changes(stored.hamiltonian, job.hamiltonian))
    if changes and stored.source and job.source:
        changes = differences(stored.source, job.source) or changes
    # A matrix of correlators is kept only at the gate charges that were listed.
    keys = _KEYS | ({"gate_charges": "measure.gate_charges"} if design.recipe.basis else {})
    pairs = [(key, getattr(stored, name), getattr(job, name)) for name, key in keys.items()]
    for key, old, new in [*pairs, ("the sampler", design.recipe.sampler, sampler)]:
        if not (old == new or (key.startswith("lattice") and old and new and _same(np.array(old), np.array(new)))):
            changes.append(f"{key} was {_shown(old)} and is {_shown(new)}")
    if changes:
        more = f"; and {len(changes) - _MOST_NAMED} more" * (len(changes) > _MOST_NAMED)
        raise InputError(
            f"{folder} holds the ensemble of another job: {'; '.join(changes[:_MOST_NAMED])}{more}. "
            "Undo that to continue it, or choose a new folder."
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
