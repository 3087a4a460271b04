"""Each move against the exact transfer matrix at the same Δt and β, and broken moves caught by the same check.

A term of an acceptance ratio that is a tenth too small gave z = 23 for the instanton, 14 for the compiled slips and 9
for the plain ones, so it passes less than once in 100,000 times. A bias of about 1 % in C(0) is caught 99 times in 100.
"""

from functools import cache
from importlib import import_module

import numpy as np
import pytest
import torch

import reference
from lftorch.lattice.action import Action
from lftorch.lattice.geometry import Lattice
from lftorch.lattice.soft_mode import soft_mode
from lftorch.lattice.theory import Theory
from lftorch.sampling.compiled.sweep import CompiledSweep
from lftorch.sampling.hmc import PreconditionedHMC
from lftorch.sampling.hop import Hop
from lftorch.sampling.instanton import Instanton, bound_pairs
from lftorch.sampling.moves import MOVES, Moves, scheduled
from lftorch.sampling.paper import PaperSampler
from lftorch.sampling.proposal import Proposer
from lftorch.sampling.random import Stream
from lftorch.sampling.sampler import single_sample
from lftorch.sampling.slips import plan_slips
from lftorch.sampling.start import dispersed_paths
from lftorch.sampling.sweep import PlainSweep
from validation import devices

LATTICE = Lattice(dt=0.016, slices=28)
LAGS = [0, 1, 4, 14]
DEVICES = {
    "one": devices.one_junction,
    "two": devices.two_junctions,
    "three": devices.three_junctions,
    "lumped": devices.lumped_fluxonium,
    "mixed": devices.junction_and_inductor,
}


def fused(module):
    pytest.importorskip("warp")
    return import_module(f"lftorch.sampling.fused.{module}")


SWEEPS = {"plain": PlainSweep, "compiled": CompiledSweep, "fused": lambda *given: fused("sweep").FusedSweep(*given)}
INSTANTONS = {"plain": Instanton, "fused": lambda *given: fused("metropolis").FusedInstanton(Instanton(*given))}
HOPS = {"plain": Hop, "fused": lambda *given: fused("metropolis").FusedHop(Hop(*given))}
# The fused moves are slow on a CPU, so the quick tests leave out their longest runs.
FUSED_IN_FULL = pytest.param("fused", marks=pytest.mark.full)


@cache
def theory_of(name):
    return Theory.of(Action(DEVICES[name]().hamiltonian, LATTICE))


def gate_charges(name):
    return np.array([0.13, 0.31, -0.2])[: theory_of(name).action.hamiltonian.variables]


@cache
def exact(name):
    """Return the likeliest windings, and the exact values in the order of ``observe``."""
    matrix = reference.TransferMatrix(DEVICES[name]().circuit, LATTICE.dt, LATTICE.slices)
    compact, charges = theory_of(name).action.hamiltonian.compact, gate_charges(name)
    distribution = matrix.winding_distribution() if compact.any() else {}
    sectors = [w for w in sorted(distribution, key=distribution.get)[-9:] if distribution[w] > 2e-3]
    sign = matrix.average_sign(charges)
    values = [matrix.mean(), *matrix.correlator()[LAGS], *(sign * matrix.correlator(charges)[LAGS])]
    return sectors, np.array(values + [distribution[w] for w in sectors])


def observe(name, samples):
    """Return each chain's ⟨O⟩, correlator, signed correlator and winding frequencies."""
    interpolator, windings = samples.interpolator.double(), samples.windings.double()
    compact = torch.tensor(theory_of(name).action.hamiltonian.compact)
    correlator = torch.stack([(interpolator * interpolator.roll(lag, -1)).mean(dim=(2, 3)) for lag in LAGS], dim=-1)
    sign = torch.cos(2 * torch.pi * windings @ torch.tensor(gate_charges(name)))[..., None]
    sectors = [(windings[..., compact] == torch.tensor(w)).all(dim=-1, keepdim=True) for w in exact(name)[0]]
    return torch.cat([interpolator.mean(dim=(2, 3))[..., None], correlator, sign * correlator, *sectors], dim=-1).mean(
        dim=1
    )


def mode_of(name):
    theory = theory_of(name)
    if name == "one":  # a lone junction closes no loop, but its whole circle is the mode
        return soft_mode(theory.action.hamiltonian, LATTICE, 0, np.ones(1), tree_junctions=np.array([True]), reach=9.0)
    return theory.soft_modes[0]


def z_scores(name, step, seed, *, chains=512, cycles=100, warming=25, cap=0.015):
    """Run ``step(stream, paths) -> (paths, samples)``. The chains are independent, which gives the errors."""
    stream = Stream(seed)
    paths, total = dispersed_paths(stream, theory_of(name), chains, 1), 0
    for cycle in range(-warming, cycles):
        paths, samples = step(stream, paths)
        if cycle >= 0:
            total += observe(name, samples).numpy() / cycles
    values, errors = exact(name)[1], total.std(axis=0, ddof=1) / np.sqrt(chains)
    scale = np.where(np.arange(len(values)) < 1 + 2 * len(LAGS), max(values[1], 1), 1)
    assert (errors < cap * scale).all(), "too noisy to test anything"
    return (total.mean(axis=0) - values) / errors


def composed(name, *, sweep=None, sweeps=1, instanton=False, hops=False, kind="plain"):
    """HMC, which every composition needs in order to be ergodic, followed by the moves asked for, of that ``kind``."""
    theory = theory_of(name)
    action, hmc = theory.action, PreconditionedHMC(theory.action, theory.harmonic)
    slip = instanton and action.hamiltonian.compact.any() and INSTANTONS[kind](theory)
    hopping = hops and HOPS[kind](action, mode_of(name).direction)

    def step(stream, paths):
        paths, _ = hmc(stream, paths.reduced(action.compact), steps=5, length=1.4)
        for _ in range(3 * bool(slip)):
            paths, _ = slip(stream, paths)
        if hops:
            paths, _ = hopping(stream, paths)
        return sweep(stream, paths, sweeps=sweeps, draws=2) if sweep else (paths, single_sample(action, paths))

    return step


def sweep_of(name, kind, *, slips=True, mode=None):
    theory, mode = theory_of(name), mode or mode_of(name)
    plan = plan_slips(theory.action.hamiltonian, mode, theory.slip_velocities, LATTICE.slices)
    return SWEEPS[kind](theory.action, mode, plan if slips else plan._replace(starts=plan.starts[:0]))


def scores_of_listed(entry, name, seed, tries=6):
    """Return the z-scores just after the moves of an entry of ``MOVES``, and how many paths those changed.

    The last score is that of their mean change of the action, which is zero in equilibrium. It sees errors on the scale
    of one slice, to which the correlators are blind.
    """
    theory, rest = theory_of(name), composed(name, sweep=sweep_of(name, "compiled"), sweeps=4)
    action, schedule, changes = theory.action, scheduled(entry, theory, Moves(compiled=False)), []

    def step(stream, paths):
        paths = given = rest(stream, paths)[0]
        kept = [each.clone() for each in given]
        for each in tries * schedule:
            paths, _ = each.move(stream, paths)
        assert all(map(torch.equal, given, kept)), "a move must not write into the paths that it is given"
        changes.append(action(paths) - action(given))
        return paths, single_sample(action, paths)

    scores = z_scores(name, step, seed, chains=384, cycles=25, warming=12, cap=0.03)
    changes = torch.stack(changes[-25:]).numpy()
    changes *= np.abs(changes) > 1e-3  # the rest is rounding
    by_chain = changes.sum(axis=0)
    return np.append(scores, by_chain.sum() / (np.linalg.norm(by_chain) or 1)), np.count_nonzero(changes)


@pytest.mark.parametrize("entry", MOVES)
def test_a_listed_move(entry, seed):
    """On a compact variable beside an extended one, and on a lumped fluxonium."""
    scores, changed = zip(*(scores_of_listed(entry, name, seed) for name in ("mixed", "lumped")), strict=True)
    assert np.abs(np.concatenate(scores)).max() < 4.5, "it disagrees with the transfer matrix"
    assert sum(changed) > 20, "it changes too few of these paths to be tested"


@pytest.mark.parametrize("kind", ["plain", FUSED_IN_FULL])
@pytest.mark.parametrize("name", ["one", "two", "three"])
def test_hmc_with_the_plain_instanton(name, kind, seed):
    step = composed(name, instanton=True, kind=kind)
    assert np.abs(z_scores(name, step, seed, cycles=200, warming=60)).max() < 4.5


@pytest.mark.parametrize("kind", INSTANTONS)
@pytest.mark.parametrize("guided", [True, False])
def test_instantons_of_pairs_and_without_guidance(guided, kind, seed):
    theory, rest = theory_of("two"), composed("two", instanton=True, kind=kind)
    pairs = INSTANTONS[kind](theory, bound_pairs(theory), guided)
    accepted = []

    def step(stream, paths):
        for _ in range(3):
            paths, count = pairs(stream, paths)
            accepted.append(int(count.sum()))
        return rest(stream, paths)

    assert np.abs(z_scores("two", step, seed, warming=40)).max() < 4.5
    assert sum(accepted) > 500


@pytest.mark.parametrize("kind", HOPS)
@pytest.mark.parametrize("name", ["lumped", "mixed", "three"])
def test_hop(name, kind, seed):
    step = composed(name, instanton=True, hops=True, kind=kind)
    assert np.abs(z_scores(name, step, seed, warming=60, cap=0.02)).max() < 4.5


@pytest.mark.parametrize("kind", SWEEPS)
@pytest.mark.parametrize("name", DEVICES)
def test_heat_bath(name, kind, seed):
    step = composed(name, sweep=sweep_of(name, kind, slips=False), instanton=True)
    assert np.abs(z_scores(name, step, seed, chains=256, cycles=60, warming=30, cap=0.02)).max() < 4.5


@pytest.mark.parametrize("kind", ["plain", "fused"])
@pytest.mark.parametrize("name", ["one", "two", "three", "mixed"])
def test_slips(name, kind, seed):
    step = composed(name, sweep=sweep_of(name, kind), sweeps=1 if kind == "plain" else 4)
    assert np.abs(z_scores(name, step, seed, chains=192, cycles=70, warming=30, cap=0.03)).max() < 4.5


@pytest.mark.parametrize("kind", ["compiled", FUSED_IN_FULL])
@pytest.mark.parametrize("name", ["one", "two", "three", "mixed"])
def test_many_slips_of_a_kernel(name, kind, seed):
    step = composed(name, sweep=sweep_of(name, kind), sweeps=12)
    assert np.abs(z_scores(name, step, seed, cycles=60)).max() < 4.5


@pytest.mark.parametrize("kind", ["compiled", FUSED_IN_FULL])
def test_the_control_variates_of_the_slips_have_no_mean_and_explain_their_number(kind, seed):
    step, stream = composed("three", sweep=sweep_of("three", kind), sweeps=200), Stream(seed)
    paths, _ = step(stream, dispersed_paths(stream, theory_of("three"), 2000, 1))
    _, samples = step(stream, paths)
    control_variates, slips = (
        samples.control_variates[:, 0].double().numpy(),
        samples.windings.abs().sum(dim=(1, 2)).numpy(),
    )
    assert (np.abs(control_variates.sum(axis=0)) <= 4.5 * np.sqrt((control_variates**2).sum(axis=0))).all()
    assert np.corrcoef(control_variates[:, :4].sum(axis=1), slips)[0, 1] > 0.2


@pytest.mark.parametrize("kind", SWEEPS)
def test_unequal_rates_and_a_window_that_many_paths_leave(kind, seed):
    """A long array's kind of soft mode, whose centre is found by iteration, on a circuit small enough to solve."""
    hamiltonian = theory_of("three").action.hamiltonian
    direction, tree_junctions = np.array([0.36, 0.33, 0.31]), np.array([True, True, True, False])
    mode = soft_mode(hamiltonian, LATTICE, 3, direction, tree_junctions=tree_junctions, reach=4.0)
    mode = type(mode)(**vars(mode) | {"points": 8})
    step = composed(
        "three", sweep=sweep_of("three", kind, mode=mode), instanton=True, sweeps=1 if kind == "plain" else 6
    )
    assert mode.centring_steps > 1
    assert np.abs(z_scores("three", step, seed, chains=256, cycles=60, warming=30, cap=0.025)).max() < 4.5


@pytest.mark.parametrize("name", ["one", "two", pytest.param("three", marks=pytest.mark.full)])
def test_the_papers_sampler(name, seed):
    sampler = PaperSampler(theory_of(name))

    def step(stream, paths):
        return sampler.cycle(stream, paths)[:2]

    assert np.abs(z_scores(name, step, seed, chains=192, cycles=150, warming=120, cap=0.04)).max() < 4.5


@pytest.mark.parametrize("move", ["instanton", "slips"])
def test_a_missing_proposal_ratio_is_caught(move, seed, monkeypatch):
    monkeypatch.setattr(Proposer, "log_ratio", lambda self, old, new, proposal: 0.0)
    step = composed("two", instanton=True) if move == "instanton" else composed("two", sweep=sweep_of("two", "plain"))
    assert np.abs(z_scores("two", step, seed, chains=128, cycles=40, cap=0.05)).max() > 10


@pytest.mark.parametrize("kind", ["compiled", FUSED_IN_FULL])
def test_a_wrong_term_in_the_kernels_ratio_is_caught(kind, seed):
    sweep = sweep_of("three", kind)
    np.asarray(sweep.tables.slips.self_action)[:] *= 0.8
    assert np.abs(z_scores("three", composed("three", sweep=sweep, sweeps=12), seed, cycles=20, cap=0.03)).max() > 10


def test_a_wrong_mass_in_the_fused_instanton_is_caught(seed):
    rest, slip = composed("two"), INSTANTONS["fused"](theory_of("two"))
    np.asarray(slip.profiles.mass)[:] *= 0.8

    def step(stream, paths):
        return rest(stream, slip(stream, paths)[0])

    assert np.abs(z_scores("two", step, seed, chains=256, cycles=60, cap=0.05)).max() > 10


def test_hmc_without_its_accept_step_is_caught(seed):
    theory = theory_of("lumped")
    hmc, sweep = PreconditionedHMC(theory.action, theory.harmonic), sweep_of("lumped", "compiled")

    def step(stream, paths):
        paths, _ = sweep(stream, paths, sweeps=1, draws=1)
        paths, _, _ = hmc.integrate(paths, hmc.draw_velocity(stream, len(paths.field)), steps=1, length=1.4)
        return paths, single_sample(theory.action, paths)

    assert np.abs(z_scores("lumped", step, seed, cycles=200)).max() > 9
