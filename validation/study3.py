"""Study 3 of arXiv:2512.05851: f01 and its spread over random gate charges, against the capacitance to ground."""

import math
from functools import partial

import numpy as np

from lftorch import Estimate
from validation import devices, published, studies, study2
from validation.studies import BLUE, F01_AXIS, GREEN, GREY, MHZ, RED, Check, draw_points, panels

IMPEDANCE, CAPACITANCES = devices.STUDY_3_IMPEDANCE, devices.STUDY_3_CAPACITANCES
# The relative sampling time, by rising C_g.
SHARES = dict(zip(CAPACITANCES, (7, 5, 6, 7, 7, 8, 10, 10), strict=True))
CORE_SHARES = dict(zip(CAPACITANCES, (2, 2, 2, 3, 3, 4, 5, 6), strict=True))
# The largest relative errors, by C_g. Those of the core method are what the path method reaches, or less.
FREQUENCY_TARGETS = {
    "paths": dict.fromkeys(CAPACITANCES, 0.003),
    "core": dict.fromkeys(CAPACITANCES, 0.0019) | {0.0: 0.00149, 0.417: 0.0018, 0.834: 0.0018},
}
SPREAD_TARGETS = {
    "paths": dict.fromkeys(CAPACITANCES, 0.03),
    "core": dict.fromkeys(CAPACITANCES, 0.017) | {0.0: 0.011, 0.139: 0.016},
}
# The paper's distributions are those of the first six devices.
FIRST, SIXTH = CAPACITANCES[0], CAPACITANCES[5]

_CAPACITANCE_AXIS = "ground capacitance $C_g$ (fF)"


def job(method, Cg, quick):
    return study2.disorder_job(method, devices.study_2(IMPEDANCE, Cg), [0.0, 0.5], quick)


def dispersion(result):
    """Return f01(0) − f01(½), with the errors added in quadrature."""
    zero, half = (each.frequency for each in result.transitions)
    return Estimate(zero.value - half.value, math.hypot(zero.error, half.error))


def ratio(above, below):
    """Return the ratio of two independent estimates."""
    if not below.value > 0:
        return Estimate(math.nan, math.nan)
    value = above.value / below.value
    return Estimate(value, math.hypot(above.error, value * below.error) / below.value)


def checks(method, runs):
    for Cg, run in runs.items():
        frequency, exact = run.result.transitions[0].frequency, _dmrg(Cg).get(0.0)
        alone, both = (MHZ * _model_frequency(Cg, dressed) for dressed in (False, True))
        remark = f"dressed E_C {alone:.1f}, with dressed E_L {both:.1f}"
        cap = FREQUENCY_TARGETS[method][Cg] * frequency.value
        yield Check(f"f01, n_g = 0, C_g = {Cg:g} fF", frequency, exact, published.DMRG_ERROR, cap, remark=remark)
    for Cg, run in runs.items():
        frequency = run.result.transitions[1].frequency
        yield Check(f"f01, n_g = 0.5, C_g = {Cg:g} fF", frequency, _dmrg(Cg).get(0.5), published.DMRG_ERROR)
    for Cg, run in runs.items():
        exact = None if Cg else published.DMRG_SPREAD[IMPEDANCE]
        yield study2.spread_check(method, f"C_g = {Cg:g} fF", run.result.dephasing, exact, SPREAD_TARGETS[method][Cg])

    first, sixth, span = runs[FIRST].result, runs[SIXTH].result, f"C_g = {FIRST:g} over {SIXTH:g} fF"
    fall, remark = ratio(first.dephasing.sigma, sixth.dephasing.sigma), f"paper about {published.PAPER_SPREAD_FALL}"
    yield Check(f"ratio of σ, {span}", fall, scale=1, remark=remark)
    fall, exact = ratio(dispersion(first), dispersion(sixth)), ratio(_dmrg_dispersion(FIRST), _dmrg_dispersion(SIXTH))
    name = f"ratio of dispersion, {span}"
    yield Check(name, fall, exact.value, exact.error, shift=studies.SPREAD_SHIFT, scale=1)


def draw_frequencies(runs):
    """f01 at zero gate charge against the superinductance model."""
    figure, (axes,) = panels()
    fine = np.linspace(0, max(runs), 15)
    models = ((False, "--", GREY, "dressed $E_C$"), (True, "-", RED, "dressed $E_C$ and $E_L$"))
    for dressed, style, colour, label in models:
        axes.plot(fine, [MHZ * _model_frequency(Cg, dressed) for Cg in fine], style, color=colour, label=label)
    exact = [MHZ * _dmrg(Cg).get(0.0, math.nan) for Cg in runs]
    axes.plot(list(runs), exact, "D", color=GREEN, mfc="none", ms=10, label="DMRG")
    frequencies = [run.result.transitions[0].frequency for run in runs.values()]
    draw_points(axes, list(runs), frequencies, label=studies.lattice_label(runs))
    axes.set(xlabel=_CAPACITANCE_AXIS, ylabel="$f_{01}$ at $n_g$ = 0 (MHz)")
    axes.legend(frameon=False, fontsize=12)
    return figure


def draw_distributions(runs):
    """The distributions of f01, in windows of one width, with their means and the values at zero gate charge."""
    figure, grid = panels(4, 2, size=(13.0, 6.0))
    for axes, (Cg, run) in zip(grid, runs.items(), strict=True):
        noise = run.result.dephasing
        mean, frequencies = MHZ * noise.mean.value, MHZ * noise.frequencies[np.isfinite(noise.frequencies)]
        axes.hist(frequencies, round(noise.draws**0.5 / 2), color=BLUE, label="random gate charges")
        axes.axvline(mean, color="black", lw=0.8, label="mean")
        axes.axvline(MHZ * run.result.transitions[0].frequency.value, color=RED, lw=2, label="$n_g$ = 0")
        if math.isfinite(mean):
            axes.set_xlim(mean - 10, mean + 32)
        axes.set_title(f"$C_g$ = {Cg:g} fF\n$\\sigma$ = {noise.sigma.scaled(MHZ)} MHz", loc="left", size=13)
    for axes in grid[4:]:
        axes.set_xlabel(F01_AXIS)
    for axes in grid[::4]:
        axes.set_ylabel("draws")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, fontsize=12)
    return figure


def draw_widths(runs):
    """σ and the dispersion at uniform gate charge."""
    figure, (spreads, dispersions) = panels(2, size=(11.5, 4.8))
    results, label = [run.result for run in runs.values()], studies.lattice_label(runs)
    draw_points(spreads, list(runs), [result.dephasing.sigma for result in results], label=label)
    draw_points(dispersions, list(runs), map(dispersion, results), label=label)
    views = [
        (spreads, r"$\sigma$ (MHz)", {FIRST: published.DMRG_SPREAD[IMPEDANCE]}),
        (dispersions, "$f_{01}(0) - f_{01}(1/2)$ (MHz)", {Cg: _dmrg_dispersion(Cg).value for Cg in runs if _dmrg(Cg)}),
    ]
    for axes, name, exact in views:
        axes.plot(list(exact), MHZ * np.array(list(exact.values())), "D", color=GREEN, mfc="none", ms=10, label="DMRG")
        axes.set(xlabel=_CAPACITANCE_AXIS, ylabel=name, ylim=(0, None))
    spreads.legend(frameon=False, fontsize=12)
    return figure


def _dmrg(Cg):
    return published.DMRG.get((IMPEDANCE, Cg), {})


def _dmrg_dispersion(Cg):
    return Estimate(_dmrg(Cg)[0.0] - _dmrg(Cg)[0.5], math.sqrt(2) * published.DMRG_ERROR)


def _model_frequency(Cg, dressed_EL):
    return study2.model_frequency(IMPEDANCE, dressed_EL=dressed_EL, dressed_EC=True, Cg=Cg)


PATHS = studies.Study(
    name="study3",
    title="Study 3: ground capacitance",
    method="paths",
    parameter="Cg",
    shares=SHARES,
    time="14m",
    quick_sweeps=10_000,
    job=partial(job, "paths"),
    checks=partial(checks, "paths"),
    reference="DMRG",
    notes="The dispersion is f01(0) − f01(½) at uniform gate charge. Its error treats the two as independent.",
    figures={"frequencies": draw_frequencies, "distributions": draw_distributions, "widths": draw_widths},
)
CORE = PATHS._replace(
    method="core",
    shares=CORE_SHARES,
    time="100s",
    quick_sweeps=300,
    job=partial(job, "core"),
    checks=partial(checks, "core"),
)

if __name__ == "__main__":
    studies.command(CORE, PATHS)()
