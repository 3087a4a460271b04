"""The named modes of a circuit: a coordinate for each, in which they are nearly independent.

A loop's coordinate is the phase across its weak junction, and a lone junction's its own phase. The other variables are
counted from where they rest when those are held, so that they oscillate by themselves: resonators and array modes.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from lftorch.circuit.forest import clusters_of
from lftorch.circuit.hamiltonian import Array, Branches, Hamiltonian
from lftorch.core.branches import ROUNDING, selected, tree_of
from lftorch.core.exact import Model
from lftorch.core.exact.potential import Potential

ARRAY = "array"
"""The name under which a label counts the quanta of all array modes together."""

# Oscillators whose coupling exceeds this part of their own terms are replaced by their normal modes.
_STRONG = 0.2
# An oscillator that is this many times faster than a junction's plasma frequency follows that junction's motion.
_FAST = 3.0

Mask = NDArray[np.bool_]


class Modes(NamedTuple):
    """Coordinates y = rows @ x + origin, for the coordinates x of some model.

    Attributes:
        model: the same model in y. Its ``offsets`` keep the gate charges on extended coordinates, as a gauge.
        harmonic: (modes,) true for resonators and array modes.
        array: (modes,) true for array modes, whose name is ``ARRAY``.
    """

    names: tuple[str, ...]
    rows: Array
    origin: Array
    model: Model
    harmonic: Mask
    array: Mask

    @property
    def named(self) -> tuple[str, ...]:
        """The names of all but the array modes."""
        return tuple(name for name, array in zip(self.names, self.array, strict=True) if not array)


def circuit_modes(circuit: Hamiltonian, offsets: Array) -> Modes:
    """Return the modes over the circuit's own variables, at the gate charges ``offsets``.

    Raises:
        InputError: if the circuit has no tree of strongest branches.
    """
    tree, junctions, inductors = tree_of(circuit)
    touched = junctions.rows != 0
    closes = (touched.sum(axis=1) > 1) | touched[:, ~tree.compact].any(axis=1)
    charging = tree.rows @ circuit.charging @ tree.rows.T
    closes &= ~_couplers(junctions, closes, charging, tree.compact)
    in_array = tree.compact & touched[closes].any(axis=0)
    lone = tree.compact & ~in_array
    loops: list[Array] = []
    for row in sorted(junctions.rows[closes], key=lambda row: np.abs(row).max()):
        if np.linalg.matrix_rank(np.array([*loops, row]), tol=1e3 * ROUNDING) > len(loops):
            loops.append(row)
    held = np.array([*loops, *np.eye(circuit.variables)[lone]]).reshape(-1, circuit.variables)
    # A lone junction is held, so that its own spring counts for nothing. It only must not vanish, as a SQUID's may.
    springs = sum(
        ((rows.T * np.abs(energies)) @ rows for energies, rows, _ in (selected(junctions, ~closes), inductors)),
        np.diag(lone.astype(float)),
    )
    rows = np.vstack([held, _oscillators(charging, springs, held, in_array)])
    shapes, places = np.linalg.inv(rows), np.arange(len(rows))
    # A loop's coordinate ends where a junction of its array would slip.
    shares = np.abs(shapes[in_array]).max(axis=0, initial=0) * (places < len(loops))
    reach = np.divide(np.pi, shares, out=np.full(len(rows), np.inf), where=shares > ROUNDING)
    harmonic = places >= len(held)
    compact = ~harmonic & (places >= len(loops))
    model = Model(charging, junctions, inductors, tree.compact, offsets @ tree.inverse, reach)
    energies = np.diag(springs)[:, None] * shapes**2
    array = harmonic & (energies[in_array].sum(axis=0) > energies[~in_array].sum(axis=0))
    names = [junction_name(circuit, row @ tree.rows) or _variable_name(circuit, row @ tree.rows) for row in held]
    names += [
        _inductor_name(circuit, tree.inverse @ shape) or _variable_name(circuit, tree.rows[own.argmax()])
        for shape, own in zip(shapes.T[harmonic], energies.T[harmonic], strict=True)
    ]
    rows = _with_followers(model, rows, harmonic, harmonic & ~array)
    own = turned(model, rows, compact, reach)
    return Modes(_distinct(names, array), rows @ tree.rows, rows @ tree.phases, own, harmonic, array)


def core_modes(circuit: Hamiltonian, model: Model, core_rows: Array, array_modes: int = 0) -> Modes:
    """Return the modes over the coordinates of the core method's ``model``, which are the phases ``core_rows``·θ.

    The last ``array_modes`` of them are those.
    """
    size, springs = model.variables, Potential.of(model).stiffest()
    junctions = [junction_name(circuit, row) for row in core_rows]
    harmonic = np.array([name is None for name in junctions]) & ~model.compact & (size > 1)
    held, rows = np.eye(size)[~harmonic], np.eye(size)
    if harmonic.any():
        rows[harmonic] = _oscillators(model.charging, springs, held, np.zeros(size, dtype=bool))
    shapes = np.asarray(np.linalg.inv(rows), dtype=float)
    owners = np.where(harmonic, (np.diag(springs)[:, None] * shapes**2).argmax(axis=0), 0)
    names = [
        name
        or _inductor_name(circuit, _at_rest(circuit, core_rows, shapes[:, place]))
        or _variable_name(circuit, core_rows[owners[place] if harmonic[place] else place])
        for place, name in enumerate(junctions)
    ]
    array = np.arange(size) >= size - array_modes
    own = turned(model, rows, model.compact, np.where(harmonic, np.inf, model.reach))
    return Modes(_distinct(names, array), rows, np.zeros(size), own, harmonic, array)


def junction_name(circuit: Hamiltonian, row: Array) -> str | None:
    """Return the name of the junction across which row·θ is the phase, or None if there is no such junction."""
    if not _along(circuit.junctions.rows, row).any():
        return None
    ports = [name for name, port in circuit.ports.items() if _along(port[None], row)[0]]
    lone = np.count_nonzero(row) == 1 and circuit.compact[np.abs(row).argmax()]
    closures = {loop.closure for loop in circuit.topology.loops} if circuit.topology else set()
    # Of a SQUID's junctions the first is taken, whichever is the stronger. An array's port lies along its loop's.
    weak = [name for name in ports if name in closures and not lone]
    return next(iter(weak or ports), _variable_name(circuit, row))


def _along(rows: Array, row: Array) -> Mask:
    products, sizes = np.abs(rows @ row), np.linalg.norm(rows, axis=1) * np.linalg.norm(row)
    return np.asarray(products > (1 - ROUNDING) * sizes)


def _variable_name(circuit: Hamiltonian, row: Array) -> str:
    variable = int(np.abs(row).argmax())
    if circuit.topology:
        return circuit.topology.variables[variable].branch
    return next((name for name, port in circuit.ports.items() if _along(port[None], row)[0]), f"theta{variable}")


def _inductor_name(circuit: Hamiltonian, shape: Array) -> str | None:
    """Return the inductor with most of a mode's energy, if some inductors have no variable of their own."""
    if not (circuit.topology and circuit.topology.frozen and circuit.elements):
        return None
    names, _, rows, currents = circuit.elements.inductors
    return names[int(((rows @ shape) * (currents @ shape)).argmax())]


def _at_rest(circuit: Hamiltonian, rows: Array, values: Array) -> Array:
    """Return the θ of least harmonic energy for which rows·θ has these values."""
    springs = sum((own.T * np.abs(energies)) @ own for energies, own, _ in (circuit.junctions, circuit.inductors))
    pulled = np.linalg.solve(springs, rows.T)
    return np.asarray(pulled @ np.linalg.solve(rows @ pulled, values))


def _distinct(names: list[str], array: Mask) -> tuple[str, ...]:
    """Number the modes that would share a name, as those of one long inductor do."""
    taken = [ARRAY] * bool(array.any())
    distinct = []
    for name, in_array in zip(names, array, strict=True):
        distinct.append(ARRAY if in_array else f"{name}#{taken.count(name) + 1}" if name in taken else name)
        taken += [name] * (not in_array)
    return tuple(distinct)


def _couplers(junctions: Branches, closes: Mask, charging: Array, compact: Mask) -> Mask:
    """Mark the junctions that only couple two transmons weakly, and so make no loop with a mode of its own."""
    own = junctions.energies[~closes] @ junctions.rows[~closes] ** 2
    weak = np.zeros_like(closes)
    for junction in np.flatnonzero(closes):
        if len(ends := np.flatnonzero(junctions.rows[junction])) == 2 and compact[ends].all():
            (first, shared), (_, second) = charging[np.ix_(ends, ends)]
            energy = junctions.energies[junction]
            weak[junction] = shared**2 < _STRONG**2 * first * second and 2 * energy < _STRONG * own[ends].min()
    return weak


def _with_followers(model: Model, rows: Array, harmonic: Mask, resonators: Mask) -> Array:
    """Add to each junction's row those of the fast oscillators that share its charge, such as a stray inductor's."""
    rows, springs = rows.copy(), Potential.of(model).stiffest()
    for fast, slow in product(np.flatnonzero(resonators), np.flatnonzero(~harmonic)):
        charging, shapes = rows @ model.charging @ rows.T, np.linalg.inv(rows)
        own, ratio = np.diag(shapes.T @ springs @ shapes), charging[slow, fast] / charging[fast, fast]
        shared = ratio * charging[slow, fast]
        faster = charging[fast, fast] * own[fast] > _FAST**2 * (charging[slow, slow] - shared) * own[slow]
        if faster and shared > _STRONG**2 * charging[slow, slow]:
            rows[slow] -= ratio * rows[fast]
    return rows


def _oscillators(charging: Array, springs: Array, held: Array, in_array: Mask) -> Array:
    """Return the rows of the coordinates that remain beside the ``held`` ones, and that no spring joins to those."""
    rows = np.eye(len(charging))
    if len(held):
        pulled = np.linalg.solve(springs, held.T)
        rows -= pulled @ np.linalg.solve(held @ pulled, held)
        # The softest variable of each held coordinate follows from the others.
        order = scipy.linalg.qr(held / np.sqrt(np.diag(springs)), mode="r", pivoting=True)[1]
        free = np.sort(order[len(held) :])
        rows, in_array = rows[free], in_array[free]
    if not len(rows):
        return rows
    shapes = np.linalg.inv(np.vstack([held, rows]))[:, len(held) :]
    own_charging, own_springs = rows @ charging @ rows.T, shapes.T @ springs @ shapes
    joined = np.outer(in_array, in_array)
    for matrix in (own_charging, own_springs):
        joined |= matrix**2 > _STRONG**2 * np.outer(np.diag(matrix), np.diag(matrix))
    for members in clusters_of(joined):
        if len(members) > 1:
            block = np.ix_(members, members)
            root = np.linalg.cholesky(own_charging[block])
            normal = root @ np.linalg.eigh(root.T @ own_springs[block] @ root)[1]
            rows[members] = np.linalg.solve(normal / np.abs(normal).max(axis=0), rows[members])
    return rows


def turned(model: Model, rows: Array, compact: Mask, reach: Array) -> Model:
    """Return a model in the coordinates rows @ x."""
    shapes = np.linalg.inv(rows)

    def expressed(branches: Branches) -> Branches:
        new = branches.rows @ shapes
        return branches._replace(rows=np.where(np.abs(new - new.round()) < ROUNDING, new.round(), new))

    charging, offsets = rows @ model.charging @ rows.T, (model.offsets * model.compact) @ shapes
    return Model(charging, expressed(model.junctions), expressed(model.inductors), compact, offsets, reach)
