"""The commands that repeat the paper's studies."""

import math
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import lftorch
from lftorch import Estimate
from validation import devices, published, studies, study1, study2, study3
from validation.studies import Check

BOTH = pytest.mark.parametrize("method", ["core", "paths"])


def invoke(study, out, *arguments):
    arguments = ["--method", study.method, "--out", str(out), *arguments]
    return CliRunner().invoke(studies.command(study), arguments, catch_exceptions=False)


def version(module, method):
    return {"core": module.CORE, "paths": module.PATHS}[method]


@pytest.fixture
def folders(monkeypatch):
    """Replace the engine by a record of the seconds that each folder was sampled for."""
    seconds = {}

    def open_ensemble(folder):
        if folder.name not in seconds:
            raise lftorch.InputError("no ensemble")
        return SimpleNamespace(sampling_seconds=sum(seconds[folder.name]))

    def sample(job, *, out, time, **options):
        out.mkdir(parents=True, exist_ok=True)
        seconds.setdefault(out.name, []).append(time - 0.25)  # a run stops a little short of its limit
        return open_ensemble(out)

    def spectrum(job, *, method, out, time, **options):
        sample(job, out=out, time=0.75 * time)  # the rest goes to the analysis
        return result

    result = SimpleNamespace(
        warnings=(), seed=0, sampling_seconds=0, lattices=[SimpleNamespace(dt=1, beta=1, samples=1)]
    )
    monkeypatch.setattr(lftorch, "open_ensemble", open_ensemble)
    monkeypatch.setattr(lftorch, "sample", sample)
    monkeypatch.setattr(lftorch, "spectrum", spectrum)
    monkeypatch.setattr(lftorch, "analyze", lambda ensemble: result)
    return seconds


def toy_study(value=1.0, method="paths"):
    rows = [Check("f01", Estimate(value, 1e-3), 1.0)]
    return version(study2, method)._replace(shares={0.11: 1, 0.12: 3}, checks=lambda runs: rows, figures={})


@pytest.mark.parametrize(
    ("measured", "warnings", "in_full", "in_quick"),
    [
        (Estimate(1.002, 1e-3), [], True, True),
        (Estimate(1.002, 1e-3), ["R̂ is too large"], False, True),
        (Estimate(1.002, 3e-3), [], False, True),
        (Estimate(0.99, 1e-3), [], False, True),
        (Estimate(0.85, 1e-3), [], False, False),
        (Estimate(1.0, math.inf), [], False, False),
        (Estimate(math.nan, math.nan), [], False, False),
    ],
)
def test_judging(measured, warnings, in_full, in_quick):
    checks = [Check("right", Estimate(1.0, 1e-3), 1.0), Check("f01", measured, 1.0, cap=2e-3)]
    assert [studies.judge(checks, warnings, quick)[0] for quick in (False, True)] == [in_full, in_quick]


@pytest.mark.parametrize(("method", "error", "strict"), [("paths", 1e-3, 9), ("core", 0.3e-3, 8), ("core", 1e-3, 10)])
def test_study_1_allows_a_larger_error_only_near_half_a_pair(method, error, strict):
    rows = [
        SimpleNamespace(gate_charge=charge, frequency=Estimate(value, error))
        for charge, value in zip(published.GATE_CHARGES, published.TENSOR_NETWORK[0.14], strict=True)
    ]
    checks = version(study1, method).checks({0.14: studies.Run(None, SimpleNamespace(transitions=rows))})
    assert [check.faults(quick=False) for check in checks] == strict * [["error too large"]] + (11 - strict) * [[]]


def test_the_five_devices_are_those_of_the_paper():
    spreads = [1e3 * devices.study_2_model(z).frequency_spread("modified") for z in study2.SHARES]
    assert spreads == pytest.approx([1.859, 4.761, 11.41, 23.61, 32.63], rel=1e-3)


def test_the_error_of_a_ratio():
    ratio = study3.ratio(Estimate(6.0, 0.18), Estimate(2.0, 0.08))
    assert (ratio.value, ratio.error) == pytest.approx((3.0, 0.15))


def test_only_the_missing_time_is_sampled(folders, tmp_path):
    folders["z_0.11"] = [10]
    for _ in range(2):
        assert invoke(toy_study(), tmp_path, "--time", "2m").exit_code == 0
        assert folders == {"z_0.11": [10, 19.75], "z_0.12": [89.75]}
    invoke(toy_study()._replace(shares={0.11: 3, 0.12: 1}), tmp_path, "--time", "4m")
    assert folders == {"z_0.11": [10, 19.75, 150], "z_0.12": [89.75]}


def test_the_time_of_the_core_method_includes_its_analysis(folders, tmp_path):
    folders["z_0.11"] = [10]  # as after an interruption
    for _ in range(2):
        assert invoke(toy_study(method="core"), tmp_path, "--time", "2m").exit_code == 0
        assert folders == {"z_0.11": [10, 14.75], "z_0.12": [67.25]}
    invoke(toy_study(method="core"), tmp_path, "--time", "4m")
    assert folders == {"z_0.11": [10, 14.75, 22.25], "z_0.12": [67.25, 67.25]}


@pytest.mark.parametrize(("arguments", "folder"), [([], "study2-core"), (["--method", "paths"], "study2")])
@pytest.mark.usefixtures("folders")
def test_each_method_has_its_folder_and_core_is_the_default(arguments, folder, tmp_path):
    command = studies.command(toy_study(method="core"), toy_study(method="paths"))
    assert CliRunner().invoke(command, ["--out", str(tmp_path), *arguments]).exit_code == 0
    assert list(tmp_path.glob("*/*.md")) == [tmp_path / folder / "study2.md"]


def test_the_core_methods_limits_leave_room_within_five_minutes():
    """Each command also starts Python and draws figures, and an analysis may overrun its limit by a fifth."""
    limits = sum(studies.seconds_of(module.CORE.time) for module in (study1, study2, study3))
    assert 1.2 * limits + 3 * 15 <= 5 * 60


@pytest.mark.parametrize(("method", "status"), [("core", 3), ("paths", 0)])
def test_only_the_path_method_is_allowed_a_spacing_error_in_quick_mode(method, status, folders, monkeypatch, tmp_path):
    run = studies.Run(None, lftorch.analyze(None))
    monkeypatch.setattr(studies, "counted_run", lambda *arguments: run)
    study = toy_study(1.01, method)
    (tmp_path / study.folder(quick=True)).mkdir()
    assert invoke(study, tmp_path, "--quick").exit_code == status


@BOTH
@pytest.mark.usefixtures("folders")
def test_a_wrong_value_fails_the_command(method, tmp_path):
    outcome = invoke(toy_study(1.01, method), tmp_path)
    assert outcome.exit_code == 3
    assert "disagrees" in outcome.output


@pytest.mark.parametrize("arguments", [["--time", "soon"], ["--time", "0"], ["--quick", "--time", "1m"]])
def test_a_bad_time_ends_plainly(arguments, tmp_path):
    outcome = invoke(study1.CORE, tmp_path, *arguments)
    assert outcome.exit_code == 2
    assert outcome.output.startswith("--time")


@BOTH
def test_an_interruption_ends_plainly(method, monkeypatch, tmp_path):
    def interrupted(job, **options):
        raise lftorch.Interrupted(2, None)

    monkeypatch.setattr(lftorch, "spectrum" if method == "core" else "sample", interrupted)
    outcome = invoke(version(study1, method), tmp_path)
    assert outcome.exit_code == 130
    assert "Repeat the command" in outcome.output


def run_quickly(study, out, seed, device):
    """Check a quick run and remove its figures. Return when each file of samples was saved."""
    folder = out / study.folder(quick=True)
    outcome = invoke(study, out, "--quick", "--seed", str(seed), "--threads", "2", "--device", device)
    assert outcome.exit_code == 0, outcome.output
    assert studies.QUICK_LABELS[study.method] in (folder / f"{study.name}.md").read_text(encoding="utf-8")
    for name in study.figures:
        picture = folder / f"{study.name}-{name}.png"
        assert picture.read_bytes().startswith(b"\x89PNG")
        picture.unlink()
    return {path: path.stat().st_mtime_ns for path in folder.glob("*/*.h5")}


def test_quick_mode_of_the_path_method_agrees(tmp_path, seed, device):
    study = study1.PATHS._replace(figures={"effective": study1.draw_effective})  # the core method draws the others
    assert run_quickly(study, tmp_path, seed, device)
    assert (tmp_path / "study1-quick" / "z_0.14").is_dir()


@pytest.mark.parametrize(
    "study",
    [
        study1.CORE,
        *(
            pytest.param(study, marks=pytest.mark.full)
            for study in (study2.CORE, study3.CORE, study1.PATHS, study2.PATHS, study3.PATHS)
        ),
    ],
    ids=lambda study: f"{study.name}-{study.method}",
)
def test_quick_mode_agrees_and_a_second_run_only_redraws(study, tmp_path, seed, device):
    saves = run_quickly(study, tmp_path, seed, device)
    assert saves
    assert run_quickly(study, tmp_path, seed, device) == saves
