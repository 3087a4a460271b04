"""The kernel's constant tables and its working memory, laid out for ``Lanes``.

Along a soft mode, −aU and the interpolating operator are both a parabola plus cosines of a few rates. The cosines of
one rate add up to one phasor on each slice, so a slip changes a slice in a few operations however many junctions the
circuit has.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lftorch.circuit.hamiltonian import Array, Hamiltonian
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import TWO_PI, Lattice
from lftorch.lattice.soft_mode import SoftMode
from lftorch.sampling.compiled.lanes import WIDTH
from lftorch.sampling.slips import SlipPlan

Floats = NDArray[np.float32]
Integers = NDArray[np.int64]

# A link reaches this many grid points to each side of its mean: 5.4 standard deviations or more.
BAND = 4
# The functions that are tabulated along the soft mode.
LOG_WEIGHT, INTERPOLATOR = 0, 1


class Grid(NamedTuple):
    """The grid, and the two functions on it. Its ``points`` are padded to whole vectors, ``padded``."""

    points: int
    padded: int
    spacing: float
    mass: float
    positions: Floats
    tap_jumps: Floats
    """(16,) the change of r on each tap of a link; the unused taps are so far out that they have no weight."""
    group_bounds: Integers
    """(3,) each function's range of phasor groups. The tree junctions are the first groups of ``LOG_WEIGHT``."""
    tree_groups: int
    tree_rate: float
    centring_steps: int
    rates: Floats
    """(groups,)."""
    cosines: Floats
    """(groups, padded) cos(rate · position); ``sines`` likewise."""
    sines: Floats
    curvatures: Floats
    """(2,) the second derivative of each function's parabola."""
    parabolas: Floats
    """(2, padded) ½ curvature · position²; for ``LOG_WEIGHT``, hugely negative on the padding."""


class CircuitTables(NamedTuple):
    """The cosines amplitude · cos(row·θ + phase), and the variables."""

    groups: Integers
    amplitudes: Floats
    touch_bounds: Integers
    """(variables + 1,) each variable's range in ``touched`` and ``coefficients``: the rows as a sparse matrix."""
    touched: Integers
    coefficients: Floats
    direction: Floats
    projection: Floats
    transverse_mass: Floats


class SlipTables(NamedTuple):
    """A ``SlipPlan``. The profiles have one row for each variable, over ``length`` slices padded with zeros."""

    variables: Integers
    starts: Integers
    half: int
    window: int
    length: int
    padded: int
    velocities: Floats
    rises: Floats
    """The rise less whole turns, so that it vanishes at both ends."""
    interior: Floats
    """1 on the slices that a slip changes."""
    window_mask: Floats
    """1 on the first ``window`` lanes."""
    self_action: Floats
    """(variables,) the slip's own kinetic action across the soft mode."""
    turns: Integers
    """(variables,) by how many turns a slip shifts the grid; zeros unless that is nearly whole for all."""
    two_stage: bool
    """Whether to test the slipping variable alone first. That misjudges a slip which moves the grid's centre far."""


class Tables(NamedTuple):
    """All that is the same for every chain."""

    slices: int
    grid: Grid
    circuit: CircuitTables
    slips: SlipTables


class Stretch(NamedTuple):
    """Consecutive slices of r(t): the whole lattice, or those under a proposed slip.

    The fields down to ``crossed`` are series in time, with margins (see ``series``). The rest have a row a slice.
    """

    real: Floats
    """(groups, series) the phasors at the field that the kernel was given; ``imaginary`` likewise."""
    imaginary: Floats
    values: Floats
    """(2, series) each function's parabola at that field, and ``slopes`` its derivative along the soft mode."""
    slopes: Floats
    centres: Floats
    offsets: Floats
    gaps: Floats
    crossings: Floats
    """(slipping variables, series) the sign of the barrier crossing on each link."""
    crossed: Floats
    """The number of variables that cross on each link."""
    sites: Floats
    """(slices, padded) weights, each row divided by its largest, exp(``peaks``)."""
    peaks: Floats
    taps: Floats
    """(slices, 16) the weights of k(t) = k(t + 1) − shift − BAND + tap."""
    shifts: Integers


class Fields(NamedTuple):
    """One chain's variables, as (rows, series)."""

    angles: Floats
    links: Floats
    drives: Floats
    """The transverse mass times the links."""
    phases: Floats
    """The argument of every cosine."""


class Work(NamedTuple):
    """One thread's memory."""

    fields: Fields
    coordinate: Stretch
    trial: Stretch
    interpolator: Floats
    """(slices, padded) the operator on the grid."""
    coefficients: Floats
    """(2·groups + 2, 16) scratch for tabulating sixteen slices."""
    forward: Floats
    """Messages, counted from the pinned slice, with zeros between them (see ``messages``)."""
    backward: Floats
    trial_forward: Floats
    scales: Floats
    """(slices + 1,) the factor applied to each forward message to keep it in range."""
    trial_scales: Floats
    ones: Floats
    path: Integers
    """(slices,) the current k(t)."""
    drawn: Integers
    """(draws,) k on the slice that each draw has reached."""
    counts: Integers
    """(2,) see ``control.count_slips``."""


class _Cosines(NamedTuple):
    rows: Array
    phases: Array
    amplitudes: Array
    groups: Integers
    rates: Array
    roles: Array


def build_tables(action: Action, mode: SoftMode, plan: SlipPlan) -> tuple[Tables, Array, Array]:
    """Return the tables, and the rows and constant phases of their cosines."""
    hamiltonian, lattice, cosines = action.hamiltonian, action.lattice, _cosines(action, mode)
    variable, touched = np.nonzero(cosines.rows.T)
    circuit = CircuitTables(
        groups=cosines.groups,
        amplitudes=_floats(cosines.amplitudes),
        touch_bounds=np.searchsorted(variable, np.arange(hamiltonian.variables + 1)).astype(np.int64),
        touched=np.ascontiguousarray(touched, dtype=np.int64),
        coefficients=_floats(cosines.rows[touched, variable]),
        direction=_floats(mode.direction),
        projection=_floats(mode.projection),
        transverse_mass=_floats(mode.transverse_mass),
    )
    tables = Tables(lattice.slices, _grid(hamiltonian, lattice, mode, cosines), circuit, _slips(mode, plan))
    return tables, cosines.rows, cosines.phases


def parabola_terms(action: Action, mode: SoftMode) -> tuple[Array, Array]:
    """Return the (4, variables) matrix and (4, 1) constant that take θ to the parabolas' two values and two slopes."""
    hamiltonian = action.hamiltonian
    inductors, extended = hamiltonian.inductors, action.interpolator_weights * ~hamiltonian.compact
    pull = -action.lattice.step * inductors.energies * (inductors.rows @ mode.direction)
    linear, constant = np.zeros((4, hamiltonian.variables)), np.zeros((4, 1))
    linear[INTERPOLATOR], constant[2 + INTERPOLATOR] = extended, extended @ mode.direction
    linear[2 + LOG_WEIGHT], constant[2 + LOG_WEIGHT] = pull @ inductors.rows, pull @ inductors.phases
    return linear, constant


def allocate(tables: Tables, draws: int) -> Work:
    """Return zeroed working memory."""
    grid, slices = tables.grid, tables.slices
    variables, cosines = len(tables.circuit.direction), len(tables.circuit.groups)
    length, stride = _padded(slices) + 3 * WIDTH, 2 * grid.padded + WIDTH
    return Work(
        fields=Fields(*(_zeros(rows, length) for rows in (variables, variables, variables, cosines))),
        coordinate=_stretch(tables, slices),
        trial=_stretch(tables, tables.slips.padded),
        interpolator=_zeros(slices, grid.padded),
        coefficients=_zeros(2 * len(grid.rates) + 2, WIDTH),
        forward=_zeros((slices + 2) * stride),
        backward=_zeros((slices + 2) * stride),
        trial_forward=_zeros((tables.slips.length + 1) * stride),
        scales=_zeros(slices + 1),
        trial_scales=_zeros(tables.slips.length),
        ones=_floats(np.ones(grid.padded)),
        path=np.zeros(slices, dtype=np.int64),
        counts=np.zeros(2, dtype=np.int64),
        drawn=np.zeros(draws, dtype=np.int64),
    )


def _cosines(action: Action, mode: SoftMode) -> _Cosines:
    """List the tree junctions, the other junctions and the interpolating operator's sines, each grouped by rate."""
    hamiltonian, lattice = action.hamiltonian, action.lattice
    junctions, sines = hamiltonian.junctions, np.eye(hamiltonian.variables)[hamiltonian.compact]
    rows = np.vstack([junctions.rows, sines])
    phases = np.concatenate([junctions.phases, np.full(len(sines), -math.pi / 2)])
    amplitudes = np.concatenate([lattice.step * junctions.energies, sines @ action.interpolator_weights])
    roles = np.concatenate([np.where(mode.tree_junctions, 0, 1), np.full(len(sines), 2)])
    flip = np.where(rows @ mode.direction < 0, -1.0, 1.0)
    keys = np.column_stack([roles, np.abs(rows @ mode.direction).round(10)])
    kinds, groups = np.unique(keys, axis=0, return_inverse=True)
    return _Cosines(rows * flip[:, None], phases * flip, amplitudes, groups.astype(np.int64), kinds[:, 1], kinds[:, 0])


def _grid(hamiltonian: Hamiltonian, lattice: Lattice, mode: SoftMode, cosines: _Cosines) -> Grid:
    padded, inductors = _padded(mode.points), hamiltonian.inductors
    positions = np.pad(mode.grid, (0, padded - mode.points))
    curvatures = np.array([-lattice.step * inductors.energies @ (inductors.rows @ mode.direction) ** 2, 0.0])
    parabolas = 0.5 * curvatures[:, None] * positions**2
    parabolas[LOG_WEIGHT, mode.points :] = -1e9
    taps = np.arange(WIDTH)
    return Grid(
        points=mode.points,
        padded=padded,
        spacing=mode.spacing,
        mass=mode.mass,
        positions=_floats(positions),
        tap_jumps=_floats(np.where(taps <= 2 * BAND, mode.spacing * (BAND - taps), 1e9)),
        group_bounds=np.searchsorted(cosines.roles, [0, 2, 3]).astype(np.int64),
        tree_groups=int((cosines.roles == 0).sum()),
        tree_rate=mode.tree_rate,
        centring_steps=mode.centring_steps,
        rates=_floats(cosines.rates),
        cosines=_floats(np.cos(np.outer(cosines.rates, positions))),
        sines=_floats(np.sin(np.outer(cosines.rates, positions))),
        curvatures=_floats(curvatures),
        parabolas=_floats(parabolas),
    )


def _slips(mode: SoftMode, plan: SlipPlan) -> SlipTables:
    length = 2 * plan.half + 2
    times = np.arange(_padded(length))
    velocities = np.pad(plan.velocities, ((0, 0), (0, len(times) - length + 1)))
    rises = velocities.cumsum(axis=1) - velocities
    interior = (times > 0) & (times < length - 1)
    turns = mode.projection.round().astype(np.int64)
    return SlipTables(
        variables=plan.variables,
        starts=plan.starts,
        half=plan.half,
        window=plan.window,
        length=length,
        padded=len(times),
        velocities=_floats(velocities),
        rises=_floats((rises - TWO_PI * (times > plan.half)) * interior),
        interior=_floats(interior),
        window_mask=_floats(np.arange(WIDTH) < plan.window),
        self_action=_floats(0.5 * np.diag(mode.transverse_mass) * (plan.velocities**2).sum(axis=1)),
        turns=turns * (np.abs(mode.projection - turns)[plan.variables] < 0.35).all(),
        two_stage=mode.tree_rate < 0.4,
    )


def _stretch(tables: Tables, slices: int) -> Stretch:
    length, groups = _padded(slices) + 3 * WIDTH, len(tables.grid.rates)
    return Stretch(
        real=_zeros(groups, length),
        imaginary=_zeros(groups, length),
        values=_zeros(2, length),
        slopes=_zeros(2, length),
        centres=_zeros(length),
        offsets=_zeros(length),
        gaps=_zeros(length),
        crossings=_zeros(len(tables.slips.variables), length),
        crossed=_zeros(length),
        sites=_zeros(slices, tables.grid.padded),
        peaks=_zeros(slices),
        taps=_zeros(slices, WIDTH),
        shifts=np.zeros(slices, dtype=np.int64),
    )


def _padded(size: int) -> int:
    return WIDTH * math.ceil(size / WIDTH)


def _zeros(*shape: int) -> Floats:
    """Return zeros that start on a cache line, so that whole vectors never straddle two."""
    size = math.prod(shape)
    buffer = np.zeros(size + WIDTH, dtype=np.float32)
    skip = -(buffer.ctypes.data // buffer.itemsize) % WIDTH
    return buffer[skip : skip + size].reshape(shape)


def _floats(values: ArrayLike) -> Floats:
    aligned = _zeros(*np.shape(values))
    aligned[...] = values
    return aligned
