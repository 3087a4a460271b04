"""The choice of a method, sweeps from one bath, and when ``spectrum`` stops."""

import math
from types import SimpleNamespace

import pytest

import lftorch
from lftorch import Estimate, InputError, Spectrum
from lftorch.core.diagnostics import FEWEST_PATHS
from lftorch.core.exact import Feasibility, Size
from lftorch.driver import bath_judge, choice, production
from lftorch.results.precision import Precision
from lftorch.results.result import Transition
from lftorch.sampling.options import spectrum_options
from tests.arrays import ARRAY, BRIEF, FLUXES, LUMPED, array, frequencies, loaded


@pytest.fixture
def ensembles(monkeypatch):
    """Each ensemble that is sampled."""
    made, produce = [], production.produce
    monkeypatch.setattr(
        production, "produce", lambda *given, **named: made.append(produce(*given, **named)) or made[-1]
    )
    return made


@pytest.mark.parametrize(
    ("effort", "settings", "method", "words"),
    [
        (Feasibility.QUICK, {}, "exact", "needs no [lattice]"),
        (Feasibility.FEASIBLE, {}, "core", "a bath of 9 modes"),
        (Feasibility.FEASIBLE, {"dt": 0.05}, "exact", "lattice.dt must be at most"),
        (Feasibility.TOO_LARGE, {"dt": 0.05}, "paths", "lattice.dt must be at most"),
        (Feasibility.TOO_LARGE, {"levels": 100}, "paths", "100 are asked for"),
        (Feasibility.TOO_LARGE, {"EJ": 1}, "paths", "slips"),
    ],
)
def test_auto_takes_the_first_method_that_serves(effort, settings, method, words, monkeypatch):
    monkeypatch.setattr(choice, "exact_size", lambda *_: Size(effort, 1.0, "of its size"))
    (chosen,) = choice.choose([array(**settings)], "auto")
    assert chosen.method == method
    assert chosen.reason.startswith("of its size")
    assert words in chosen.reason


@pytest.mark.parametrize(
    ("job", "options", "words"),
    [
        (array(), {"method": "exact"}, "exact method cannot be used: the circuit has 10 variables"),
        (array(EJ=1), {"method": "core"}, "core method does not suit this circuit: .*slips"),
        (array(), {"method": "dmrg"}, "method must be auto, exact, core or paths"),
        (array(), {"levels": 0}, "levels must"),
        (array(), {"changes": {"flux": 0.1}}, "made in Python"),
        (array(), {"changes": "flux=0.1"}, "changes must be a dictionary"),
        (array(), {"precision": "fine"}, "precision must"),
        (array().hamiltonian, {}, "job must be a Job"),
        (lambda EJ: array(EJ=EJ), {"values": [50, 1], "method": "core"}, "value = 1: the core method"),
    ],
)
def test_bad_input_is_refused_before_any_work(job, options, words, ensembles, tmp_path):
    with pytest.raises(InputError, match=words):
        lftorch.spectrum(job, out=tmp_path / "out", **options)
    assert not ensembles
    assert not (tmp_path / "out").exists()


def test_a_flux_sweep_of_one_bath_agrees_with_diagonalization(ensembles, seed):
    """Errors are capped at 2.2 MHz, so a bias of 16 MHz is caught 99 times in 100. The wrong flux is off by GHz."""

    def qubit(flux):
        return array(3, flux, dt=None)

    core = lftorch.spectrum(qubit, [0.2, 0.5], method="core", sweeps=1, seed=seed, threads=2)
    exact = lftorch.spectrum(qubit, [0.2, 0.5], method="exact")
    assert (len(ensembles), list(core.methods), core.seed, exact.seed) == (1, ["core"], seed, None)
    assert core.ok, core.warnings
    for found, wanted in zip(frequencies(core), frequencies(exact), strict=True):
        assert abs(found.value - wanted.value) < 4.5 * found.error < 0.01


def test_points_are_grouped_by_bath_and_keep_their_order(ensembles):
    points = {1: (0.5, 50), 2: (0.5, 60), 3: (0.3, 50)}
    result = lftorch.spectrum(lambda number: array(10, *points[number]), list(points), **BRIEF)
    assert len(ensembles) == 2
    assert result.results[0].seed == result.results[2].seed != result.results[1].seed
    alone = lftorch.analyze(ensembles[0], nearby=array(10, 0.3).hamiltonian)
    assert frequencies(result)[2].value == pytest.approx(frequencies(alone)[0].value, abs=1e-3)
    assert abs(frequencies(result)[0].value - frequencies(alone)[0].value) > 0.1


def test_a_sweep_of_the_gate_charge_is_the_list_in_measure(tmp_path):
    job = loaded(tmp_path, ARRAY.replace("50 GHz", "10 GHz") + FLUXES.format("gate_charge"))
    swept = lftorch.spectrum(job, levels=2, **BRIEF)
    listed = lftorch.spectrum(array(EJ=10, gate_charges=[0.3, 0.4, 0.5], levels=2), **BRIEF)
    assert [each.value for each in frequencies(swept)] == pytest.approx([each.value for each in frequencies(listed)])
    assert frequencies(swept)[0].value != pytest.approx(frequencies(swept)[4].value)
    for value, point in zip(swept.values, swept.results, strict=True):
        rows = (*point.transitions, *point.matrix_elements, *point.lattices[0].transitions)
        assert [row.gate_charge for row in rows] == [value] * 7


def test_changes_keep_a_sweep_unless_they_set_its_key(tmp_path):
    job = loaded(tmp_path, LUMPED + FLUXES.format("small.flux"))
    stronger = lftorch.spectrum(job, changes={"small.EJ": 5}, levels=2)
    single = lftorch.spectrum(job, changes={"small.EJ": 5, "small.flux": 0.4}, levels=2)
    assert (
        frequencies(single) == frequencies(stronger.results[1]) != frequencies(lftorch.spectrum(job, [0.4], levels=2))
    )
    assert single.matrix_elements
    quiet = loaded(tmp_path, LUMPED + "[measure]\nmatrix_elements = false")
    assert not lftorch.spectrum(quiet, levels=2).matrix_elements
    with pytest.raises(InputError, match="the sweep varies"):
        lftorch.spectrum(quiet, [4, 5], key="small.EJ", changes={"small.LJ": 30})


def test_the_default_limits_give_way_to_any_other():
    limits = dict.fromkeys(("time", "precision", "sweeps", "seed", "threads"))
    default, timed = (spectrum_options("auto", limits | given) for given in ({}, {"time": 5}))
    assert (default.seconds, default.precision, default.insists) == (30, Precision(1e-4, relative=True), False)
    assert (timed.seconds, timed.precision) == (5, None)


@pytest.fixture
def errors(monkeypatch):
    """Put an analysis in place whose statistical and systematic errors are ``errors.of(job, paths)``."""
    model = SimpleNamespace(calls=[])

    def analysis(ensemble, jobs, **_):
        paths = ensemble.lattices[0].samples
        model.calls.append((len(jobs), paths))
        rows = (Transition(0.0, 1, Estimate.from_parts(1.0, *model.of(job, paths)), True) for job in jobs)
        return [Spectrum(method="core", transitions=(row,), warnings=ensemble.warnings, seed=1) for row in rows]

    monkeypatch.setattr(bath_judge, "analyze_bath", analysis)
    monkeypatch.setattr("lftorch.core.batch.BathTheory.chains_per_group", lambda *_: 1)
    monkeypatch.setattr("lftorch.driver.schedule._LONGEST_ROUND", 0)
    return model


def test_the_precision_holds_at_a_point_that_was_not_watched(errors):
    jobs = {number: array(flux=number / 20) for number in range(9)}
    errors.of = lambda job, paths: ((20e-3 if job is jobs[3] else 1e-3) / math.sqrt(paths), 0.0)
    result = lftorch.spectrum(jobs.get, list(jobs), precision="1 MHz", threads=1)
    assert result.ok
    assert max(each.error for each in frequencies(result)) <= 1e-3
    assert [count for count, _ in errors.calls[:3]] == [5, 9, 6]
    assert [count for count, paths in errors.calls if paths >= 400] == [6, 9]  # the last judgement is the result


def test_it_does_not_stop_on_too_few_paths(errors, monkeypatch):
    monkeypatch.setattr(bath_judge, "FEWEST_PATHS", 2 * FEWEST_PATHS)
    errors.of = lambda *_: (1e-9, 0.0)
    lftorch.spectrum(array(), precision="1 MHz", threads=1)
    assert errors.calls[0][1] < 2 * FEWEST_PATHS <= errors.calls[-1][1]


@pytest.mark.parametrize(
    ("parts", "words"), [((1e-4, 2e-3), "systematic error of 2 MHz, above the 1 MHz"), ((1.2e-3, 0.0), "hardly fallen")]
)
def test_a_precision_out_of_reach_ends_with_a_warning(errors, parts, words):
    errors.of = lambda *_: parts
    (warning,) = lftorch.spectrum(array(), precision="1 MHz", sweeps=20_000, threads=1).warnings
    assert "out of reach" in warning
    assert words in warning


def test_the_default_precision_is_given_up_in_silence(errors):
    errors.of = lambda *_: (1e-5, 2e-3)
    assert lftorch.spectrum(array(), threads=1).ok
    assert len(errors.calls) == 2
