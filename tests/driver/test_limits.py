"""Time limits, on a clock that only the work moves: real sampling at invented prices, and invented analyses."""

import pickle
import re
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

import lftorch
from lftorch import Estimate, Spectrum
from lftorch.core.batch import BathSampler
from lftorch.core.effort import ANALYSIS_SHARE
from lftorch.device import spectra as device_spectra
from lftorch.driver import bath_judge, choice, core_method, groups, parameter_sweep, path_method, timed_paths
from lftorch.driver.limit import TooLittleTime
from lftorch.driver.study import Study
from lftorch.driver.timed_paths import TimedPathMethod, shortened
from lftorch.results.result import Transition
from lftorch.sampling.fast import FastSampler
from tests.arrays import array
from validation import devices

ONE = {"threads": 1, "seed": 1}


@pytest.fixture
def costs(monkeypatch):
    """The clock, ``now``, and the price in seconds of each kind of work. A chain's is for one cycle."""
    costs = SimpleNamespace(now=0.0, chain=0.03, compiling=0.0, planning=0.0, fits=0.0, exact=0.0, study=0.0)
    costs.analysis, costs.analyses = lambda points, sampled: 0.0, []

    def spend(seconds):
        costs.now += seconds

    def priced(owner, name, price):
        work = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **named: (spend(price(*given)), work(*given, **named))[1])

    def invented():
        return Spectrum(method="core", transitions=(Transition(0.0, 1, Estimate(1.0, 0.01), True),), seed=1)

    def analysis(ensemble, jobs, *, seconds, **_):
        costs.analyses.append(seconds)
        spend(costs.analysis(len(jobs), ensemble.sampling_seconds))
        return [invented() for _ in jobs]

    def fits(ensemble, **_):
        spend(costs.fits * len(ensemble.lattices))
        return SimpleNamespace(warnings=())

    monkeypatch.setattr(time, "perf_counter", lambda: costs.now)
    priced(FastSampler, "cycle", lambda _sampler, _stream, paths: costs.chain * len(paths.field))
    priced(BathSampler, "move", lambda _sampler, _stream, paths: costs.chain * paths.position.shape[1])
    priced(TimedPathMethod, "compile", lambda *_: costs.compiling)
    priced(TimedPathMethod, "check_size", lambda *_: costs.planning)
    monkeypatch.setattr("lftorch.core.batch.BathTheory.chains_per_group", lambda *_: 1)
    monkeypatch.setattr("lftorch.paths.ensemble.chains.chains_per_group", lambda *_: 4)
    monkeypatch.setattr(bath_judge, "analyze_bath", analysis)
    # The exact points here stand for unlike circuits, each of which is judged and solved alone.
    monkeypatch.setattr(groups, "FEWEST", 10**6)
    monkeypatch.setattr(choice, "Sizes", lambda judge: judge)
    monkeypatch.setattr(groups, "exact_spectrum", lambda *_, **__: spend(costs.exact) or invented())
    monkeypatch.setattr(
        device_spectra, "DEVICE", Study(lambda job, _: job, lambda _job, solved, _: spend(costs.study) or solved)
    )
    for module in (timed_paths, parameter_sweep):
        monkeypatch.setattr(module, "analyze", fits)
    monkeypatch.setattr(path_method, "piloted", lambda plan, *_: plan)
    return costs


def oscillator(_value=None, **settings):
    """Its cycles take a millisecond in truth."""
    circuit = devices.from_matrices(70.0, inductors=[(15.0, [1], 0.0)]).hamiltonian
    return lftorch.Job(circuit, **{"dt": 0.02, "beta": 0.32} | settings)


def advised(message):
    return float(re.search(r"--time (\d+)s", str(message))[1])


def refused(costs, call, **options):
    """Return the refusal of a call, and set the clock back once it is known to have come early."""
    with pytest.raises(TooLittleTime) as caught:
        call(**options, **ONE)
    assert costs.now < 0.25 * caught.value.needed
    costs.now = 0.0
    return caught.value


@pytest.mark.parametrize("pilot", [True, False])
def test_a_limit_too_short_for_paths_is_refused_early_and_the_advice_holds(costs, pilot):
    costs.chain, job = 0.1, oscillator(topological_moves=pilot, dt=[0.01, 0.02])
    fault = refused(costs, lambda **options: lftorch.sample(job, **options), time=20)
    assert "limit is 20 s" in str(fault) == str(pickle.loads(pickle.dumps(fault)))
    ensemble = lftorch.sample(job, time=advised(fault), sweeps=1000, **ONE)
    assert costs.now <= 1.25 * advised(fault)
    assert min(each.cycles for each in ensemble.lattices) >= 16


def test_the_time_needed_is_that_of_this_machine(costs):
    needed = []
    for costs.chain in (0.5, 1.5):
        needed.append(refused(costs, lambda **options: lftorch.spectrum(array(), **options), time=20).needed)
    assert needed[1] == pytest.approx(3 * needed[0], rel=0.01)
    lftorch.spectrum(array(), sweeps=1, **ONE)
    assert costs.now == pytest.approx(needed[1], rel=0.25)


def test_fewer_chains_make_a_short_limit_hold_and_can_be_continued(costs, tmp_path, monkeypatch):
    monkeypatch.setattr("lftorch.paths.ensemble.chains.fills_a_core", lambda *_: True)
    job = oscillator(topological_moves=False)
    (lattice,) = lftorch.sample(job, time=20, out=tmp_path, **ONE).lattices  # all 64 chains need 54 s
    assert 19 < costs.now <= 21
    assert (lattice.groups, lattice.samples / lattice.cycles) == (8, 8)
    (longer,) = lftorch.sample(job, sweeps=lattice.samples + 8, out=tmp_path, **ONE).lattices
    assert (longer.groups, longer.cycles) == (8, lattice.cycles + 1)


def test_timing_the_chains_leaves_their_samples_as_they_were(costs):
    plain, timed = (lftorch.sample(oscillator(), sweeps=1, time=limit, **ONE) for limit in (None, 10_000))
    assert (plain.lattices[0].sums["power"] == timed.lattices[0].sums["power"]).all()


def test_a_period_that_the_pilot_run_lengthened_is_cut_to_fit(costs, monkeypatch):
    monkeypatch.setattr("lftorch.paths.ensemble.chains.chains_per_group", lambda *_: 1)
    monkeypatch.setattr(path_method, "piloted", lambda plan, *_: replace(plan, beta=16 * plan.beta))
    job = oscillator(beta=None)
    draft = TimedPathMethod(job, "fast")._plan.design("fast", 1)
    short, ample = (lftorch.sample(job, time=limit, sweeps=1, **ONE).lattices[0].lattice for limit in (100, 10_000))
    assert 2 * draft.lattices[0].beta < short.beta < ample.beta / 2
    assert shortened(draft, 2.0) is draft


def test_set_up_counts_but_compiling_does_not(costs):
    costs.compiling, costs.planning, costs.chain = 100.0, 10.0, 0.005
    lftorch.sample(oscillator(), time=40, **ONE)
    assert costs.now == pytest.approx(140, abs=1)


def test_slow_fits_are_given_room(costs):
    costs.fits, costs.chain = 12.0, 0.005
    parameter_sweep.analyze(lftorch.sample(oscillator(dt=[0.008, 0.01, 0.02]), time=100, **ONE))
    assert 100 < costs.now <= 115


def test_fits_that_alone_would_overrun_are_refused_and_the_samples_kept(costs, tmp_path):
    costs.fits, costs.chain, job = 12.0, 0.002, oscillator(dt=[0.008, 0.01, 0.02])
    with pytest.raises(TooLittleTime, match="the analysis takes 36") as caught:
        lftorch.sample(job, time=30, out=tmp_path, **ONE)
    assert costs.now < 30
    assert lftorch.open_ensemble(tmp_path).lattices[0].cycles >= 4
    costs.now = 0.0
    parameter_sweep.analyze(lftorch.sample(job, time=advised(caught.value), **ONE))
    assert costs.now <= 1.25 * advised(caught.value)


def test_a_thermalization_that_outlasts_its_forecast_is_given_up_and_saved(costs, monkeypatch, tmp_path):
    costs.chain = 0.06
    monkeypatch.setattr("lftorch.core.batch._LOWEST_ACCEPTANCE", 2.0)  # the integrator is refined again and again
    monkeypatch.setattr("lftorch.core.batch._LOWEST_OF_TWO_STEPS", 2.0)
    monkeypatch.setattr(BathSampler, "refine", lambda _: None)
    with pytest.raises(TooLittleTime, match="thermalization was"):
        lftorch.spectrum(array(), time=20, out=tmp_path, **ONE)
    assert costs.now < 32
    assert list(tmp_path.glob("rank0*.h5"))


@pytest.mark.parametrize(("growth", "least"), [(0.15, 0.9), (ANALYSIS_SHARE, 1.0)])
def test_a_spectrum_uses_its_limit(costs, growth, least):
    costs.analysis, costs.study = lambda points, sampled: 1 + growth * sampled, 2.0
    lftorch.spectrum(array(), time=150, **ONE)
    assert least * 150 < costs.now <= 1.25 * 150


def test_a_slow_core_is_analysed_once_after_a_share_of_sampling_and_has_a_deadline(costs, monkeypatch):
    monkeypatch.setattr(core_method, "_SLOW_COORDINATES", 1)
    costs.chain, costs.analysis, costs.study = 0.01, lambda points, sampled: 35.0, 10.0
    result = lftorch.spectrum(array(), time=60, **ONE)
    assert costs.now <= 1.25 * 60
    (deadline,) = costs.analyses
    assert 40 < deadline < 48
    assert result.ok


@pytest.mark.parametrize(("analysis", "study"), [(1.0, 0.0), (0.0, 1.0)])
def test_a_sweep_too_long_to_analyse_is_refused_early_and_the_advice_holds(costs, analysis, study):
    costs.chain, costs.analysis, costs.study = 0.01, lambda points, sampled: analysis * points, study
    job = array()

    def call(**options):
        return lftorch.spectrum(lambda number: replace(job, levels=1 + int(number) % 2), range(60), **options)

    fault = refused(costs, call, time=20)
    assert call(time=advised(fault), **ONE).ok
    assert 0.8 * advised(fault) < costs.now <= 1.25 * advised(fault)


@pytest.mark.parametrize("chain", [0.25, 0.45])
def test_the_default_limit_gives_a_result_and_says_first_that_it_is_late(costs, chain, capsys):
    costs.chain = chain
    assert lftorch.spectrum(array(), progress=True, **ONE).transitions
    (seconds,) = re.findall(r"^Note: This will take about (\d+) s, longer than the default", capsys.readouterr().err)
    assert costs.now == pytest.approx(float(seconds), rel=0.25)


def test_many_exact_points_are_refused_after_a_few(costs):
    costs.exact = 0.5
    fault = refused(costs, lambda **options: lftorch.spectrum(oscillator, range(40), **options), time=5)
    assert fault.needed == pytest.approx(20, abs=2)  # with the real time that building the jobs took
    assert len(lftorch.spectrum(oscillator, range(40), time=advised(fault), **ONE).results) == 40


def test_a_sweep_whose_time_went_on_building_it_is_refused_and_not_cut_to_one_point(costs):
    costs.chain = 1e-5

    def slowly_built(_value):
        costs.now += 0.5
        return oscillator()

    with pytest.raises(TooLittleTime, match="each of 20 points"):
        lftorch.sweep(slowly_built, range(20), time=5, **ONE)


def test_points_that_turn_out_slow_are_left_out_with_a_warning(costs, monkeypatch):
    solve = groups.exact_spectrum

    def slowing(*given, **named):
        costs.exact += 0.1
        return solve(*given, **named)

    monkeypatch.setattr(groups, "exact_spectrum", slowing)
    result = lftorch.spectrum(oscillator, range(40), time=20, **ONE)
    assert costs.now <= 1.25 * 20 + costs.exact
    assert 10 < len(result.results) < 40
    assert "had no room for some of the points" in result.warnings[0]


def test_a_sweep_by_paths_is_refused_as_a_whole_and_counts_its_fits(costs):
    costs.chain, costs.fits = 0.02, 8.0

    def call(**options):
        return lftorch.sweep(lambda _: oscillator(topological_moves=False), range(4), **options)

    fault = refused(costs, call, time=12)
    assert (fault.limit, "4 points" in str(fault)) == (12, True)
    assert len(call(time=140, **ONE).results) == 4
    assert 140 <= costs.now <= 150


@pytest.mark.parametrize("solve", [lftorch.sweep, lftorch.spectrum])
def test_a_sweep_too_long_to_plan_is_refused_early(costs, solve, monkeypatch):
    costs.planning, size = 3.0, choice.exact_size

    def slow_size(*given, **named):
        costs.now += costs.planning
        return size(*given, **named)

    monkeypatch.setattr(choice, "exact_size", slow_size)
    fault = refused(costs, lambda **options: solve(oscillator, range(20), **options), time=10)
    assert fault.needed == pytest.approx(60, abs=2)
