"""The figures show the analysis's numbers, and leave Matplotlib as they found it."""

import io
import math
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib._pylab_helpers import Gcf
from matplotlib.figure import Figure

import lftorch
from lftorch.report.lattice_plots import passages
from lftorch.report.plots import figure_and_analysis, plot
from lftorch.results.estimate import Estimate
from lftorch.results.result import Transition


def drawn(ensemble, kind, result):
    figure = plot(ensemble, kind, result=result)
    figure.savefig(io.BytesIO(), format="svg")
    return figure.axes[0]


def points(axes, label):
    (found,) = [each for each in axes.containers if each.get_label() == label]
    return found.lines[0].get_xydata().astype(float)


def test_the_continuum_plot_has_the_lattices_and_the_limit(box):
    ensemble, result = box
    axes = drawn(ensemble, "continuum", result)
    values = [each.transitions[0].frequency.value for each in result.lattices]
    assert points(axes, "lattices") == pytest.approx(np.column_stack([[64, 144], values]))
    assert points(axes, r"$\Delta t \to 0$").tolist() == [[0, result.transitions[0].frequency.value]]


def test_the_plateau_is_in_view(box):
    ensemble, result = box
    axes, curve = drawn(ensemble, "effective", result), lftorch.effective_frequencies(ensemble)[0]
    assert points(axes, r"$\Delta t$ = 8 ps")[3].tolist() == [curve.times[3], curve.cosh[3]]
    low, high = axes.get_ylim()
    assert low < result.lattices[0].transitions[0].frequency.value < high


def test_one_gate_charge_gives_a_whole_curve(box):
    charges, values = points(drawn(box[0], "gate_charge", box[1]), "$f_{01}$").T
    assert charges == pytest.approx(np.linspace(0, 0.5, 11))
    assert values[0] > values[-1] + 0.5


def test_listed_gate_charges_are_sorted_and_unresolved_ones_are_bounds(box):
    rows = [Transition(charge, 1, Estimate(1 - charge, 0.01), True) for charge in (0.2, 0.0, 0.1)]
    rows += [Transition(0.3, 1, Estimate(0.1, 0.2), False), Transition(0.4, 1, Estimate(math.nan, math.nan), False)]
    axes = drawn(box[0], "gate_charge", replace(box[1], transitions=tuple(rows)))
    assert points(axes, "$f_{01}$").tolist() == [[0, 1], [0.1, 0.9], [0.2, 0.8]]
    assert points(axes, "upper bound") == pytest.approx(np.array([[0.3, 0.3]]))
    assert axes.get_xlim()[1] > 0.4


def test_the_histogram_is_the_density_of_the_draws(box):
    figure, result = figure_and_analysis(box[0], "disorder", box[1])
    bars = figure.axes[0].patches
    assert result.dephasing.draws == 1024
    assert sum(bar.get_width() * bar.get_height() for bar in bars) == pytest.approx(1)
    assert bars[0].get_x() == pytest.approx(result.dephasing.frequencies.min())
    noise = replace(result.dephasing, sigma=Estimate(0.001, 0.001))
    with pytest.raises(lftorch.InputError, match="needs a resolved spread"):
        plot(box[0], "disorder", result=replace(result, dephasing=noise))


def test_a_hundred_levels(box):
    rows = tuple(Transition(0.0, level, Estimate(5 + level / 100, 0.01), True) for level in range(1, 101))
    axes = drawn(box[0], "levels", replace(box[1], transitions=rows))
    assert points(axes, "$n_g$ = 0").tolist() == [[each.level, each.frequency.value] for each in rows]


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ([0, 0.6, 0.1, 0], []),
        ([0, 0.1, 0.5, 0.9, 1], [(1, 3)]),
        ([0, 1, 1, 0.5, 0], [(0, 1), (2, 4)]),
        ([0.5, 1, 1, 1.3, 1.5], [(2, 5)]),
    ],
    ids=["excursion", "slip", "pair", "across the boundary"],
)
def test_passages(turns, expected):
    assert passages(np.array(turns)) == expected


def test_an_instanton_is_shaded_where_it_happens(box):
    slips = replace(box[1].phase_slips, path=2 * np.pi * np.interp(np.arange(31), [10, 14], [0, 1])[None])
    (band,) = drawn(box[0], "path", replace(box[1], phase_slips=slips)).patches
    times = band.get_patch_transform().transform(band.get_path().vertices)[:, 0]
    assert (times.min(), times.max()) == pytest.approx((10 * slips.dt, 14 * slips.dt))


@pytest.mark.parametrize("kind", ["levels", "path"])
def test_names_are_not_mathematics(oddly_named, names, kind):
    figure, image = plot(oddly_named[0], kind, result=oddly_named[1]), io.StringIO()
    figure.axes[0].legend()  # as a user does after adding a curve
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image, format="svg")
    for name in names[1:] if kind == "path" else ():
        assert f"{name}</text>" in image.getvalue()
    assert sum(r"\$x^{\$" in text.get_text() for text in figure.axes[0].get_legend().get_texts()) == 1


def test_a_failed_diagnostic_shows_on_the_figure(box):
    for warnings in ((), ("R̂",)):
        axes = plot(box[0], "continuum", result=replace(box[1], warnings=warnings)).axes[0]
        assert [text.get_text() for text in axes.texts] == ["failed a diagnostic"] * len(warnings)


def test_the_callers_axes_are_used_and_nothing_global_changes(box):
    settings, managed, figure = dict.copy(matplotlib.rcParams), Gcf.get_num_fig_managers(), Figure()
    left, right = figure.subfigures(1, 2)[0].subplots(1, 2)
    assert plot(box[0], "continuum", axes=right) is figure
    assert (left.has_data(), right.has_data()) == (False, True)
    plot(box[0], "path", result=box[1])
    assert dict.copy(matplotlib.rcParams) == settings
    assert Gcf.get_num_fig_managers() == managed


@pytest.mark.parametrize(
    ("kind", "reason"),
    [("continuum", "two spacings"), ("gate_charge", "compact"), ("disorder", "compact"), ("pathh", "mean path")],
)
def test_a_kind_that_does_not_apply_draws_nothing(oscillator, kind, reason):
    axes = Figure().add_subplot()
    with pytest.raises(lftorch.InputError, match=reason):
        plot(oscillator[0], kind, axes=axes)
    assert not axes.has_data()


def test_a_nearby_device_is_not_mixed_with_the_sampled_one(box):
    nearby = replace(box[1], lattices=tuple(replace(each, reweighted_samples=500.0) for each in box[1].lattices))
    for kind in ("gate_charge", "disorder"):
        with pytest.raises(lftorch.InputError, match="nearby device"):
            plot(box[0], kind, result=nearby)


def test_arguments_in_the_wrong_place(box, oscillator):
    with pytest.raises(lftorch.InputError, match="ensemble must be"):
        plot(box[1], "path")
    with pytest.raises(lftorch.InputError, match="analysis of this ensemble"):
        plot(box[0], "path", result=oscillator[1])
    with pytest.raises(lftorch.InputError, match="axes must be"):
        plot(box[0], "path", axes=Figure().subplots(1, 2))
