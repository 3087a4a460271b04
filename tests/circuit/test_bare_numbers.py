"""A bare number that is absurd in its unit is named with its likely unit. Extreme values that are meant still work."""

import warnings
from dataclasses import replace

import pytest

import lftorch
from lftorch import CapacitanceMatrix, Circuit, Hamiltonian, InputError, Job
from lftorch.readers.overrides import with_changes
from lftorch.readers.points import points_of
from lftorch.storage.contents import StoredJob

ARRAY, SMALL = {"EJ": 50, "C": 40}, {"EJ": 4, "C": 17}
RUN_FILE = '[circuit]\nbranches = [{ type = "JJ", name = "q", nodes = [0, 1], EJ = 14, C = 77 }]\n'
STIFF_ARRAY = '[fluxonium]\njunctions = 3\narray = { EJ = "3 THz", C = 9 }\nsmall = { EJ = 4, C = 9 }'


def transmon(**values):
    return Circuit().add_junction(0, 1, name="q", **(values or {"EJ": 14, "C": 2}))


def fluxonium(array=ARRAY, **small):
    return lftorch.fluxonium(3, array=array, small=SMALL | small)


def job(**keys):
    return Job(fluxonium(), **keys)


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "qubit").write_text(text)
        return lftorch.load(tmp_path / "qubit")

    return loaded


@pytest.mark.parametrize(
    ("build", "unit", "likely"),
    [
        (lambda: transmon().add_capacitor(0, 1, C=75e-15), "fF", '"7.5e-14 F"'),
        (lambda: transmon(EJ=14, C="77e-15"), "fF", '"7.7e-14 F"'),
        (lambda: transmon(LJ=11e-9, C=77), "nH", '"1.1e-08 H"'),
        (lambda: transmon(Ic=30e-9, C=77), "nA", '"3e-08 A"'),
        (lambda: transmon(EJ=14e9, C=77), "GHz", '"1.4e+10 Hz"'),
        (lambda: transmon(EJ=[14e9, -1e8], C=77), "GHz", '"1.4e+10 Hz"'),
        (lambda: transmon(EJ=9e-24, C=77), "GHz", '"9e-24 J"'),
        (lambda: transmon(EJ=14, EC=1.6e-25), "GHz", '"1.6e-25 J"'),
        (lambda: transmon(EJ=14, EC=250e6).hamiltonian(), "GHz", '"2.5e+08 Hz"'),
        (lambda: transmon().add_inductor(0, 1, L=2.5e-6), "nH", '"2.5e-06 H"'),
        (lambda: transmon().add_mutual("a", "b", M=-2e-12), "nH", '"-2e-12 H"'),
        (lambda: transmon().add_array(0, 1, junctions=2, EJ=50, C=40, Cg=[2e-17]), "fF", '"2e-17 F"'),
        (lambda: fluxonium(C=17e-15), "fF", '"1.7e-14 F"'),
        (lambda: fluxonium({"z": 0.1, "plasma": 12500}), "GHz", '"12500 MHz"'),
        (lambda: CapacitanceMatrix(["a", "b"], [[9e-14, -3e-14], [-3e-14, 8e-14]]), "fF", "looks like F"),
        (lambda: Hamiltonian(250e6, junctions=[(14, 1, 0)]), "GHz", "looks like Hz"),
        (lambda: Hamiltonian(0.25, junctions=[(9e-24, 1, 0)]), "GHz", "looks like J"),
        (lambda: job(dt=[5e-12, 1e-11]), "ns", '"5e-12 s"'),
        (lambda: job(beta=2e-9), "ns", '"2e-09 s"'),
        (lambda: job(noise={"Delta": 3.4e-4}), "GHz", '"0.00034 eV"'),
        (lambda: job(noise={"t_exp": 1e-5}), "ns", '"1e-05 s"'),
        (lambda: job(noise={"f_low": 1}), "GHz", '"1 Hz"'),
        (lambda: job(noise={"f_high": 3e9}), "GHz", '"3e+09 Hz"'),
        (lambda: job(noise={"temperature": 0.015}), "mK", '"0.015 K"'),
        (lambda: job(noise={"elements": {"small": {"linewidth": 2}}}), "GHz", '"2 MHz"'),
        (lambda: job(noise={"M": 2e-12}), "Φ₀/A", "looks like H"),
    ],
)
def test_absurd_numbers_in_python(build, unit, likely):
    with pytest.raises(InputError) as caught:
        build()
    assert f"bare number is in {unit}" in str(caught.value)
    assert likely in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RUN_FILE.replace("77", "77e-15"), r'branches\[0\].C .*in fF.*"7.7e-14 F"'),
        (RUN_FILE + '[sweep]\nkey = "q.C"\nvalues = [7e-14, 8e-14]', r'sweep.values\[0\] .*"7e-14 F"'),
        (RUN_FILE + '[sweep]\nkey = "q.EJ"\nstart = 1e10\nstop = 2e10\npoints = 3', r'sweep.start .*"1e\+10 Hz"'),
        ("- [JJ, 0, 1, 14, 77e-15]", 'line 1: .*in GHz.*"7.7e-14 F"'),
        ("- [JJ, 0, 1, EJ=14e9, 0.25]", r'line 1: EJ .*in GHz.*"1.4e\+10 Hz"'),
    ],
)
def test_absurd_numbers_in_files(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_absurd_numbers_in_changes(load):
    with pytest.raises(InputError, match=r'"8e-14 F"'):
        with_changes(load(RUN_FILE), {"q.C": 8e-14})
    with pytest.raises(InputError, match=r'"1.1e-08 H"'):
        points_of(load(RUN_FILE), [11e-9], "q.LJ")


@pytest.mark.parametrize(
    ("build", "likely"),
    [
        (lambda _: Job(transmon(EJ=14000, EC=250).hamiltonian()), '"14000 MHz"'),
        (lambda _: Job(transmon(EJ=5.8e-5, C=77).hamiltonian()), '"5.8e-05 eV"'),
        (lambda _: Job(transmon().add_capacitor(0, 1, EC=250e6).hamiltonian()), '"2.5e+08 Hz"'),
        (lambda _: Job(transmon().add_capacitor(0, 1, C=2e-9).hamiltonian()), '"2e-09 F"'),
        (lambda _: Job(fluxonium(EJ=4000)), '"4000 MHz"'),
        (lambda _: Job(Hamiltonian(250, junctions=[(14000, 1, 0)])), "looks like MHz"),
        (lambda load: load("- [JJ, 0, 1, 30e-9, 0.25]"), '"3e-08 A"'),
        (lambda load: load("- [JJ, 0, 1, 4, 1]\n- [L, 0, 1, 160e-9]"), '"1.6e-07 H"'),
        (lambda load: load("- [JJ, 0, 1, 14000, 250]"), '"14000 MHz"'),
        (lambda load: with_changes(load(RUN_FILE), {"q.EJ": 15000}), '"15000 MHz"'),
    ],
)
def test_unlikely_numbers_are_used_with_a_note_and_a_warning(load, build, likely):
    with pytest.warns(lftorch.InputWarning) as caught:
        built = build(load)
    assert likely in str(caught[0].message)
    assert caught[0].filename == __file__
    assert sum(likely in note for note in replace(built, levels=2).notes) == 1


def test_unlikely_values_of_a_sweep(load):
    with pytest.warns(lftorch.InputWarning, match='"15000 MHz"'):
        points_of(load(RUN_FILE), [14000, 15000], "q.EJ")


@pytest.mark.parametrize(
    "build",
    [
        lambda _: Job(fluxonium(ARRAY | {"Cg": 0.02}, Cg=1e-5)),
        lambda _: Job(transmon(EJ=[14, -1e-5], C=77).add_inductor(0, 1, L=0.005).hamiltonian()),
        lambda _: Job(transmon(EJ="14000 GHz", C="77e-15 F").add_capacitor(0, 1, C="1e-14 fF").hamiltonian()),
        lambda _: Job(Circuit().add_array(0, 1, junctions=2, EJ="2e7 GHz", C=9).hamiltonian()),
        lambda _: job(noise={"Delta": "0.5 GHz", "t_exp": "0.5 ns", "elements": {"small": {"linewidth": "2 GHz"}}}),
        lambda _: job(dt="0.5 fs"),
        lambda load: load("- [JJ, 0, 1, 10, 200]\n- [JJ, 0, 1, 1, 1e5]\n- [JJ, 0, 1, 1, 1e15]\n- [C, 0, 1, 0.002]"),
        lambda load: load(
            "- [L, 0, 1, 1]\n- [L, 0, 2, 1]\n- [ML, 0, 1, 5e7]\n- [C, 0, 1, 1]\n- [JJ2, 0, 2, 9, 1e-6, 1]"
        ),
        lambda load: load("- [JJ, 0, 1, EJ=10uA, 0 fF]\n- [L, 0, 1, 1e-7 GHz]\n- [C, 0, 1, 200pF]"),
        lambda load: with_changes(load(RUN_FILE), {"q.Ic": "10 uA"}),
        lambda load: with_changes(load(STIFF_ARRAY), {"array.z": 0.001, "small.Ic": "9 uA"}),
    ],
)
def test_extreme_values_that_are_meant(load, build):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        built = replace(build(load), levels=2)
        if built.dt is None:
            assert StoredJob.of(built).job().noise == built.noise


def test_tiny_entries_of_a_matrix_are_kept():
    assert CapacitanceMatrix(["a", "b"], [[90, -1e-13], [-1e-13, 0.02]]).maxwell[0, 1] == -1e-13


def test_a_circuits_notes_reach_its_job():
    assert "no capacitance of its own" in Job(transmon().add_junction(0, 1, EJ=1, EC=1e15).hamiltonian()).notes[0]
