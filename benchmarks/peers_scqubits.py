"""Sweeps of lumped circuits over 101 fluxes to 1 kHz, by scqubits and by lftorch: python -m benchmarks.peers_scqubits.

Both run in this process on one thread, and the times are CPU times, the least of a few repeats. Neither includes
reading the circuit: `lftorch.load`, or scqubits' constructors and symbolic work. lftorch's is that of its public call,
which also chooses the basis, bounds the errors and labels the levels. scqubits is given the best variables, and its
cutoffs are searched for beforehand. Where it is slow, a few fluxes are timed and checked, and the time is scaled.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import scipy.sparse
import scqubits
from scqubits.utils import spectrum_utils
from threadpoolctl import threadpool_limits

import lftorch
from lftorch.circuit.units import CHARGING_ENERGY_OF_ONE_FEMTOFARAD

FLUXES = np.linspace(0, 0.5, 101)
KILOHERTZ = 1e-6
# A measurement is repeated for about so many seconds, and at most so many times.
REPEAT_SECONDS, MOST_REPEATS = 2.0, 20


class Row(NamedTuple):
    """Seconds are for all fluxes. Errors are the largest of a transition, in GHz, against a solve to 10 Hz."""

    device: str
    peer_settings: str
    peer_seconds: float
    seconds: float
    peer_error: float
    error: float


class Case(NamedTuple):
    """
    Attributes:
        peer: from the settings, the function from a flux to the lowest levels.
        settings: the cutoffs at which the search starts. It moves each in steps of a twentieth, or of one.
        step: scqubits solves every so many fluxes.
        solvers: further settings, of which the fastest that reaches 1 kHz is taken.
    """

    device: str
    job: Callable[[], lftorch.Job]
    key: str
    name: str
    peer: Callable
    settings: dict[str, int]
    step: int = 1
    solvers: tuple[dict[str, object], ...] = ({},)
    function: Callable[[float], lftorch.Job] | None = None


@cache
def example(name, levels, elements=False):
    job = lftorch.load(Path(__file__).parents[1] / "examples" / f"{name}.toml")
    return replace(job, levels=levels, matrix_elements=elements)


def built_fluxonium(flux):
    circuit = lftorch.Circuit().add_junction(0, "a", EJ=4, EC=1, flux=flux).add_inductor(0, "a", EL=1)
    return lftorch.Job(circuit.hamiltonian(), levels=5)


def fluxonium(cutoff, elements=False, **solver):
    qubit = scqubits.Fluxonium(EJ=4, EC=1, EL=1, flux=0, cutoff=cutoff, **solver)

    def levels(flux):
        qubit.flux = flux
        if not elements:
            return qubit.eigenvals(6)
        energies, states = qubit.eigensys(6)
        for operator in ("phi_operator", "n_operator"):
            qubit.matrixelement_table(operator, evecs=states, evals_count=6)
        return energies

    return levels


def fluxonium_with_elements(**settings):
    return fluxonium(elements=True, **settings)


def fluxonium_with_resonator(cutoff, qubit_states, photons):
    circuit = example("fluxonium_resonator", 5).hamiltonian
    (own, mutual), (_, other) = circuit.charging
    inductive = circuit.inductors.energies[1]
    qubit = scqubits.Fluxonium(EJ=4, EC=own, EL=1, flux=0, cutoff=cutoff, truncated_dim=qubit_states)
    resonator = scqubits.Oscillator(E_osc=math.sqrt(8 * other * inductive), truncated_dim=photons)
    space = scqubits.HilbertSpace([qubit, resonator])
    strength = 8 * mutual * (inductive / (32 * other)) ** 0.25
    space.add_interaction(g_strength=strength, op1=qubit.n_operator, op2=resonator.creation_operator, add_hc=True)

    def levels(flux):
        qubit.flux = flux
        return space.eigenvals(6, bare_esys={0: qubit.eigensys(qubit_states), 1: resonator.eigensys(photons)})

    return levels


def zero_pi(half_width, points, ncut, states, **solver):
    """The ζ mode of an even 0-π decouples, so that its ladder is simply added."""
    junction, shunt = CHARGING_ENERGY_OF_ONE_FEMTOFARAD / 8, CHARGING_ENERGY_OF_ONE_FEMTOFARAD / 100
    grid = scqubits.Grid1d(-half_width, half_width, points)
    qubit = scqubits.ZeroPi(EJ=6, EL=0.4, ECJ=junction, EC=shunt, ng=0, flux=0, grid=grid, ncut=ncut, **solver)

    def levels(flux):
        qubit.flux = flux
        return np.sort(np.add.outer(qubit.eigenvals(states), math.sqrt(8 * 0.4 * shunt) * np.arange(5)), axis=None)[:5]

    return levels


@cache
def symbolic(branches, transformation, parts=None):
    """Return a `Circuit` in the variables that suit it."""
    text = "branches:\n" + "\n".join(f"- [{branch}]" for branch in branches.split())
    circuit = scqubits.Circuit(text, from_file=False, ext_basis="harmonic")
    hierarchy = (
        {"system_hierarchy": [list(each) for each in parts[0]], "subsystem_trunc_dims": list(parts[1])} if parts else {}
    )
    circuit.configure(transformation_matrix=np.array(transformation), **hierarchy)
    return circuit


def levels_of(circuit, count, settings):
    for name, value in ({"evals_method": None, "evals_method_options": None} | settings).items():
        setattr(circuit, name, value)

    def levels(flux):
        setattr(circuit, str(circuit.external_fluxes[0]), flux)
        return circuit.eigenvals(count)

    return levels


def zero_pi_circuit(**settings):
    junction, shunt = CHARGING_ENERGY_OF_ONE_FEMTOFARAD / 8, CHARGING_ENERGY_OF_ONE_FEMTOFARAD / 100
    branches = f"JJ,1,2,6,{junction} JJ,3,4,6,{junction} L,2,3,0.4 L,4,1,0.4 C,1,3,{shunt} C,2,4,{shunt}"
    modes = ((-0.5, -0.5, 0.5, 0.5), (0.5, 0.5, 0.5, 0.5), (0.5, -0.5, -0.5, 0.5), (-0.5, 0.5, -0.5, 0.5))
    return levels_of(symbolic(branches, modes, (((1, 2), (3,)), (3, 4))), 5, settings)


def current_mirror(**settings):
    ring = "JJ,1,2,19,100 JJ,2,3,19,100 JJ,3,4,19,100 JJ,4,1,19,100 C,1,3,0.2 C,2,4,0.2"
    grounded = " ".join(f"C,0,{node},200" for node in range(1, 5))
    modes = ((1, 0, 1, 1), (0, 1, 0, 1), (0, 0, 1, 1), (0, 0, 0, 1))
    return levels_of(symbolic(f"{ring} {grounded}", modes), 4, settings)


DENSE, SPARSE = {"evals_method": "evals_scipy_dense"}, {"evals_method": "evals_scipy_sparse"}
ROUGH = SPARSE | {"evals_method_options": {"tol": 1e-6}}
FIRST_FLUX = "circuit.branches[0].flux"
PLAIN = Case(
    "fluxonium, 5 transitions",
    lambda: example("lumped_fluxonium", 5),
    "small.flux",
    "Fluxonium",
    fluxonium,
    {"cutoff": 34},
    solvers=({}, DENSE),
)
WITH_ELEMENTS = PLAIN._replace(
    device="the same, with matrix elements",
    job=lambda: example("lumped_fluxonium", 5, elements=True),
    peer=fluxonium_with_elements,
    solvers=({},),
)
ZERO_PI = Case(
    "0-π, 4 transitions",
    lambda: example("zero_pi", 4),
    FIRST_FLUX,
    "ZeroPi",
    zero_pi,
    {"half_width": 8, "points": 60, "ncut": 8, "states": 2},
    step=10,
    solvers=({}, ROUGH),
)
CASES = [
    PLAIN,
    WITH_ELEMENTS,
    WITH_ELEMENTS._replace(device="the same, built by a function of the flux", function=built_fluxonium),
    Case(
        "fluxonium and resonator, 5 transitions",
        lambda: example("fluxonium_resonator", 5),
        "small.flux",
        "HilbertSpace",
        fluxonium_with_resonator,
        {"cutoff": 30, "qubit_states": 8, "photons": 4},
        step=5,
    ),
    ZERO_PI,
    ZERO_PI._replace(
        name="hierarchical Circuit",
        peer=zero_pi_circuit,
        settings={"cutoff_n_1": 8, "cutoff_ext_2": 28, "cutoff_ext_3": 5},
        step=25,
        solvers=({},),
    ),
    Case(
        "current mirror, 3 transitions",
        lambda: example("current_mirror", 3),
        FIRST_FLUX,
        "Circuit",
        current_mirror,
        {"cutoff_n_1": 8, "cutoff_n_2": 8, "cutoff_n_3": 4},
        step=25,
        solvers=({}, ROUGH),
    ),
]


@contextmanager
def scqubits_at_its_best():
    """No progress bar, and the finest stencil. scqubits 4.3 also refuses the sparse arrays of QuTiP 5.3."""
    convert = spectrum_utils.Qobj_to_scipy_csc_matrix
    with (
        mock.patch.multiple(scqubits.settings, PROGRESSBAR_DISABLED=True, STENCIL=9),
        mock.patch.object(
            spectrum_utils, "Qobj_to_scipy_csc_matrix", lambda own: scipy.sparse.csc_matrix(convert(own))
        ),
        warnings.catch_warnings(action="ignore"),
        threadpool_limits(1),
    ):
        yield


def timed(work):
    """Return the least CPU time of a few calls, and their result."""
    seconds = []
    while len(seconds) < 2 or (sum(seconds) < REPEAT_SECONDS and len(seconds) < MOST_REPEATS):
        start, result = time.process_time(), work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def transitions(spectra):
    return np.array([[row.frequency.value for row in each.transitions] for each in spectra])


def by_peer(levels, fluxes):
    energies = np.array([levels(flux) for flux in fluxes])
    return energies[:, 1:] - energies[:, :1]


def cheapest(settings, error):
    """Return cutoffs that reach 1 kHz, of which none can be lowered by a step."""

    def step(value):
        return max(value // 20, 1)

    while error(settings) > KILOHERTZ:
        settings = {name: value + step(value) for name, value in settings.items()}
    for name in settings:
        while (
            settings[name] > 2 and error(lower := settings | {name: settings[name] - step(settings[name])}) <= KILOHERTZ
        ):
            settings = lower
    return settings


@cache
def converged(job, key, step):
    """Return the transitions at every so many fluxes, each solved alone."""
    job = replace(job, matrix_elements=False)
    return transitions(lftorch.spectrum(job, changes={key: flux}, precision="10 Hz") for flux in FLUXES[::step])


def compare(case):
    """Return the row of one case."""
    job, fluxes = case.job(), FLUXES[:: case.step]
    exact = converged(job, case.key, case.step)

    def error(settings):
        found = by_peer(case.peer(**settings), fluxes)
        return np.abs(found - exact).max() if found.shape == exact.shape else math.inf

    settings, trials = cheapest(case.settings, error), []
    for solver in case.solvers:
        levels = case.peer(**settings, **solver)
        seconds, found = timed(lambda levels=levels: by_peer(levels, fluxes))
        trials.append(
            (np.abs(found - exact).max() > KILOHERTZ, seconds, np.abs(found - exact).max(), str(solver or ""))
        )
    _, peer_seconds, peer_error, solver = min(trials)
    words = [case.name, *(f"{name} = {value}" for name, value in settings.items()), solver]
    words.append(f"scaled from {len(fluxes)} fluxes" * (case.step > 1))

    seconds, result = timed(
        lambda: lftorch.spectrum(case.function or job, FLUXES, key=case.key, precision="1 kHz", threads=1)
    )
    own_error = np.abs(transitions(result.results[:: case.step]) - exact).max()
    scaled = peer_seconds * len(FLUXES) / len(fluxes)
    return Row(case.device, ", ".join(filter(None, words)), scaled, seconds, float(peer_error), float(own_error))


def rows(words=()):
    """Yield the row of each case, or of those whose device has one of the words in its name."""
    for case in CASES:
        if not words or any(word in case.device for word in words):
            with scqubits_at_its_best():
                row = compare(case)
            yield row


def main(words):
    print("| device | scqubits' settings | scqubits, s | lftorch, s | ratio | scqubits' error, Hz | lftorch's, Hz |")
    print("|---|---|---|---|---|---|---|")
    for device, settings, peer_seconds, seconds, peer_error, error in rows(words):
        times = f"{peer_seconds:.3g} | {seconds:.3g} | {peer_seconds / seconds:.3g}"
        print(f"| {device} | {settings} | {times} | {1e9 * peer_error:.0f} | {1e9 * error:.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
